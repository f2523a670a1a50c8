"""Cleared runs as rows of the result tables."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from assets.tables import DISPATCH, LOOK_AHEAD
from assets.tables.schema import Table, Type
from assets.warehouse.rows import as_times
from models.arrays import Flags, sum_by
from models.market import Fleet
from models.sced.certificate import MW_TOLERANCE
from models.sced.two_step import Cleared
from models.services import PRODUCT_OF, PRODUCTS, SERVICES

_TABLES = tuple(name for name in DISPATCH if name != "settlement_point_prices")

# Far finer than the certificate, and coarse enough that solvers' noise is never stored.
_DIGITS = 6


class _Columns:
    """One table's rows, gathered a few at a time."""

    def __init__(self) -> None:
        self.counts: list[int] = []
        self.shared: dict[str, list[Any]] = defaultdict(list)
        self.own: dict[str, list[ArrayLike]] = defaultdict(list)

    def add(self, count: int, shared: dict[str, object], **own: ArrayLike) -> None:
        self.counts.append(count)
        for name, value in shared.items():
            self.shared[name].append(value)
        for name, values in own.items():
            self.own[name].append(values)

    def frame(self, table: Table, labels: dict[str, Sequence[str | None]]) -> pd.DataFrame:
        if not self.counts:
            return pd.DataFrame(columns=table.names)
        group = np.repeat(np.arange(len(self.counts)), self.counts)
        columns: dict[str, Any] = {}
        for column in (c for c in table.columns if c.name in self.own or c.name in self.shared):
            name = column.name
            if name in self.own:
                values: NDArray[Any] = np.concatenate(self.own[name])
            elif column.type is Type.TEXT:
                columns[name] = pd.array(self.shared[name], dtype="str").take(group)
                continue
            else:
                kind = float if column.type is Type.NUMBER else None
                values = np.array(self.shared[name], dtype=kind)[group]
            if name in labels:
                columns[name] = pd.array(list(labels[name]), dtype="str").take(values)
            elif column.type is Type.NUMBER:
                columns[name] = values.round(_DIGITS) + 0.0  # adding 0 turns -0.0 into 0.0
            else:
                columns[name] = as_times(values) if column.type is Type.TIME else values
        return pd.DataFrame(columns)


def result_frames(
    runs: Iterable[Cleared], fleet: Fleet, has_base_point: Flags
) -> dict[str, pd.DataFrame]:
    tables = {name: _Columns() for name in _TABLES}
    for cleared, is_listed in zip(runs, has_base_point, strict=True):
        run: dict[str, object] = {"sced_time": cleared.run.time}
        _add_dispatch(tables, cleared, run, is_listed)
        _add_reserves(tables, cleared, run)
        _add_constraints(tables, cleared)
    return {name: columns.frame(DISPATCH[name], _labels(fleet)) for name, columns in tables.items()}


def projected_frames(
    intervals: Iterable[Cleared], fleet: Fleet, has_base_point: Flags, times: Iterable[int]
) -> dict[str, pd.DataFrame]:
    tables = {name.removeprefix("projected_"): _Columns() for name in LOOK_AHEAD}
    for cleared, is_listed, time in zip(intervals, has_base_point, times, strict=True):
        run: dict[str, object] = {"sced_time": cleared.run.time, "interval_time": time}
        _add_dispatch(tables, cleared, run, is_listed)
        _add_reserves(tables, cleared, run)
    return {
        table.name: columns.frame(table, _labels(fleet))
        for table, columns in zip(LOOK_AHEAD.values(), tables.values(), strict=True)
    }


def _labels(fleet: Fleet) -> dict[str, Sequence[str | None]]:
    return {
        "product": list(map(str, PRODUCTS)),
        "rrs_kind": [service.rrs_kind for service in SERVICES],
        "resource": fleet.names,
        "settlement_point": fleet.settlement_point_names,
        "entity": fleet.entity_names,
    }


def _add_dispatch(
    tables: dict[str, _Columns], cleared: Cleared, run: dict[str, object], is_listed: Flags
) -> None:
    dispatch, reference = cleared.dispatch, cleared.reference
    summary = {
        "system_lambda": cleared.system_lambda,
        "uncapped_system_lambda": dispatch.system_lambda,
        "reference_lambda": reference.system_lambda,
        "demand_mw": cleared.run.demand_mw,
        "shortfall_mw": dispatch.shortfall_mw,
        "surplus_mw": dispatch.surplus_mw,
        "has_price_tie": dispatch.has_price_tie or reference.has_price_tie,
        "price_adder": None,
        "solver": "pyomo" if "pyomo" in (dispatch.solver, reference.solver) else dispatch.solver,
    }
    tables["sced_runs"].add(1, run | summary)
    listed = np.flatnonzero(is_listed)
    tables["base_points"].add(
        len(listed),
        run,
        resource=listed,
        base_point_mw=dispatch.base_point_mw[listed],
        ldl_mw=cleared.ldl_mw[listed],
        hdl_mw=cleared.hdl_mw[listed],
        is_mitigated=cleared.is_mitigated[listed],
        is_proxy_offer=cleared.is_proxy_offer[listed],
        is_below_hdl=cleared.is_below_hdl[listed],
        is_off_schedule=cleared.is_off_schedule[listed],
    )
    tables["lmps"].add(
        len(cleared.lmp),
        run,
        settlement_point=np.arange(len(cleared.lmp)),
        lmp=cleared.lmp,
        uncapped_lmp=cleared.uncapped_lmp,
        reference_lmp=cleared.reference_lmp,
    )


def _add_constraints(tables: dict[str, _Columns], cleared: Cleared) -> None:
    network, dispatch, flows = cleared.run.network, cleared.dispatch, cleared.flow_mw
    for row, verdict in enumerate(cleared.verdicts):
        key = {"sced_time": cleared.run.time, **network.constraints[row]._asdict()}
        prices = {
            "shadow_price": dispatch.shadow_price[row],
            "shadow_price_cap": cleared.problem.shadow_price_cap[row],
            "ledger_cap": cleared.ledger_caps[row],
            "published_cap": network.published_caps[row],
            "limit_mw": network.limit_mw[row],
            "flow_mw": flows[row],
            "violated_mw": dispatch.violated_mw[row],
        }
        tables["shadow_prices"].add(1, key | prices | network.elements[row]._asdict())
        test = {
            "eci": verdict.eci,
            "is_competitive": verdict.is_competitive,
            "reason": verdict.reason,
        }
        tables["cct_results"].add(1, key | test)
        entities = np.flatnonzero(verdict.is_on_import_side)
        tables["cct_entities"].add(
            len(entities),
            key,
            entity=entities,
            effective_capacity_mw=verdict.effective_capacity_mw[entities],
            share=verdict.share[entities],
            is_pivotal=verdict.is_pivotal[entities],
            least_flow_mw=verdict.least_flow_mw[entities] + cleared.flow_offset_mw[row],
        )


def _add_reserves(tables: dict[str, _Columns], cleared: Cleared, run: dict[str, object]) -> None:
    reserves, awards = cleared.problem.reserves, cleared.dispatch.awards
    if reserves is None or awards is None or cleared.mcpc is None:
        return
    tables["reserve_prices"].add(
        len(PRODUCTS),
        run,
        product=np.arange(len(PRODUCTS)),
        mcpc=cleared.mcpc,
        uncapped_mcpc=awards.mcpc,
        awarded_mw=sum_by(PRODUCT_OF[reserves.service], awards.mw, len(PRODUCTS)),
        shortage_mw=awards.shortage_mw,
    )
    cell = reserves.resource * len(SERVICES) + reserves.service
    mw, proxy_mw = (sum_by(cell, part, 0) for part in (awards.mw, awards.mw * reserves.is_proxy))
    awarded = np.flatnonzero(mw > MW_TOLERANCE)
    resource, service = np.divmod(awarded, len(SERVICES))
    tables["reserve_awards"].add(
        len(awarded),
        run,
        resource=resource,
        product=PRODUCT_OF[service],
        rrs_kind=service,
        award_mw=mw[awarded],
        proxy_mw=proxy_mw[awarded],
    )
