"""Runs of the jobs from the command line, recorded in the home's Dagster instance."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import dagster as dg

from assets.stages.ingest import IngestReport
from assets.tables.scenarios import OBSERVED, REPLAY
from pipelines.definitions import build_definitions
from pipelines.instance import open_instance
from pipelines.jobs import batches, range_tags


class CrossCheck(NamedTuple):
    agrees: bool
    description: str


@dataclass(frozen=True)
class Launcher:
    definitions: dg.Definitions
    instance: dg.DagsterInstance

    def ingest(self, paths: Sequence[Path]) -> IngestReport:
        result = self._execute("ingest", "source_files", {"paths": [str(path) for path in paths]})
        report: Any = (
            result.asset_materializations_for_node("source_files")[0].metadata["report"].value
        )
        return IngestReport(**report)

    def run_days(
        self, scenario: str, days: Sequence[date], solver: str, force: bool, look_ahead: bool
    ) -> list[CrossCheck]:
        config = {"solver": solver, "force": force}
        checks = []
        for batch in batches(days):
            if scenario == OBSERVED:
                self._execute(OBSERVED, "observed_outcomes", {"force": force}, range_tags(batch))
            elif scenario == REPLAY:
                result = self._execute("replay", "sced", config, range_tags(batch))
                checks += [
                    CrossCheck(check.passed, check.description or "")
                    for check in result.get_asset_check_evaluations()
                    if check.check_name == "pyomo_agrees" and check.metadata
                ]
                if look_ahead:
                    self._execute("look_ahead", "projection", {"solver": solver}, range_tags(batch))
            else:
                own = {
                    "scenario": scenario,
                    "days": list(map(str, batch)),
                    "look_ahead": look_ahead,
                }
                result = self._execute("what_if", "run_scenario", config | own)
                outcome = result.output_for_node("run_scenario")
                checks += [CrossCheck(agrees, text) for text, agrees in outcome.items()]
        return checks

    def _execute(
        self, job: str, op: str, config: Mapping[str, object], tags: Mapping[str, str] | None = None
    ) -> dg.ExecuteInProcessResult:
        run_config = {
            "ops": {op: {"config": config}},
            "loggers": {"console": {"config": {"log_level": "CRITICAL"}}},
        }
        return self.definitions.resolve_job_def(job).execute_in_process(
            run_config, instance=self.instance, tags=tags
        )


@contextmanager
def launcher(home: Path) -> Iterator[Launcher]:
    with open_instance(home) as instance:
        yield Launcher(build_definitions(home), instance)
