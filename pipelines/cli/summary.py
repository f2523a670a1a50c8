"""What a run did, in a few lines."""

import tomllib
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from typing import Any

from assets.stages.ingest import IngestReport
from assets.tables.scenarios import OBSERVED, REPLAY
from assets.warehouse.connection import Connection
from assets.warehouse.days import day_list, due_days
from assets.warehouse.scenarios import stored_settings
from pipelines.cli.terminal import say

_MOST_LINES = 12
_WHERE = "WHERE scenario = $1 AND operating_day BETWEEN $2 AND $3"
_CONSTRAINT = "constraint_name || ' / ' || contingency_name"

Query = Callable[[str], list[tuple[Any, ...]]]


def show_files(report: IngestReport) -> None:
    for name, cause in report.refused.items():
        say(f"Refused {name}{', ' if cause.startswith('line') else ': '}{cause}")
    _say_some([f"Skipped {name}: {why}" for name, why in report.skipped.items()], "the Dagster run")
    _say_some([f"Note on {name}: {note}" for name, note in report.notes.items()], "`source_files`")
    if report.unchanged:
        say(f"Unchanged since last given: {_count(len(report.unchanged), 'file')}")


def show_days(connection: Connection, scenario: str, days: Sequence[date]) -> int:
    """Returns how many of the days were refused."""

    def query(sql: str) -> list[tuple[Any, ...]]:
        return connection.execute(sql, [scenario, days[0], days[-1]]).fetchall()

    stored = query(
        f"SELECT operating_day, refusal, is_short_of_history FROM operating_days {_WHERE} ORDER BY 1"
    )
    refused = [(day, refusal) for day, refusal, _ in stored if refusal]
    name = "" if scenario == REPLAY else f" in scenario {scenario}"
    done = "observed" if scenario == OBSERVED else "solved"
    say(
        f"\n{day_list(days)}{name}: {_count(len(stored) - len(refused), 'day')} {done},"
        f" {len(refused)} refused."
    )
    rules, mitigation = stored_settings(connection, scenario)
    if overrides := tomllib.loads(rules):
        say(f"Rules overridden: {', '.join(overrides)}.")
    if mitigation == "published":
        say("ERCOT's CCTStatus and step 2 curves were used where given.")
    for line in (*_market(query), *_against_ercot(query)):
        say(line)
    _say_some(_events(query), "the ledger's tables")
    _say_some(_warnings(query), "`data_findings`")
    if short := sum(is_short for _, refusal, is_short in stored if not refusal):
        say(f"Short of history, so an earlier trigger could be missed: {_count(short, 'day')}.")
    causes = [
        f"Refused {day}: {cause}" for day, refusal in refused for cause in refusal.splitlines()
    ]
    _say_some(causes, "`operating_days`")
    if due := due_days(connection, scenario):
        say(f"Out of date and not run now: {day_list(due)}. `shadowcap run` will run them.")
    return len(refused)


def _market(query: Query) -> Iterator[str]:
    [(runs, priced, low, mean, high, short)] = query(
        f"""SELECT count(*), count(system_lambda), min(system_lambda), avg(system_lambda), max(system_lambda),
                   count(*) FILTER (shortfall_mw > 0.01) FROM sced_runs {_WHERE}"""
    )
    if mean is not None:
        spread = f" on average, from ${low:,.2f} to ${high:,.2f}" if low != high else ""
        shortage = f"; {_count(short, 'run')} short of power" if short else ""
        some = f", {priced:,} with a lambda" if priced < runs else ""
        yield f"{_count(runs, 'SCED run')}{some}: lambda ${mean:,.2f}/MWh{spread}{shortage}."
    if prices := query(
        f"SELECT product, avg(mcpc), max(mcpc) FROM reserve_prices {_WHERE} GROUP BY 1"
    ):
        each = (f"{name} ${mean:,.2f} (${high:,.2f})" for name, mean, high in sorted(prices))
        yield f"Reserves, mean (highest) MCPC: {', '.join(each)}."
    congested = query(
        f"""SELECT {_CONSTRAINT} AS name, binding, violated, failed FROM (
                SELECT constraint_name, contingency_name, sum(binding_hours) AS binding,
                       sum(violated_hours) AS violated FROM constraint_hours {_WHERE} GROUP BY ALL
            ) JOIN (
                SELECT constraint_name, contingency_name, avg((NOT is_competitive)::INT) AS failed
                FROM cct_results {_WHERE} GROUP BY ALL
            ) USING (constraint_name, contingency_name)
            WHERE binding + violated > 0 ORDER BY violated DESC, binding DESC, name"""
    )
    for name, binding, violated, failed in congested[:5]:
        yield (
            f"  {name}: bound {binding:,.1f} h, violated {violated:,.1f} h,"
            f" non-competitive in {failed:.0%} of its runs"
        )
    if congested[5:]:
        yield f"  and {len(congested) - 5} more in `constraint_hours`"
    [(mitigated,)] = query(
        f"SELECT count(DISTINCT resource) FROM base_points {_WHERE} AND is_mitigated"
    )
    if mitigated:
        yield f"Mitigated at some time: {_count(mitigated, 'resource')}."


def _against_ercot(query: Query) -> Iterator[str]:
    means = {
        "sum(mean_abs_lambda_error * lambda_runs) / nullif(sum(lambda_runs), 0)": "lambda is off by ${:,.2f}",
        "avg(base_point_within_1_mw_share)": "{:.1%} of base points are within 1 MW",
        "sum(mean_abs_mcpc_error * mcpcs) / nullif(sum(mcpcs), 0)": "MCPCs are off by ${:,.2f}",
        "avg(award_within_1_mw_share)": "{:.1%} of reserve awards are within 1 MW",
        "avg(cct_agreement_share)": "{:.1%} of CCT verdicts agree",
        "avg(shadow_price_covered_share)": "{:.1%} of shadow price has shift factors",
    }
    [(*figures, unmapped)] = query(
        f"SELECT {', '.join(means)}, avg(unmapped_mw) FROM replay_accuracy {_WHERE}"
    )
    if known := [
        text.format(x) for text, x in zip(means.values(), figures, strict=True) if x is not None
    ]:
        yield f"Against ERCOT: {'; '.join(known)}."
    if unmapped:
        yield f"With no settlement point: {unmapped:,.0f} MW on average. See `resource_mappings`."
    [(estimated,)] = query(
        f"SELECT count(*) FROM shift_factor_fits {_WHERE} AND source = 'estimated'"
    )
    if estimated:
        yield f"Estimated shift factors: {_count(estimated, 'constraint-day')}. See `shift_factor_fits`."
    [(published, differing)] = query(
        f"""SELECT count(published_cap), count(*) FILTER (abs(published_cap - shadow_price_cap) >= 1)
            FROM shadow_price_caps {_WHERE}"""
    )
    if published:
        yield f"ERCOT's cap is not the rules' on {differing:,} of {_count(published, 'constraint-day')}."
    for day, margin in query(
        f"""SELECT operating_day, peaker_net_margin FROM peaker_net_margins {_WHERE}
            AND peaker_net_margin NOTNULL ORDER BY 1 DESC LIMIT 1"""
    ):
        yield f"Peaker net margin on {day}: ${margin:,.0f}/MW."


def _events(query: Query) -> list[str]:
    """The ledger's story, by day."""
    events = query(
        f"""SELECT operating_day, 1, {_CONSTRAINT}, 'became irresolvable (trigger ' || condition || ')'
            FROM irresolvable_triggers {_WHERE}
            UNION ALL SELECT operating_day, 2, {_CONSTRAINT},
                format('passed the net margin threshold, at ${{:,.0f}}/MW', known_net_margin)
            FROM net_margins SEMI JOIN follow_up_deadlines
                USING (scenario, operating_day, constraint_name, contingency_name) {_WHERE}
            UNION ALL SELECT operating_day, 3, {_CONSTRAINT}, decision || CASE WHEN is_applied
                THEN ' was applied' ELSE ' had no effect, as `cap_decision_outcomes` explains' END
            FROM cap_decision_outcomes {_WHERE}
            UNION ALL SELECT operating_day, 4, {_CONSTRAINT},
                format('was reset from ${{:,.2f}} to ${{:,.2f}}', old_cap, new_cap)
            FROM cap_resets {_WHERE} AND old_cap + new_cap NOTNULL
            UNION ALL SELECT operating_day, 5, {_CONSTRAINT},
                'as an IROL, method ' || method || coalesce(' from ' || effective_date, '')
                || '. ' || explanation
            FROM irol_reviews {_WHERE}
            UNION ALL SELECT operating_day, 0, {_CONSTRAINT},
                coalesce(format('has a cap of ${{:,.2f}}/MW, from ${{:,.2f}}', shadow_price_cap, earlier),
                         'has a cap that is unknown: see `shadow_price_caps`')
            FROM (SELECT *, lag(shadow_price_cap) OVER (
                      PARTITION BY constraint_name, contingency_name ORDER BY operating_day) AS earlier
                  FROM shadow_price_caps WHERE scenario = $1) {_WHERE}
                AND shadow_price_cap IS DISTINCT FROM earlier AND earlier NOTNULL
                AND reason != 'sibling' AND dayofyear(operating_day) > 1
            ORDER BY ALL"""
    )
    return [f"  {day}  {name} {event}" for day, _, name, event in events]


def _warnings(query: Query) -> list[str]:
    found = query(
        f"""SELECT table_name, count(*), min(operating_day), sum(row_count),
                   arg_min(message, operating_day),
                   arg_min(place, operating_day)
            FROM (SELECT table_name, finding, operating_day, min(message) AS message,
                         max(row_count) AS row_count,
                         arg_min(parse_filename(source_file) || ', line ' || source_line,
                                 (source_file, source_line)) AS place
                  FROM data_findings {_WHERE} AND severity = 'warning' GROUP BY ALL)
            GROUP BY table_name, finding ORDER BY table_name, finding"""
    )
    lines = []
    for table, days, day, rows, message, place in found:
        extent = (
            f"{_count(rows, 'row')}, first {place}"
            if rows
            else f"{_count(days, 'day')}, first {day}"
        )
        lines.append(f"Warning on {table} ({extent}): {message}")
    return lines


def _say_some(lines: Sequence[str], rest: str) -> None:
    for line in lines[:_MOST_LINES]:
        say(line)
    if len(lines) > _MOST_LINES:
        say(f"... and {len(lines) - _MOST_LINES:,} more in {rest}.")


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
