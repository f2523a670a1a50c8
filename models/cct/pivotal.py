"""Whether a constraint can be resolved without each entity (Protocols 3.19.4(2)(b))."""

import numpy as np
from numba import njit

from models.arrays import Flags, Floats, Ints
from models.market import Fleet
from models.resources import Category

_SAME_MW = 1e-6


def least_flows(
    shift_factors: Floats, lsl_mw: Floats, hsl_mw: Floats, demand_mw: float, fleet: Fleet
) -> Floats:
    """Constraint by entity: the least flow that serves demand without its import-side capacity.

    Every resource starts at LSL, and the rest of demand is stacked in order of shift factor. An
    entity's withheld MW are holes in that stack, which push the stack's top further up. The limits
    are by resource, or constraint by resource.
    """
    can_withhold = ~fleet.is_a[Category.NUCLEAR]
    lost_lsl = np.where(fleet.is_a[Category.COAL], 0, lsl_mw)
    lost = np.where(shift_factors < 0, can_withhold * lost_lsl, 0.0)
    tops = demand_mw - lsl_mw.sum(axis=-1, keepdims=True) + fleet.by_entity(lost)
    at_lsl = (shift_factors * lsl_mw).sum(axis=1, keepdims=True)
    flows: Floats = at_lsl - fleet.by_entity(lost * shift_factors)
    # The order among equal shift factors changes no flow.
    order = np.argsort(shift_factors, axis=1)
    factors = np.ascontiguousarray(shift_factors)
    headroom = np.broadcast_to(hsl_mw - lsl_mw, factors.shape).copy()
    _stack(factors, order, headroom, can_withhold, fleet.entity, tops, flows)
    return flows


def pivotal_entities(
    shift_factors: Floats, available_mw: Floats, flows: Floats, limit_mw: Floats, fleet: Fleet
) -> tuple[Flags, Flags]:
    """Constraint by entity: who has capacity on the import side, and which of them are pivotal."""
    on_import_side = fleet.by_entity(available_mw * (shift_factors < 0)) > 0
    return on_import_side, on_import_side & (flows > limit_mw[:, None] + _SAME_MW)


@njit(cache=True)
def _stack(
    shift_factors: Floats,
    order: Ints,
    headroom_mw: Floats,
    can_withhold: Flags,
    entity: Ints,
    tops: Floats,
    flows: Floats,
) -> None:
    """Adds the flow of the stacked MW to `flows`."""
    count = len(entity)
    stacked_mw, stacked_flow = np.zeros(count + 1), np.zeros(count + 1)
    for row in range(len(order)):
        for place in range(count):
            resource = order[row, place]
            mw, factor, owner = (
                headroom_mw[row, resource],
                shift_factors[row, resource],
                entity[resource],
            )
            if factor < 0 and can_withhold[resource] and stacked_mw[place] < tops[row, owner]:
                tops[row, owner] += mw
                flows[row, owner] -= mw * factor
            stacked_mw[place + 1] = stacked_mw[place] + mw
            stacked_flow[place + 1] = stacked_flow[place] + mw * factor
        for owner in range(tops.shape[1]):
            top = min(max(tops[row, owner], 0.0), stacked_mw[count])
            below, above = 0, count
            while above - below > 1:
                middle = (below + above) // 2
                below, above = (middle, above) if stacked_mw[middle] <= top else (below, middle)
            marginal = shift_factors[row, order[row, below]]
            flows[row, owner] += stacked_flow[below] + (top - stacked_mw[below]) * marginal
