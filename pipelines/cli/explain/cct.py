"""`shadowcap explain cct`."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from assets.errors import UsageError
from assets.warehouse.connection import Connection, Warehouse
from assets.warehouse.rows import column, dicts
from assets.warehouse.scenarios import rulebook_of
from models.market import Constraint
from models.rules.values import Rules
from pipelines.analysis.lookup import at, find_constraints, find_run, find_scenario, require_current
from pipelines.cli.terminal import cents, draw_some, say

Row = dict[str, Any]
_OF = "WHERE scenario = $1 AND constraint_name = $2 AND contingency_name = $3"
_AT_RUN = f"{_OF} AND operating_day = $4::DATE AND sced_time = $4"
_DECIDED = {
    "designated": "It is designated so, which overrides the test (Protocols 3.19.4(5)).",
    "published": "This is ERCOT's published verdict.",
    "listed": "Before NPRR520, SCED took it from the day's list of Competitive Constraints (3.19).",
    "not_listed": "Before NPRR520 only a listed constraint was competitive, and it is not listed (3.19(1)).",
    "suspended": "The market monitor has suspended it from the list (3.19(5) before NPRR520).",
    "monthly_test": "It is listed, but failed the Monthly CCT (3.19.4 before NPRR520).",
    "daily_test": "It is listed, but failed the Daily CCT (3.19.5 before NPRR520).",
}


def explain_cct(
    home: Path, constraint: str, time: str, scenario: str | None, shows_all: bool
) -> None:
    with Warehouse(home).read() as connection:
        scenario = find_scenario(connection, scenario)
        named, run_time = (
            find_constraints(connection, scenario, constraint),
            find_run(connection, scenario, time),
        )
        require_current(connection, scenario, run_time.date())
        rules = rulebook_of(connection, scenario).on(run_time.date())
        query = f"""FROM cct_results JOIN shadow_prices
                    USING (scenario, operating_day, sced_time, constraint_name, contingency_name) {_AT_RUN}"""
        tested = {
            c: row for c in named for row in dicts(connection, query, [scenario, *c, run_time])
        }
        if not tested:
            raise _not_active(connection, scenario, named, run_time)
        for n, (own, verdict) in enumerate(tested.items()):
            key = [scenario, *own, run_time]
            outcome = "competitive" if verdict["is_competitive"] else "not competitive"
            say(
                f"{chr(10) * bool(n)}{own} is {outcome} in the run of {at(run_time)}, scenario {scenario}"
            )
            entities = dicts(
                connection, f"FROM cct_entities {_AT_RUN} ORDER BY share DESC, entity", key
            )
            if verdict["reason"] in _DECIDED:
                say(_DECIDED[verdict["reason"]])
            else:
                say("\nConditions of Protocols 3.19.4(2)")
                for line in _conditions(verdict, entities, rules):
                    say(f"  {line}")
            if not rules.is_sced_cct_in_force:
                _show_peak_cases(connection, key, shows_all)
            _show_entities(verdict, entities, rules, shows_all)


def _not_active(
    connection: Connection, scenario: str, named: list[Constraint], time: datetime
) -> UsageError:
    query = f"SELECT sced_time FROM cct_results {_OF} ORDER BY abs(epoch(sced_time - $4)) LIMIT 3"
    times = {own for c in named for own in column(connection, query, [scenario, *c, time])}
    nearest = "; ".join(map(at, sorted(times, key=lambda own: abs(own - time))[:3])) or "none"
    name = named[0] if len(named) == 1 else named[0].constraint_name
    return UsageError(
        f"{name} is not active in the run of {at(time)}. Nearest runs where it is: {nearest}"
    )


def _conditions(verdict: Row, entities: list[Row], rules: Rules) -> Iterator[str]:
    eci, failed = verdict["eci"], verdict["reason"].split(", ")
    pivotal = ", ".join(row["entity"] for row in entities if row["is_pivotal"])
    index = "There is no capacity for an ECI" if eci is None else f"The ECI is {eci:,.0f}"
    strength = f"a relieving shift factor of {rules.sced_shift_factor_threshold:.0%} or more"
    facts = {
        "eci": f"{index}, and it must be below {rules.sced_eci_threshold:,.0f}",
        "pivotal": f"It cannot be resolved without {pivotal}"
        if pivotal
        else "No entity is pivotal",
        "no_reliever": f"{'No' if 'no_reliever' in failed else 'Some'} on-line capacity has {strength}",
        "earlier_in_hour": f"It was {'already' if 'earlier_in_hour' in failed else 'not'}"
        " non-competitive earlier in the hour",
    }
    for letter, (name, fact) in zip("abcd", facts.items(), strict=True):
        yield f"({letter}) {'FAILED' if name in failed else 'met   '}  {fact}."


def _show_entities(verdict: Row, entities: list[Row], rules: Rules, shows_all: bool) -> None:
    if not entities:
        return
    say(f"\nEntities on the import side. The limit is {verdict['limit_mw']:,.2f} MW.")
    entities = sorted(entities, key=lambda row: not row["is_pivotal"])
    rows = [
        (
            row["entity"],
            cents(row["effective_capacity_mw"]),
            cents(100 * row["share"]),
            cents(row["least_flow_mw"]),
            "yes" if row["is_pivotal"] else "",
        )
        for row in entities
    ]
    header = ["Entity", "MW x SF²", "Share, %", "Least flow without it, MW", "Pivotal"]
    draw_some(header, rows, shows_all)
    if not rules.is_sced_cct_in_force:
        say("These figures decided nothing before NPRR520, and step 2 capped every offer.")
    elif not verdict["is_competitive"]:
        say(
            f"Entities that are pivotal or above {rules.mitigation_share_threshold:.0%} are mitigated at"
            f" resources that relieve it by more than {rules.mitigation_shift_factor_threshold:.0%}"
            " (3.19.4(7))."
        )


def _show_peak_cases(connection: Connection, key: list[object], shows_all: bool) -> None:
    rows = connection.execute(
        f"""SELECT lower(replace(test, '_', '-')), operating_day, round(import_eci)::INT,
                   round(export_eci)::INT, pivotal_entities, reason FROM peak_cct_results {_OF}
            AND date_trunc(CASE test WHEN 'DAILY' THEN 'day' WHEN 'MONTHLY' THEN 'month' ELSE 'year' END,
                           operating_day)
              = date_trunc(CASE test WHEN 'DAILY' THEN 'day' WHEN 'MONTHLY' THEN 'month' ELSE 'year' END,
                           $4::DATE)
            ORDER BY test = 'LONG_TERM', test, operating_day""",
        key,
    ).fetchall()
    if rows:
        say("\nThe peak cases behind the list")
        draw_some(
            ["Test", "Peak", "Import ECI", "Export ECI", "Pivotal", "Outcome"], rows, shows_all
        )
