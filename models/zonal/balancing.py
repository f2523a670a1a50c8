"""Balancing energy by zonal bid stacks, and Replacement Reserve (6.7.1.2(1) to (3), (8) and 7.1)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Ints, sum_by
from models.rules.studies import ZonalRules
from models.zonal.stacks import Block, clear_stacks, reach

_NUDGE_MW = 1e-3


@dataclass(frozen=True)
class CommercialModel:
    shift_factors: Floats  # CSC by zone
    limit_mw: Floats


@dataclass(frozen=True)
class Portfolios:
    """Each is one QSE's Balancing Energy bids in one zone."""

    zone: Ints
    stacks: Sequence[Sequence[Block]]
    ramp_mw_per_min: Floats  # infinite is no limit


@dataclass(frozen=True)
class Balanced:
    deployed_mw: Floats  # by portfolio, like the next; negative is down
    beyond_ramp_mw: Floats
    unbalanced_mw: float  # what no bid could meet
    mcpe: Floats  # by zone; NaN if no bid could move
    shadow_price: Floats  # by CSC, like the next
    flow_mw: Floats


def balance(
    net_mw: Floats,
    portfolios: Portfolios,
    before_mw: Floats,
    model: CommercialModel,
    rules: ZonalRules,
) -> Balanced:
    """`net_mw` is each zone's scheduled supply less its load.

    Ramp rates give way only where the system cannot be balanced within them, and then by no more than
    it takes. They never give way to a CSC.
    """
    least, most = reach(portfolios.stacks)
    step = portfolios.ramp_mw_per_min * rules.balancing_ramp_minutes
    low, high = ramped = (
        np.clip(before_mw - step, least, most),
        np.clip(before_mw + step, least, most),
    )
    wanted = float(-net_mw.sum())
    if wanted > high.sum():
        low, high = high, most
    elif wanted < low.sum():
        low, high = least, low
    if (high - low).sum() < 2 * _NUDGE_MW and (ramped[1] - ramped[0]).sum() > 2 * _NUDGE_MW:
        low, high = ramped  # nothing lies beyond them, and the last bid within them sets the price
    met = float(np.clip(wanted, low.sum(), high.sum()))
    can_move = (high - low).sum() > 2 * _NUDGE_MW
    factors, base_flow = model.shift_factors[:, portfolios.zone], model.shift_factors @ net_mw
    deployed, mcpe, price = low, np.full(len(net_mw), np.nan), np.zeros(len(base_flow))
    if can_move:
        # At the very foot of the stacks no MW is served last, so the first one sets the price.
        demand = max(met, low.sum() + _NUDGE_MW)
        room, cap = model.limit_mw - base_flow, rules.csc_shadow_price_cap
        dispatch = clear_stacks(portfolios.stacks, (low, high), demand, factors, room, cap)
        deployed = dispatch.base_point_mw if demand == met else low
        mcpe, price = dispatch.lmps(model.shift_factors), dispatch.shadow_price
    beyond = np.maximum(deployed - ramped[1], 0) + np.maximum(ramped[0] - deployed, 0)
    return Balanced(deployed, beyond, wanted - met, mcpe, price, base_flow + factors @ deployed)


@dataclass(frozen=True)
class Replacement:
    award_mw: Floats  # by bid
    mcpc: Floats  # by zone
    shadow_price: Floats  # by CSC
    unmet_mw: float


def buy_replacement_reserve(
    supply_mw: Floats,
    forecast_mw: Floats,
    portfolios: Portfolios,
    bid_zone: Ints,
    bids: Sequence[Block],
    model: CommercialModel,
    rules: ZonalRules,
) -> Replacement:
    """The cheapest capacity with which each zone's forecast load can be served within the CSCs.

    What is scheduled or bid as balancing energy is there already, so it costs nothing here.
    """
    zones = len(supply_mw)
    on_line = supply_mw + sum_by(portfolios.zone, reach(portfolios.stacks)[1], zones)
    stacks = [*([Block(0, mw, 0)] for mw in on_line.tolist()), *([bid] for bid in bids)]
    limits, zone = reach(stacks), np.concatenate([np.arange(zones), bid_zone])
    met = min(float(forecast_mw.sum()), float(limits[1].sum()))
    room = model.limit_mw + model.shift_factors @ forecast_mw
    factors, cap = model.shift_factors[:, zone], rules.csc_shadow_price_cap
    dispatch = clear_stacks(stacks, limits, met, factors, room, cap)
    award = dispatch.base_point_mw[zones:]
    # A zone pays its last accepted bid, so that the CSC's cap sets no capacity price.
    mcpc = np.zeros(zones)
    np.maximum.at(
        mcpc, bid_zone[award > _NUDGE_MW], np.array([bid.price for bid in bids])[award > _NUDGE_MW]
    )
    return Replacement(award, mcpc, dispatch.shadow_price, float(forecast_mw.sum()) - met)
