"""Direct-current (DC) lines, whose flows the market chooses.

    flow = forward - back        0 <= forward <= limit        0 <= back <= limit

The flow leaves the network at one bus and enters it at the other, without losses.
"""

import numpy as np

from clearing.formulation.injections import Injections
from clearing.formulation.loadings import Loading, loading
from clearing.inputs.network import NetworkInputs
from clearing.solver.program import Program
from clearing.solver.solution import Solution

FLOW_TIE = 0.01
"""Of equal choices, a run takes the one that moves least power. This rank is too small to reorder equal bids."""


class DcLines:
    def __init__(self, program: Program, network: NetworkInputs) -> None:
        self._lines, self._limit_mw = network.grid.dc_lines, network.dc_limit_mw
        self._ways = [
            program.variables(f"DC line {way}", self._limit_mw > 0, upper=self._limit_mw, tie=FLOW_TIE)
            for way in ("forward", "back")
        ]
        self.flow = self._ways[0] - self._ways[1]

    def inject(self, injections: Injections) -> None:
        injections.inject(self._lines.to, self.flow, is_transport=True)
        injections.inject(self._lines.from_, -self.flow, is_transport=True)

    def loading(self, schedule: Solution, pricing: Solution) -> Loading:
        price = np.abs(pricing.reduced_cost(self._ways[0]))
        return loading("base", self._lines.ids, schedule.value(self.flow), self._limit_mw, price)
