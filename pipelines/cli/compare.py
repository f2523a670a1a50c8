"""`shadowcap compare`."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from assets.errors import UserError
from assets.warehouse.connection import Connection, Warehouse
from assets.warehouse.days import day_list
from assets.warehouse.rows import column
from assets.warehouse.scenarios import stored_settings
from pipelines.analysis.congestion import congestion_rents, run_means
from pipelines.analysis.lookup import at, find_scenario, require_current
from pipelines.analysis.summary import NAME, count
from pipelines.cli.terminal import cents, draw_some, draw_table, say

_KEY = "constraint_name, contingency_name"


@dataclass(frozen=True)
class _Pair:
    connection: Connection
    names: tuple[str, str]
    days: Sequence[date]  # solved in both
    shows_all: bool

    def rows(self, table: str, query: str) -> list[tuple[Any, ...]]:
        """`a` and `b` are each scenario's rows of the table."""
        sides = ", ".join(
            f"{side} AS (FROM {table} WHERE scenario = ${n} AND operating_day IN (SELECT unnest($3)))"
            for n, side in enumerate("ab", 1)
        )
        return self.connection.execute(f"WITH {sides} {query}", [*self.names, self.days]).fetchall()

    def show(self, title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
        say(f"\n{title}" if rows else f"\n{title}: no change.")
        draw_some(header, rows, self.shows_all)


def compare(
    home: Path, a: str, b: str, first: date | None, last: date | None, shows_all: bool
) -> None:
    with Warehouse(home).read() as connection:
        names = find_scenario(connection, a), find_scenario(connection, b)
        query = "SELECT operating_day FROM operating_days WHERE scenario = ? AND status = 'solved'"
        solved = [set(column(connection, query, [name])) for name in names]
        days = sorted(d for d in solved[0] & solved[1] if (first or d) <= d <= (last or d))
        if not days:
            raise UserError(f"no day is solved in both `{names[0]}` and `{names[1]}`")
        for name in names:
            require_current(connection, name, days[0], days[-1])
        say(f"{names[0]} against {names[1]}, {day_list(days)} ({count(len(days), 'day')})")
        for name, own in zip(names, solved, strict=True):
            rules, mitigation = stored_settings(connection, name)
            changes = [f"{key} = {value}" for key, value in tomllib.loads(rules).items()]
            changes += ["ERCOT's mitigation"] * (mitigation == "published")
            say(f"{name}: {'; '.join(changes) or 'the rulebook as it is'}")
            if earlier := [day for day in own - (solved[0] & solved[1]) if day < days[-1]]:
                say(
                    f"Warning: only {name} has {count(len(earlier), 'earlier day')},"
                    " so the ledgers may differ for that."
                )
        pair = _Pair(connection, names, days, shows_all)
        for section in (_totals, _triggers, _caps, _prices, _rents):
            section(pair)


def _changed(label: str, a: float | None, b: float | None) -> list[object]:
    change = None if a is None or b is None else b - a
    return [label, *(None if value is None else cents(value) for value in (a, b, change))]


def _totals(pair: _Pair) -> None:
    def both(table: str, figure: str) -> tuple[Any, ...]:
        return pair.rows(table, f"SELECT (SELECT {figure} FROM a), (SELECT {figure} FROM b)")[0]

    lambdas, mitigated = zip(
        *(run_means(pair.connection, n, pair.days) for n in pair.names), strict=True
    )
    rents = (sum(congestion_rents(pair.connection, n, pair.days).values()) for n in pair.names)
    figures = {
        "Mean lambda, $/MWh": lambdas,
        "Highest 15-minute price, $/MWh": both("settlement_point_prices", "max(spp)"),
        "Congestion rent, $": rents,
        "Violated constraint-hours": both("constraint_hours", "coalesce(sum(violated_hours), 0)"),
        "Mean mitigated MW": mitigated,
        "Highest mitigated MW": both("sced_runs", "max(mitigated_mw)"),
    }
    say()
    draw_table(
        ["", *pair.names, "Change"], [_changed(label, *own) for label, own in figures.items()]
    )


def _triggers(pair: _Pair) -> None:
    events = {
        "Triggers": (
            "irresolvable_triggers",
            "(condition, trigger_time)",
            lambda own: f"{own[0]} at {at(own[1])}",
        ),
        "Net margin passed": ("(FROM follow_up_deadlines WHERE item = 1)", "operating_day", str),
    }
    for title, (table, event, text) in events.items():
        each = f"SELECT {NAME} AS name, list({event} ORDER BY operating_day) AS events FROM {{}} GROUP BY 1"
        rows = pair.rows(
            table,
            f"""SELECT name, x.events, y.events FROM ({each.format("a")}) AS x
                FULL JOIN ({each.format("b")}) AS y USING (name)
                WHERE x.events IS DISTINCT FROM y.events ORDER BY 1""",
        )
        shown = [
            [name, *("; ".join(map(text, own or ())) or "none" for own in sides)]
            for name, *sides in rows
        ]
        pair.show(title, ["Constraint", *pair.names], shown)


def _caps(pair: _Pair) -> None:
    rows = pair.rows(
        "shadow_price_caps",
        f"""SELECT name, min(day), max(day), x, y FROM (
                SELECT {NAME} AS name, operating_day AS day, a.shadow_price_cap AS x,
                       b.shadow_price_cap AS y, row_number() OVER (PARTITION BY name ORDER BY day)
                       - row_number() OVER (PARTITION BY name, x, y ORDER BY day) AS stretch
                FROM a JOIN b USING (operating_day, {_KEY}))
            WHERE x IS DISTINCT FROM y GROUP BY name, x, y, stretch ORDER BY 1, 2""",
    )
    shown = [[name, first, last, *_changed("", a, b)[1:]] for name, first, last, a, b in rows]
    pair.show("Caps, $/MW", ["Constraint", "From", "To", *pair.names, "Change"], shown)


def _prices(pair: _Pair) -> None:
    rows = pair.rows(
        "settlement_point_prices",
        """SELECT settlement_point, avg(a.spp), avg(b.spp), max(abs(b.spp - a.spp)) AS widest
           FROM a JOIN b USING (interval_start, settlement_point) WHERE a.spp + b.spp NOTNULL
           GROUP BY 1 HAVING widest >= 0.005 ORDER BY abs(avg(b.spp - a.spp)) DESC, 1""",
    )
    shown = [[*_changed(name, a, b), cents(widest)] for name, a, b, widest in rows]
    pair.show("Mean 15-minute prices, $/MWh", ["Node", *pair.names, "Change", "Widest gap"], shown)


def _rents(pair: _Pair) -> None:
    a, b = (congestion_rents(pair.connection, name, pair.days) for name in pair.names)
    changes = {constraint: abs(b.get(constraint, 0) - a.get(constraint, 0)) for constraint in a | b}
    shown = [
        _changed(str(constraint), a.get(constraint, 0), b.get(constraint, 0))
        for constraint in sorted(changes, key=lambda constraint: (-changes[constraint], constraint))
        if changes[constraint] >= 0.5
    ]
    pair.show("Congestion rent, $", ["Constraint", *pair.names, "Change"], shown)
