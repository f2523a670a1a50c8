"""What Dagster loads."""

from pathlib import Path

import dagster as dg

from assets.definitions.common import WarehouseResource
from assets.definitions.derived import ledger_assets
from assets.definitions.files import source_files
from assets.definitions.inputs import input_assets
from assets.definitions.look_ahead import projection
from assets.definitions.observed import outcomes
from assets.definitions.sced import sced
from pipelines.home import resolve_home
from pipelines.jobs import SCENARIO_JOBS, download_job, ingest_job, look_ahead_job, what_if_job
from pipelines.schedules import SCHEDULES
from pipelines.sensors import inbox_sensor


def build_definitions(home: Path) -> dg.Definitions:
    return dg.Definitions(
        assets=[
            source_files,
            sced,
            outcomes,
            projection,
            *(
                asset
                for name in SCENARIO_JOBS
                for asset in (input_assets(name), *ledger_assets(name))
            ),
        ],
        jobs=[ingest_job, *SCENARIO_JOBS.values(), look_ahead_job, what_if_job, download_job],
        schedules=SCHEDULES,
        sensors=[inbox_sensor],
        resources={"warehouse": WarehouseResource(home=str(home))},
        # A process a step would import everything again, and DuckDB takes one writer anyway.
        executor=dg.in_process_executor,
    )


defs = build_definitions(resolve_home())
