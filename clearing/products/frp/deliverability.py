"""How much of a set of capacity awards the network could deliver. It knows of no product and of no run.

    maximise   error met
    where      0 <= deployed <= award                          for each resource
               0 <= error met <= the bus's error               at each bus
               deployed == error met                           in each island, with DC lines rerouted
               flows stay within the limits of branches, interfaces, DC lines and transfers

    stranded = awards - error met - error that calls for no award

Awards that cover a change in DC lines' losses are not stranded. An overload that the plan already has may stay,
and may not grow.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from clearing.core.arrays import Flags, Floats, Ints, ratio, sum_by
from clearing.core.tolerances import TIGHT_MW
from clearing.formulation.balance import balance_islands
from clearing.formulation.dc_lines import DcLines, flow_loss_mw
from clearing.formulation.flows import SIGNS, FlowLimits
from clearing.formulation.injections import Injections
from clearing.formulation.loadings import Loading
from clearing.formulation.transfers import Transfers
from clearing.inputs.network import NetworkInputs
from clearing.network.grid import Grid, Links
from clearing.solver.cut_screen import MOST_NODES, least_room_mw
from clearing.solver.program import Program
from clearing.solver.search import search

# A plan at its limit may be outside it by rounding, and must still be feasible.
_ROOM_MW = 1e-7
_OVERLOAD_COST = 1e5  # in MW of error met
_SMALLEST_DUAL = 1e-3
_NODE_LIMIT = 1000


@dataclass(frozen=True)
class Plan:
    """The dispatch on top of which awards would be deployed. Arrays are `[item, interval]`."""

    network: NetworkInputs
    injection_mw: Floats
    """By bus, with what the DC lines move. Each island's add up to zero."""
    dc_flow_mw: Floats
    transfer_mw: Floats

    @cached_property
    def within_limits(self) -> "Plan":
        """The same dispatch, on a network whose limits are widened wherever it already breaks them."""
        flow_mw = SIGNS[:, None, None] * self.network.flows(self.injection_mw)
        network = replace(
            self.network,
            flow_limit_mw=np.maximum(self.network.flow_limit_mw, flow_mw) + _ROOM_MW,
            transfer_limit_mw=np.maximum(self.network.transfer_limit_mw, self.transfer_mw) + _ROOM_MW,
            dc_floor_mw=np.minimum(self.network.dc_least_mw, np.maximum(self.dc_flow_mw, 0)),
        )
        return replace(self, network=network)


@dataclass(frozen=True)
class Call:
    """Awards in one direction and the error that they would meet, by the interval in which they would be deployed."""

    sign: int
    bus: Ints
    """By award."""
    award_mw: Floats
    error_mw: Floats
    """`[bus, interval]`."""
    spilled_mw: Floats
    """The part of each bus's error that calls for no award, as a curtailed plant can spill it."""

    def in_intervals(self, chosen: Flags) -> "Call":
        kept = {name: getattr(self, name) * chosen for name in ("award_mw", "error_mw", "spilled_mw")}
        return replace(self, **kept)


class Delivery:
    """`stranded_mw` is `[award, interval]`.

    `rerouted_mw[bus, interval]` is a change in what DC lines move that is known to be within their limits. It only
    saves time: intervals in which the whole call fits with it need no linear programme (LP).
    """

    def __init__(self, plan: Plan, call: Call, rerouted_mw: Floats | float = 0.0) -> None:
        self.stranded_mw = np.zeros(call.award_mw.shape)
        self._trial: _Trial | None = None
        if not call.award_mw.any():
            return
        plan = plan.within_limits
        in_doubt = call.award_mw.any(axis=0) & ~_fits(plan, call, rerouted_mw)
        if in_doubt.any():
            self._trial = _Trial(plan, call.in_intervals(in_doubt))
            self.stranded_mw = self._trial.stranded_mw()

    def blockers(self, t: int) -> dict[str, Floats]:
        """Return the limits that bind in this interval, each with how much it holds back each award."""
        return self._trial.blockers(t) if self._trial else {}


def dc_injection_mw(grid: Grid, dc_flow_mw: Floats) -> Floats:
    """Return what these flows on the DC lines put into each bus, net of the losses that grow with them."""
    return -_net_outflow_mw(grid.dc_lines, dc_flow_mw, len(grid.buses)) - flow_loss_mw(grid, dc_flow_mw)


def held_back_by_flowgates(network: NetworkInputs, duals: Floats, t: int, weight: Floats) -> dict[str, Floats]:
    """Return what each binding flowgate takes off the worth of an injection at each bus.

    `duals` are `[side, flowgate]`, and the injection is taken out again over the buses in proportion to `weight`.
    """
    found = {}
    for side, gate in np.argwhere(duals < -_SMALLEST_DUAL).tolist():
        factors = network.shift_factors(np.array([gate]), np.array([t]))[0]
        factors = factors - (factors * ratio(weight, weight.sum())).sum()
        found[network.grid.flowgates[gate]] = -duals[side, gate] * SIGNS[side] * factors
    return found


def held_back_by_paths(grid: Grid, limits: Loading, t: int, sign: int) -> dict[str, Floats]:
    """Return the same for binding transfers or DC lines. Blame falls first on the area that would send the power."""
    found, binds = {}, (limits.interval == t) & (limits.shadow_price > _SMALLEST_DUAL)
    for name, price in zip(limits.constraint[binds], limits.shadow_price[binds], strict=True):
        is_sender = np.ones(len(grid.buses), dtype=bool)
        if name in grid.transfers.position:
            area = (grid.transfers.from_, grid.transfers.to)[sign < 0][grid.transfers.position[name]]
            is_sender = grid.area_of_bus == area
        found[name] = price * np.maximum(is_sender, 0.01)
    return found


def behind_each(blockers: dict[str, Floats], mw: Floats) -> dict[str, Ints]:
    """Put each item that has some `mw` under the limit that holds it back most, with the largest first."""
    blamed = np.argmax(list(blockers.values()), axis=0)
    largest_first = np.argsort(-mw, kind="stable")
    largest_first = largest_first[mw[largest_first] > TIGHT_MW]
    found = {name: largest_first[blamed[largest_first] == index] for index, name in enumerate(blockers)}
    return {name: items for name, items in found.items() if len(items)}


def _net_outflow_mw(links: Links, flow_mw: Floats, ends: int) -> Floats:
    return sum_by(links.from_, flow_mw, ends) - sum_by(links.to, flow_mw, ends)


def _fits(plan: Plan, call: Call, rerouted_mw: Floats | float) -> Flags:
    """Say by interval whether all the awards can meet the whole error."""
    network, grid = plan.network, plan.network.grid
    change_mw = call.sign * (sum_by(call.bus, call.award_mw, len(grid.buses)) - call.error_mw)
    flow_mw = network.flows(plan.injection_mw + change_mw + rerouted_mw)
    fits = np.asarray((SIGNS[:, None, None] * flow_mw <= network.flow_limit_mw + TIGHT_MW).all(axis=(0, 1)))
    fits &= (np.abs(sum_by(network.island_of_bus, change_mw + rerouted_mw, network.islands)) < TIGHT_MW).all(axis=0)
    return fits & _transfers_carry(plan, sum_by(grid.area_of_bus, change_mw, len(grid.areas)))


def _transfers_carry(plan: Plan, change_mw: Floats) -> Flags:
    """Say by interval whether this change in the areas' net exports surely fits the transfers."""
    grid, limit_mw, areas = plan.network.grid, plan.network.transfer_limit_mw, len(change_mw)
    if not len(grid.transfers):
        return np.ones(change_mw.shape[1], dtype=bool)
    if areas > MOST_NODES:
        return grid.fits_any_route(change_mw, limit_mw - plan.transfer_mw)
    export_mw = _net_outflow_mw(grid.transfers, plan.transfer_mw, areas) + change_mw
    room_mw = least_room_mw(grid.transfers.from_, grid.transfers.to, limit_mw, export_mw)
    return (room_mw >= -TIGHT_MW) & (export_mw.sum(axis=0) <= TIGHT_MW)


class _Trial:
    """The LP that meets as much of the error as it can."""

    def __init__(self, plan: Plan, call: Call) -> None:
        self._network, self._call = plan.network, call
        program, network, grid, sign = Program(), plan.network, plan.network.grid, call.sign
        calling_mw = call.error_mw - call.spilled_mw
        self._deployed = program.variables("deployed", call.award_mw > 0, upper=call.award_mw)
        self._met = program.variables("error met", calling_mw > 0, upper=calling_mw, cost=-1)
        # Output that could be spilled earns nothing, but may flow where that helps.
        unspilled = program.variables("not spilled", call.spilled_mw > 0, upper=call.spilled_mw, tie=1.0)
        supplied, taken = self._deployed * sign, (self._met + unspilled) * -sign

        injections = Injections(program, plan.injection_mw - dc_injection_mw(grid, plan.dc_flow_mw))
        injections.inject(call.bus, supplied)
        injections.inject(np.arange(len(grid.buses)), taken)
        self._dc_lines, self._transfers = DcLines(program, network), Transfers(program, network)
        self._dc_lines.inject(injections)
        balance_islands(program, network, injections, slack_mw=_ROOM_MW)
        if len(paths := grid.transfers):
            areas = len(grid.areas)
            change = supplied.sum_by(grid.area_of_bus[call.bus], areas) + taken.sum_by(grid.area_of_bus, areas)
            if grid.has_dc_losses:
                change -= self._dc_lines.added_loss_by_area(plan.dc_flow_mw)
            net_export = self._transfers.flow.net_outflow(paths.from_, paths.to, areas)
            planned_mw = _net_outflow_mw(paths, plan.transfer_mw, areas)
            program.constrain("net export", np.ones(planned_mw.shape, dtype=bool), net_export - change == planned_mw)
        self._flows = FlowLimits(program, network, injections, _OVERLOAD_COST)
        rules = [self._flows.add_broken, self._dc_lines.one_way.add_broken]
        self._solution = search(program, rules, node_limit=_NODE_LIMIT).solution
        self._planned_dc_mw = plan.dc_flow_mw

    def stranded_mw(self) -> Floats:
        """Share what is stranded over the awards that were left undeployed."""
        call, value = self._call, self._solution.value
        total_mw = call.award_mw.sum(axis=0) - value(self._met).sum(axis=0) - call.spilled_mw.sum(axis=0)
        if (grid := self._network.grid).has_dc_losses:
            added_mw = flow_loss_mw(grid, value(self._dc_lines.flow)) - flow_loss_mw(grid, self._planned_dc_mw)
            unmet_mw = (call.error_mw - call.spilled_mw - value(self._met)).sum(axis=0)
            total_mw = np.minimum(total_mw - np.maximum(call.sign * added_mw.sum(axis=0), 0), unmet_mw)
        left_mw = np.maximum(call.award_mw - value(self._deployed), 0)
        return left_mw * np.minimum(ratio(total_mw * (total_mw > TIGHT_MW), left_mw.sum(axis=0)), 1)

    def blockers(self, t: int) -> dict[str, Floats]:
        call, grid, solution = self._call, self._network.grid, self._solution
        # The awards are held back from the error that is left unmet.
        unmet_mw = np.maximum(call.error_mw - call.spilled_mw - solution.value(self._met), 0)[:, t]
        gates = held_back_by_flowgates(self._network, solution.dual(self._flows.rows[:, :, t]), t, unmet_mw)
        found = {name: call.sign * by_bus for name, by_bus in gates.items()}
        found |= held_back_by_paths(grid, self._transfers.loading(solution, solution), t, call.sign)
        # A full DC line is only ever the way round some other limit, unless it is the one tie.
        found = found or held_back_by_paths(grid, self._dc_lines.loading(solution, solution), t, call.sign)
        return {name: by_bus[call.bus] for name, by_bus in found.items()}
