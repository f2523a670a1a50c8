"""High and Low Dispatch Limits (Protocols 6.5.7.2), and what narrows a base point further."""

import numpy as np

from models.arrays import Floats
from models.market import Fleet, Run, Telemetry
from models.resources import Category
from models.rules.values import Rules


def dispatch_limits(telemetry: Telemetry, fleet: Fleet, rules: Rules) -> tuple[Floats, Floats]:
    """LDL and HDL as SCED uses them: equal for a held resource, and 0 for one that is off."""
    output = telemetry.output_mw
    up = output + rules.ramp_minutes * telemetry.ramp_up_mw_per_min
    down = output - rules.ramp_minutes * telemetry.ramp_down_mw_per_min
    low, high = ancillary_service_limits(telemetry)
    hdl = _given(telemetry.hdl_mw, np.minimum(up, high))
    ldl = _given(telemetry.ldl_mw, np.maximum(down, low))
    held = _held_by_status(telemetry, up, down, fleet) if rules.is_co_optimised else output
    fixed = np.where(telemetry.is_held, _given(telemetry.published_base_point_mw, held), 0.0)
    # Where the limits cross, ERCOT's base point is HDL.
    return (
        np.where(telemetry.is_dispatched, np.minimum(ldl, hdl), fixed),
        np.where(telemetry.is_dispatched, hdl, fixed),
    )


def ancillary_service_limits(telemetry: Telemetry) -> tuple[Floats, Floats]:
    """LASL and HASL where they are given, else LSL and HSL."""
    return _given(telemetry.lasl_mw, telemetry.lsl_mw), _given(telemetry.hasl_mw, telemetry.hsl_mw)


def _held_by_status(telemetry: Telemetry, up: Floats, down: Floats, fleet: Fleet) -> Floats:
    """Where today's formulas leave a resource no room between LDL and HDL."""
    output, lsl, hsl = telemetry.output_mw, telemetry.lsl_mw, telemetry.hsl_mw
    is_storage = fleet.is_a[Category.STORAGE]
    within_given = np.fmin(np.fmax(output, telemetry.ldl_mw), telemetry.hdl_mw)
    return np.select(
        [
            telemetry.is_starting,
            telemetry.is_stopping,
            is_storage & telemetry.is_on_hold,
            is_storage & telemetry.is_testing,
        ],
        [
            _given(np.minimum(up, hsl), within_given),
            _given(np.maximum(down, 0), within_given),
            0.0,
            np.maximum(np.minimum(output, hsl), lsl),
        ],
        output,
    )


def energy_limits(
    run: Run, limits: tuple[Floats, Floats], fleet: Fleet, rules: Rules
) -> tuple[Floats, Floats]:
    """LDL and HDL, narrowed for a load with no bid and by the state of charge (6.5.7.3(1))."""
    if not rules.is_co_optimised:
        return limits
    telemetry, hours = run.telemetry, rules.storage_energy_minutes / 60
    above_min_soc, below_max_soc = stored_energy(telemetry)
    most, least = (
        above_min_soc / hours,
        -below_max_soc / (hours * rules.storage_charging_efficiency),
    )
    has_no_bid = fleet.is_a[Category.CONTROLLABLE_LOAD] & ~run.offers.curves.exists
    unmoved = _given(telemetry.published_base_point_mw, telemetry.output_mw)
    # The state of charge wins over the ramp.
    low, high = (
        np.where(
            telemetry.is_dispatched,
            np.where(has_no_bid, unmoved, np.fmax(np.fmin(mw, most), least)),
            mw,
        )
        for mw in limits
    )
    return low, high


def stored_energy(telemetry: Telemetry) -> tuple[Floats, Floats]:
    """MWh above the least state of charge, and below the most. NaN is no limit."""
    charge = telemetry.state_of_charge_mwh
    above = charge - np.nan_to_num(telemetry.min_soc_mwh)
    return np.maximum(above, 0), np.maximum(telemetry.max_soc_mwh - charge, 0)


def _given(values: Floats, otherwise: Floats) -> Floats:
    return np.where(np.isnan(values), otherwise, values)
