"""Losses, by sequential quadratic programming: linearise at the last answer's flows, and solve until they stay put.

Losses are load at buses, and linear in the injections. So every row that sums injections (a balance, a net export, a
cap or a flow) gets the terms of the losses that it sums too. They are laid over the programme anew for each solve.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from clearing.core.arrays import Flags, Floats, Ints, pack, sum_by, unpack
from clearing.core.horizon import Horizon
from clearing.core.tolerances import MW_TOLERANCE
from clearing.formulation.balance import Imbalance
from clearing.formulation.injections import Injections
from clearing.inputs.run import RunInputs
from clearing.network.loss_factors import LossFlow, LossyNetwork
from clearing.solver.curvature import TIGHT_TOLERANCE_MW, Curvature, by_interval, main_moves
from clearing.solver.linear import ABSENT
from clearing.solver.program import Problem, drop_cancelled
from clearing.solver.revised_program import RevisedProgram
from clearing.solver.solution import Solution
from clearing.solver.tricks import uses
from clearing.state.operating import SettledFlows

_LEAST_PRICE = 1.0  # $/MWh; where losses cost nothing, flows must still settle
_UNDAMPED_ROUNDS = 8
_MOST_ROUNDS = 60
_ROUGH_TOLERANCE_MW = 1.0
_SMALLEST_FACTOR = 1e-9
_FADING = 0.9  # of an inherited move, from one run to the next
_STIFFEST = 1.5  # times the curvature at the present prices


@dataclass(frozen=True)
class _Review:
    """What an answer says of the linearisation that gave it."""

    error_mw: Floats
    is_unsettled: Flags
    move_mw: Floats
    next_mw: Floats
    price: Floats


def has_losses(inputs: RunInputs) -> bool:
    return inputs.settings.network.losses and any(
        inputs.grid.resistance[topology.in_service].any() for topology in inputs.network.intervals_by_topology
    )


class Losses:
    def __init__(
        self, program: RevisedProgram, inputs: RunInputs, injections: Injections, imbalance: Imbalance
    ) -> None:
        self._injections, self._imbalance = injections, imbalance
        network, horizon, settings = inputs.network, inputs.horizon, inputs.settings.network
        branches = len(inputs.grid.branches)
        self._network = LossyNetwork(inputs.grid, network.topologies, network.circulating_mw[:branches])
        last_mw = inputs.settled_flows.over(horizon, branches) if inputs.settled_flows else None
        self._linear = LossFlow(self._network, np.zeros((branches, horizon.intervals)) if last_mw is None else last_mw)
        self.tolerance_mw = np.full(horizon.intervals, settings.advisory_loss_tolerance_mw)
        self.tolerance_mw[horizon.binding_intervals] = settings.loss_tolerance_mw
        self.is_tight = bool(self.tolerance_mw.min() < TIGHT_TOLERANCE_MW)
        """Whether losses take several rounds to settle."""
        self._curvature = Curvature(program, branches, horizon.intervals, self.tolerance_mw if self.is_tight else None)
        self._moves_mw = [np.zeros((0, branches))]
        """How flows have moved from one linearisation to the next, each `[move, branch]`."""
        self._is_inherited = np.zeros(horizon.intervals, dtype=bool)
        """The intervals whose curvature is still that of the last run's prices."""
        if self.is_tight and inputs.settled_flows and last_mw is not None and uses("carried_curvature"):
            self._inherit_curvature(inputs.settled_flows)
        self._damping, self._last_error_mw = np.ones(horizon.intervals), np.full(horizon.intervals, np.inf)
        self._rounds = int(last_mw is not None)
        self._reviewed: list[tuple[Solution, LossFlow, Curvature, Floats]] = []
        """Solutions that may still be read, each with the linearisation and curvature that gave it, and its flows."""
        self._last_resort = imbalance.add_last_resort()
        program.revise, injections.losses = self._revise, self

    def flow_mw(self, solution: Solution) -> Floats:
        return self._flows(solution)[1]

    def bus_mw(self, solution: Solution) -> Floats:
        """The losses that the solution serves, `[bus, interval]`."""
        linear, flow_mw = self._flows(solution)
        return self._network.at_buses(linear.branch_loss_mw(flow_mw))

    def error_mw(self, solution: Solution) -> Floats:
        """By interval, how far they are from those that its flows really cause."""
        linear, flow_mw = self._flows(solution)
        off_mw = np.abs(self._network.branch_loss_mw(flow_mw) - linear.branch_loss_mw(flow_mw)).sum(axis=0)
        return np.asarray(off_mw + solution.value(self._last_resort).sum(axis=0))

    def delivered(self, value: Floats) -> Floats:
        """The value of one more MW at each bus, less that of the losses that it causes, `[bus, interval]`."""
        weights = self._linear.slope * self._network.mean_of_ends(value)
        return value - self._linear.sensitivity(weights[..., None])[..., 0]

    def priced(self, solution: Solution, value: Floats) -> Floats:
        """The same, with what is left of the curvature's cost: a correction to the loss factors."""
        weights = (self._curvature.weights * solution.dual(self._curvature.rows)[:, None]).sum(axis=0)
        weights -= self._linear.slope * self._network.mean_of_ends(value)
        return value + self._linear.sensitivity(weights[..., None])[..., 0]

    def review(self, solution: Solution, roughly: bool) -> Callable[[], None] | None:
        """What to change before the next solve, if losses have not settled."""
        linear, flow_mw = self._flows(solution)
        self._reviewed.append((solution, linear, self._curvature, flow_mw))
        error_mw = self.error_mw(solution)
        is_unsettled = error_mw > np.maximum(self.tolerance_mw, _ROUGH_TOLERANCE_MW * roughly)
        is_unsettled |= solution.value(self._last_resort).sum(axis=0) > MW_TOLERANCE  # or it would set the price
        if self._is_inherited.any() and not is_unsettled.all():
            is_unsettled |= self._is_inherited & self._is_too_stiff(solution)
        if self._rounds == 0:
            is_unsettled = error_mw > 0  # with no slope at all, even small losses are mispriced
        if not is_unsettled.any() or self._rounds >= _MOST_ROUNDS:
            return None
        move_mw = flow_mw - linear.around_mw
        next_mw = flow_mw + self._curvature.shortfall_mw(solution, move_mw)
        review = _Review(error_mw, is_unsettled, move_mw, next_mw, self._injections.marginal_cost(solution))
        return lambda: self._linearise(review)

    def start_over(self) -> None:
        """The problem has changed, so a large move is no sign of oscillation."""
        self._rounds, self._damping = min(self._rounds, 1), np.ones_like(self._damping)

    def return_to(self, solution: Solution) -> None:
        """Take up the terms that gave this solution, so as to price it. The search may have tried others since."""
        for reviewed, linear, curvature, _ in self._reviewed:
            if reviewed is solution:
                self._linear, self._curvature = linear, curvature

    def settled_flows(self, solution: Solution, horizon: Horizon) -> SettledFlows:
        """What the next run starts from."""
        stiffness = np.median(self._stiffness(self._injections.marginal_cost(solution)), axis=1)
        moves_mw = main_moves(np.vstack(self._moves_mw), stiffness)
        packed = pack(self.flow_mw(solution)), pack(moves_mw), pack(stiffness)
        return SettledFlows(horizon.start_s, horizon.intervals, *packed)

    def _inherit_curvature(self, last: SettledFlows) -> None:
        branches, intervals = self._linear.around_mw.shape
        if len(moves_mw := unpack(last.packed_moves_mw).reshape(-1, branches)):
            self._is_inherited[:] = True
            stiffness = unpack(last.packed_stiffness)
            own_mw = by_interval(moves_mw, stiffness, self.tolerance_mw)
            self._curvature = self._curvature.after(own_mw, np.tile(stiffness, (intervals, 1)).T, self._is_inherited)
            self._moves_mw.append(_FADING * moves_mw)

    def _is_too_stiff(self, solution: Solution) -> Flags:
        """After a fall in prices the curvature would hold flows back, and they would only seem to have settled."""
        stiffness = self._stiffness(self._injections.marginal_cost(solution))
        return np.asarray(self._curvature.stiffness.sum(axis=0) > _STIFFEST * stiffness.sum(axis=0))

    def _stiffness(self, price: Floats) -> Floats:
        """What a move of each branch's flow costs in losses, per MW squared."""
        return np.maximum(self._network.mean_of_ends(price), _LEAST_PRICE) * np.abs(self._network.loss_per_mw2)

    def _linearise(self, review: _Review) -> None:
        network, when = self._network, review.is_unsettled
        if self._rounds >= _UNDAMPED_ROUNDS:
            self._damping[when & (review.error_mw > self._last_error_mw / 2)] *= 2
        if self._rounds:
            self._curvature = self._curvature.after(review.move_mw, self._damping * self._stiffness(review.price), when)
            self._is_inherited = self._is_inherited & ~when
        if self._rounds > 1:  # the first move is mostly that of load
            self._moves_mw.append(review.move_mw.T[when])
        self._linear = LossFlow(network, np.where(when, review.next_mw, self._linear.around_mw))
        self._reviewed.pop()
        self._rounds, self._last_error_mw = self._rounds + 1, review.error_mw

    def _flows(self, solution: Solution) -> tuple[LossFlow, Floats]:
        for reviewed, linear, _, flow_mw in self._reviewed:
            if reviewed is solution:
                return linear, flow_mw
        return self._linear, self._linear.flows(self._injections.before_losses(solution))

    def _revise(self, problem: Problem) -> Problem:
        if not self._rounds:
            return problem
        rows, interval, weights, constant_mw = self._flow_sums()
        intervals, (row_count, column_count) = len(self.tolerance_mw), problem.matrix.shape
        fixed_mw, injected = self._injections.as_matrix(column_count)
        constant_mw += (weights * self._linear.flows(fixed_mw)[:, interval]).sum(axis=0)
        # Rows of different intervals share one solve.
        place = _places(interval)
        stacked = np.zeros((len(weights), intervals, place.max() + 1))
        stacked[:, interval, place] = weights
        order = np.argsort(rows)
        factors = self._linear.sensitivity(stacked)[:, interval[order], place[order]].T
        row, bus = np.nonzero(np.abs(factors) > _SMALLEST_FACTOR)
        cells = rows[order][row], bus * intervals + interval[order][row]
        added = sparse.csr_array((factors[row, bus], cells), shape=(row_count, fixed_mw.size)) @ injected
        added.sort_indices()
        matrix = problem.matrix + added
        drop_cancelled(matrix)
        moved_mw = np.bincount(rows, constant_mw, row_count)
        moved = replace(problem, row_lower=problem.row_lower - moved_mw, row_upper=problem.row_upper - moved_mw)
        return replace(moved, matrix=matrix, upper=self._with_losses_unserved(problem.upper))

    def _flow_sums(self) -> tuple[Ints, Ints, Floats, Floats]:
        """The rows to add to, their intervals, the weights of their flows `[branch, row]`, and their constants."""
        rows, interval, by_bus = self._injections.summing_rows()
        share, linear = self._network.mean_of_ends(by_bus.T), self._linear
        direction, t = np.nonzero(self._curvature.rows != ABSENT)
        distance = self._curvature.weights[direction, :, t].T
        constants_mw = share * linear.intercept_mw[:, interval], distance * linear.around_mw[:, t]
        return (
            np.concatenate((rows, self._curvature.rows[direction, t])),
            np.concatenate((interval, t)),
            np.hstack((-share * linear.slope[:, interval], distance)),
            -np.hstack(constants_mw).sum(axis=0),
        )

    def _with_losses_unserved(self, upper: Floats) -> Floats:
        """A zone can be short of its losses as well as its load."""
        columns, network = self._imbalance.shortage.columns, self._network
        bus_mw = network.at_buses(np.maximum(network.branch_loss_mw(self._linear.around_mw), 0))
        zone_mw = sum_by(self._imbalance.zone_of_bus, bus_mw, len(columns))
        return upper + np.bincount(columns[columns != ABSENT], zone_mw[columns != ABSENT], len(upper))


def _places(group: Ints) -> Ints:
    """Number the items of each group from 0."""
    order, place = np.argsort(group, kind="stable"), np.empty_like(group)
    place[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return place
