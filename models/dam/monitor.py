"""The Network Security Monitor: which constraints an hour's awards would overload."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from models.arrays import Floats
from models.dam.penalties import network_penalty
from models.market import Constraint
from models.network.security import System, near_limits, next_limit
from models.rules.values import Rules

_SAME_MW = 1e-4


class Option(NamedTuple):
    """A PTP Option that is not sold. It takes up capacity, and gives none by counterflow."""

    source: int
    sink: int
    mw: float


@dataclass(frozen=True)
class Row:
    """A constraint in an hour."""

    constraint: Constraint
    kv: float | None
    limit_mw: float
    fixed_flow_mw: float
    factors: Floats  # by settlement point, and last the reference's 0
    penalty: float

    def option_factor(self, source: int, sink: int) -> float:
        return max(float(self.factors[source] - self.factors[sink]), 0)

    def flow_mw(self, injections_mw: Floats, options: Sequence[Option]) -> float:
        taken = sum(own.mw * self.option_factor(own.source, own.sink) for own in options)
        return self.fixed_flow_mw + float(self.factors @ injections_mw) + taken


@dataclass(frozen=True)
class Monitor:
    """It watches constraints that are given, a network, or both."""

    rules: Rules
    given: Mapping[int, Sequence[Row]]  # by hour, like the next
    systems: Sequence[System] = ()
    at_buses: sparse.csr_array | None = None  # settlement point by bus, with the reference last

    def new_rows(
        self,
        hour: int,
        injections_mw: Floats,
        options: Sequence[Option],
        violated: Mapping[Constraint, bool],
    ) -> list[Row]:
        """Those that are overloaded and not yet in the model, and with them any near their limits."""
        rows = [
            row
            for row in self.given.get(hour, ())
            if row.constraint not in violated
            and row.flow_mw(injections_mw, options) > row.limit_mw + _SAME_MW
        ]
        if self.systems:
            rows += self._screened(self.systems[hour], injections_mw, options, violated)
        return rows

    def _screened(
        self,
        system: System,
        injections_mw: Floats,
        options: Sequence[Option],
        violated: Mapping[Constraint, bool],
    ) -> Iterator[Row]:
        assert self.at_buses is not None
        grid, flow, at_buses = system.case.grid, system.screen.power_flow, self.at_buses
        fixed = flow.flows(-system.case.fixed_load_mw, system.reference)
        idle = flow.flows(np.zeros(len(system.reference)), system.reference)

        def moved(by_bus: Floats) -> Floats:
            return flow.flows(by_bus, system.reference) - idle

        flows = fixed + moved(injections_mw @ at_buses)
        held = [
            moved(own.mw * (np.array([1, -1]) @ at_buses[[own.source, own.sink]]))
            for own in options
        ]
        active = {limit: is_so for c, is_so in violated.items() if (limit := grid.limit_named(c))}
        overloads = system.screen.loadings(flows, margin_mw=_SAME_MW, options=held)
        added = {limit for own in overloads if (limit := next_limit(own, active, self.rules))}
        if added:
            known = {limit[:2] for limit in active}
            added |= {
                own for own in near_limits(system.screen, flows, self.rules) if own[:2] not in known
            }
        limits = sorted(added)
        factors = (system.shift_factors(limits) @ at_buses.T).round(9)
        for limit, own, fixed_mw in zip(
            limits, factors, system.flows_on(limits, fixed), strict=True
        ):
            constraint, kv = grid.constraint(limit), grid.element(limit).kv
            penalty = network_penalty(constraint, kv, self.rules)
            yield Row(constraint, kv, grid.limit_mw(limit), fixed_mw, own, penalty)
