"""Reading the rows of the input tables that are in force on a day."""

from collections.abc import Collection, Mapping
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from assets.tables import INPUTS
from assets.tables.schema import InputTable, Type
from assets.warehouse.connection import Connection
from assets.warehouse.day_inputs import DayInputs
from assets.warehouse.holdings import carried_days, on_days, subject_of
from assets.warehouse.precedence import settle, winners
from assets.warehouse.rows import among, as_frame, column, scalar
from models.rules.calendar import ONE_DAY, central, day_start

# The user's own tables outrank reports, ERCOT's corrections its first postings, and later ingests
# earlier ones.
_RANK = "load_number + (2 * is_own_layout::BIGINT + is_supplement::BIGINT) * 1000000000000 AS rank"
_NO_ROWS: dict[str, pd.DataFrame] = {}


def load_day(
    connection: Connection, day: date, tables: Collection[str], *, all_step_2: bool = False
) -> DayInputs:
    """Tables that are not asked for are empty. So, unless `all_step_2`, are uncapped step 2 curves."""
    probes = [f"(SELECT '{name}' FROM {name} {_on_day(INPUTS[name])} LIMIT 1)" for name in tables]
    query = " UNION ALL ".join(probes)
    stocked = set(column(connection, query, _used_in(query, {"day": day})))
    first_run = None
    if "demand" in stocked:
        query = "SELECT epoch(min(sced_time))::BIGINT FROM demand WHERE operating_day = ?"
        first_run = scalar(connection, query, [day])
    offered: dict[str, pd.DataFrame] = {}
    for name, table in INPUTS.items():
        if name not in stocked:
            offered[name] = _empty(connection, table)
            continue
        query, parameters = _in_force(connection, table, day, first_run)
        if name == "step_2_offers" and not all_step_2:
            query += (
                f" AND resource IN (SELECT resource FROM {name} {_on_day(table)} AND is_capped)"
            )
        rows = _select(connection, query, parameters)
        if table.subject == ("resource",) and len(offered.get("resources", ())):
            # An earlier day's curve for a resource that is gone is that day's affair.
            is_carried = rows["operating_day"] < pd.Timestamp(day)
            known = [
                offered[table]["resource"]
                for table in ("resources", "load_telemetry")
                if table in offered
            ]
            rows = rows[~is_carried | rows["resource"].isin(pd.concat(known).unique())]
        offered[name] = settle(table, rows)
    before = _statuses_before(connection, day) if offered["telemetry"]["status"].hasnans else {}
    return DayInputs(day, offered, before, frozenset(stocked))


def load_table(connection: Connection, name: str) -> pd.DataFrame:
    """All of a small table's rows that count."""
    table = INPUTS[name]
    return winners(table, settle(table, _select(connection, _all_rows(name), {})))


def _on_day(table: InputTable) -> str:
    return "WHERE operating_day = $day" if table.holds == "run" else ""


def _empty(connection: Connection, table: InputTable) -> pd.DataFrame:
    if table.name not in _NO_ROWS:
        rows = _select(connection, f"{_all_rows(table.name)} LIMIT 0", {})
        _NO_ROWS[table.name] = settle(table, rows)
    return _NO_ROWS[table.name]


def _all_rows(name: str) -> str:
    """One line of a disclosure holds a whole curve, whose points keep their stored order."""
    return f"SELECT {name}.*, {name}.rowid AS position FROM {name}"


def _select(connection: Connection, query: str, parameters: Mapping[str, object]) -> pd.DataFrame:
    """In order of file and line. A file's name is long, so each row carries only its hash."""
    chosen = f"SELECT * REPLACE (hash(source_file) AS source_file) FROM ({query})"
    rows = connection.sql(chosen, params=_used_in(query, parameters)).to_arrow_table()
    hashes, file = np.unique(rows["source_file"].to_numpy(), return_inverse=True)
    files = connection.sql(
        f"""SELECT hash(source_file) AS hash, source_file, {_RANK} FROM source_files
            WHERE hash(source_file) IN (SELECT unnest(?::UBIGINT[])) ORDER BY source_file""",
        params=[hashes.tolist()],
    ).to_arrow_table()
    file = np.argsort(files["hash"].to_numpy())[file]
    line, position = rows["source_line"].to_numpy(), rows["position"].to_numpy()
    names = pa.DictionaryArray.from_arrays(file, files["source_file"].combine_chunks())
    rows = rows.drop_columns(["source_file", "position"]).append_column("source_file", names)
    rows = rows.append_column("rank", files["rank"].take(file))
    order = np.lexsort((position, line, file))
    return as_frame(rows if (np.diff(order) == 1).all() else rows.take(order))


def _used_in(query: str, parameters: Mapping[str, object]) -> dict[str, object]:
    return {name: value for name, value in parameters.items() if f"${name}" in query}


def _in_force(
    connection: Connection, table: InputTable, day: date, first_run: int | None
) -> tuple[str, dict[str, object]]:
    name, start, end = table.name, f'"{table.time_column}"', table.end_column
    rows, subject = _all_rows(name), ", ".join(table.subject)
    parameters: dict[str, object] = {"day": day, "midnight": central(day_start(day))}
    if table.holds == "always":
        return rows, parameters
    if table.holds == "around":
        return f"{rows} WHERE coalesce(abs(operating_day - $day) <= 1, true)", parameters
    is_dated = table.columns[table.names.index(table.time_column)].type is Type.DATE
    unexpired = (
        f"coalesce({end} {'>= $day' if is_dated else '> $midnight'}, true)" if end else "true"
    )
    if table.holds == "run":
        return f"{rows} {_on_day(table)}", parameters
    if name == "fuel_prices":
        latest = "SELECT max(date) FROM fuel_prices WHERE date <= $day AND fuel_index_price NOTNULL"
        return f"{rows} WHERE date BETWEEN coalesce(({latest}), $day) AND $day", parameters
    if table.holds == "onwards":
        return (
            f"{rows} WHERE operating_day = $day OR operating_day < $day AND {unexpired}",
            parameters,
        )
    if table.holds == "nearest":
        edition = f"coalesce(max({start}) FILTER ({start} <= $day), min({start}))"
        editions = f"SELECT ({subject}, {edition}) FROM {name} GROUP BY {subject}"
        return f"{rows} WHERE {start} ISNULL OR ({subject}, {start}) IN ({editions})", parameters

    timeless = f"{rows} WHERE operating_day ISNULL AND {unexpired}"
    today = f"{rows} WHERE operating_day = $day UNION ALL {timeless}"
    carried = carried_days(connection, table, day)
    if carried:
        first = day if is_dated else central(first_run or day_start(day))
        query = f"SELECT DISTINCT {subject_of(table)} FROM {name} WHERE operating_day = ? AND {start} <= ?"
        for replaced in column(connection, query, [day, first]):
            carried.pop(replaced, None)
    if not carried:
        return today, parameters
    # The latest version at the day's first run, if it dates from an earlier day.
    latest = f"""{rows} WHERE {on_days(list(carried.values()))}
                 AND {subject_of(table)} IN {among("$subjects")}
                 QUALIFY {start} = max({start}) OVER (PARTITION BY {subject})"""
    return f"{today} UNION ALL FROM ({latest}) WHERE {unexpired}", parameters | {
        "subjects": list(carried)
    }


def _statuses_before(connection: Connection, day: date) -> dict[str, str]:
    return dict(
        connection.execute(
            """SELECT resource, arg_max(status, (sced_time, load_number))
               FROM telemetry JOIN source_files USING (source_file)
               WHERE operating_day = ? AND status NOTNULL GROUP BY ALL""",
            [day - ONE_DAY],
        ).fetchall()
    )
