"""Which runs are alive. Dagster cannot tell that a local run was killed, and would wait for ever."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import dagster as dg
from filelock import FileLock, Timeout

# A newer file may be one whose lock is just being taken.
_SETTLING_SECONDS = 0.5


@contextmanager
def running(home: Path, run_id: str) -> Iterator[None]:
    """Hold a lock that the system frees however the process ends. The file stays as evidence."""
    (home / "running").mkdir(parents=True, exist_ok=True)
    (home / "running" / run_id).touch()
    with FileLock(home / "running" / f"{run_id}.lock", is_singleton=True):
        yield


def fail_dead_runs(home: Path, instance: dg.DagsterInstance) -> None:
    for marker in (path for path in (home / "running").glob("*") if not path.suffix):
        lock = marker.with_suffix(".lock")
        with suppress(Timeout, FileNotFoundError):
            if time.time() - marker.stat().st_mtime < _SETTLING_SECONDS:
                continue
            with FileLock(lock, timeout=0):
                run = instance.get_run_by_id(marker.name)
                if run and not run.is_finished:
                    instance.report_run_failed(run, "Its process ended. Finished days are kept.")
                marker.unlink()
            lock.unlink()
