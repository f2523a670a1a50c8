"""Clearing a day: commitment and the security monitor in a loop, and then prices."""

import time
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.results import SolutionStatus
from pyomo.contrib.solver.solvers.highs import Highs

from models.arrays import Floats
from models.dam.formulation import Formulation, Pricing, Term, total
from models.dam.market import DayAhead, Kind
from models.dam.model import formulate
from models.dam.monitor import Monitor, Option, Row
from models.dam.steps import Tangents
from models.errors import SolverFailure
from models.market import Constraint
from models.rules.values import Rules
from models.services import Product

_SAME_MW = 1e-5
_NUDGE_MW = 1e-4
_MOST_ROUNDS = 60
# A market with so few choices is solved to the end, whatever gap the rules allow.
_FEW_CHOICES, _EXACT_GAP = 100, 1e-7
_MOST_TIGHTENINGS = 4
Requirements = Mapping[tuple[int, Product], float]


@dataclass(frozen=True)
class Answer:
    """A solved formulation."""

    form: Formulation
    results: Any

    def value(self, term: Term) -> float:
        return float(pyo.value(term))

    @property
    def penalised_mw(self) -> dict[tuple[Any, ...], float]:
        each = ((key, self.value(mw)) for key, (mw, _) in self.form.penalties.items())
        return {key: mw for key, mw in each if mw > _SAME_MW}

    @property
    def penalty_cost(self) -> float:
        return sum(mw * self.form.penalties[key][1] for key, mw in self.penalised_mw.items())

    @property
    def cost(self) -> float:
        """On the curves themselves, not their steps, and without penalties."""
        cost = self.value(self.form.model.cost)
        cost -= sum(self.value(mw) * price for mw, price in self.form.penalties.values())
        for piece, steps in self.form.sloped.values():
            cost += piece.cost(sum(step.value for step, _ in steps))
            cost -= sum(step.value * price for step, price in steps)
        return cost

    def flows_into(self, hour: int) -> tuple[Floats, list[Option]]:
        """Injections by settlement point, with the reference last, and the options that are kept."""
        market, injections = self.form.market, np.zeros(self.form.market.points + 1)
        for point, terms in self.form.injections[hour].items():
            injections[point] = self.value(total(terms))
        options = [
            Option(bid.point, bid.sink, bid.curve[-1][0] - self.value(award))
            for bid, award in zip(market.bids, self.form.bid_awards, strict=True)
            if bid.kind is Kind.CRR_OFFER and bid.hour == hour
        ]
        return injections, options


@dataclass(frozen=True)
class Cleared:
    answer: Answer
    prices: Mapping[Hashable, float]  # of a MW more on the right of each balance or limit
    rows: Mapping[tuple[int, Constraint], Row]
    requirements_mw: Requirements  # after any reduction
    gap_dollars: float
    commitments: int  # times that the mixed-integer program was solved
    is_timed_out: bool

    @property
    def gap(self) -> float:
        return self.gap_dollars / max(abs(self.answer.cost), 1)


def clear_day(market: DayAhead, monitor: Monitor, rules: Rules) -> Cleared:
    """A requirement that cannot be met is reduced and the day cleared again, so that no penalty
    sets an MCPC."""
    clearing = _Clearing(market, monitor, rules, dict(market.requirements_mw))
    clearing.estimate()
    for _ in range(_MOST_ROUNDS):
        cleared = clearing.clear()
        short = cleared.answer.penalised_mw
        reduced = {
            key: short["reserve", *key]
            for key in clearing.requirements
            if ("reserve", *key) in short
        }
        if not reduced:
            return cleared
        for key, mw in reduced.items():
            clearing.requirements[key] = max(clearing.requirements[key] - mw - _SAME_MW / 10, 0)
    raise SolverFailure("no feasible reserve requirement was found")


@dataclass
class _Clearing:
    market: DayAhead
    monitor: Monitor
    rules: Rules
    requirements: dict[tuple[int, Product], float]
    rows: dict[tuple[int, Constraint], Row] = field(default_factory=dict)
    tangents: Tangents = field(default_factory=Tangents)
    commitments: int = 0
    seconds: float = 0

    def estimate(self) -> None:
        """The monitor starts from the relaxation, which costs far less than a commitment."""
        for _ in range(_MOST_ROUNDS if self.monitor.given or self.monitor.systems else 0):
            answer = _solve(self._formulated(is_relaxed=True))
            if answer is None or not self._finds_overloads(answer):
                return

    def clear(self) -> Cleared:
        allowed, tightenings = None, 0
        for _ in range(_MOST_ROUNDS):
            committed, target = self._commit(allowed)
            if self._finds_overloads(committed):
                continue
            answer, prices = self._price(committed)
            if self._finds_overloads(answer):
                continue
            bound = committed.results.objective_bound
            if not committed.form.choices:
                bound = answer.value(answer.form.model.cost)
            gap = max(answer.cost + answer.penalty_cost - bound, 0)
            # Penalties are left out of the scale, or they would swamp the gap.
            allowed, is_late = target * max(abs(answer.cost), 1), self._seconds_left() <= 0
            if gap <= max(allowed, 0.01) or is_late or tightenings == _MOST_TIGHTENINGS:
                own = dict(self.rows), dict(self.requirements), gap, self.commitments
                return Cleared(answer, prices, *own, is_late and gap > allowed)
            tightenings += 1
        raise SolverFailure(f"new constraints still appear after {_MOST_ROUNDS} commitments")

    def _seconds_left(self) -> float:
        return self.rules.dam_time_limit_seconds - self.seconds

    def _formulated(self, **options: Any) -> Formulation:
        form = Formulation(self.market, self.rules, self.tangents, **options)
        return formulate(form, self.rows, self.requirements)

    def _commit(self, allowed_dollars: float | None) -> tuple[Answer, float]:
        """HiGHS is asked for less than the target, since the steps add to the gap."""
        form, started = self._formulated(), time.monotonic()
        target = self.rules.dam_gap if len(form.choices) > _FEW_CHOICES else _EXACT_GAP
        gaps = {"rel_gap": 0.8 * target}
        if allowed_dollars is not None:
            gaps = {"rel_gap": 0, "abs_gap": 0.7 * allowed_dollars}
        # Past the limit, a constraint that has just appeared still needs some commitment.
        seconds = max(self._seconds_left(), self.rules.dam_time_limit_seconds / 10)
        answer = _solve(form, time_limit=seconds, **gaps)
        self.commitments += 1
        self.seconds += time.monotonic() - started
        if answer is None:
            raise SolverFailure(
                "HiGHS found no commitment within the rule `dam_time_limit_seconds`"
            )
        return answer, target

    def _finds_overloads(self, answer: Answer) -> bool:
        known, penalised = len(self.rows), answer.penalised_mw
        for hour in range(self.market.hours):
            violated = {c: ("network", h, c) in penalised for h, c in self.rows if h == hour}
            found = self.monitor.new_rows(hour, *answer.flows_into(hour), violated)
            self.rows |= {(hour, row.constraint): row for row in found}
        return len(self.rows) > known

    def _price(self, committed: Answer) -> tuple[Answer, dict[Hashable, float]]:
        """A penalty that is not paid is left out, so that it cannot set a tied price."""
        decisions = {
            key: round(committed.value(own)) for key, own in committed.form.choices.items()
        }
        paid, nudges = frozenset(committed.penalised_mw), _nudges(committed, self.requirements)
        reserves = {key: mw for key, mw in nudges.items() if key[0] == "reserve"}
        attempts = [
            Pricing(decisions, *own) for own in ((paid, nudges), (paid, reserves), (None, reserves))
        ]
        for _ in range(_MOST_ROUNDS):
            while (answer := _solve(self._formulated(pricing=attempts[0]))) is None:
                if len(attempts) == 1:
                    raise SolverFailure("the committed market could not be priced")
                attempts.pop(0)
            if not self._refines(answer):
                rows = answer.form.balances
                duals = (
                    answer.results.solution_loader.get_duals(list(rows.values())) if rows else {}
                )
                return answer, {key: duals[row] for key, row in rows.items()}
        raise SolverFailure("the prices did not settle")

    def _refines(self, answer: Answer) -> bool:
        sloped = {key: own for key, own in answer.form.sloped.items() if own[0].slope}
        firsts = [steps[0][0] for _, steps in sloped.values()]
        reduced = answer.results.solution_loader.get_reduced_costs(firsts) if firsts else {}
        refined = [
            self.tangents.refine(
                key, piece, sum(s.value for s, _ in steps), steps[0][1] - reduced[steps[0][0]]
            )
            for key, (piece, steps) in sloped.items()
        ]
        return any(refined)


def _nudges(committed: Answer, requirements: Requirements) -> dict[tuple[Any, ...], float]:
    """A little less is wanted where something can give way, and else a little more."""
    gives_way = {
        key[2]
        for key, (_, steps) in committed.form.sloped.items()
        if key[0] == "supply" and sum(step.value for step, _ in steps) > _NUDGE_MW
    }
    gives_way |= {bid.hour for bid in committed.form.market.bids}
    hours = range(committed.form.market.hours)
    return {("energy", hour): _NUDGE_MW * (-1 if hour in gives_way else 1) for hour in hours} | {
        ("reserve", *key): -_NUDGE_MW for key, mw in requirements.items() if mw > _NUDGE_MW
    }


def _solve(form: Formulation, **limits: float) -> Answer | None:
    results = Highs().solve(
        form.model, load_solutions=False, raise_exception_on_nonoptimal_result=False, **limits
    )
    accepted = [
        SolutionStatus.optimal,
        *[SolutionStatus.feasible] * bool(form.choices and not form.is_relaxed),
    ]
    if results.solution_status not in accepted:
        return None
    for variable in form.model.quantity.values():
        variable.set_value(0, skip_validation=True)  # for those that nothing refers to
    results.solution_loader.load_vars()
    return Answer(form, results)
