"""The test that precedes each SCED run, and whom it flags (Protocols 3.19.4)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from models.arrays import Flags, Floats
from models.cct.concentration import effective_capacities, shares_and_index
from models.cct.lists import LISTED, NOT_LISTED
from models.cct.pivotal import least_flows, pivotal_entities
from models.market import Constraint, Fleet, Network, Run, Telemetry
from models.resources import Category
from models.rules.calendar import HOUR
from models.rules.values import Rules


@dataclass(frozen=True)
class Verdict:
    """The test of one constraint. The arrays are by entity."""

    eci: float | None
    is_competitive: bool
    reason: str
    is_on_import_side: Flags
    effective_capacity_mw: Floats
    share: Floats
    is_pivotal: Flags
    least_flow_mw: Floats  # sum of shift factor times MW, without the entity


@dataclass(frozen=True)
class HourMemory:
    """What earlier runs of an Operating Hour have settled for the rest of it."""

    hour: int | None = None
    non_competitive: frozenset[Constraint] = frozenset()
    is_mitigated: Flags = field(default_factory=lambda: np.zeros(1, dtype=bool))


def run_cct(
    run: Run,
    shift_factors: Floats,
    limit_mw: Floats,
    fleet: Fleet,
    rules: Rules,
    memory: HourMemory,
    listing: Mapping[Constraint, str],
) -> tuple[list[Verdict], HourMemory]:
    """A verdict on each active constraint, and the memory, which flags resources to mitigate."""
    # Central time is a whole number of hours from UTC, so the repeated hour is an hour of its own.
    hour = run.time // HOUR
    if memory.hour != hour:
        memory = HourMemory(hour, frozenset(), np.zeros(len(fleet.names), dtype=bool))
    # Loads are not tested or mitigated. They stay as they are, so they only add to demand and flow.
    is_online = run.telemetry.is_online & ~fleet.is_load
    hsl = np.where(is_online, np.maximum(run.telemetry.hsl_mw, 0), 0)
    lsl = np.where(is_online, np.minimum(run.telemetry.lsl_mw, hsl), 0)
    available = np.where(is_online, _available_mw(run.telemetry, fleet, rules), 0)
    load_mw = np.where(run.telemetry.is_online & fleet.is_load, run.telemetry.output_mw, 0)
    demand_mw = run.demand_mw - load_mw.sum()

    factors = shift_factors * ~fleet.is_load
    if (is_tie := fleet.is_a[Category.DC_TIE]).any():
        lsl, hsl, available = (
            np.where(is_tie & (factors < 0), 0, mw) for mw in (lsl, hsl, available)
        )
    capacities = effective_capacities(factors, available, fleet, rules)
    share, eci = shares_and_index(capacities)
    flows = least_flows(factors, lsl, hsl, demand_mw, fleet) + (shift_factors @ load_mw)[:, None]
    on_import_side, is_pivotal = pivotal_entities(factors, available, flows, limit_mw, fleet)
    relievers = (available > 0) & (factors <= -rules.sced_shift_factor_threshold)
    failures: dict[str, Any] = {
        "eci": eci >= rules.sced_eci_threshold,
        "pivotal": is_pivotal.any(axis=1),
        "no_reliever": ~relievers.any(axis=1),
        "earlier_in_hour": [c in memory.non_competitive for c in run.network.constraints],
    }
    verdicts = [
        Verdict(
            None if np.isnan(eci[row]) else float(eci[row]),
            *_decide(
                [name for name, fails in failures.items() if fails[row]],
                run.network,
                row,
                rules,
                listing,
            ),
            *(
                by_entity[row]
                for by_entity in (on_import_side, capacities, share, is_pivotal, flows)
            ),
        )
        for row in range(len(factors))
    ]

    rows = [row for row, verdict in enumerate(verdicts) if not verdict.is_competitive]
    failed = memory.non_competitive | {run.network.constraints[row] for row in rows}
    has_power = (is_pivotal | (share > rules.mitigation_share_threshold))[rows][:, fleet.entity]
    relieves = factors[rows] < -rules.mitigation_shift_factor_threshold
    is_mitigated = memory.is_mitigated | (has_power & relieves).any(axis=0) & is_online
    if not rules.is_sced_cct_in_force:
        is_mitigated = is_online
    return verdicts, HourMemory(hour, failed, is_mitigated)


def _available_mw(telemetry: Telemetry, fleet: Fleet, rules: Rules) -> Floats:
    """Available Capacity (Protocols 3.19.1(3)). Storage can also stop charging, while it lasts."""
    usable_mwh = telemetry.max_soc_mwh - np.nan_to_num(telemetry.min_soc_mwh)
    storage = np.fmin(telemetry.hsl_mw - telemetry.lsl_mw, usable_mwh / rules.storage_cct_hours)
    is_storage = fleet.is_a[Category.STORAGE] & rules.is_co_optimised
    return np.maximum(np.where(is_storage, storage, telemetry.hsl_mw), 0)


def _decide(
    failed: list[str], network: Network, row: int, rules: Rules, listing: Mapping[Constraint, str]
) -> tuple[bool, str]:
    published, designation = network.published_verdicts[row], network.designations[row]
    if rules.uses_published_mitigation and published is not None:
        return published, "published"
    if designation is not None:
        return designation, "designated"
    if not rules.is_sced_cct_in_force:
        reason = listing.get(network.constraints[row], NOT_LISTED)
        return reason == LISTED, reason
    return not failed, ", ".join(failed) or "passed"
