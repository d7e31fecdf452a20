"""The flows on DC lines or transfers in a case that may change them, such as a deployment of flexible ramp."""

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.formulation.dc_lines import FLOW_TIE, DcLines, OneWayAtATime, inject_flows, range_loading
from clearing.formulation.injections import Injections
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
        tie: Floats | float = FLOW_TIE,
    ) -> None:
        self._links, self._scenario = links, scenario
        where = (limit_mw > least_mw) & when
        self._limit_mw = np.where(when, limit_mw, np.inf)
        more, less = (program.variables(f"{way} flow {scenario}", where, tie=tie) for way in ("more", "less"))
        self.change = more - less
        self._flow = flow + self.change
        self._rows = program.constrain(f"path {scenario}", where, self._flow.between(least_mw, limit_mw), yields=True)
        self._is_two_way = least_mw < 0

    def loading(self, schedule: Solution, pricing: Solution) -> Loading:
        duals = pricing.dual(self._rows)
        price = np.where(self._is_two_way, np.abs(duals), np.maximum(-duals, 0))
        return loading(self._scenario, self._links.ids, schedule.value(self._flow), self._limit_mw, price)


class ReroutedDcLines(Rerouted):
    """A line that the base case leaves below its least flow may stay there, but may not fall further.

    The case has the losses of its own flows. It pays nothing for them, or for what it sends, as it may never happen.
    """

    def __init__(self, program: Program, links: Links, base: DcLines, scenario: str, when: Flags) -> None:
        self._least_mw = np.where(when, base.least_mw, -np.inf)
        self._grid = base.network.grid
        is_lossy = (self._grid.dc_loss_share[:, None] > 0) & base.network.dc_in_service & when
        tie = np.where(is_lossy, 1.0, FLOW_TIE)  # so that a change in losses does not stand in for a free award
        super().__init__(program, links, base.flow, np.minimum(base.least_mw, 0), base.limit_mw, scenario, when, tie)
        # A line with one direction is held at 0 by its path row, which must be the one that takes the price.
        goes_forward, goes_back = base.limit_mw > 0, base.least_mw < 0
        lower = np.where(goes_forward & goes_back, 0.0, -1.0)
        forward = program.variables(f"DC line forward {scenario}", is_lossy & goes_forward, lower=lower)
        back = program.variables(f"DC line back {scenario}", is_lossy & goes_back, lower=lower)
        program.constrain(f"DC line flow {scenario}", is_lossy, forward - back == self._flow)
        self._more_forward, self._more_back = forward - base.forward * is_lossy, back - base.back * is_lossy
        self.one_way = OneWayAtATime(program, base.network, forward, back, scenario)
        keeps_least = self._flow + base.shortfall >= base.least_mw
        self._least_rows = program.constrain(f"path {scenario}", self._least_mw > 0, keeps_least, yields=True)

    def inject(self, change: Injections) -> None:
        """Add the changes in flows and in losses to the case's change in injections."""
        inject_flows(change, self._grid, self.change, self._more_forward, self._more_back)

    def loading(self, schedule: Solution, pricing: Solution) -> Loading:
        flow_mw, price = schedule.value(self._flow), pricing.dual(self._rows) + pricing.dual(self._least_rows)
        return range_loading(self._scenario, self._links.ids, flow_mw, self._least_mw, self._limit_mw, price)
