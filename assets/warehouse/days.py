"""Which Operating Days are stored, and which must be run again."""

from collections.abc import Iterable, Sequence
from datetime import date
from importlib.metadata import version

from assets.tables.scenarios import OBSERVED, RELIEVER_INPUTS, REPLAY, tables_of
from assets.warehouse.connection import Connection
from assets.warehouse.rows import among, column, scalar

VERSION = version("shadowcap")
Range = tuple[date, date]
ALL_DAYS: Range = (date.min, date.max)


def day_list(days: Sequence[date]) -> str:
    return str(days[0]) if len(days) == 1 else f"{days[0]} to {days[-1]}"


def stored_days(connection: Connection, scenario: str) -> list[date]:
    query = "SELECT operating_day FROM operating_days WHERE scenario = ? ORDER BY 1"
    return column(connection, query, [scenario])


def stored_day_before(connection: Connection, scenario: str, day: date) -> date | None:
    query = "SELECT max(operating_day) FROM operating_days WHERE scenario = ? AND operating_day < ?"
    earlier: date | None = scalar(connection, query, [scenario, day])
    return earlier


def has_day_from(connection: Connection, scenario: str, day: date) -> bool:
    query = "SELECT count(*) FROM operating_days WHERE scenario = ? AND operating_day >= ?"
    return bool(scalar(connection, query, [scenario, day]))


def input_days(
    connection: Connection, scenario: str, files: Iterable[str] | None = None
) -> list[date]:
    """Days that the scenario can run: all, or those of which `files` hold runs or outcomes."""

    def days_in(tables: Iterable[str], where: str = "") -> str:
        return f"SELECT DISTINCT operating_day FROM _holdings WHERE table_name IN {list(tables)} {where}"

    own = tables_of(scenario).day_inputs
    if files is None:
        return column(connection, f"{days_in(own)} ORDER BY 1")
    given = f"AND source_file IN {among('$1')}"
    query = days_in(own, given)
    if scenario != OBSERVED:
        network = days_in(["constraints", "published_constraints"], given)
        query += f" UNION (({network}) INTERSECT ({days_in(['demand'])}))"
    return column(connection, f"{query} ORDER BY 1", [list(files)])


def never_run_days(
    connection: Connection, scenario: str, files: Iterable[str] | None = None
) -> set[date]:
    return set(input_days(connection, scenario, files)) - set(stored_days(connection, scenario))


def due_days(connection: Connection, scenario: str, *, any_release: bool = False) -> list[date]:
    """Stored days that are stale or, unless `any_release` will do, were run by another."""
    return column(
        connection,
        """SELECT operating_day FROM operating_days
           WHERE scenario = ? AND (is_stale OR shadowcap_version != ? AND NOT ?) ORDER BY 1""",
        [scenario, VERSION, any_release],
    )


def days_to_run(
    connection: Connection, scenario: str, wanted: Iterable[date], first: date, last: date
) -> list[date]:
    """The wanted and the due days within the bounds, and the stored days that those may change."""
    stored, due = stored_days(connection, scenario), due_days(connection, scenario)
    days = {day for day in (*wanted, *due) if first <= day <= last}
    earliest = min(days - (set(stored) - set(due)), default=last)
    return sorted({*days, *(day for day in stored if earliest < day <= last)})


def is_current(connection: Connection, scenario: str, day: date, solver: str | None) -> bool:
    query = """SELECT NOT is_stale AND shadowcap_version = ? AND requested_solver IS NOT DISTINCT FROM ?
               FROM operating_days WHERE scenario = ? AND operating_day = ?"""
    return bool(scalar(connection, query, [VERSION, solver, scenario, day]))


def mark_changed(connection: Connection, days: Range, scenario: str) -> None:
    """The rules of these days changed: they must be checked and solved again."""
    _mark(connection, days, "scenario = $3", scenario)


def mark_input_changed(connection: Connection, days: Range, table: str) -> None:
    """The same for the rows of an input table, in each scenario that reads it."""
    if table in tables_of(REPLAY).inputs:
        _mark(connection, days, "scenario != $3", OBSERVED)
    if table in tables_of(OBSERVED).inputs:
        _mark(connection, days, "scenario = $3", OBSERVED)
    elif table in RELIEVER_INPUTS:
        # `observed` reads these only to choose Resources C, D and H, and may reach back for them.
        connection.execute(
            """UPDATE operating_days SET is_stale = true WHERE scenario = $1 AND operating_day IN (
                   SELECT operating_day FROM _journal
                   WHERE scenario = $1 AND operating_day >= $2 AND chooses_resources)""",
            [OBSERVED, days[0]],
        )


def _mark(connection: Connection, days: Range, condition: str, scenario: str) -> None:
    where = f"WHERE operating_day BETWEEN $1 AND $2 AND {condition}"
    connection.execute(f"UPDATE operating_days SET is_stale = true {where}", [*days, scenario])
    connection.execute(f"DELETE FROM input_verdicts {where}", [*days, scenario])


def mark_next_stale(connection: Connection, scenario: str, day: date) -> None:
    """What `day` hands on has changed. The next day passes that on in turn, if it must."""
    connection.execute(
        """UPDATE operating_days SET is_stale = true WHERE scenario = $1 AND operating_day = (
               SELECT min(operating_day) FROM operating_days
               WHERE scenario = $1 AND operating_day > $2)""",
        [scenario, day],
    )


def mark_open_ended_stale(connection: Connection, day: date, table: str) -> None:
    """The runs of `day` changed, and with them how long an earlier day's last run may hold."""
    connection.execute(
        """UPDATE operating_days SET is_stale = true WHERE (scenario, operating_day) IN (
               SELECT (scenario, max(operating_day)) FROM _journal
               WHERE operating_day < ? AND (scenario = ?) = ?
               GROUP BY scenario HAVING arg_max(is_open_ended, operating_day))""",
        [day, OBSERVED, table in tables_of(OBSERVED).day_inputs],
    )
