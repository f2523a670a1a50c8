"""Local Congestion, by instructions to single resources (6.7.1.2(4) to (12), and 6.8.1)."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Flags, Floats
from models.rules.studies import ZonalRules
from models.zonal.charges import INTERVAL_HOURS
from models.zonal.stacks import PROHIBITIVE, Block, clear_stacks, reach

_SAME_MW = 1e-4
# So that nothing is instructed which relieves nothing.
_LEAST_COST = 0.01
_RELIEF = PROHIBITIVE / 50


@dataclass(frozen=True)
class ResourcePlans:
    """By resource. A premium of NaN is no bid in that direction."""

    output_mw: Floats
    lsl_mw: Floats
    hsl_mw: Floats
    ramp_mw_per_min: Floats
    inc_premium: Floats
    dec_premium: Floats
    mcpe: Floats  # of its zone


@dataclass(frozen=True)
class LocalConstraints:
    """The CSCs come after the local constraints, since an instruction must not overload them either."""

    shift_factors: Floats  # constraint by resource
    room_mw: Floats  # limit less flow
    has_market_solution: Flags  # of the local ones alone


@dataclass(frozen=True)
class Instructions:
    """By resource."""

    mw: Floats  # negative is a decrement
    price: Floats
    low_mw: Floats  # the range that it may then run in
    high_mw: Floats
    is_oome: Flags
    payment: Floats  # NaN for OOME, whose price is set elsewhere


def resource_prices(plans: ResourcePlans, rules: ZonalRules) -> tuple[Floats, Floats]:
    """Incremental and decremental (6.7.1.2(5))."""
    if rules.are_unit_instructions_balanced:
        return np.maximum(plans.mcpe + plans.inc_premium, plans.inc_premium), plans.dec_premium
    return plans.inc_premium, plans.dec_premium


def instruct(
    plans: ResourcePlans, constraints: LocalConstraints, rules: ZonalRules
) -> Instructions:
    """The cheapest instructions that relieve the overloads and make no other constraint worse."""
    inc_price, dec_price = resource_prices(plans, rules)
    local, ramp = (
        len(constraints.has_market_solution),
        plans.ramp_mw_per_min * rules.balancing_ramp_minutes,
    )
    up = np.where(np.isnan(inc_price), 0, np.clip(plans.hsl_mw - plans.output_mw, 0, ramp))
    down = np.where(np.isnan(dec_price), 0, np.clip(plans.output_mw - plans.lsl_mw, 0, ramp))
    is_overloaded = (constraints.room_mw < -_SAME_MW) & (
        np.arange(len(constraints.room_mw)) < local
    )
    mw, is_binding = np.zeros(len(up)), is_overloaded[:local]
    if is_overloaded.any() and (up + down).any():
        worth = _worth(plans, inc_price[up > 0], dec_price[down > 0], rules)
        inc_cost = np.fmax(inc_price - worth, 0) + _LEAST_COST
        dec_cost = np.fmax(worth - dec_price, 0) + _LEAST_COST
        stacks = [
            [Block(-d, 0, -b), Block(0, u, a)]
            for d, u, a, b in zip(down, up, inc_cost, dec_cost, strict=True)
        ]
        # Under the second text, balancing energy makes up the difference.
        slack = float((up + down).sum()) * (not rules.are_unit_instructions_balanced)
        stacks.append([Block(-slack, slack, 0)])
        factors = np.pad(constraints.shift_factors, ((0, 0), (0, 1)))
        # Relief is worth far more than any premium, and doing no harm far more than relief.
        rows = np.vstack([factors[is_overloaded], factors])
        room = np.append(constraints.room_mw[is_overloaded], np.maximum(constraints.room_mw, 0))
        caps = np.repeat([_RELIEF, PROHIBITIVE], [is_overloaded.sum(), len(factors)])
        mw = clear_stacks(stacks, reach(stacks), 0, rows, room, caps).base_point_mw[:-1]
    return _settled(np.where(np.abs(mw) > _SAME_MW, mw, 0), plans, constraints, is_binding, rules)


def _worth(plans: ResourcePlans, inc: Floats, dec: Floats, rules: ZonalRules) -> Floats | float:
    """What a MWh is worth without the instruction.

    Where increments equal decrements any one figure ranks them alike, if it lies between them.
    """
    if not rules.are_unit_instructions_balanced:
        return plans.mcpe
    ends = dec.max(initial=-np.inf), inc.min(initial=np.inf)
    return float(np.clip(plans.mcpe.mean(), min(ends), max(ends)))


def _settled(
    mw: Floats,
    plans: ResourcePlans,
    constraints: LocalConstraints,
    is_binding: Flags,
    rules: ZonalRules,
) -> Instructions:
    """An instruction that only balances another takes after the constraints of the interval."""
    relieves = (constraints.shift_factors[: len(is_binding)] * mw < 0) & is_binding[:, None]
    lacks = is_binding & ~constraints.has_market_solution
    is_oome = np.where(relieves.any(axis=0), (relieves & lacks[:, None]).any(axis=0), lacks.any())
    level, is_up = plans.output_mw + mw, mw > 0
    rate = np.where(is_up, plans.inc_premium, plans.mcpe - plans.dec_premium)
    return Instructions(
        mw,
        np.where(is_up, *resource_prices(plans, rules)),
        np.where(is_up, level, plans.lsl_mw),
        np.where(is_up, plans.hsl_mw, level),
        is_oome & (mw != 0),
        np.where(mw == 0, 0, np.where(is_oome, np.nan, rate * np.abs(mw) * INTERVAL_HOURS)),
    )


def deviations(instructions: Instructions, metered_mw: Floats) -> Floats:
    """How far each resource ran outside its instructed range (6.8.1)."""
    return np.maximum(
        np.maximum(instructions.low_mw - metered_mw, metered_mw - instructions.high_mw), 0
    )
