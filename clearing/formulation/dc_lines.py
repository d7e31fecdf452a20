"""Direct-current (DC) lines, whose flows the market chooses.

    flow = forward - back        0 <= forward <= limit        0 <= back <= max(-least, 0)
    flow + shortfall >= least                                 where the least flow is above 0
    loss at `to` = share * forward + fixed loss               loss at `from` = share * back
    cost = cost per MWh * (forward + back)

The flow leaves the network at one bus and enters it at the other, where its loss is drawn as load. A shortfall is
penalised as an overload is, so a least flow that the network cannot carry never makes a run infeasible.

To serve 76 MW over a line that loses 5%, 80 MW are sent. Each costs 20 + 3.75, so the price is 23.75 / 0.95 = $25:

>>> from clearing.examples import clear, event, load, unit
>>> line = {"id": "AB", "from": "A", "to": "B", "limit_mw": 100, "loss_share": 0.05, "cost_per_mwh": 3.75}
>>> result = clear(
...     event("network", buses=[{"id": "A"}, {"id": "B"}], dc_lines=[line]),
...     unit("G", 200, bid=20), load(76, bus="B"), fmm={"enabled": False},
... )
>>> result("awards", "mw"), result("prices", "lmp", "bus")
([80.0], {'A': 20.0, 'B': 25.0})
"""

import numpy as np
from numpy.typing import NDArray

from clearing.core.arrays import Floats, sum_by
from clearing.core.tolerances import MW_TOLERANCE, PRICE_TOLERANCE, TIGHT_MW
from clearing.formulation.injections import Injections
from clearing.formulation.loadings import Loading
from clearing.inputs.network import NetworkInputs
from clearing.network.grid import Grid
from clearing.solver.linear import GroupSum, Linear
from clearing.solver.program import Program
from clearing.solver.solution import Solution

FLOW_TIE = 0.01
"""Of equal choices, a run takes the one that moves least power. This rank is too small to reorder equal bids."""
_SLACK_MW = 1.0  # keeps a direction's row from taking the price of the line's limit


class OneWayAtATime:
    """Where energy is worth less than nothing, a lossy line would burn it by flowing both ways at once.

    forward <= limit * is_forward        back <= -least * (1 - is_forward)        is_forward is 0 or 1
    """

    def __init__(self, program: Program, network: NetworkInputs, forward: Linear, back: Linear, scenario: str) -> None:
        self._program, self._network, self._scenario = program, network, scenario
        self._forward, self._back = forward, back
        self._is_free = (network.grid.dc_loss_share[:, None] > 0) & (network.dc_least_mw < 0)

    def add_broken(self, solution: Solution) -> bool:
        """Add the rows where this solution flows both ways, and say whether there were any."""
        if not self._is_free.any():
            return False
        both_mw = np.minimum(solution.value(self._forward), solution.value(self._back))
        if not (where := self._is_free & (both_mw > MW_TOLERANCE)).any():
            return False
        self._is_free = self._is_free & ~where
        program, name = self._program, f"DC line direction {self._scenario}"
        forward_mw, back_mw = self._network.dc_limit_mw + _SLACK_MW, _SLACK_MW - self._network.dc_least_mw
        is_forward = program.variables(name, where, upper=1, integer=True)
        program.constrain(f"{name} forward", where, self._forward <= is_forward * forward_mw)
        program.constrain(f"{name} back", where, self._back <= (1 - is_forward) * back_mw)
        return True


class DcLines:
    """Arrays are `[line, interval]`."""

    def __init__(self, program: Program, network: NetworkInputs, overload: tuple[float, float] | None = None) -> None:
        """`overload` is a shortfall's price and its scheduling penalty.

        Without it only what the lines can carry is in question: the least flows are hard limits, and sending is free.
        """
        self.network, grid = network, network.grid
        self._lines = grid.dc_lines
        self.least_mw, self.limit_mw = least_mw, limit_mw = network.dc_least_mw, network.dc_limit_mw
        toll = grid.dc_cost_per_mwh[:, None] * (overload is not None)
        # Such a line has a variable even for a direction that is closed, to tell what opening it would be worth.
        self._has_friction = (toll + grid.dc_loss_share[:, None] > 0) & network.dc_in_service
        self.forward, self.back = (
            program.variables(f"DC line {way}", (mw > 0) | self._has_friction, upper=mw, cost=toll, tie=FLOW_TIE)
            for way, mw in (("forward", limit_mw), ("back", np.maximum(-least_mw, 0)))
        )
        self.flow = self.forward - self.back
        may_fall_short, (price, cost) = (least_mw > 0) & (overload is not None), overload or (0.0, 0.0)
        self.shortfall = program.variables("overload", may_fall_short, cost=cost, price=price, penalty=True)
        self._least_rows = program.constrain("DC line minimum", least_mw > 0, self.flow + self.shortfall >= least_mw)
        self.one_way = OneWayAtATime(program, network, self.forward, self.back, "base")

    def inject(self, injections: Injections) -> None:
        """Add the flows, and the losses that grow with them."""
        inject_flows(injections, self.network.grid, self.flow, self.forward, self.back)

    def added_loss_by_area(self, planned_mw: Floats) -> GroupSum:
        """Each area's losses beyond those of the planned flows, `[area, interval]`."""
        grid = self.network.grid
        share, area, areas = grid.dc_loss_share[:, None], grid.area_of_bus, len(grid.areas)
        at_to = (self.forward - np.maximum(planned_mw, 0)) * share
        at_from = (self.back - np.maximum(-planned_mw, 0)) * share
        return at_to.sum_by(area[self._lines.to], areas) + at_from.sum_by(area[self._lines.from_], areas)

    def loading(self, schedule: Solution, pricing: Solution) -> Loading:
        flow_mw, back_cost = schedule.value(self.flow), pricing.reduced_cost(self.back)
        forward_cost = pricing.reduced_cost(self.forward) + pricing.dual(self._least_rows)
        cost = np.where(self.limit_mw > 0, forward_cost, -back_cost)
        if self._has_friction.any():  # a price gap that does not cover the loss and the cost is no limit's doing
            idle_cost = np.minimum(np.minimum(forward_cost, back_cost), 0)
            ways = [(flow_mw > TIGHT_MW) | (self.least_mw > 0), flow_mw < -TIGHT_MW]
            cost = np.where(self._has_friction, np.select(ways, [forward_cost, back_cost], idle_cost), cost)
        return range_loading("base", self._lines.ids, flow_mw, self.least_mw, self.limit_mw, cost)


def inject_flows(injections: Injections, grid: Grid, flow: Linear, forward: Linear, back: Linear) -> None:
    """Move the flow from one end to the other, and draw each direction's loss where it arrives."""
    lines, share = grid.dc_lines, grid.dc_loss_share[:, None]
    injections.inject(lines.to, flow, is_transport=True)
    injections.inject(lines.from_, -flow, is_transport=True)
    if len(lossy := np.flatnonzero(share)):
        injections.lose(lines.to[lossy], (forward * share)[lossy])
        injections.lose(lines.from_[lossy], (back * share)[lossy])


def flow_loss_mw(grid: Grid, flow_mw: Floats) -> Floats:
    """Return the losses that grow with these flows, `[bus, interval]`."""
    lines, loss_mw, buses = grid.dc_lines, grid.dc_loss_share[:, None] * flow_mw, len(grid.buses)
    return sum_by(lines.to, np.maximum(loss_mw, 0), buses) + sum_by(lines.from_, np.maximum(-loss_mw, 0), buses)


def range_loading(
    scenario: str, ids: NDArray[np.object_], flow_mw: Floats, least_mw: Floats, limit_mw: Floats, price: Floats
) -> Loading:
    """Return the cells in which a flow is at an end of its range. The limit reported is the size of that end."""
    end_mw = np.where(flow_mw - least_mw < limit_mw - flow_mw, least_mw, limit_mw)
    is_at_end = (flow_mw <= least_mw + TIGHT_MW) | (flow_mw >= limit_mw - TIGHT_MW)
    cells = line, interval = np.nonzero((is_at_end & (end_mw != 0)) | (np.abs(price) > PRICE_TOLERANCE))
    return Loading(scenario, ids[line], interval, flow_mw[cells], np.abs(end_mw[cells]), np.abs(price[cells]))
