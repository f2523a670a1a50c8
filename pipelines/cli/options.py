"""Options and arguments that several commands take."""

from collections.abc import Callable
from datetime import date, datetime
from pathlib import Path
from typing import Any

import click

from pipelines.home import DASK_VARIABLE, WORKERS_VARIABLE

Command = Callable[..., Any]
EXISTING = click.Path(exists=True, path_type=Path)


class Day(click.DateTime):
    name = "day"

    def __init__(self) -> None:
        super().__init__(["%Y-%m-%d"])

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return "DAY"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        moment: datetime = super().convert(value, param, ctx)
        day: date = moment.date()
        return day


def scenario_name(_context: click.Context, _option: click.Parameter, name: str) -> str:
    from assets.tables.scenarios import SCENARIO_NAME, SCENARIO_NAME_RULE

    if not SCENARIO_NAME.fullmatch(name):
        raise click.BadParameter(SCENARIO_NAME_RULE)
    return name


def day_range(verb: str, *, is_needed: bool = False) -> Callable[[Command], Command]:
    first = click.option(
        "--from", "first", type=Day(), required=is_needed, help=f"First day to {verb}."
    )
    last = click.option("--to", "last", type=Day(), help=f"Last day to {verb}.")
    return lambda command: first(last(command))


rules_option = click.option(
    "--rules",
    "rules_file",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A TOML file that overrides rulebook values.",
)
stored_scenario = click.option(
    "--scenario", metavar="NAME", help="By default `replay`, or `observed` if that is all there is."
)
force_option = click.option("--force", is_flag=True, help="Solve days even if nothing has changed.")
workers_option = click.option(
    "--workers",
    type=click.IntRange(1, 256),
    metavar="N",
    help=f"Local processes that solve.  [default: ${WORKERS_VARIABLE}, or one a core]",
)
dask_option = click.option(
    "--dask-scheduler",
    metavar="ADDRESS",
    help=f"Solve on this cluster.  [default: ${DASK_VARIABLE}]",
)
