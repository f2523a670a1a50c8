"""A Pyomo model of the Day-Ahead Market while it is built.

One statement serves three ends. With no `pricing` it is the mixed-integer program, or its
relaxation. With it every whole-number choice is a constant, and its duals are the prices.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pyomo.environ as pyo

from models.dam.market import Bid, DayAhead, ReserveOffer
from models.dam.monitor import Row
from models.dam.steps import Piece, Tangents
from models.market import Constraint
from models.rules.values import Rules

Term = Any  # a number, or a linear expression of Pyomo's
Rows = Mapping[tuple[int, Constraint], Row]


@dataclass(frozen=True)
class Pricing:
    """What turns the program into the one that gives prices."""

    decisions: Mapping[Hashable, float]
    penalised: frozenset[Hashable] | None  # the only penalties that stay, if not all
    nudges_mw: Mapping[Hashable, float]  # to balances, so that the last MW sets a tied price


@dataclass
class Formulation:
    """The model, with its parts by name so that an answer can be read."""

    market: DayAhead
    rules: Rules
    tangents: Tangents
    pricing: Pricing | None = None
    is_relaxed: bool = False
    model: Any = field(default_factory=pyo.ConcreteModel)
    choices: dict[Hashable, Any] = field(default_factory=dict)
    penalties: dict[tuple[Any, ...], tuple[Any, float]] = field(default_factory=dict)
    sloped: dict[tuple[Hashable, ...], tuple[Piece, list[tuple[Any, float]]]] = field(
        default_factory=dict
    )
    is_on: dict[tuple[str, int], Term] = field(default_factory=dict)
    output: dict[tuple[str, int], Term] = field(default_factory=dict)
    bid_awards: list[Term] = field(default_factory=list)
    reserve_awards: list[Term] = field(default_factory=list)
    balances: dict[Hashable, Any] = field(default_factory=dict)
    costs: list[Term] = field(default_factory=list)
    injections: dict[int, dict[int, list[Term]]] = field(
        default_factory=lambda: defaultdict(lambda: defaultdict(list))
    )
    _shared: dict[Hashable, Term] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.model.quantity, self.model.limit = pyo.VarList(), pyo.ConstraintList()

    def quantity(self, most: float | None, price: float = 0) -> Any:
        variable = self.model.quantity.add()
        variable.setlb(0)
        variable.setub(most)
        if price:
            self.costs.append(price * variable)
        return variable

    def choice(self, key: Hashable) -> Term:
        """Yes or no."""
        if self.pricing:
            return self.pricing.decisions[key]
        self.choices[key] = variable = self.quantity(1)
        variable.domain = pyo.Reals if self.is_relaxed else pyo.Binary
        return variable

    def penalty(self, key: tuple[Any, ...], price: float) -> Term:
        if (
            self.pricing
            and self.pricing.penalised is not None
            and key not in self.pricing.penalised
        ):
            return 0
        self.penalties[key] = self.quantity(None, price), price
        return self.penalties[key][0]

    def at_most(self, left: Term, right: Term, key: Hashable = None) -> None:
        if not is_number(difference := left - right):
            self._add(difference <= 0, key)

    def equal(self, left: Term, right: Term, key: Hashable = None) -> None:
        nudge = self.pricing.nudges_mw.get(key, 0) if self.pricing else 0
        if not is_number(difference := left - right - nudge):
            self._add(difference == 0, key)

    def _add(self, relation: Any, key: Hashable) -> None:
        row = self.model.limit.add(relation)
        if key is not None:
            self.balances[key] = row

    def along(self, key: tuple[Hashable, ...], parts: Iterable[Piece], is_on: Term = 1) -> Term:
        """The MW that clear on a curve."""
        if is_number(is_on) and not is_on:
            return 0
        cleared = []
        for n, piece in enumerate(parts):
            steps = [
                (self.quantity(mw, p), mw, p) for mw, p in self.tangents.steps((*key, n), piece)
            ]
            self.sloped[*key, n] = piece, [(step, price) for step, _, price in steps]
            for step, mw, _ in steps:
                cleared.append(step)
                if not is_number(is_on):
                    self.at_most(step, mw * is_on)
        return total(cleared)

    def block(
        self, key: tuple[Hashable, ...], offer: Bid | ReserveOffer, mw: float, price: float
    ) -> Term:
        """The MW that clear of a block. `key` is the same in each hour of one that spans several."""
        own = (*key, mw, price)
        share = self._shared.get((*own, offer.hour - 1)) if offer.is_multi_hour else None
        if share is None:
            share = self.choice((*own, offer.hour)) if offer.is_fixed else self.quantity(1)
        if offer.is_multi_hour:
            self._shared[*own, offer.hour] = share
        self.costs.append(price * mw * share)
        return mw * share


def total(terms: Iterable[Term]) -> Term:
    return pyo.quicksum(terms)


def is_number(term: Term) -> bool:
    return isinstance(term, int | float)
