"""Congestion Zones, their shift factors, and TCR quantities (7.2.1.2, 7.2.1.4 and 7.5.2)."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.cluster.vq import kmeans2

from models.arrays import Floats, Ints, sum_by
from models.errors import MarketError
from models.rules.studies import ZonalRules

_STARTS = 8


@dataclass(frozen=True)
class BaseCase:
    """Each array is by bus, and the buses are in the order of their numbers."""

    shift_factors: Floats  # CSC by bus
    load_mw: Floats
    generation_mw: Floats
    varying_mw: Floats  # of the resources deemed likely to vary their output
    capacity_mw: Floats
    station: Ints
    csc_ends: Sequence[tuple[Ints, Ints]]  # for each CSC, the two buses of each of its branches


class Criterion(NamedTuple):
    name: str
    value: float
    limit: float
    is_met: bool


def zonal_shift_factors(shift_factors: Floats, zone: Ints, weights_mw: Floats) -> Floats:
    """CSC by zone: the mean, weighted by generation. NaN for a zone with none."""
    zones = int(zone.max()) + 1
    total = sum_by(zone, weights_mw, zones)
    sums = np.array([sum_by(zone, row * weights_mw, zones) for row in shift_factors])
    means: Floats = sums / np.where(total > 0, total, np.nan)
    return means


def tcr_adjustments(case: BaseCase, zone: Ints) -> Floats:
    """By CSC, what is added to its limit to give the TCR quantity. All generation counts here."""
    by_zone = zonal_shift_factors(case.shift_factors, zone, case.generation_mw)
    adjustments: Floats = (case.shift_factors - by_zone[:, zone]) @ case.load_mw
    return adjustments


def whole_stations(zone: Ints, case: BaseCase) -> Ints:
    """A split station goes to the zone with most of its capacity, or else of its load, or else
    of its lowest bus (7.2.1.2(3))."""
    zone = zone.copy()
    pairs = np.unique(np.column_stack([case.station, zone]), axis=0)[:, 0]
    for station in np.flatnonzero(np.bincount(pairs) > 1):
        buses = np.flatnonzero(case.station == station)
        mw = case.capacity_mw[buses] if case.capacity_mw[buses].any() else case.load_mw[buses]
        held = sum_by(zone[buses], mw, 0)[zone[buses]]
        zone[buses] = zone[buses[np.isclose(held, held.max()).argmax()]]
    return zone


def criteria(case: BaseCase, zone: Ints, rules: ZonalRules) -> list[Criterion]:
    """Those of 7.2.1.2(2), and that each zone has generation to give it a shift factor."""
    factors = case.shift_factors
    means = zonal_shift_factors(factors, zone, np.ones(len(zone)))
    spread = ((factors - factors.mean(axis=1, keepdims=True)) ** 2).sum()
    r_squared = float(1 - ((factors - means[:, zone]) ** 2).sum() / spread) if spread else 1.0
    by_zone = zonal_shift_factors(factors, zone, case.varying_mw)
    gaps = np.abs(factors - by_zone[:, zone])[:, case.capacity_mw > 0]
    gap, most = float(np.nan_to_num(gaps).max(initial=0)), rules.greatest_shift_factor_gap
    inside = sum(bool((zone[start] == zone[end]).any()) for start, end in case.csc_ends)
    split = len(np.unique(np.column_stack([case.station, zone]), axis=0)) - len(set(case.station))
    empty = int(np.isnan(by_zone[0]).sum())
    return [
        Criterion("cscs_within_a_zone", inside, 0, not inside),
        Criterion("r_squared", r_squared, rules.least_r_squared, r_squared > rules.least_r_squared),
        Criterion("split_stations", split, 0, not split),
        Criterion("shift_factor_gap", gap, most, gap <= most),
        Criterion("zones_without_varying_generation", empty, 0, not empty),
    ]


def cluster(case: BaseCase, rules: ZonalRules) -> Ints:
    """Each bus's zone, for the fewest zones that meet every criterion. Zone 0 has the most load."""
    nearest: list[Criterion] | None = None
    for zones in range(2, rules.most_zones + 1):
        judged = [(criteria(case, zone, rules), zone) for zone in _clusterings(case, zones)]
        if sound := [own for own in judged if all(criterion.is_met for criterion in own[0])]:
            zone = max(sound, key=lambda own: own[0][1].value)[1]
            ranks: Ints = np.argsort(np.argsort(-sum_by(zone, case.load_mw, 0), kind="stable"))[
                zone
            ]
            return ranks
        for found, _ in judged:
            failed = [criterion for criterion in found if not criterion.is_met]
            nearest = failed if nearest is None or len(failed) < len(nearest) else nearest
    causes = ", ".join(
        f"{own.name} is {own.value:.3g} against {own.limit:g}" for own in nearest or ()
    )
    raise MarketError(
        f"no clustering into up to {rules.most_zones} zones meets every criterion of 7.2.1.2"
        f" ({causes or 'all buses have the same shift factors'})"
    )


def _clusterings(case: BaseCase, zones: int) -> Iterator[Ints]:
    """By k-means, from several seeded starts."""
    points = case.shift_factors.T.round(9)
    for seed in range(_STARTS if len(np.unique(points, axis=0)) >= zones else 0):
        with warnings.catch_warnings(action="ignore"):  # of a cluster that falls empty
            zone = kmeans2(points, zones, 30, minit="++", rng=np.random.default_rng(seed))[1]
        yield np.unique(whole_stations(zone.astype(np.int64), case), return_inverse=True)[1]
