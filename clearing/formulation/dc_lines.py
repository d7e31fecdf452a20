"""Direct-current (DC) lines, whose flows the market chooses.

    flow = forward - back        0 <= forward <= limit        0 <= back <= max(-least, 0)
    flow + shortfall >= least                                 where the least flow is above 0

The flow leaves the network at one bus and enters it at the other, without losses. A shortfall is penalised as an
overload is, so a least flow that the network cannot carry never makes a run infeasible.
"""

import numpy as np
from numpy.typing import NDArray

from clearing.core.arrays import Floats
from clearing.core.tolerances import PRICE_TOLERANCE, TIGHT_MW
from clearing.formulation.injections import Injections
from clearing.formulation.loadings import Loading
from clearing.inputs.network import NetworkInputs
from clearing.solver.program import Program
from clearing.solver.solution import Solution

FLOW_TIE = 0.01
"""Of equal choices, a run takes the one that moves least power. This rank is too small to reorder equal bids."""


class DcLines:
    """Arrays are `[line, interval]`."""

    def __init__(self, program: Program, network: NetworkInputs, overload: tuple[float, float] | None = None) -> None:
        """`overload` is a shortfall's price and its scheduling penalty. Without it, the least flows are hard limits."""
        self._lines = network.grid.dc_lines
        self.least_mw, self.limit_mw = least_mw, limit_mw = network.dc_least_mw, network.dc_limit_mw
        self._forward = program.variables("DC line forward", limit_mw > 0, upper=limit_mw, tie=FLOW_TIE)
        self._back = program.variables("DC line back", least_mw < 0, upper=-least_mw, tie=FLOW_TIE)
        self.flow = self._forward - self._back
        may_fall_short, (price, cost) = (least_mw > 0) & (overload is not None), overload or (0.0, 0.0)
        self.shortfall = program.variables("overload", may_fall_short, cost=cost, price=price, penalty=True)
        self._least_rows = program.constrain("DC line minimum", least_mw > 0, self.flow + self.shortfall >= least_mw)

    def inject(self, injections: Injections) -> None:
        injections.inject(self._lines.to, self.flow, is_transport=True)
        injections.inject(self._lines.from_, -self.flow, is_transport=True)

    def loading(self, schedule: Solution, pricing: Solution) -> Loading:
        forward_cost = pricing.reduced_cost(self._forward) + pricing.dual(self._least_rows)
        cost = np.where(self.limit_mw > 0, forward_cost, -pricing.reduced_cost(self._back))
        return range_loading("base", self._lines.ids, schedule.value(self.flow), self.least_mw, self.limit_mw, cost)


def range_loading(
    scenario: str, ids: NDArray[np.object_], flow_mw: Floats, least_mw: Floats, limit_mw: Floats, price: Floats
) -> Loading:
    """Return the cells in which a flow is at an end of its range. The limit reported is the size of that end."""
    end_mw = np.where(flow_mw - least_mw < limit_mw - flow_mw, least_mw, limit_mw)
    is_at_end = (flow_mw <= least_mw + TIGHT_MW) | (flow_mw >= limit_mw - TIGHT_MW)
    cells = line, interval = np.nonzero((is_at_end & (end_mw != 0)) | (np.abs(price) > PRICE_TOLERANCE))
    return Loading(scenario, ids[line], interval, flow_mw[cells], np.abs(end_mw[cells]), np.abs(price[cells]))
