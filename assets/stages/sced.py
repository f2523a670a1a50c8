"""Replaying an Operating Day: every run cleared under the caps that the ledger gives."""

import logging
from datetime import date
from functools import cache, partial

from assets.stages.accuracy import replay_accuracy, resource_mappings
from assets.stages.day import DayStart, progress, read_day, remove_day, store_day, work_out
from assets.stages.inference import completed
from assets.stages.ledger_sources import ledger_sources
from assets.stages.loads import with_loads
from assets.stages.market import fleet_of, has_base_point, runs_of
from assets.stages.results import result_frames
from assets.stages.timeline import Frames, NextRun, Timeline
from assets.stages.validate import has_rows, inputs_of, judged_days, validate_days
from assets.tables.scenarios import REPLAY
from assets.warehouse import days
from assets.warehouse.connection import Warehouse
from assets.warehouse.day_inputs import DayInputs
from assets.warehouse.journal import ledger_before
from assets.warehouse.rows import scalar
from models.caps.entries import Entries
from models.caps.facts import DayFacts, Sources
from models.caps.in_force import cap_in_force
from models.caps.ledger import open_day
from models.caps.state import Ledger
from models.market import Constraint, Element
from models.sced.solve import Solver
from models.sced.two_step import MarketDay, clear_runs

log = logging.getLogger("shadowcap")


def solve_day(
    warehouse: Warehouse, scenario: str, day: date, solver: Solver, *, force: bool = False
) -> None:
    """Replace the day's results, unless they are already those of its present inputs."""
    with warehouse.turn():
        with warehouse.read() as connection:
            if not force and days.is_current(connection, scenario, day, solver):
                return
            is_judged = day in judged_days(connection, scenario, day, day)
        if not is_judged:
            validate_days(warehouse, scenario, [day])
        with warehouse.read() as connection:
            start = read_day(
                connection, scenario, day, ledger_sources(connection, scenario, warehouse.read)
            )
            query = "SELECT epoch(min(sced_time))::BIGINT FROM demand WHERE operating_day > ?"
            next_run = scalar(connection, query, [day])
        if not has_rows(scenario, start.inputs):
            with warehouse.write() as connection:
                remove_day(connection, scenario, day)
            return
        end = work_out(start, partial(_replay, start, next_run and NextRun(next_run), solver))
        with warehouse.write() as connection:
            store_day(connection, start, end, solver)
    log.info("%s  %s", day, progress(end))


def market_day(scenario: str, inputs: DayInputs, opened: Ledger, sources: Sources) -> MarketDay:
    day, rules = inputs.day, sources.rulebook.on(inputs.day)

    @cache
    def cap(constraint: Constraint, element: Element, is_competitive: bool) -> float | None:
        return cap_in_force(
            opened, day, rules, constraint, element, is_competitive
        ).shadow_price_cap

    fuel_price = sources.fuel_prices.on(day)
    return MarketDay(
        fleet_of(inputs), rules, fuel_price, cap, prefers_published_caps=scenario == REPLAY
    )


def stored_market(warehouse: Warehouse, scenario: str, day: date) -> tuple[DayInputs, MarketDay]:
    """A solved day as SCED saw it, so that its runs can be cleared again."""
    with warehouse.turn():
        with warehouse.read() as connection:
            sources = ledger_sources(connection, scenario, warehouse.read)
            inputs = completed(inputs_of(connection, scenario, sources.rulebook, day))[0]
            ledger = ledger_before(connection, scenario, day)
        inputs = with_loads(inputs, sources.rulebook.on(day))
        return inputs, market_day(
            scenario, inputs, open_day(ledger, day, sources, Entries()), sources
        )


def _replay(
    start: DayStart, next_run: NextRun | None, solver: Solver, opened: Ledger
) -> tuple[Frames, DayFacts]:
    inputs, frames = completed(start.inputs)
    whole = with_loads(inputs, start.sources.rulebook.on(inputs.day))
    market = market_day(start.scenario, whole, opened, start.sources)
    cleared = clear_runs(runs_of(whole, market.fleet, market.rules), market, solver)
    frames |= result_frames(cleared, market.fleet, has_base_point(whole, market.fleet))
    runs = frames["sced_runs"]
    runs["price_adder"] = inputs.price_adders.reindex(runs["sced_time"]).array
    timeline = Timeline(inputs.day, start.before, frames, next_run, market.rules)
    frames["settlement_point_prices"] = timeline.computed_prices()
    frames["resource_mappings"] = resource_mappings(inputs)
    frames["replay_accuracy"] = replay_accuracy(inputs, frames, market.rules)
    return frames, timeline.facts(frames["settlement_point_prices"], inputs["manual_overrides"])
