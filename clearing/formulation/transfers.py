"""Transfers between balancing authority areas (BAAs).

    an area's net injection == its transfers out - its transfers in        0 <= transfer <= its limit

Where the network lists no transfers, areas trade freely.
"""

import numpy as np

from clearing.core.arrays import Flags, Floats, Ints, sum_by
from clearing.formulation.dc_lines import FLOW_TIE
from clearing.formulation.injections import Injections
from clearing.formulation.loadings import Loading, loading
from clearing.inputs.network import NetworkInputs
from clearing.solver.cut_screen import has_room_at_every_cut
from clearing.solver.program import Program
from clearing.solver.solution import Solution


class Transfers:
    """`flow` is `[transfer, interval]`. A transfer runs one way, from one area to another."""

    def __init__(self, program: Program, network: NetworkInputs) -> None:
        self._program, self._grid = program, network.grid
        self._links, self._limit_mw = network.grid.transfers, network.transfer_limit_mw
        self.are_limited = len(self._links) > 0
        everywhere = np.ones(self._limit_mw.shape, dtype=bool)
        self.flow = program.variables("transfer", everywhere, upper=self._limit_mw, tie=FLOW_TIE)
        areas = len(self._grid.areas)
        self.import_limit_mw = sum_by(self._links.to, self._limit_mw, areas)
        self.export_limit_mw = sum_by(self._links.from_, self._limit_mw, areas)

    def carry(self, injections: Injections) -> None:
        """Add the rows that tie each area's net injection to its transfers."""
        if self.are_limited:
            everywhere, areas = np.ones(self.import_limit_mw.shape, dtype=bool), len(self._grid.areas)
            net_injection = injections.by_area(self._grid.area_of_bus)
            net_export = self.flow.sum_by(self._links.from_, areas) - self.flow.sum_by(self._links.to, areas)
            rows = injections.constrain("net export", everywhere, net_injection - net_export == 0)
            injections.handles.net_exports.append(rows)

    def add_net_export(self, rows: Ints, sign: int) -> None:
        """Add `sign` times each area's net export to `rows[area, interval]`."""
        self._program.add(rows[self._links.from_], self.flow * sign)
        self._program.add(rows[self._links.to], self.flow * -sign)

    def plainly_carry(self, solution: Solution, change_mw: Floats) -> Flags:
        """By interval, whether this change in injections `[bus, interval]` surely fits the transfers, by any route."""
        if not self.are_limited:
            return np.ones(change_mw.shape[1], dtype=bool)
        area_change_mw = sum_by(self._grid.area_of_bus, change_mw, len(self._grid.areas))
        fits = self._grid.fits_any_route(area_change_mw, self._limit_mw - solution.value(self.flow))
        if not fits.all():
            export_mw = self.net_export_mw(solution) + area_change_mw
            fits |= has_room_at_every_cut(self._links.from_, self._links.to, self._limit_mw, export_mw)
        return fits

    def net_export_mw(self, solution: Solution) -> Floats:
        flow_mw, areas = solution.value(self.flow), len(self._grid.areas)
        return sum_by(self._links.from_, flow_mw, areas) - sum_by(self._links.to, flow_mw, areas)

    def loading(self, schedule: Solution, pricing: Solution) -> Loading:
        price = np.maximum(-pricing.reduced_cost(self.flow), 0)
        return loading("base", self._links.ids, schedule.value(self.flow), self._limit_mw, price)
