"""N-1 security: emergency ratings after contingencies, as rows that are added only once a solution breaks them.

    sign * (flow + LODF . flows of the lost branches) - overload <= emergency limit

A line outage distribution factor (LODF) is the share of a lost branch's flow that moves to another branch. A branch
has one overload for all contingencies, so it pays for the worst and not for their number.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from clearing.core.arrays import Flags, Floats, Ints, texts
from clearing.core.tolerances import MW_TOLERANCE, TIGHT_MW
from clearing.formulation.flows import MOST_BRANCHES_A_ROUND, NEARLY_FULL, SIGNS, SMALLEST_DUAL, FlowLimits
from clearing.formulation.injections import Injections
from clearing.formulation.loadings import Loading, loading
from clearing.inputs.network import NetworkInputs
from clearing.solver.linear import ABSENT, Linear
from clearing.solver.program import Program
from clearing.solver.solution import Solution


class _Limit(NamedTuple):
    contingency: str
    branch: int
    side: int


class ContingencyLimits:
    def __init__(
        self,
        program: Program,
        network: NetworkInputs,
        injections: Injections,
        base: FlowLimits,
        overload_price: float,
        overload_penalty: float | None = None,
    ) -> None:
        self._program, self._network, self._injections, self._base = program, network, injections, base
        self._overload_price, self._limit_mw = overload_price, network.emergency_limit_mw
        self._overload_penalty = overload_penalty or overload_price
        self._overload = np.full((2, *self._limit_mw.shape), ABSENT)
        self._rows: dict[_Limit, Ints] = {}
        """By interval."""

    def watch(self, limits: Iterable[tuple[str, str, int]]) -> None:
        """Start with the rows of these (scenario, branch, sign) limits."""
        position, always = self._network.grid.branches.position, np.ones(self._limit_mw.shape[1], dtype=bool)
        known = [_Limit(name, position[branch], int(sign < 0)) for name, branch, sign in limits if branch in position]
        self._require(dict.fromkeys(known, always))

    def binding(self, schedule: Solution) -> list[tuple[str, str, int]]:
        ids = self._network.grid.branches.ids
        return [
            (limit.contingency, ids[limit.branch], int(SIGNS[limit.side]))
            for limit, rows in self._rows.items()
            if (np.abs(schedule.dual(rows)) > SMALLEST_DUAL).any()
        ]

    def rows_in(self, interval: int) -> Iterator[tuple[int, str, str]]:
        """Each row, with its scenario and constraint."""
        for limit, rows in self._rows.items():
            if rows[interval] != ABSENT:
                yield int(rows[interval]), limit.contingency, self._network.grid.branches.ids[limit.branch]

    def add_broken(self, solution: Solution) -> bool:
        """Add rows for the contingency that overloads each branch most in each interval. Say whether there were any."""
        flow_mw = self._base.flow_mw(solution)[: len(self._limit_mw)]
        excess_mw, culprit = self._worst(flow_mw)
        excess_mw -= solution.value(Linear.of_columns(self._overload))
        peak_mw, wanted = excess_mw.max(axis=2), {}
        worst = np.argsort(-peak_mw, axis=None, kind="stable")[:MOST_BRANCHES_A_ROUND]
        for cell in worst[peak_mw.flat[worst] > TIGHT_MW].tolist():
            side, branch = divmod(cell, len(flow_mw))
            for name in dict.fromkeys(culprit[side, branch, excess_mw[side, branch] > TIGHT_MW]):
                limit = _Limit(name, branch, side)
                wanted[limit] = SIGNS[side] * self._flow_after(limit, flow_mw) >= NEARLY_FULL * self._limit_mw[branch]
        return self._require(wanted)

    def loadings(self, schedule: Solution, pricing: Solution) -> Iterator[Loading]:
        """Where several contingencies overload a branch, only the worst is reported."""
        flow_mw, ids = self._base.flow_mw(schedule), self._network.grid.branches.ids
        overload_mw = schedule.value(Linear.of_columns(self._overload))
        for limit, rows in sorted(self._rows.items()):
            after_mw, limit_mw = self._flow_after(limit, flow_mw), self._limit_mw[limit.branch]
            price = np.maximum(-pricing.dual(rows), 0)
            spare_mw = limit_mw + overload_mw[limit.side, limit.branch] - SIGNS[limit.side] * after_mw
            is_listed = (rows != ABSENT) & ((spare_mw < TIGHT_MW) | (price > SMALLEST_DUAL))
            limit_mw = np.where(is_listed, limit_mw, np.inf)
            yield loading(limit.contingency, texts([ids[limit.branch]]), after_mw[None], limit_mw[None], price[None])

    def _worst(self, flow_mw: Floats) -> tuple[Floats, np.ndarray]:
        """The most by which any contingency passes each limit, and its name, `[sign, branch, interval]`."""
        excess_mw, culprit = np.zeros(self._overload.shape), np.empty(self._overload.shape, dtype=object)
        for topology, factors in self._network.outage_factors.items():
            intervals = np.array(self._network.intervals_by_topology[topology])
            limit_mw = self._limit_mw[:, intervals]
            for branch, contingency, after_mw in factors.beyond(flow_mw[:, intervals], limit_mw):
                over_mw = np.abs(after_mw) - limit_mw[branch]
                pair, t = np.nonzero(over_mw > MW_TOLERANCE)
                worst_first = np.argsort(-over_mw[pair, t], kind="stable")
                pair, t = pair[worst_first], t[worst_first]
                cell = np.ravel_multi_index((1 * (after_mw[pair, t] < 0), branch[pair], intervals[t]), excess_mw.shape)
                cell, first = np.unique(cell, return_index=True)
                excess_mw.flat[cell] = over_mw[pair[first], t[first]]
                culprit.flat[cell] = texts(factors.names[index] for index in contingency[pair[first]])
        return excess_mw, culprit

    def _terms(self, limit: _Limit) -> Iterator[tuple[list[int], Ints, Floats]]:
        """For each topology in which the limit holds: its intervals, and the branches and weights of the flow after."""
        for topology, factors in self._network.outage_factors.items():
            if limit.contingency in factors.position:
                lost, shares = factors.of(factors.position[limit.contingency], limit.branch)
                if shares.any():
                    intervals = self._network.intervals_by_topology[topology]
                    yield intervals, np.append(lost, limit.branch), np.append(shares, 1.0)

    def _flow_after(self, limit: _Limit, flow_mw: Floats) -> Floats:
        after_mw = np.zeros(flow_mw.shape[1])
        for intervals, branches, weights in self._terms(limit):
            after_mw[intervals] = (weights[:, None] * flow_mw[branches][:, intervals]).sum(axis=0)
        return after_mw

    def _require(self, wanted: dict[_Limit, Flags]) -> bool:
        """Add the rows that are missing in the marked intervals, and say whether there were any."""
        network, no_rows = self._network, np.full(self._limit_mw.shape[1], ABSENT)
        new: list[tuple[_Limit, int]] = []
        factors, circulating_mw = [], []
        for limit, when in wanted.items():
            is_missing = when & np.isfinite(self._limit_mw[limit.branch]) & (self._rows.get(limit, no_rows) == ABSENT)
            for intervals, branches, weights in self._terms(limit):
                missing, signed = [t for t in intervals if is_missing[t]], SIGNS[limit.side] * weights
                new += [(limit, t) for t in missing]
                factors += [network.topologies[intervals[0]].summed_shift_factors(branches, signed)] * len(missing)
                circulating_mw += [(signed * network.circulating_mw[branches, intervals[0]]).sum()] * len(missing)
        if not new:
            return False
        side, branch, interval = np.array([(limit.side, limit.branch, t) for limit, t in new]).T
        rows = self._emergency_limits(side, branch, interval, np.array(factors), np.array(circulating_mw))
        added: dict[_Limit, Ints] = {}
        for (limit, t), row in zip(new, rows, strict=True):
            added.setdefault(limit, no_rows.copy())[t] = row
        for limit, own in added.items():  # the next run's warm start finds them by name
            name = f"flow {SIGNS[limit.side]:+} on {network.grid.branches.ids[limit.branch]} after {limit.contingency}"
            self._program.name_rows(name, own)
            self._rows[limit] = np.maximum(self._rows.get(limit, no_rows), own)
        return True

    def _emergency_limits(
        self, side: Ints, branch: Ints, interval: Ints, factors: Floats, circulating_mw: Floats
    ) -> Ints:
        """One row for each place in the arrays. `factors` are the signed shift factors after its contingency."""
        flow, overload = self._injections.weighted(factors, interval), self._overloads((side, branch, interval))
        limit_mw, every = self._limit_mw[branch, interval], np.ones(len(branch), dtype=bool)
        return self._injections.constrain("flow after contingency", every, flow - overload <= limit_mw - circulating_mw)

    def _overloads(self, cells: tuple[Ints, Ints, Ints]) -> Linear:
        """The overload variables of these (side, branch, interval) cells, made where they are missing."""
        is_missing = np.zeros(self._overload.shape, dtype=bool)
        is_missing[cells] = self._overload[cells] == ABSENT
        added = self._program.variables(
            "emergency overload", is_missing, cost=self._overload_penalty, price=self._overload_price, penalty=True
        )
        self._overload = np.maximum(self._overload, added.columns)
        return Linear.of_columns(self._overload[cells])
