"""How a generic cap is chosen, and what another would do (Attachment P 3.2 to 3.5.1)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from models.arrays import Floats, sum_by
from models.market import Constraint, Element, Run
from models.rules.calendar import HOUR
from models.sced.two_step import Cleared, MarketDay, clear_runs


def cap_from_efficiency(shift_factor_threshold: float, congestion_component: float) -> float:
    """At this cap, a unit at the threshold sees just the largest component that is wanted (3.4(c))."""
    return congestion_component / shift_factor_threshold


def offer_difference(cap: float, shift_factor_difference: float) -> float:
    """The widest gap between two offers that SCED will pay to redispatch them (3.5.1)."""
    return cap * shift_factor_difference


def shift_factor_difference(cap: float, offer_difference: float) -> float:
    """The least gap between their shift factors at which it will."""
    return offer_difference / cap


@dataclass(frozen=True)
class Candidate:
    """None leaves the cap, or the cutoff, as it was run."""

    cap: float | None = None
    cutoff: float | None = None
    constraints: frozenset[Constraint] = frozenset()  # those that take the cap; none is all


@dataclass(frozen=True)
class Effect:
    """Of some runs. Flows are worked out with every shift factor, whatever the cutoff."""

    hours: float = 0
    violated_hours: float = 0
    violated_mwh: float = 0
    lambda_hours: float = 0  # lambda times hours
    offer_cost: float = 0  # of the MW above LDL, at the offers as submitted
    congestion_rent: float = 0
    highest_violated_mw: float = 0
    highest_lmp: float = -np.inf

    def __add__(self, other: "Effect") -> "Effect":
        each = ((name, mine, vars(other)[name]) for name, mine in vars(self).items())
        return Effect(**{n: max(a, b) if n.startswith("highest") else a + b for n, a, b in each})


def effects(
    runs: Sequence[Run], seconds: Floats, day: MarketDay, candidates: Sequence[Candidate]
) -> list[Effect]:
    """Of each candidate on one Operating Hour. `seconds` is how long each run holds."""
    found = []
    for candidate in candidates:
        cleared = clear_runs((_unpublished(run, candidate) for run in runs), _under(day, candidate))
        each = (_effect(own, held / HOUR, day) for own, held in zip(cleared, seconds, strict=True))
        found.append(sum(each, Effect()))
    return found


def _takes_cap(candidate: Candidate, constraint: Constraint) -> bool:
    return candidate.cap is not None and constraint in (candidate.constraints or [constraint])


def _unpublished(run: Run, candidate: Candidate) -> Run:
    takes = [_takes_cap(candidate, constraint) for constraint in run.network.constraints]
    caps = np.where(takes, np.nan, run.network.published_caps)
    return replace(run, network=replace(run.network, published_caps=caps))


def _under(day: MarketDay, candidate: Candidate) -> MarketDay:
    def cap(constraint: Constraint, element: Element, is_competitive: bool) -> float | None:
        if _takes_cap(candidate, constraint):
            return candidate.cap
        return day.cap_in_force(constraint, element, is_competitive)

    changed = {} if candidate.cutoff is None else {"shift_factor_cutoff": candidate.cutoff}
    return replace(day, cap_in_force=cap, rules=day.rules.model_copy(update=changed))


def _effect(cleared: Cleared, hours: float, day: MarketDay) -> Effect:
    dispatch, offers = cleared.dispatch, cleared.reference_problem.offers
    flow = cleared.uncut_flow_mw(day.fleet)
    violated = np.maximum(flow - cleared.run.network.limit_mw, 0)
    violated *= violated > day.rules.violation_threshold_mw
    used = np.clip(dispatch.base_point_mw[offers.resource] - offers.start_mw, 0, offers.width_mw)
    cost = sum_by(offers.resource, used * (offers.start_price + offers.slope * used / 2), 0).sum()
    return Effect(
        hours,
        hours * bool(violated.any()),
        hours * violated.sum(),
        hours * cleared.system_lambda,
        hours * cost,
        hours * float(dispatch.shadow_price @ cleared.flow_mw),
        violated.max(initial=0),
        cleared.lmp.max(),
    )
