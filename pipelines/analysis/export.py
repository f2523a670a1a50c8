"""Tables as files."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyarrow.parquet as pq
import xlsxwriter

from assets.errors import UserError
from assets.tables import TABLES
from assets.tables.schema import Column, Type
from assets.warehouse.connection import Connection, fetched
from assets.warehouse.rows import scalar
from models.rules.calendar import CENTRAL

_SHEET_ROWS = 1_048_575
_CELL_CHARACTERS = 32_767
# A spreadsheet runs a CSV cell that starts with one of these as a formula.
_FORMULA = r"^\s*[=+@-]|^[\t\r]"


def rows_query(table: str, scenario: str | None, first: date | None, last: date | None) -> str:
    """Input rows that always hold are kept, whatever the days."""
    names, own = [column.name for column in TABLES[table].stored_columns], TABLES[table]
    conditions = ["true"]
    if scenario and "scenario" in names:
        conditions.append("scenario = '" + scenario.replace("'", "''") + "'")
    if "operating_day" in names and (first or last):
        conditions.append(
            f"coalesce(operating_day BETWEEN '{first or date.min}' AND '{last or date.max}', true)"
        )
    order = ["source_file", "source_line", "rowid"] if "source_line" in names[-1:] else []
    order = order or [name for name in ("scenario", "operating_day", *own.key) if name in names]
    listed = ", ".join(f'"{name}"' for name in dict.fromkeys(order))
    return f"FROM {table} WHERE {' AND '.join(conditions)} ORDER BY {listed}"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A failure leaves what was there before."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=path.parent, prefix=".") as scratch:
        yield (draft := Path(scratch) / "draft")
        draft.replace(path)


def write_parquet(connection: Connection, query: str, path: Path) -> None:
    batches = connection.sql(query).to_arrow_reader()
    with (
        replacing(path) as draft,
        pq.ParquetWriter(draft, batches.schema, compression="zstd") as file,
    ):
        for batch in batches:
            file.write_batch(batch)


def write_csv(connection: Connection, table: str, query: str, path: Path) -> None:
    """Text that a spreadsheet would run gets an apostrophe before it."""
    cells = (
        f"""CASE WHEN regexp_matches("{c.name}", '{_FORMULA}') THEN '''' || "{c.name}" ELSE "{c.name}" END
            AS "{c.name}" """
        if c.type is Type.TEXT
        else f'"{c.name}"'
        for c in TABLES[table].stored_columns
    )
    with replacing(path) as draft:
        connection.sql(f"SELECT {', '.join(cells)} FROM ({query})").write_csv(
            str(draft), header=True
        )


def write_workbook(connection: Connection, queries: Mapping[str, str], path: Path) -> None:
    """A sheet a table. Times are Central, and a flag tells the autumn's second 01:00 hour."""
    for table, query in queries.items():
        if (rows := scalar(connection, f"SELECT count(*) FROM ({query})")) > _SHEET_ROWS:
            raise UserError(
                f"{table} has {rows:,} rows, and a sheet holds {_SHEET_ROWS:,}. Take fewer days, or Parquet"
            )
    with replacing(path) as draft, xlsxwriter.Workbook(draft, {"constant_memory": True}) as book:
        formats = {
            Type.DATE: book.add_format({"num_format": "yyyy-mm-dd"}),
            Type.TIME: book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}),
        }
        for table, query in queries.items():
            columns, sheet = TABLES[table].stored_columns, book.add_worksheet(table[:31])
            time = next((n for n, column in enumerate(columns) if column.type is Type.TIME), None)
            header = [*(column.name for column in columns), *["repeated_hour"] * (time is not None)]
            sheet.write_row(0, 0, header, book.add_format({"bold": True}))
            sheet.freeze_panes(1, 0)
            sheet.set_column(0, len(header) - 1, 20)
            for line, row in enumerate(fetched(connection.execute(query)), 1):
                for at, (column, value) in enumerate(zip(columns, row, strict=True)):
                    if value is not None:
                        _write_cell(sheet, (line, at), column, value, formats.get(column.type))
                if time is not None and row[time]:
                    sheet.write_boolean(line, len(columns), bool(_central(row[time]).fold))


def _central(moment: datetime) -> datetime:
    return datetime.fromtimestamp(moment.timestamp(), CENTRAL)


def _write_cell(sheet: Any, cell: tuple[int, int], column: Column, value: Any, format: Any) -> None:
    if column.type is Type.TEXT:
        if len(value) > _CELL_CHARACTERS:
            raise UserError(f"a value of `{column.name}` is longer than a cell holds. Take Parquet")
        sheet.write_string(*cell, value)
    elif column.type is Type.TIME:
        sheet.write_datetime(*cell, _central(value).replace(tzinfo=None), format)
    else:
        sheet.write(*cell, value, format)
