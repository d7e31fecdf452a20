"""The flows on DC lines or transfers in a case that may change them, such as a deployment of flexible ramp."""

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.formulation.dc_lines import FLOW_TIE, DcLines, range_loading
from clearing.formulation.loadings import Loading, loading
from clearing.network.grid import Links
from clearing.solver.linear import Linear
from clearing.solver.program import Program
from clearing.solver.solution import Solution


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
        where = (limit_mw > least_mw) & when
        self._limit_mw = np.where(when, limit_mw, np.inf)
        more, less = (program.variables(f"{way} flow {scenario}", where, tie=FLOW_TIE) for way in ("more", "less"))
        self.change = more - less
        self._flow = flow + self.change
        self._rows = program.constrain(f"path {scenario}", where, self._flow.between(least_mw, limit_mw), yields=True)
        self._is_two_way = least_mw < 0

    def loading(self, schedule: Solution, pricing: Solution) -> Loading:
        duals = pricing.dual(self._rows)
        price = np.where(self._is_two_way, np.abs(duals), np.maximum(-duals, 0))
        return loading(self._scenario, self._links.ids, schedule.value(self._flow), self._limit_mw, price)


class ReroutedDcLines(Rerouted):
    """A line that the base case leaves below its least flow may stay there, but may not fall further."""

    def __init__(self, program: Program, links: Links, base: DcLines, scenario: str, when: Flags) -> None:
        self._least_mw = np.where(when, base.least_mw, -np.inf)
        super().__init__(program, links, base.flow, np.minimum(base.least_mw, 0), base.limit_mw, scenario, when)
        keeps_least = self._flow + base.shortfall >= base.least_mw
        self._least_rows = program.constrain(f"path {scenario}", self._least_mw > 0, keeps_least, yields=True)

    def loading(self, schedule: Solution, pricing: Solution) -> Loading:
        flow_mw, price = schedule.value(self._flow), pricing.dual(self._rows) + pricing.dual(self._least_rows)
        return range_loading(self._scenario, self._links.ids, flow_mw, self._least_mw, self._limit_mw, price)
