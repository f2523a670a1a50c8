"""Opening the warehouse: short connections, one transaction a write, and bounded waits."""

import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection as Connection
from filelock import FileLock, Timeout

from assets.errors import UserError
from assets.tables import TABLES
from assets.tables.bookkeeping import INTERNAL
from assets.warehouse.attach import HeldHere, attached, connect

FORMAT_VERSION = 1
_TURN_WAIT_SECONDS = 900

__all__ = ["FORMAT_VERSION", "Connection", "Warehouse", "connect", "fetched"]


def fetched(connection: Connection) -> Iterator[tuple[Any, ...]]:
    """The rows of its last query, a few in memory at a time."""
    while rows := connection.fetchmany(10_000):
        yield from rows


@dataclass(frozen=True)
class Warehouse:
    home: Path

    @property
    def path(self) -> Path:
        return self.home / "warehouse.duckdb"

    @property
    def inbox(self) -> Path:
        return self.home / "inbox"

    @property
    def generated(self) -> Path:
        """The input files that a simulation writes."""
        return self.home / "simulation"

    def create(self) -> None:
        """Make an empty warehouse unless there is one. A crash leaves none or a whole one."""
        with self.turn():
            if not self.path.exists():
                with _disk_errors(self.path), TemporaryDirectory(dir=self.home) as scratch:
                    draft = Path(scratch) / self.path.name
                    with draft.open("wb") as file:
                        file.write(_empty_warehouse())
                        file.flush()
                        os.fsync(file.fileno())
                    draft.rename(self.path)
        with self.read():
            pass

    @contextmanager
    def read(self, *, is_apart: bool = False) -> Iterator[Connection]:
        """A connection that is apart can change settings without touching the others'."""
        with self._open(read_only=True, is_apart=is_apart) as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """All or nothing: closing the connection abandons a transaction that did not commit."""
        with self._open(read_only=False) as connection:
            connection.begin()
            yield connection
            connection.commit()

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Keep other shadowcap runs from writing between this one's read and its write."""
        self.home.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.home / "turn.lock", is_singleton=True)
        while True:
            written = self._last_written()
            try:
                lock.acquire(_TURN_WAIT_SECONDS, poll_interval=0.02)
                break
            except Timeout:
                # A long backfill may keep its turn, as long as it is getting somewhere.
                if written == self._last_written():
                    raise UserError(
                        f"another shadowcap run has held {self.home} for {_TURN_WAIT_SECONDS} s"
                    ) from None
        try:
            yield
        finally:
            lock.release()

    def _last_written(self) -> float:
        return self.path.stat().st_mtime if self.path.exists() else 0

    @contextmanager
    def _open(self, *, read_only: bool, is_apart: bool = False) -> Iterator[Connection]:
        if not self.path.exists():
            raise UserError(f"there is no warehouse in {self.home}; `shadowcap run` makes one")

        def opened() -> AbstractContextManager[Connection]:
            if is_apart:
                return connect(str(self.path), read_only=read_only)
            return attached(self.path.resolve(), read_only=read_only)

        with _disk_errors(self.path), ExitStack() as stack:
            connection = self._wait_for_lock(lambda: stack.enter_context(opened()))
            self._check_format(connection)
            yield connection

    def _wait_for_lock(self, attempt: Callable[[], Connection]) -> Connection:
        setting = os.environ.get("SHADOWCAP_LOCK_WAIT", "60")
        if not re.fullmatch(r"\d+(\.\d*)?", setting):
            raise UserError(f"SHADOWCAP_LOCK_WAIT must be a number of seconds, not {setting!r}")
        deadline = time.monotonic() + float(setting)
        while True:
            try:
                return attempt()
            except (duckdb.Error, HeldHere) as error:
                holder = re.search(r"(?:held|open) in\s+(.*?\(PID \d+\))", str(error))
                is_held = isinstance(error, HeldHere) or "Could not set lock" in str(error)
                if holder is None and not is_held:
                    raise UserError(f"{self.path} cannot be opened: {error}") from None
                if time.monotonic() > deadline:
                    raise UserError(
                        f"{self.path} is held open by {holder[1] if holder else 'another process'}."
                        f" Close it there and run again (waited {setting} s)"
                    ) from None
                time.sleep(0.05)

    def _check_format(self, connection: Connection) -> None:
        try:
            [(version,)] = connection.execute("SELECT version FROM _format").fetchall()
        except (duckdb.CatalogException, ValueError):
            raise UserError(f"{self.path} is not a shadowcap warehouse") from None
        if version != FORMAT_VERSION:
            raise UserError(
                f"{self.path} has format version {version}, and this release reads version"
                f" {FORMAT_VERSION}. Upgrade shadowcap"
            )


@contextmanager
def _disk_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except duckdb.Error as error:
        if cause := re.search(
            r"No space left on device|File too large|Disk quota exceeded", str(error)
        ):
            raise UserError(
                f"{path} cannot be written: {cause[0]}. Finished days are kept; free some space and run again"
            ) from None
        raise


@cache
def _empty_warehouse() -> bytes:
    with TemporaryDirectory() as scratch:
        with connect(str(path := Path(scratch, "warehouse.duckdb"))) as connection:
            _create_tables(connection)
        return path.read_bytes()


def _create_tables(connection: Connection) -> None:
    connection.begin()
    for table in (TABLES | INTERNAL).values():
        columns = ", ".join(f'"{column.name}" {column.type}' for column in table.stored_columns)
        connection.execute(f"CREATE TABLE {table.name} ({columns})")
        comments = {f"TABLE {table.name}": table.meaning} | {
            f'COLUMN {table.name}."{c.name}"': c.description for c in table.stored_columns
        }
        for subject, comment in comments.items():
            connection.execute(f"COMMENT ON {subject} IS {duckdb.ConstantExpression(comment)}")
    connection.execute("INSERT INTO _format VALUES (?)", [FORMAT_VERSION])
    connection.commit()
