"""The home folder: the warehouse, the inbox, and Dagster's instance."""

import os
from pathlib import Path

from assets.errors import UserError

HOME_VARIABLE = "SHADOWCAP_HOME"
WORKERS_VARIABLE = "SHADOWCAP_WORKERS"
DASK_VARIABLE = "SHADOWCAP_DASK_SCHEDULER"


def workers_from_environment() -> tuple[int | None, str | None]:
    """The number of local processes, and a Dask scheduler's address."""
    count = os.environ.get(WORKERS_VARIABLE)
    if count and not (count.isdecimal() and int(count)):
        raise UserError(f"{WORKERS_VARIABLE} must be a number of processes, not {count!r}")
    return int(count) if count else None, os.environ.get(DASK_VARIABLE) or None


def resolve_home(given: Path | None = None) -> Path:
    return (given or Path(os.environ.get(HOME_VARIABLE) or ".shadowcap")).expanduser().resolve()


def dagster_home(home: Path) -> Path:
    """Dagster's folder, made if need be. Its settings are the user's once they exist."""
    folder = home / "dagster"
    folder.mkdir(parents=True, exist_ok=True)
    settings = folder / "dagster.yaml"
    if not settings.exists():
        # A wheel carries the file in this package; a checkout has it at the top.
        package = Path(__file__).parent
        shipped = next(
            p for p in (package / settings.name, package.parent / settings.name) if p.exists()
        )
        draft = folder / f"{os.getpid()}.draft"
        draft.write_bytes(shipped.read_bytes())
        draft.replace(settings)
    return folder
