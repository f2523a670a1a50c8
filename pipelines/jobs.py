"""The jobs, and how a list of days becomes runs of them."""

from collections.abc import Iterable
from datetime import date, datetime

import dagster as dg
from pydantic import Field

from assets.definitions.common import DAYS_A_RUN, WarehouseResource, WorkersResource, key_of
from assets.definitions.look_ahead import GROUP
from assets.definitions.sced import SolveConfig
from assets.stages.cross_check import cross_check
from assets.stages.look_ahead import project_day
from assets.stages.sced import solve_days
from assets.stages.validate import validate_days
from assets.tables.scenarios import OBSERVED, REPLAY, tables_of
from models.rules.calendar import CENTRAL, ONE_DAY, days_between, spans_of
from pipelines.download import DAILY_REPORTS, download

_FILES = dg.AssetSelection.assets(key_of("source_files"))
_OBSERVED = dg.AssetSelection.key_prefixes(OBSERVED) | dg.AssetSelection.assets(
    *map(key_of, tables_of(OBSERVED).day_inputs)
)
_LOOK_AHEAD = dg.AssetSelection.groups(GROUP)

look_ahead_job = dg.define_asset_job(
    "look_ahead", _LOOK_AHEAD, description="Project each run of replayed days 15 minutes ahead."
)
ingest_job = dg.define_asset_job("ingest", _FILES, description="Read files into the warehouse.")
SCENARIO_JOBS = {
    OBSERVED: dg.define_asset_job(
        OBSERVED, _OBSERVED, description="Keep the ledger from ERCOT's published outcomes."
    ),
    REPLAY: dg.define_asset_job(
        REPLAY,
        dg.AssetSelection.all() - _FILES - _OBSERVED - _LOOK_AHEAD,
        description="Check, solve and derive Operating Days from the inputs already stored.",
    ),
}


class DownloadConfig(dg.Config):
    days_back: int = Field(default=3, description="Fetch what ERCOT posted in this many days")


@dg.op
def download_to_inbox(config: DownloadConfig, warehouse: WarehouseResource) -> None:
    today = datetime.now(CENTRAL).date()
    windows = dict.fromkeys(DAILY_REPORTS, (today - config.days_back * ONE_DAY, today))
    if failures := download(windows, warehouse.open().inbox, "auto").failures:
        raise dg.Failure(f"{len(failures)} downloads failed. The first: {failures[0]}")


@dg.job(name="download", description="Fetch ERCOT's latest postings into the inbox.")
def download_job() -> None:
    download_to_inbox()


class WhatIfConfig(SolveConfig):
    scenario: str = Field(description="Its rules are those that `shadowcap run --rules` stored")
    days: list[str] = Field(description="Operating Days, as 2025-06-10")
    look_ahead: bool = Field(default=False, description="Also make the non-binding projection")


@dg.op(description="Gives the outcome of the cross-check against Pyomo.")
def run_scenario(
    config: WhatIfConfig, warehouse: WarehouseResource, workers: WorkersResource
) -> dict[str, bool]:
    store, days = warehouse.open(), sorted(map(date.fromisoformat, config.days))
    validate_days(store, config.scenario, days)
    with workers.pool() as pool:
        solve_days(store, config.scenario, days, config.solver, pool, force=config.force)
        for day in days if config.look_ahead else ():
            project_day(store, config.scenario, day, config.solver, pool)
    comparison = cross_check(store, config.scenario, days)
    if comparison and not comparison.agrees:
        dg.get_dagster_logger().error(str(comparison))
    return {str(comparison): comparison.agrees} if comparison else {}


@dg.job(name="what_if", description="Run days under a scenario's rules. No partition is marked.")
def what_if_job() -> None:
    run_scenario()


def batches(days: Iterable[date]) -> list[list[date]]:
    """Unbroken stretches of days, each short enough for one run."""
    stretches = (list(days_between(*span)) for span in spans_of(days))
    return [
        days[at : at + DAYS_A_RUN] for days in stretches for at in range(0, len(days), DAYS_A_RUN)
    ]


def range_tags(batch: list[date]) -> dict[str, str]:
    return {
        "dagster/asset_partition_range_start": str(batch[0]),
        "dagster/asset_partition_range_end": str(batch[-1]),
    }
