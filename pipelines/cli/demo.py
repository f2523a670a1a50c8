"""`shadowcap demo`."""

from pathlib import Path

import click

from assets.warehouse.connection import Warehouse
from models.services import PRODUCTS
from pipelines.cli.run import Request, kinds_of_source, run_request
from pipelines.cli.terminal import draw_table, say
from pipelines.examples import reserves, write_example

_QUERIES = {
    "pocket": "FROM shadow_price_caps ORDER BY operating_day",
    "reserves": "FROM reserve_prices ORDER BY mcpc DESC LIMIT 10",
}


def run_demo(home: Path, name: str) -> int:
    warehouse, folder = Warehouse(home), home / "examples" / name
    warehouse.create()
    with warehouse.read() as connection:
        if "own" in kinds_of_source(connection, home):
            raise click.UsageError(f"{home} holds your own inputs; give the demo another --home")
    write_example(name, folder)
    say(f"Wrote a generated market, not real data, to {folder}")
    status = run_request(Request(home, [folder]))
    if name == "reserves":
        _show_evening(warehouse)
    say(f'\nNext: `shadowcap ui`, or `shadowcap sql "{_QUERIES[name]}"`')
    return status


def _show_evening(warehouse: Warehouse) -> None:
    mcpcs = (f"max(mcpc) FILTER (product = '{product}')::DECIMAL(9, 2)" for product in PRODUCTS)
    with warehouse.read() as connection:
        rows = connection.execute(
            f"""SELECT strftime(sced_time, '%H:%M'), format('{{:.0f}}%', 100 * any_value(charged)),
                       any_value(system_lambda)::DECIMAL(9, 2), {", ".join(mcpcs)}
                FROM sced_runs JOIN reserve_prices USING (scenario, operating_day, sced_time) JOIN (
                    SELECT sced_time, sum(state_of_charge_mwh) / sum(max_soc_mwh) AS charged
                    FROM telemetry GROUP BY ALL) USING (sced_time)
                WHERE scenario = 'replay' AND operating_day = ?
                AND hour(sced_time) BETWEEN 17 AND 23 AND minute(sced_time) % 30 = 0
                GROUP BY sced_time ORDER BY sced_time""",
            [reserves.LAST_DAY],
        ).fetchall()
    say(f"\nThe evening of {reserves.LAST_DAY}: lambda in $/MWh, and each MCPC in $/MW per hour")
    draw_table(["Run", "Batteries", "Lambda", *PRODUCTS], rows)
