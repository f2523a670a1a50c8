"""The command line, run in this process."""

import csv
import io

from click.testing import CliRunner

from pipelines.cli import main


def shadowcap(home, *arguments):
    return CliRunner().invoke(
        main, [*map(str, arguments), "--home", str(home.warehouse.home)], catch_exceptions=False
    )


def table(result):
    """What a command prints when it is piped."""
    return list(csv.reader(io.StringIO(result.stdout)))
