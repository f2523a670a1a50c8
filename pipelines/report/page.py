"""What the page is made of."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from html import escape
from typing import Any

from assets.warehouse.connection import Connection
from models.market import Constraint
from models.rules.calendar import HOUR
from models.rules.rulebook import Rulebook
from models.rules.values import Rules
from pipelines.analysis.congestion import congestion_rents

BLUE, ORANGE, RED, GREY, GREEN, PURPLE = COLOURS = (
    *("#1f5f9e", "#d9822b", "#b3261e", "#8a94a0", "#2e8b6b", "#7b5ea7"),
)
Trace = dict[str, Any]


@dataclass(frozen=True)
class Subject:
    """The scenario and the days that are reported."""

    connection: Connection
    scenario: str
    days: Sequence[date]
    rulebook: Rulebook

    def query(self, sql: str, *more: object) -> list[tuple[Any, ...]]:
        """The scenario, first day and last day are `$1` to `$3`."""
        parameters = [self.scenario, self.days[0], self.days[-1], *more]
        return self.connection.execute(sql, parameters).fetchall()

    @property
    def rules(self) -> Rules:
        return self.rulebook.on(self.days[-1])

    @cached_property
    def rents(self) -> dict[Constraint, float]:
        return congestion_rents(self.connection, self.scenario, self.days)


@dataclass(frozen=True)
class Chart:
    title: str
    data: Sequence[Trace]
    layout: dict[str, Any]
    is_wide: bool = False


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numbers: Sequence[int] = ()  # the columns to set on the right
    total: int = 0  # rows there were, if more


@dataclass(frozen=True)
class Part:
    title: str = ""
    text: Sequence[str] = ()
    events: Sequence[tuple[object, str]] = ()
    charts: Sequence[Chart] = ()
    table: Table | None = None


@dataclass(frozen=True)
class Section:
    title: str
    parts: list[Part] = field(default_factory=list)


def label(text: str) -> str:
    """Plotly reads tags in its labels."""
    return escape(text, quote=False)


def number(value: float | None, digits: int = 0, unit: str = "") -> str:
    if value is None:
        return ""
    return f"{'-' * (round(value, digits) < 0)}{unit}{abs(value):,.{digits}f}"


def dollars(value: float | None, digits: int = 0) -> str:
    return number(value, digits, "$")


def line(
    name: str, x: Sequence[object], y: Sequence[float | None], colour: str, **style: object
) -> Trace:
    rounded = [None if value is None else round(value, 2) for value in y]
    drawn = {"color": colour, "width": 1.8, **style}
    mode = "lines" if len(x) > 2 else "lines+markers"
    return {
        "type": "scatter",
        "mode": mode,
        "name": label(name),
        "x": list(x),
        "y": rounded,
        "line": drawn,
    }


def bars(name: str, x: Sequence[object], y: Sequence[float | None], colour: str) -> Trace:
    """One a day. With only one, Plotly has no spacing to take their width from."""
    trace = line(name, x, y, colour)
    return {key: trace[key] for key in ("name", "x", "y")} | {
        "type": "bar",
        "marker": {"color": colour},
        "width": 0.8 * 24 * HOUR * 1000,
    }


def axes(
    y_title: str, x_title: str = "Operating Day", *, from_zero: bool = True, **x_axis: object
) -> dict[str, Any]:
    return {
        "xaxis": {"title": {"text": x_title}, **x_axis},
        "yaxis": {"title": {"text": y_title}, "rangemode": "tozero" if from_zero else "normal"},
    }
