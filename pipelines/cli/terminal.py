"""What every command shares: `--home`, safe output, and errors as messages."""

import csv
import io
import logging
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any

import click

from assets.errors import UsageError, UserError
from pipelines.home import HOME_VARIABLE, resolve_home

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def _home(context: click.Context, _option: click.Parameter, given: Path | None) -> Path:
    return resolve_home(given or context.find_root().params.get("home"))


home_option = click.option(
    "--home",
    type=click.Path(file_okay=False, path_type=Path),
    callback=_home,
    help=f"Folder of the warehouse and Dagster's instance.  [default: ${HOME_VARIABLE}, or .shadowcap]",
)


class Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except UsageError as error:
            raise click.UsageError(printable(str(error))) from None
        except (UserError, OSError) as error:
            raise click.ClickException(printable(str(error))) from None


def printable(text: str) -> str:
    """A name in a user's file must not be able to steer the terminal."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def say(text: str = "", *, err: bool = False) -> None:
    click.echo(printable(text), err=err)


class _ToTerminal(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage(), err=True)


@contextmanager
def progress() -> Iterator[None]:
    """Show the stages' progress lines on standard error."""
    log, handler = logging.getLogger("shadowcap"), _ToTerminal()
    log.setLevel(logging.INFO)
    log.propagate = False
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A table on a terminal, CSV anywhere else."""
    if sys.stdout.isatty():
        draw_table(header, rows)
    else:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(map(_cell, row) for row in rows)


def draw_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    rows = list(rows)
    is_number = [
        any(type(row[at]) in (int, float, Decimal) for row in rows) for at in range(len(header))
    ]
    columns = (
        Column(Text(printable(name)), justify="right" if number else "left", overflow="fold")
        for name, number in zip(header, is_number, strict=True)
    )
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        table.add_row(
            *(
                Text(printable(f"{value:,}" if isinstance(value, Decimal) else _cell(value)))
                for value in row
            )
        )
    Console(width=None if sys.stdout.isatty() else 240).print(table)


def draw_some(
    header: Sequence[str], rows: Sequence[Sequence[object]], shows_all: bool, most: int = 10
) -> None:
    """Nothing if there are no rows."""
    if rows:
        draw_table(header, rows if shows_all else rows[:most])
    if rows[most:] and not shows_all:
        say(f"and {len(rows) - most:,} more: add --all")


def cents(value: float) -> Decimal:
    return Decimal(f"{value:.2f}") + 0


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)
