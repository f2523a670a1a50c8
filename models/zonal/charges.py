"""What congestion costs each QSE (7.1 and 7.3.4.1)."""

import numpy as np

from models.arrays import Floats
from models.rules.calendar import HOUR, SETTLEMENT_INTERVAL

INTERVAL_HOURS = SETTLEMENT_INTERVAL / HOUR


def scheduled_impacts(supply_mw: Floats, obligation_mw: Floats, shift_factors: Floats) -> Floats:
    """QSE by CSC, from schedules that are QSE by zone."""
    impacts: Floats = (supply_mw - obligation_mw) @ shift_factors.T
    return impacts


def csc_congestion_charges(impacts_mw: Floats, shadow_price: Floats) -> Floats:
    """QSE by CSC, for one interval. Counterflow is paid at the same price."""
    return impacts_mw * shadow_price * INTERVAL_HOURS


def shares(amounts: Floats) -> Floats:
    """NaN if there is nothing to go by."""
    return amounts / (amounts.sum() or np.nan)


def replacement_reserve_shares(
    impacts_mw: Floats, shadow_price: Floats, short_mw: Floats, load_mw: Floats
) -> tuple[Floats, str]:
    """By QSE, with what they go by: impact on the CSCs that made the purchase needed, or else
    under-scheduling, or else load."""
    bases = {
        "impact": np.maximum(impacts_mw, 0) @ shadow_price,
        "under_scheduling": np.maximum(short_mw, 0),
    }
    basis = next((name for name, amounts in bases.items() if amounts.sum() > 0), "load_ratio_share")
    return shares(bases.get(basis, load_mw)), basis
