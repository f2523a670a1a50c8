"""Connections to a database file, by way of one DuckDB instance that the process keeps.

Starting an instance costs five times as much as attaching a file to one. The file is let go with its
last connection, so that other processes can have it.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection as Connection

_OFFLINE: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
}
_NO_PROGRESS_BAR = "SET enable_progress_bar = false"


class HeldHere(Exception):
    """This process has the file open, and a writer must have it alone."""


def connect(database: str = ":memory:", *, read_only: bool = False) -> Connection:
    """With an instance of its own."""
    connection = duckdb.connect(database, read_only=read_only, config=_OFFLINE)
    connection.execute(f"SET GLOBAL TimeZone = 'America/Chicago'; {_NO_PROGRESS_BAR}")
    return connection


@dataclass
class _Attached:
    instance: Connection
    is_read_only: bool
    users: int = 0
    is_sound: bool = True


_guard = threading.Lock()
_attached: dict[Path, _Attached] = {}
_idle: list[tuple[Path, Connection]] = []


@contextmanager
def attached(path: Path, *, read_only: bool) -> Iterator[Connection]:
    held = _take(path, read_only)
    try:
        with held.instance.cursor() as connection:
            yield connection.execute(f"USE warehouse; {_NO_PROGRESS_BAR}")
    except duckdb.Error:
        held.is_sound = False
        raise
    finally:
        _give_back(path, held)


def _take(path: Path, read_only: bool) -> _Attached:
    with _guard:
        if path not in _attached:
            # What does not fit in memory goes beside the file, and that place cannot be changed.
            kept = [instance for own, instance in _idle if own == path]
            instance = kept[0] if kept else connect()
            if not kept:
                instance.execute("SET temp_directory = ?", [f"{path}.tmp"])
            _idle[:] = [(path, instance)]
            name = duckdb.ConstantExpression(str(path))
            instance.execute(f"ATTACH {name} AS warehouse (TYPE duckdb, READ_ONLY {read_only})")
            _idle.clear()
            _attached[path] = _Attached(instance, read_only)
        elif not (read_only and _attached[path].is_read_only):
            raise HeldHere
        _attached[path].users += 1
        return _attached[path]


def _give_back(path: Path, held: _Attached) -> None:
    with _guard:
        held.users -= 1
        if held.users:
            return
        del _attached[path]
        # What is committed is in the log, even if a full disk stops the checkpoint.
        with suppress(duckdb.Error):
            if held.is_sound:
                held.instance.execute("DETACH warehouse")
                _idle[:] = [(path, held.instance)]
                return
        held.instance.close()
