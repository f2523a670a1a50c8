"""The commands that answer questions from stored results."""

from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

import click

from pipelines.cli.options import Command, day_range, stored_scenario
from pipelines.cli.terminal import home_option, say

_ALL = click.option("--all", "shows_all", is_flag=True, help="List every row, not the first few.")


def _explaining(subject: str, when: str) -> Callable[[Command], click.Command]:
    def decorate(command: Command) -> click.Command:
        for option in (
            home_option,
            _ALL,
            stored_scenario,
            click.argument(when),
            click.argument(subject),
        ):
            command = option(command)
        return explain.command()(command)

    return decorate


@click.group()
def explain() -> None:
    """Show why a price, a CCT verdict or a cap is what it is.

    A TIME is Central, as "2024-12-23 19:00". A CONSTRAINT is "NAME / CONTINGENCY", or a name alone.
    """


@_explaining("node", "time")
def price(**options: Any) -> None:
    """Split an LMP into lambda and each constraint, with who set it and who was mitigated."""
    from pipelines.cli.explain.price import explain_price

    explain_price(**options)


@_explaining("constraint", "time")
def cct(**options: Any) -> None:
    """Show owners' shares, pivotal owners and the condition that failed."""
    from pipelines.cli.explain.cct import explain_cct

    explain_cct(**options)


@_explaining("constraint", "day")
def cap(**options: Any) -> None:
    """Show the trigger, Resources C and D, the arithmetic, the net margin and the input files."""
    from pipelines.cli.explain.cap import explain_cap

    explain_cap(**options)


@click.command()
@click.argument("a")
@click.argument("b")
@day_range("compare")
@_ALL
@home_option
def compare(**options: Any) -> None:
    """Show what changes from scenario A to B, on the days that both have."""
    from pipelines.cli import compare

    compare.compare(**options)


@click.command()
@click.option(
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="By default `report.html` in the home.",
)
@stored_scenario
@day_range("report")
@home_option
def report(
    home: Path, output: Path | None, scenario: str | None, first: date | None, last: date | None
) -> None:
    """Write one HTML page that works offline."""
    from assets.warehouse.connection import Warehouse
    from pipelines.report.write import write_report

    say(f"Wrote {write_report(Warehouse(home), output, scenario, first, last)}")


@click.command()
@click.argument("tables", metavar="[TABLE]...", nargs=-1)
@click.option("--run", metavar="TIME", help="Write this SCED run as a case, in place of tables.")
@click.option(
    "--format",
    type=click.Choice(["csv", "parquet", "xlsx"]),
    help="By default that of --output, or CSV.",
)
@click.option(
    "--output", type=click.Path(path_type=Path), help="A file or a folder; by default here."
)
@click.option("--scenario", metavar="NAME", help="By default all, or for a case `replay`.")
@day_range("export")
@home_option
def export(run: str | None, **options: Any) -> None:
    """Write tables as CSV, Parquet or xlsx, or one SCED run as a case for Python."""
    from pipelines.cli.export import export_run, export_tables

    if run and any(options[name] for name in ("tables", "format", "first", "last")):
        raise click.UsageError("--run takes only --output and --scenario")
    if run:
        export_run(options["home"], run, options["output"], options["scenario"])
    elif options["tables"]:
        export_tables(**options)
    else:
        raise click.UsageError("name a table, such as `shadow_price_caps`, or give --run")


COMMANDS = (explain, compare, report, export)
