"""`shadowcap explain cap`."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from assets.errors import UsageError
from assets.tables import INPUTS
from assets.tables.scenarios import tables_of
from assets.warehouse.connection import Connection, Warehouse
from assets.warehouse.rows import among, column, dicts
from assets.warehouse.scenarios import rulebook_of
from models.market import Constraint
from models.rules.rulebook import Rulebook
from pipelines.analysis.lookup import at, find_constraints, find_day, find_scenario, require_current
from pipelines.cli.terminal import cents, draw_some, draw_table, say

Row = dict[str, Any]
_OF = "WHERE scenario = $1 AND constraint_name = $2 AND contingency_name = $3"
_OF_ONE_RUN = [name for name, table in INPUTS.items() if table.holds == "run"]
_REASONS = {
    "generic": ("the generic cap", "3.5"),
    "irresolvable": ("the lesser of items E and F, as it is irresolvable", "3.6.2"),
    "net_margin": ("item G, as its net margin has passed the threshold", "3.6.2 and 3.6.3"),
    "sibling": ("that of an irresolvable constraint on the same element", "3.6.2"),
    "opening_ledger": ("the one that your opening ledger gives", "3.6.2"),
    "reevaluation": ("the one that the market monitor's re-evaluation set", "3.6.2"),
    "irol_method_a": ("an IROL's, by method A", "3.7"),
    "irol_method_b": ("an IROL's, by method B", "3.7"),
}


@dataclass(frozen=True)
class _History:
    """A constraint's ledger up to a day."""

    connection: Connection
    scenario: str
    constraint: Constraint
    day: date
    rulebook: Rulebook

    def rows(self, table: str, first: date = date.min, last: date | None = None) -> list[Row]:
        query = f"FROM {table} {_OF} AND operating_day BETWEEN $4 AND $5 ORDER BY operating_day"
        return dicts(
            self.connection, query, [self.scenario, *self.constraint, first, last or self.day]
        )

    def latest(self, table: str, last: date | None = None) -> Row | None:
        return next(reversed(self.rows(table, last=last)), None)


def explain_cap(
    home: Path, constraint: str, day: str, scenario: str | None, shows_all: bool
) -> None:
    with Warehouse(home).read() as connection:
        scenario = find_scenario(connection, scenario)
        named, on = (
            find_constraints(connection, scenario, constraint),
            find_day(connection, scenario, day),
        )
        require_current(connection, scenario, on)
        rulebook = rulebook_of(connection, scenario)
        histories = [_History(connection, scenario, own, on, rulebook) for own in named]
        caps = [(own, cap) for own in histories for cap in own.rows("shadow_price_caps", on)]
        if not caps:
            days = {
                row["operating_day"]
                for own in histories
                for row in own.rows("shadow_price_caps", last=date.max)
            }
            nearest = "; ".join(map(str, sorted(days, key=lambda own: abs(own - on))[:3]))
            raise UsageError(
                f"it is not active on {on}, and has no special cap. Nearest days: {nearest}"
            )
        told: dict[Constraint, date] = {}
        for n, (history, cap) in enumerate(
            sorted(caps, key=lambda item: item[1]["reason"] == "sibling")
        ):
            say(chr(10) * bool(n) + "\n".join(_heading(history, cap)))
            source = history.constraint._replace(
                contingency_name=cap["source_contingency_name"] or cap["contingency_name"]
            )
            if source not in told:
                told[source] = _tell(
                    _History(connection, scenario, source, on, rulebook), cap, shows_all
                )
        _show_files(connection, scenario, min(told.values()), on, shows_all)


def _heading(history: _History, cap: Row) -> Iterator[str]:
    reason, section = _REASONS[cap["reason"]]
    value = (
        "an unknown cap"
        if cap["shadow_price_cap"] is None
        else f"a cap of ${cap['shadow_price_cap']:,.2f}/MW"
    )
    yield f"{history.constraint} has {value} on {history.day}, scenario {history.scenario}"
    yield f"It is {reason} (Protocols Section 22, Attachment P, {section})."
    yield f"{cap['explanation']}."
    if cap["published_cap"] is not None:
        yield f"ERCOT applied ${cap['published_cap']:,.2f}."
    if cap["is_short_of_history"]:
        yield "The history before this day is incomplete, so an earlier trigger could be missed."


def _tell(history: _History, cap: Row, shows_all: bool) -> date:
    """Gives the first day that the story rests on."""
    if cap["reason"].startswith("irol") and (review := history.latest("irol_reviews")):
        say(
            f"\nIROL, last set on {review['operating_day']} ({review['occasion']}): {review['explanation']}"
        )
    if cap["reason"] == "irol_method_b":
        set_on: date = cap["set_on"]
        return set_on
    is_special = cap["source_contingency_name"] is not None
    trigger = history.latest("irresolvable_triggers", cap["set_on"] if is_special else None)
    if not is_special and trigger and trigger["operating_day"] < history.day:
        trigger = None
    first = _show_hours(history, trigger, shows_all) if trigger or not is_special else cap["set_on"]
    if is_special or trigger:
        _show_resources(history, cap["set_on"] or history.day)
        _show_net_margin(history)
    for decision in history.rows("cap_decision_outcomes", first):
        if decision["last_special_cap_date"]:
            say(
                f"\nNotice that it is resolvable came on {decision['operating_day']}. The special cap"
                f" lasts until {decision['last_special_cap_date']}."
            )
    return first


def _show_hours(history: _History, trigger: Row | None, shows_all: bool) -> date:
    last: date = trigger["operating_day"] if trigger else history.day
    rules = history.rulebook.on(last)
    tests = {
        "A": f"over {rules.trigger_a_hours:g} unbroken hours on {rules.trigger_a_days} days running",
        "B": f"over {rules.trigger_b_hours:g} hours in {rules.trigger_b_days} days",
    }
    days = rules.trigger_a_days if trigger and trigger["condition"] == "A" else rules.trigger_b_days
    first = last - timedelta(days - 1)
    if trigger:
        say(
            f"\nTrigger {trigger['condition']} was met at {at(trigger['trigger_time'])}: violated for"
            f" {tests[trigger['condition']]} (3.6.1). The new cap holds from the next day."
        )
    else:
        say(
            f"\nNo trigger is met. A needs a violation of {tests['A']}, and B of {tests['B']} (3.6.1)."
        )
    rows = [
        (
            row["operating_day"],
            *(
                cents(row[f"{name}_hours"])
                for name in ("violated", "overridden", "longest_violation")
            ),
            row["consecutive_days"],
            cents(row["window_hours"]),
            _stretches(history, row["operating_day"], rules.violation_threshold_mw),
        )
        for row in history.rows("constraint_hours", first, last)
        if row["violated_hours"]
    ]
    header = [
        "Day",
        "Violated h",
        "Overridden h",
        "Longest h",
        "Days running",
        "Window h",
        "Violated runs",
    ]
    draw_some(header, rows, shows_all or bool(trigger))
    return first


def _stretches(history: _History, day: date, threshold_mw: float) -> str:
    """The first and last run of each unbroken violation."""
    query = f"""
        SELECT strftime(min(sced_time), '%H:%M') || '-' || strftime(max(sced_time), '%H:%M') FROM (
            SELECT sced_time, nth - row_number() OVER (ORDER BY sced_time) AS stretch
            FROM shadow_prices JOIN (
                SELECT sced_time, row_number() OVER (ORDER BY sced_time) AS nth FROM sced_runs
                WHERE scenario = $1 AND operating_day = $4) USING (sced_time)
            {_OF} AND operating_day = $4 AND violated_mw > $5)
        GROUP BY stretch ORDER BY min(sced_time)"""
    key = [history.scenario, *history.constraint, day, threshold_mw]
    return ", ".join(column(history.connection, query, key))


def _show_resources(history: _History, set_on: date) -> None:
    if (chosen := history.latest("resource_selections", set_on)) is None:
        return
    day, occasion = chosen["operating_day"], chosen["occasion"].replace("_", " ")
    say(f"\nResources chosen on {day}, at the {occasion} (3.6.1, items C and D)")
    if chosen["resource_c"] is None:
        say(f"None: {chosen['reason']}.")
        return
    offer_cap, factor = chosen["resource_c_offer_cap"], chosen["resource_c_shift_factor"]
    rows = [
        ("C, the weakest", chosen["resource_c"], factor, offer_cap and cents(offer_cap), None),
        (
            "D, the strongest",
            chosen["resource_d"],
            chosen["resource_d_shift_factor"],
            None,
            chosen["resource_d_settlement_point"],
        ),
    ]
    draw_table(
        ["Reliever", "Resource", "Shift factor", "Mitigated Offer Cap, $/MWh", "Priced at"], rows
    )
    # The cap that followed the selection holds the arithmetic of E and F, even once G has replaced it.
    for later in history.rows("shadow_price_caps", day + timedelta(1), date.max)[:1]:
        if later["reason"] == "irresolvable" and later["set_on"] == day and day != set_on:
            say(f"Until the net margin was passed: {later['explanation']}.")
    say(
        "E is the generic cap. F is C's offer cap over its shift factor, or"
        f" ${history.rulebook.on(day).irresolvable_cap_floor:,.0f} if that is more. G is the same with LCAP."
    )


def _show_net_margin(history: _History) -> None:
    rows = history.rows("net_margins", date(history.day.year, 1, 1))
    if not rows:
        return
    last, threshold = rows[-1], rows[-1]["net_margin_threshold"]
    known = f"${last['known_net_margin']:,.2f}/MW" + (
        f" or more, as {last['reason']}" if last["reason"] else ""
    )
    say(
        f"\nNet margin at the end of {last['operating_day']}: {known}, against ${threshold:,.0f} (3.6.3)"
    )
    passed = next((n for n, row in enumerate(rows) if row["has_passed_threshold"]), None)
    if last["has_passed_threshold"] and passed is not None:
        say(f"It passed the threshold on {rows[passed]['operating_day']}.")
        rows = rows[: passed + 1]
    shown = [
        (
            row["operating_day"],
            row["binding_intervals"],
            *(
                None if row[name] is None else cents(row[name])
                for name in ("proxy_operating_cost", "day_margin")
            ),
            cents(row["known_net_margin"]),
        )
        for row in rows
        if row["binding_intervals"]
    ]
    if shown:
        draw_table(
            ["Day", "Binding intervals", "POC, $/MWh", "Added, $/MW", "Sum, $/MW"], shown[-10:]
        )


def _show_files(
    connection: Connection, scenario: str, first: date, last: date, shows_all: bool
) -> None:
    rows = connection.execute(
        f"""SELECT source_file, string_agg(DISTINCT table_name, ', ' ORDER BY table_name), left(sha256, 12)
            FROM _holdings JOIN source_files USING (source_file)
            WHERE table_name IN {among("$1")} AND (operating_day ISNULL OR operating_day BETWEEN $2 AND $3
                OR operating_day < $2 AND _holdings.last_day >= $2 AND table_name NOT IN {among("$4")})
            GROUP BY ALL ORDER BY 2, 1""",
        [list(tables_of(scenario).inputs), first, last, _OF_ONE_RUN],
    ).fetchall()
    say(f"\nInput files in force from {first} to {last}")
    draw_some(["File", "Tables", "SHA-256"], rows, shows_all, 20)
