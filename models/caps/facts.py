"""What the ledger is told: each day's outcomes, and the decisions that people made."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Literal, NamedTuple

from models.arrays import Floats
from models.market import Constraint, Element
from models.rules.calendar import NODAL_START
from models.rules.fuel import FuelPrices
from models.rules.rulebook import Rulebook

IrolMethod = Literal["A", "B", "NONE"]


class Span(NamedTuple):
    start: int
    end: int


class Outcome(NamedTuple):
    """A constraint's result in one run, over the part of the day in which the run holds."""

    run_time: int  # before the day begins for yesterday's last run
    span: Span
    element: Element
    shadow_price: float
    violated_mw: float
    is_competitive: bool
    published_cap: float | None = None


@dataclass(frozen=True)
class DayFacts:
    """A solved Operating Day."""

    outcomes: Mapping[Constraint, Sequence[Outcome]] = field(default_factory=dict)  # in time order
    overrides: Mapping[Constraint, Sequence[Span]] = field(default_factory=dict)
    # By settlement point, a price or NaN for each Settlement Interval of the day.
    prices: Mapping[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class Reliever:
    """A resource as a candidate for Resource C or D."""

    resource: str
    settlement_point: str
    shift_factor: float
    highest_offer_cap: float | None  # None when it needs a fuel price that is missing


@dataclass(frozen=True)
class Exporter:
    """A resource as a candidate for Resource H. None is unknown."""

    resource: str
    shift_factor: float
    range_mw: float | None  # seasonal HSL less seasonal LSL
    offer_floor: float | None


@dataclass(frozen=True)
class IrolDecision:
    day: date
    constraint: Constraint
    method: IrolMethod
    frequency_bias_mw: float | None = None
    effective_day: date | None = None
    shadow_price_cap: float | None = None


@dataclass(frozen=True)
class Decision:
    day: date
    constraint: Constraint
    decision: Literal["RESOLVABLE_NOTICE", "REEVALUATION"]
    shadow_price_cap: float | None = None


@dataclass(frozen=True)
class Opening:
    """A constraint that is already irresolvable when `day` begins."""

    day: date
    constraint: Constraint
    element: Element
    shadow_price_cap: float
    net_margin: float
    trigger_day: date | None = None
    resource_c: str | None = None
    resource_d: str | None = None


@dataclass(frozen=True)
class Sources:
    """What the ledger may consult on any day."""

    rulebook: Rulebook
    fuel_prices: FuelPrices
    # Every resource, with its shift factor on a constraint at an instant. None if that is unknown.
    relievers: Callable[[Constraint, int], Sequence[Reliever] | None]
    decisions: Sequence[Decision] = ()
    openings: Sequence[Opening] = ()
    # A missing price makes a result null, with its reason, rather than stopping the day.
    allows_unknowns: bool = False
    irol_decisions: Sequence[IrolDecision] = ()
    exporters: Callable[[Constraint, int], Sequence[Exporter] | None] = lambda *_: None

    def first_day(self, day: date) -> date:
        """Where a ledger starts whose first facts are those of `day`."""
        return min([day, *(o.day for o in self.openings), *(d.day for d in self.irol_decisions)])

    def christmas(self, day: date) -> Sequence[int]:
        return self.rulebook.on(max(day, NODAL_START)).christmas_holidays
