"""What is run beside the real-time market. Each study works out a day from that day's inputs."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from assets.tables.day_ahead import DAM_INPUTS, DAM_RESULTS
from assets.tables.network import NETWORK, SIMULATED
from assets.tables.peak_tests import PEAK_CASES, PEAK_RESULTS
from assets.tables.schema import InputTable, ResultTable
from assets.tables.zonal import ZONAL_INPUTS, ZONAL_RESULTS
from models.rules.calendar import NODAL_START, ZONAL_START


@dataclass(frozen=True)
class Study:
    name: str
    title: str
    own: Mapping[str, InputTable]
    borrowed: tuple[str, ...]
    day_inputs: tuple[str, ...]  # a day exists if one of these has rows
    results: Mapping[str, ResultTable]
    handed_on: tuple[str, ...] = ()  # results that the next day starts from
    first_day: date = NODAL_START

    @property
    def inputs(self) -> tuple[str, ...]:
        return (*self.own, *self.borrowed)


SIMULATION = Study(
    "simulation", "Simulation", NETWORK, (), ("buses", "generators"), SIMULATED, ("simulated_runs",)
)
PEAK_TESTS = Study(
    "peak_tests",
    "Long-Term, Monthly and Daily CCTs",
    PEAK_CASES,
    ("resources", "resource_nodes"),
    ("peak_cases",),
    PEAK_RESULTS,
)
_GRID = ("buses", "branches", "contingencies", "interfaces", "outages")
DAY_AHEAD = Study(
    "day_ahead",
    "Day-Ahead Market",
    DAM_INPUTS,
    (*_GRID, "dc_lines", "hubs", "generators", "shift_factors", "reserve_demand"),
    ("dam_resources", "dam_bids", "dam_demand"),
    DAM_RESULTS,
    ("dam_awards",),
)
ZONAL = Study(
    "zonal",
    "Zonal market",
    ZONAL_INPUTS,
    (*_GRID, "generators"),
    ("zonal_schedules", "csc_limits"),
    ZONAL_RESULTS,
    ("balancing_deployments",),
    ZONAL_START,
)
# A simulation's days are asked for. The others' come with their inputs.
RUN_WITH_INPUTS = (PEAK_TESTS, DAY_AHEAD, ZONAL)
STUDIES = (SIMULATION, *RUN_WITH_INPUTS)
