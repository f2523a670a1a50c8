"""A simple commitment: a priority list, with the units that the network needs at the peak."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Flags, Floats
from models.network.planning import Moment, secure_dispatch
from models.network.security import System
from models.rules.values import Rules


@dataclass(frozen=True)
class Outlook:
    """What is known of some times before they are dispatched. Each array has a row for each."""

    load_mw: Floats  # by bus
    lsl_mw: Floats  # by generator, like the rest
    hsl_mw: Floats
    is_out: Flags
    is_kept_on: Flags  # by the user
    is_kept_off: Flags

    def at(self, time: int) -> Moment:
        return Moment(self.load_mw[time], self.lsl_mw[time], self.hsl_mw[time])

    @property
    def peak(self) -> int:
        return int(self.load_mw.sum(axis=1).argmax())


def commit(system: System, outlook: Outlook, times_an_hour: int, rules: Rules) -> Flags:
    """Time by generator. `system` is the topology at the peak.

    Units are taken by their average cost at HSL until the whole day has its margin. The dearest are
    then let go in each hour whose load is too low for them.
    """
    units = system.case.generators
    is_free = ~(outlook.is_out | outlook.is_kept_on | outlook.is_kept_off)
    demand = outlook.load_mw.sum(axis=1) + system.case.fixed_load_mw.sum()
    order = np.argsort(units.cost_at(units.hsl_mw) / np.maximum(units.hsl_mw, 1e-9), kind="stable")
    # A unit that can idle at 0 MW costs nothing to keep on.
    is_on = outlook.is_kept_on & ~outlook.is_out | is_free & (outlook.lsl_mw <= 0)
    for unit in order.tolist():
        if ((outlook.hsl_mw * is_on).sum(axis=1) >= (1 + rules.commitment_margin) * demand).all():
            break
        is_on[:, unit] |= is_free[:, unit]
    is_needed = _commit_for_security(system, outlook, is_on, is_free, rules)
    dearest_first = sorted(order[::-1].tolist(), key=lambda unit: bool(is_needed[unit]))
    for first in range(0, len(demand), times_an_hour):
        hour = slice(first, first + times_an_hour)
        on, lsl, hsl = is_on[hour], outlook.lsl_mw[hour], outlook.hsl_mw[hour]
        for unit in dearest_first:
            if ((lsl * on).sum(axis=1) <= demand[hour]).all():
                break
            is_spare = (hsl * on).sum(axis=1) - hsl[:, unit] >= demand[hour]
            if is_spare.all() and lsl[:, unit].any():
                on[:, unit] &= ~is_free[hour, unit]
    return is_on


def _commit_for_security(
    system: System, outlook: Outlook, is_on: Flags, is_free: Flags, rules: Rules
) -> Flags:
    """Turns on, for the day, the strongest relievers of what would be violated at the peak."""
    peak, bus = outlook.peak, system.case.generators.bus
    is_needed = np.zeros(len(bus), dtype=bool)
    while (can_start := is_free[peak] & ~is_on[peak]).any():
        secured = secure_dispatch(system, outlook.at(peak).with_only(is_on[peak]), rules)
        factors = system.shift_factors(secured.limits)[:, bus]
        started = np.zeros(len(bus), dtype=bool)
        for own, violated_mw in zip(factors, secured.dispatch.violated_mw, strict=True):
            relievers = np.flatnonzero(can_start & (own <= -rules.reliever_shift_factor_threshold))
            relievers = relievers[np.argsort(own[relievers], kind="stable")]
            relief = -own[relievers] * outlook.hsl_mw[peak, relievers]
            left = violated_mw - (np.cumsum(relief) - relief)
            started[relievers[left > rules.violation_threshold_mw]] = True
        if not started.any():
            break
        is_needed |= started
        is_on |= started & is_free
    return is_needed
