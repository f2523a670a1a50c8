"""What some days come to, for the command line and the report."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from typing import Any

from assets.warehouse.connection import Connection

WHERE = "WHERE scenario = $1 AND operating_day BETWEEN $2 AND $3"
NAME = "constraint_name || ' / ' || contingency_name"

Query = Callable[[str], list[tuple[Any, ...]]]


def querying(connection: Connection, scenario: str, days: Sequence[date]) -> Query:
    """For queries that use `WHERE`."""
    return lambda sql: connection.execute(sql, [scenario, days[0], days[-1]]).fetchall()


def against_ercot(query: Query) -> Iterator[str]:
    means = {
        "sum(mean_abs_lambda_error * lambda_runs) / nullif(sum(lambda_runs), 0)": "lambda is off by ${:,.2f}",
        "avg(base_point_within_1_mw_share)": "{:.1%} of base points are within 1 MW",
        "sum(mean_abs_mcpc_error * mcpcs) / nullif(sum(mcpcs), 0)": "MCPCs are off by ${:,.2f}",
        "avg(award_within_1_mw_share)": "{:.1%} of reserve awards are within 1 MW",
        "avg(cct_agreement_share)": "{:.1%} of CCT verdicts agree",
        "avg(shadow_price_covered_share)": "{:.1%} of shadow price has shift factors",
    }
    [(*figures, unmapped)] = query(
        f"SELECT {', '.join(means)}, avg(unmapped_mw) FROM replay_accuracy {WHERE}"
    )
    if known := [
        text.format(x) for text, x in zip(means.values(), figures, strict=True) if x is not None
    ]:
        yield f"Against ERCOT: {'; '.join(known)}."
    if unmapped:
        yield f"With no settlement point: {unmapped:,.0f} MW on average. See `resource_mappings`."
    [(estimated,)] = query(
        f"SELECT count(*) FROM shift_factor_fits {WHERE} AND source = 'estimated'"
    )
    if estimated:
        yield f"Estimated shift factors: {count(estimated, 'constraint-day')}. See `shift_factor_fits`."
    [(published, differing)] = query(
        f"""SELECT count(published_cap), count(*) FILTER (abs(published_cap - shadow_price_cap) >= 1)
            FROM shadow_price_caps {WHERE}"""
    )
    if published:
        yield f"ERCOT's cap is not the rules' on {differing:,} of {count(published, 'constraint-day')}."
    for day, margin in query(
        f"""SELECT operating_day, peaker_net_margin FROM peaker_net_margins {WHERE}
            AND peaker_net_margin NOTNULL ORDER BY 1 DESC LIMIT 1"""
    ):
        yield f"Peaker net margin on {day}: ${margin:,.0f}/MW."


def events(query: Query) -> list[tuple[date, str, str]]:
    """The ledger's story, by day."""
    found = query(
        f"""SELECT operating_day, 1, {NAME}, 'became irresolvable (trigger ' || condition || ')'
            FROM irresolvable_triggers {WHERE}
            UNION ALL SELECT operating_day, 2, {NAME},
                format('passed the net margin threshold, at ${{:,.0f}}/MW', known_net_margin)
            FROM net_margins SEMI JOIN follow_up_deadlines
                USING (scenario, operating_day, constraint_name, contingency_name) {WHERE}
            UNION ALL SELECT operating_day, 3, {NAME}, decision || CASE WHEN is_applied
                THEN ' was applied' ELSE ' had no effect, as `cap_decision_outcomes` explains' END
            FROM cap_decision_outcomes {WHERE}
            UNION ALL SELECT operating_day, 4, {NAME},
                format('was reset from ${{:,.2f}} to ${{:,.2f}}', old_cap, new_cap)
            FROM cap_resets {WHERE} AND old_cap + new_cap NOTNULL
            UNION ALL SELECT operating_day, 5, {NAME},
                'as an IROL, method ' || method || coalesce(' from ' || effective_date, '')
                || '. ' || explanation
            FROM irol_reviews {WHERE}
            UNION ALL SELECT operating_day, 0, {NAME},
                coalesce(format('has a cap of ${{:,.2f}}/MW, from ${{:,.2f}}', shadow_price_cap, earlier),
                         'has a cap that is unknown: see `shadow_price_caps`')
            FROM (SELECT *, lag(shadow_price_cap) OVER (
                      PARTITION BY constraint_name, contingency_name ORDER BY operating_day) AS earlier
                  FROM shadow_price_caps WHERE scenario = $1) {WHERE}
                AND shadow_price_cap IS DISTINCT FROM earlier AND earlier NOTNULL
                AND reason != 'sibling' AND dayofyear(operating_day) > 1
            ORDER BY ALL"""
    )
    return [(day, name, event) for day, _, name, event in found]


def warnings(query: Query, findings: str = "data_findings") -> list[tuple[str, str, str]]:
    """Each one's table, extent and message."""
    found = query(
        f"""SELECT table_name, count(*), min(operating_day), sum(row_count),
                   arg_min(message, operating_day),
                   arg_min(place, operating_day)
            FROM (SELECT table_name, finding, operating_day, min(message) AS message,
                         max(row_count) AS row_count,
                         arg_min(parse_filename(source_file) || ', line ' || source_line,
                                 (source_file, source_line)) AS place
                  FROM {findings} {WHERE} AND severity = 'warning' GROUP BY ALL)
            GROUP BY table_name, finding ORDER BY table_name, finding"""
    )
    lines = []
    for table, days, day, rows, message, place in found:
        extent = (
            f"{count(rows, 'row')}, first {place}" if rows else f"{count(days, 'day')}, first {day}"
        )
        lines.append((table, extent, message))
    return lines


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
