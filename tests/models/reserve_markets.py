"""Seeded random markets with reserves, storage and loads, which are hard on purpose."""

from dataclasses import replace

import numpy as np

from models.market import Constraint, Element, Network
from models.resources import Category
from models.services import PRODUCTS, SERVICES
from tests.models.markets import Unit, run_of
from tests.models.problems import random_curve

TIME = "2026-03-02 18:00"
_STATUSES = ["ON"] * 10 + ["ONRUC", "OFF", "OFFQS", "ONTEST", "ONSC", "OUT"]


def random_market(seed, most_resources=12, most_constraints=3):
    """Units and their run. Half are made of round numbers, so that prices and MW coincide.

    A third have the rounding errors of ERCOT's 32-bit telemetry.
    """
    rng = np.random.default_rng(seed)
    is_round = seed % 2 == 0

    def some(*choices):
        value = rng.choice(choices) * (1 if is_round else rng.uniform(0.5, 1.5))
        return float(np.float32(value * 0.99) if seed % 3 == 0 else value)

    units = [_unit(rng, is_round, some) for _ in range(rng.integers(1, most_resources + 1))]
    online = [unit for unit in units if unit.status not in ("OFF", "OUT")]
    low, high = (sum(getattr(unit, end) for unit in online) for end in ("lsl_mw", "hsl_mw"))
    demand = low + rng.choice([-0.1, 1, 1.1, *rng.uniform(0.2, 0.8, 12)]) * (high - low)
    curves = {}
    for product in PRODUCTS:
        if rng.random() < 0.85:
            mw = np.cumsum([some(0, 1, 2, 5) * len(units) for _ in range(4)])
            price = np.sort([some(0, 15, 15, 100, 2000, 5000, 7000) for _ in range(4)])[::-1]
            curves[product] = list(zip(mw, price, strict=True))
    run = run_of(units, round(demand, -1) if is_round else demand, time=TIME, reserves=curves)

    count = rng.integers(0, most_constraints + 1)
    factors = rng.choice([-0.5, -0.1, 0, 0, 0.1, 0.5], (count, len(units)))
    factors = factors * (1 if is_round else rng.random(factors.shape))
    limit = (factors @ run.telemetry.output_mw + rng.normal(0, 30, count)).round(-1)
    if count > 1 and rng.random() < 0.3:
        factors[1], limit[1] = factors[0], limit[0]
    unknown = np.full(count, np.nan)
    network = Network(
        [Constraint(f"L{n}", "LOSS") for n in range(count)],
        [Element("A", "B", 138)] * count,
        limit,
        unknown,
        factors,
        [bool(verdict) for verdict in rng.integers(0, 2, count)],
        unknown,
        [None] * count,
    )
    return units, replace(run, network=network)


def _unit(rng, is_round, some):
    category = rng.choice(
        [Category.GAS, Category.STORAGE, Category.CONTROLLABLE_LOAD, Category.RELAY_LOAD],
        p=[0.5, 0.34, 0.08, 0.08],
    )
    curve = [(mw, min(price, 2000)) for mw, price in random_curve(rng, is_round)]
    unit = Unit(f"Owner{rng.integers(4)}", category=Category(category), status="ONL")
    shift = {Category.STORAGE: curve[-1][0] / 2, Category.CONTROLLABLE_LOAD: curve[-1][0]}
    unit.offer = [(mw - shift.get(category, 0), price) for mw, price in curve]
    unit.lsl_mw, unit.hsl_mw = unit.offer[0][0], unit.offer[-1][0]
    unit.output_mw = unit.lsl_mw + rng.choice([0, 0.5, 1]) * (unit.hsl_mw - unit.lsl_mw)
    unit.ramp_up_mw_per_min, unit.ramp_down_mw_per_min = some(2, 10, 100), some(2, 10, 100)
    if category == Category.GAS:
        unit.status = rng.choice(_STATUSES)
    elif category == Category.STORAGE:
        unit.status, unit.min_soc_mwh, unit.max_soc_mwh = "ON", 0, some(10, 100, 200)
        unit.state_of_charge_mwh = rng.choice([0, 0.02, 0.5, 0.98, 1]) * unit.max_soc_mwh
    elif category == Category.RELAY_LOAD:
        unit.offer, unit.lsl_mw, unit.output_mw, unit.ldl_mw, unit.hdl_mw = None, 0, 0, 0, 0
    unit.reserves = [
        (some(5, 10, 50), {s: some(0, 0, 1, 5, 5, 20, 300) for s in SERVICES if rng.random() < 0.5})
        for _ in range(rng.integers(0, 4))
    ]
    if rng.random() < 0.5:
        unit.capability = {service: some(0, 1, 2, 10) for service in SERVICES}
    return unit
