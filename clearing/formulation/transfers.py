"""Flows that the market chooses: DC lines between buses, and transfers between areas."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from clearing.core.arrays import Flags, Floats, Ints, sum_by
from clearing.core.tolerances import MW_TOLERANCE, PRICE_TOLERANCE, TIGHT_MW
from clearing.formulation.injections import Injections
from clearing.inputs.network import NetworkInputs
from clearing.network.grid import Links
from clearing.solver.linear import Linear
from clearing.solver.program import Program
from clearing.solver.solution import Solution

_TIE = 0.01  # of equal choices, the one that moves least power; too little to reorder equal bids


@dataclass(frozen=True)
class Loading:
    """Limits that bind or are broken, one per place in the arrays."""

    scenario: str
    constraint: NDArray[np.object_]
    interval: Ints
    flow_mw: Floats
    limit_mw: Floats
    shadow_price: Floats
    is_floor: bool = False
    """The flow must be at least the limit."""


class Limits(Protocol):
    """Anything that has rows in the constraints table."""

    def loading(self, schedule: Solution, pricing: Solution) -> Loading: ...


def loading(scenario: str, ids: NDArray[np.object_], flow_mw: Floats, limit_mw: Floats, price: Floats) -> Loading:
    at_limit = (np.abs(flow_mw) >= limit_mw - TIGHT_MW) & (np.abs(flow_mw) > TIGHT_MW)
    cells = link, interval = np.nonzero(at_limit | (price > PRICE_TOLERANCE))
    return Loading(scenario, ids[link], interval, flow_mw[cells], limit_mw[cells], price[cells])


class DcLines:
    def __init__(self, program: Program, network: NetworkInputs) -> None:
        self._lines, self._limit_mw = network.grid.dc_lines, network.dc_limit_mw
        self._ways = [
            program.variables(f"DC line {way}", self._limit_mw > 0, upper=self._limit_mw, tie=_TIE)
            for way in ("forward", "back")
        ]
        self.flow = self._ways[0] - self._ways[1]

    def inject(self, injections: Injections) -> None:
        injections.inject(self._lines.to, self.flow, is_transport=True)
        injections.inject(self._lines.from_, -self.flow, is_transport=True)

    def loading(self, schedule: Solution, pricing: Solution) -> Loading:
        price = np.abs(pricing.reduced_cost(self._ways[0]))
        return loading("base", self._lines.ids, schedule.value(self.flow), self._limit_mw, price)


class Transfers:
    """An area's net export is the sum of its transfers. Where none are listed, areas trade freely."""

    def __init__(self, program: Program, network: NetworkInputs) -> None:
        self._program, self._grid = program, network.grid
        self._paths, self._limit_mw = network.grid.transfers, network.transfer_limit_mw
        self.are_limited = len(self._paths) > 0
        everywhere = np.ones(self._limit_mw.shape, dtype=bool)
        self.flow = program.variables("transfer", everywhere, upper=self._limit_mw, tie=_TIE)
        areas = len(self._grid.areas)
        self.import_limit_mw = sum_by(self._paths.to, self._limit_mw, areas)
        self.export_limit_mw = sum_by(self._paths.from_, self._limit_mw, areas)

    def carry(self, injections: Injections) -> None:
        """Add the rows that tie each area's net injection to its transfers."""
        if self.are_limited:
            everywhere = np.ones(self.import_limit_mw.shape, dtype=bool)
            rows = self._program.rows("net export", everywhere, lower=0, upper=0)
            self.add_net_export(rows, -1)
            injections.add_sums(rows[self._grid.area_of_bus], with_transport=False)

    def add_net_export(self, rows: Ints, sign: int) -> None:
        """Add `sign` times each area's net export to `rows[area, interval]`."""
        self._program.add(rows[self._paths.from_], self.flow * sign)
        self._program.add(rows[self._paths.to], self.flow * -sign)

    def plainly_carry(self, solution: Solution, change_mw: Floats) -> Flags:
        """By interval, whether any route has room for this change in injections `[bus, interval]`."""
        if not self.are_limited:
            return np.ones(change_mw.shape[1], dtype=bool)
        room_mw = (self._limit_mw - solution.value(self.flow)).min(axis=0)
        moved_mw = np.abs(sum_by(self._grid.area_of_bus, change_mw, len(self._grid.areas))).sum(axis=0) / 2
        return (moved_mw <= MW_TOLERANCE) | (self._grid.transfers_reach_all & (moved_mw <= room_mw))

    def net_export_mw(self, solution: Solution) -> Floats:
        flow_mw, areas = solution.value(self.flow), len(self._grid.areas)
        return sum_by(self._paths.from_, flow_mw, areas) - sum_by(self._paths.to, flow_mw, areas)

    def loading(self, schedule: Solution, pricing: Solution) -> Loading:
        price = np.maximum(-pricing.reduced_cost(self.flow), 0)
        return loading("base", self._paths.ids, schedule.value(self.flow), self._limit_mw, price)


class Rerouted:
    """How a case changes the flows on DC lines or transfers: `least <= base flow + change <= limit`."""

    def __init__(
        self,
        program: Program,
        links: Links,
        flow: Linear,
        least_mw: Floats,
        limit_mw: Floats,
        scenario: str,
        when: Flags,
    ) -> None:
        self._links, self._scenario = links, scenario
        where = (limit_mw > 0) & when
        self._limit_mw = np.where(when, limit_mw, np.inf)
        more, less = (program.variables(f"{way} flow {scenario}", where, tie=_TIE) for way in ("more", "less"))
        self.change = more - less
        self._flow = flow + self.change
        self._rows = program.rows(f"path {scenario}", where, self._flow, lower=least_mw, upper=limit_mw, yields=True)
        self._is_two_way = least_mw < 0

    def loading(self, schedule: Solution, pricing: Solution) -> Loading:
        duals = pricing.dual(self._rows)
        price = np.where(self._is_two_way, np.abs(duals), np.maximum(-duals, 0))
        return loading(self._scenario, self._links.ids, schedule.value(self._flow), self._limit_mw, price)
