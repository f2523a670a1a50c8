"""Storing what a file gave in place of what it gave before, and noting which days that touches."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date

import pyarrow as pa

from assets.readers.read import Reading
from assets.readers.recognise import LAYOUTS
from assets.readers.reports.names import is_supplement
from assets.tables import INPUTS
from assets.tables.schema import InputTable
from assets.warehouse import days
from assets.warehouse.connection import Connection
from assets.warehouse.rows import column, insert_row, scalar
from models.rules.calendar import ONE_DAY, spans_of

_LIST_RUNS = ("demand", "published_constraints", "published_lambdas", "published_lmps")


def store(connection: Connection, reading: Reading, path: str, digest: str, load: int) -> None:
    assert reading.layout is not None
    name = reading.source_file
    for table in {*tables_meant(connection, name), *reading.tables}:
        _replace_rows(connection, INPUTS[table], name, reading.tables.get(table))
    first_day, last_day = _days_in(connection, name, list(reading.tables))
    connection.execute("DELETE FROM source_files WHERE source_file = ?", [name])
    insert_row(
        connection,
        "source_files",
        source_file=name,
        path=path,
        sha256=digest,
        layout=reading.layout.name,
        is_own_layout=reading.layout.is_own,
        is_supplement=is_supplement(name),
        row_count=sum(rows.num_rows for rows in reading.tables.values()),
        first_day=first_day,
        last_day=last_day,
        load_number=load,
        notes="; ".join(reading.notes) or None,
    )


def store_refusal(connection: Connection, reading: Reading, path: str) -> None:
    """Whatever the file gave before stays."""
    name = reading.source_file
    if not scalar(connection, "SELECT 1 FROM source_files WHERE source_file = ?", [name]):
        insert_row(connection, "source_files", source_file=name, path=path)
    connection.execute(
        """UPDATE source_files
           SET refusal = $1, layout = CASE WHEN row_count IS NULL THEN $2 ELSE layout END
           WHERE source_file = $3""",
        [reading.refusal, reading.layout and reading.layout.name, name],
    )


def remove(connection: Connection, name: str) -> None:
    for table in tables_meant(connection, name):
        _replace_rows(connection, INPUTS[table], name, None)
    connection.execute("DELETE FROM source_files WHERE source_file = ?", [name])


def sign(connection: Connection, signatures: Mapping[str, str | None]) -> None:
    """Note the files that are stored whole, and strike out those that are not."""
    paths = [list(signatures)]
    connection.execute(
        "DELETE FROM _whole_files WHERE path IN (SELECT unnest(?::VARCHAR[]))", paths
    )
    connection.execute(
        """INSERT INTO _whole_files FROM (SELECT unnest(?::VARCHAR[]), unnest(?::VARCHAR[]) AS signature)
           WHERE signature NOTNULL""",
        [*paths, list(signatures.values())],
    )


def reconsider_doubtful_days(connection: Connection, tables: Iterable[str]) -> None:
    """These days turn on which files are refused or outrank others, not on their own rows alone."""
    doubtful = connection.execute(
        """SELECT DISTINCT scenario, operating_day FROM data_findings
           WHERE finding IN ('overruled', 'conflict', 'refused_file')
           AND table_name IN (SELECT unnest(?::VARCHAR[]))""",
        [list(tables)],
    ).fetchall()
    for scenario, day in doubtful:
        days.mark_changed(connection, (day, day), scenario)


def tables_meant(connection: Connection, name: str) -> list[str]:
    """The tables that a stored or refused file was recognised as giving."""
    layout = scalar(connection, "SELECT layout FROM source_files WHERE source_file = ?", [name])
    return list(LAYOUTS[layout].queries) if layout else []


def _days_in(connection: Connection, name: str, tables: Sequence[str]) -> tuple[date | None, ...]:
    rows = " UNION ALL ".join(
        f"SELECT operating_day FROM {t} WHERE source_file = $1" for t in tables
    )
    query = f"SELECT min(operating_day), max(operating_day) FROM ({rows})"
    return connection.execute(query, [name]).fetchall()[0]


def _replace_rows(
    connection: Connection, table: InputTable, name: str, rows: pa.Table | None
) -> None:
    connection.execute(f"CREATE OR REPLACE TEMP TABLE fresh AS FROM {table.name} LIMIT 0")
    if rows is not None:
        connection.register("incoming", rows)
        connection.execute(
            f"""INSERT INTO fresh BY NAME
                SELECT *, "{table.time_column}"::DATE AS operating_day, ? AS source_file
                FROM incoming""",
            [name],
        )
        connection.unregister("incoming")
    _mark_changed_days(connection, table, name)
    connection.execute(f"DELETE FROM {table.name} WHERE source_file = ?", [name])
    connection.execute(f"INSERT INTO {table.name} FROM fresh; DROP TABLE fresh")


def _mark_changed_days(connection: Connection, table: InputTable, name: str) -> None:
    """Only rows that differ count, so a file that grows by a day leaves earlier days alone."""
    order = ["source_line"] * table.is_curve
    compared = ", ".join(f'"{c}"' for c in ["operating_day", *table.names, *order])
    old = f"SELECT {compared} FROM {table.name} WHERE source_file = $1"
    new = f"SELECT {compared} FROM fresh"
    if scalar(connection, f"SELECT 1 FROM ({old}) LIMIT 1", [name]):
        query, parameters = f"({old} EXCEPT {new}) UNION ALL ({new} EXCEPT {old})", [name]
    else:
        query, parameters = new, []
    changed = column(connection, f"SELECT DISTINCT operating_day FROM ({query})", parameters)
    if None in changed:
        days.mark_input_changed(connection, days.ALL_DAYS, table.name)
    elif changed and table.holds != "run":
        first, last = min(changed), _last_day_reached(connection, table, max(changed))
        if table.holds == "nearest" and not _has_edition_before(connection, table, first):
            first = date.min
        days.mark_input_changed(connection, (first, last), table.name)
    else:
        # A blank status reaches back into the day before, and a projection into either neighbour.
        reach = ONE_DAY * (table.name in ("telemetry", "demand_forecasts"))
        lead = ONE_DAY * (table.name == "demand_forecasts")
        for first, last in spans_of(changed):
            days.mark_input_changed(connection, (first - lead, last + reach), table.name)
            if table.name in _LIST_RUNS:
                days.mark_open_ended_stale(connection, first, table.name)


def _has_edition_before(connection: Connection, table: InputTable, day: date) -> bool:
    """Of every list. Otherwise the changed edition may be the one that earlier days use."""
    query = f"""SELECT count(DISTINCT ({", ".join(table.subject)})) FILTER (operating_day < ?)
                       = count(DISTINCT ({", ".join(table.subject)}))
                FROM (FROM {table.name} UNION ALL FROM fresh)"""
    return bool(scalar(connection, query, [day]))


def _last_day_reached(connection: Connection, table: InputTable, changed: date) -> date:
    """Rows that end soon can still reach further, by cutting short an earlier one that does not."""
    if table.end_column is None:
        return date.max
    ends = f"""SELECT coalesce("{table.end_column}"::DATE, DATE '9999-12-31') AS last_day"""
    last: date = scalar(
        connection,
        f"""SELECT greatest(max(last_day), $1) FROM (
                {ends} FROM fresh WHERE operating_day <= $1
                UNION ALL {ends} FROM {table.name} WHERE operating_day <= $1)""",
        [changed],
    )
    return last
