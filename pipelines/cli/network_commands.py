"""The commands that study a network or a cap."""

from pathlib import Path
from typing import Any

import click

from pipelines.cli.options import (
    EXISTING,
    dask_option,
    day_range,
    force_option,
    rules_option,
    workers_option,
)
from pipelines.cli.terminal import home_option

_CASE = click.argument("paths", metavar="CASE [PATH]...", nargs=-1, required=True, type=EXISTING)
_PRICE = click.FloatRange(0, 1e6, min_open=True)


@click.command()
@_CASE
@click.option("--all", "shows_all", is_flag=True, help="List every outage that splits it.")
@home_option
def network(paths: tuple[Path, ...], shows_all: bool, home: Path) -> None:
    """Check a network case, and show the outages that split it and its least cost.

    Nothing is stored.
    """
    from pipelines.cli.network import show_network

    raise SystemExit(show_network(paths, shows_all))


@click.command()
@_CASE
@day_range("simulate", is_needed=True)
@click.option(
    "--day-ahead", "is_day_ahead", is_flag=True, help="Clear the Day-Ahead Market instead of SCED."
)
@rules_option
@force_option
@workers_option
@dask_option
@home_option
def simulate(is_day_ahead: bool, **options: Any) -> None:
    """Run the market on a network case, in closed loop.

    CASE is a MATPOWER file, or a folder of RTS-GMLC's source data or of shadowcap's network tables.
    Other paths can give profiles, contingencies, outages, commitments, owners, offers and decisions.
    """
    from pipelines.cli import simulate
    from pipelines.cli.run import Request

    raise SystemExit(simulate.simulate(Request(**options), is_day_ahead=is_day_ahead))


@click.group("cap-study")
def cap_study() -> None:
    """Size a cap, and try others on stored runs (Attachment P 3.2 to 3.5.1)."""


@cap_study.command()
@click.option(
    "--threshold",
    type=click.FloatRange(0, 1, min_open=True),
    required=True,
    help="Shift factor below which a unit is not efficient, such as 0.1.",
)
@click.option(
    "--component", type=_PRICE, required=True, help="Largest congestion component, $/MWh."
)
@home_option
def size(threshold: float, component: float, home: Path) -> None:
    """Give the cap that follows from an efficiency threshold."""
    from pipelines.cli.cap_study import show_size

    show_size(threshold, component)


@cap_study.command()
@click.option("--cap", "caps", type=_PRICE, multiple=True, help="By default today's generic caps.")
@home_option
def table(caps: tuple[float, ...], home: Path) -> None:
    """List the offer difference that a cap pays for at each shift factor difference."""
    from pipelines.cli.cap_study import show_differences

    show_differences(caps)


@cap_study.command()
@click.option("--cap", "caps", type=_PRICE, multiple=True, help="A cap to try, $/MW. Repeat it.")
@click.option(
    "--cutoff", "cutoffs", type=click.FloatRange(0, 1), multiple=True, help="A cutoff to try."
)
@click.option("--constraint", metavar="NAME", help="Give the caps to this constraint alone.")
@click.option("--scenario", default="replay", metavar="NAME", help="Whose runs to clear again.")
@day_range("clear again")
@home_option
def sweep(**options: Any) -> None:
    """Clear stored runs under each cap and cutoff, and show violations, prices and cost."""
    from pipelines.cli.cap_study import show_sweep

    if not options["caps"] and not options["cutoffs"]:
        raise click.UsageError("give a --cap or a --cutoff to try")
    show_sweep(**options)


COMMANDS = (network, simulate, cap_study)
