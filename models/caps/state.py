"""What the ledger remembers from one Operating Day to the next."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from models.caps.facts import IrolMethod, Reliever
from models.market import Constraint, Element

Basis = Literal["irresolvable", "net_margin", "opening_ledger", "reevaluation"]


@dataclass(frozen=True)
class ViolatedDay:
    constraint: Constraint
    element: Element
    day: date
    seconds: int
    longest_seconds: int


@dataclass(frozen=True)
class Irresolvable:
    """A constraint that has met a trigger and has not been deemed resolvable since."""

    constraint: Constraint
    element: Element
    trigger_day: date | None
    resource_c: Reliever | None
    resource_d: Reliever | None
    cap: float | None
    basis: Basis
    arithmetic: str  # how the cap came about
    cap_set_on: date
    net_margin: float = 0
    has_passed_net_margin: bool = False
    last_day: date | None = None  # of its special cap, once notice is given
    are_relievers_known: bool = True
    margin_gap: str | None = None  # why `net_margin` is only the part that is known


@dataclass(frozen=True)
class IrolTerms:
    method: IrolMethod
    effective_day: date
    set_on: date
    cap: float | None = None
    arithmetic: str = ""
    bias_mw: float | None = None  # only where the ledger works the cap out by method B
    lacks: str | None = None  # what it needs to do so


@dataclass(frozen=True)
class Irol:
    constraint: Constraint
    terms: tuple[IrolTerms, ...] = ()  # those in force, then those under notice

    def terms_on(self, day: date) -> IrolTerms | None:
        started = [terms for terms in self.terms if terms.effective_day <= day]
        return started[-1] if started and started[-1].method != "NONE" else None


@dataclass(frozen=True)
class Ledger:
    closed_day: date | None = None
    last_solved_day: date | None = None
    solved_days: tuple[date, ...] = ()  # within the triggers' window
    missing_days: tuple[date, ...] = ()  # unsolved days of the window or the calendar year
    violations: tuple[ViolatedDay, ...] = ()  # within the window
    irresolvables: tuple[Irresolvable, ...] = ()
    irols: tuple[Irol, ...] = ()

    def irol_terms(self, constraint: Constraint, day: date) -> IrolTerms | None:
        return next(
            (irol.terms_on(day) for irol in self.irols if irol.constraint == constraint), None
        )

    def is_exempt(self, constraint: Constraint, day: date) -> bool:
        """Section 3.6 does not apply to an IROL under method B (Attachment P 3.7)."""
        terms = self.irol_terms(constraint, day)
        return terms is not None and terms.method == "B"
