"""A cold, still evening on the first day of co-optimisation, after a day under the old market.

Every figure is invented. Only the inputs are staged: the batteries' telemetry has them cover what
the other resources cannot, until they are nearly empty. The awards and prices are SCED's.
"""

from datetime import date

import numpy as np
import pandas as pd

from models.arrays import Floats
from models.rules.calendar import CENTRAL

FIRST_DAY, LAST_DAY = date(2025, 12, 4), date(2025, 12, 5)

_OWNERS = ("Bluebonnet", "Caprock", "Gulfwind", "Lone Mesa", "Pecan", "Piney")
_KINDS = [
    # name, type, count, LSL, HSL, lowest price, rise along a curve, rise between units
    ("LAKE_NUC", "NUC", 1, 1200, 1200, -20, 0, 0),
    ("PLAINS_CC", "CCGT90", 8, 200, 600, 22, 8, 1.5),
    ("PLAINS_CT", "SCGT90", 6, 0, 200, 48, 20, 9),
    ("MESA_WIND", "WIND", 2, 0, 900, -24, 2, 3),
    ("MESA_SOLAR", "PVGR", 2, 0, 1300, -3, 0, 0),
    ("GRID_BESS", "ESR", 6, -200, 200, 130, 120, 15),
]
_HOURS_OF_STORAGE = 1.6
# MW of the plan, and the highest price on the curve (Protocols 4.4.12).
_DEMAND = {
    "REGUP": (80, 9052),
    "REGDN": (70, 5000),
    "RRS": (300, 7051),
    "ECRS": (200, 5050),
    "NSPIN": (260, 5000),
}
_LOADS = {"MILL_LD1": 70.0, "SMELTER_LD1": 90.0}
_MINE_MW = 60.0


def _units() -> pd.DataFrame:
    rows = [
        (f"{name}{n + 1}", kind, lsl, hsl, low + n * gap, low + n * gap + rise)
        for name, kind, count, lsl, hsl, low, rise, gap in _KINDS
        for n in range(count)
    ]
    units = pd.DataFrame(rows, columns=["resource", "resource_type", "lsl", "hsl", "low", "high"])
    return units.assign(dme=[_OWNERS[n % len(_OWNERS)] for n in units.index])


def _telemetry(units: pd.DataFrame, hour: Floats, demand_mw: Floats) -> dict[str, Floats]:
    """Run by resource. Output follows a plain merit order, with the batteries last."""
    sun = np.clip(np.cos((hour - 12.4) / 5 * np.pi / 2), 0, 1) * (np.abs(hour - 12.4) < 5)
    shapes = {
        "WIND": np.interp(hour, [0, 12, 18, 21, 24], [0.5, 0.3, 0.08, 0.12, 0.4]),
        "PVGR": sun,
    }
    shape = np.column_stack([shapes.get(kind, 1 + 0 * hour) for kind in units["resource_type"]])
    hsl, is_battery = (
        (shape * units["hsl"].to_numpy()).round(1),
        (units["resource_type"] == "ESR").to_numpy(),
    )
    output = np.tile(units["lsl"].clip(lower=0).to_numpy(float), (len(hour), 1))
    left = demand_mw - output.sum(axis=1)
    for at in units[~is_battery].sort_values("low").index:
        added = np.clip(left, 0, hsl[:, at] - output[:, at])
        output[:, at], left = output[:, at] + added, left - added

    full = _HOURS_OF_STORAGE * units["hsl"][is_battery].to_numpy(float)
    charge, stored = np.full_like(output, np.nan), 0.3 * full
    # The cheaper batteries go first, and all refill at midday.
    order = np.linspace(1.15, 0.85, len(full)) / len(full)
    for run, need in enumerate(left):
        refill = np.minimum(70, 12 * (full - stored) / 0.85) * (9 < hour[run] < 16)
        mw = np.minimum(need * order, 12 * stored) if need > 0.01 else -refill
        charge[run, is_battery], output[run, is_battery] = stored, mw
        stored = stored - np.where(mw > 0, mw, 0.85 * mw) / 12
    return {
        "output_mw": output.round(1),
        "hsl_mw": hsl,
        "state_of_charge_mwh": charge.clip(0).round(2),
    }


def _offers(units: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for name, kind, lsl, hsl, low, high, _ in units.to_numpy().tolist():
        # A battery's one curve runs from its bid to charge, through 0 MW, to its offer.
        bid = [(lsl, 27), (0, 33)] if kind == "ESR" else []
        rows += [(name, mw, price) for mw, price in [*bid, (max(lsl, 0), low), (hsl, high)]]
    return pd.DataFrame(rows, columns=["resource", "mw", "price"])


def _reserve_offers(units: pd.DataFrame) -> pd.DataFrame:
    blocks: dict[str, list[tuple[float, dict[str, float]]]] = {
        "ESR": [(200, {"REGUP": 2, "RRS": 1, "ECRS": 1.5, "NSPIN": 3}), (100, {"REGDN": 1})],
        "CCGT90": [(30, {"REGUP": 7, "RRS": 6}), (30, {"REGDN": 3})],
        "SCGT90": [(100, {"ECRS": 5, "NSPIN": 4})],
    }
    rows: list[tuple[str, int, str, float, float]] = [
        (name, block + 1, product, mw, round(price + 0.1 * n, 2))
        for n, (name, kind) in enumerate(
            zip(units["resource"], units["resource_type"], strict=True)
        )
        for block, (mw, prices) in enumerate(blocks.get(kind, []))
        for product, price in prices.items()
    ]
    rows += [
        (name, 1, product, mw, 0.5) for name, mw in _LOADS.items() for product in ("RRS", "ECRS")
    ]
    return pd.DataFrame(rows, columns=["resource", "block", "product", "mw", "price"])


def _reserve_demand() -> pd.DataFrame:
    points = [(0, 1), (0.3, 1), (0.5, 0.3), (0.75, 0.05), (1, 0.003)]
    rows = [
        (product, plan * share, top if product == "REGDN" else round(top * value, 2))
        for product, (plan, top) in _DEMAND.items()
        for share, value in points
    ]
    return pd.DataFrame(rows, columns=["product", "mw", "price"])


def tables() -> dict[str, pd.DataFrame]:
    times = pd.date_range(f"{FIRST_DAY} 00:00:15", f"{LAST_DAY} 23:59", freq="5min", tz=CENTRAL)
    local, is_cold = times.strftime("%Y-%m-%d %H:%M:%S"), times.date == LAST_DAY
    hour = (times.hour + times.minute / 60).to_numpy()
    evening = np.exp(-(((hour - 19.8) / 3.4) ** 2))
    demand = (
        5700 + 700 * np.exp(-(((hour - 8) / 2.5) ** 2)) + np.where(is_cold, 2400, 1400) * evening
    )
    units = _units()
    by_run = _telemetry(units, hour, demand)
    ramp, is_battery = (
        units["hsl"] * np.where(units["lsl"] > 0, 0.04, 0.4),
        units["resource_type"] == "ESR",
    )
    telemetry = pd.DataFrame({"sced_time": local}).merge(
        units[["resource"]].assign(
            status="ON",
            lsl_mw=units["lsl"],
            ramp_up_mw_per_min=ramp,
            ramp_down_mw_per_min=ramp,
            max_soc_mwh=(_HOURS_OF_STORAGE * units["hsl"]).where(is_battery),
        ),
        how="cross",
    )
    consumption = _LOADS | {"MINE_LD1": _MINE_MW}
    loads = pd.DataFrame({"resource": list(consumption), "status": "ONL", "low_consumption_mw": 0})
    loads["consumption_mw"] = loads["max_consumption_mw"] = list(consumption.values())
    loads = loads.assign(
        is_controllable=~loads["resource"].isin(list(_LOADS)),
        ramp_up_mw_per_min=20,
        ramp_down_mw_per_min=20,
    )
    # Dated rows keep this market apart from another demo in the same home.
    dated = {"effective_time": f"{FIRST_DAY} 00:00", "end_time": f"{LAST_DAY} 23:59"}
    return {
        "resources": units[["resource", "resource_type", "dme"]].assign(
            settlement_point=units["resource"] + "_RN", effective_date=FIRST_DAY, end_date=LAST_DAY
        ),
        "telemetry": telemetry.assign(**{name: values.ravel() for name, values in by_run.items()}),
        "offers": _offers(units).assign(**dated),
        "demand": pd.DataFrame(
            {"sced_time": local, "demand_mw": (demand - _MINE_MW * is_cold).round(1)}
        ),
        "fuel_prices": pd.DataFrame({"date": [FIRST_DAY], "fuel_index_price": 4.1}),
        "reserve_offers": _reserve_offers(units).assign(**dated),
        "reserve_demand": _reserve_demand().assign(**dated),
        "load_telemetry": pd.DataFrame({"sced_time": local[is_cold]}).merge(loads, how="cross"),
        "load_bids": pd.DataFrame(
            {"resource": "MINE_LD1", "bid_mw": [0, _MINE_MW], "price": [400, 150]}
        ).assign(**dated | {"effective_time": f"{LAST_DAY} 00:00"}),
    }
