"""The flows on DC lines or transfers in a case that may change them, such as a deployment of flexible ramp."""

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.formulation.dc_lines import FLOW_TIE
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
        where = (limit_mw > 0) & when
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
