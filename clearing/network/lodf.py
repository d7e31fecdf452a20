"""Line outage distribution factors (LODFs), which give the flows after a contingency from those before it.

    flow after = flow + sum over the lost branches of (LODF * the lost branch's flow)

Losing branches is the same as shifting their phases until they carry nothing. With C the circulation per unit of shift,
the LODFs of the lost set K are -C[:, K] inverse(C[K, K]). C is symmetric, so one solve gives a whole row or column.

Three parallel lines have reactances 0.1, 0.1 and 0.3. If the first is lost, its flow divides in inverse proportion to
reactance, so the second takes 0.3 / (0.1 + 0.3) of it:

>>> lines = Topology(2, np.zeros(3, int), np.ones(3, int), np.array([0.1, 0.1, 0.3]), np.ones(3, dtype=bool), False)
>>> lost, lodf = OutageFactors(lines, {"first line": np.array([0])}).of(contingency=0, branch=1)
>>> lodf.round(3).tolist()
[0.75]
"""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np
from scipy import sparse

from clearing.core.alerts import RunFailedError
from clearing.core.arrays import Floats, Ints
from clearing.core.sparse_lu import SparseLu
from clearing.network.ptdf import Topology

_FACTORS_KEPT = 2_000_000
_VALUES_AT_ONCE = 500_000
_LARGEST_KEPT_PER_BRANCH = 64  # saves memory; the rest are computed wherever their bound could break a limit
_SMALLEST_FACTOR = 1e-7


class OutageFactors:
    """The LODF matrix, with a column for each lost branch of each contingency. A large one is never held whole."""

    def __init__(self, topology: Topology, contingencies: Mapping[str, Ints]) -> None:
        self._topology, self._branches = topology, len(topology.in_service)
        self.splitting: list[str] = []
        lost_by_name = {}
        for name, listed in contingencies.items():
            if len(lost := listed[topology.in_service[listed]]):
                if topology.is_split_by(lost):
                    self.splitting.append(name)
                else:
                    lost_by_name[name] = lost
        self.names = list(lost_by_name)
        self.position = {name: position for position, name in enumerate(self.names)}
        self._lost: Ints = np.concatenate([np.zeros(0, dtype=np.int64), *lost_by_name.values()])
        self._edges = np.cumsum([0, *map(len, lost_by_name.values())])
        self._contingency_of_column = np.repeat(np.arange(len(self.names)), np.diff(self._edges))
        self._is_small = self._branches * len(self._lost) <= _FACTORS_KEPT

    def of(self, contingency: int, branch: int) -> tuple[Ints, Floats]:
        """Return the lost branches and their LODFs: the share of each one's flow that moves to this branch."""
        columns = slice(*self._edges[contingency : contingency + 2])
        return self._lost[columns], self._rows(np.array([branch]))[0, columns]

    def beyond(self, flow_mw: Floats, limit_mw: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Screen for the pairs of branch and contingency whose flow may exceed its limit.

        Each batch holds branches, contingencies and post-contingency flows `[pair, interval]`. A branch that a
        contingency leaves as it was, or takes out, is not among them.
        """
        if not self.names:
            return
        spare_mw, peak_mw = (limit_mw - np.abs(flow_mw)).min(axis=1), np.abs(flow_mw[self._lost]).max(axis=1)
        suspects = np.flatnonzero(np.isfinite(spare_mw))
        if not self._is_small:
            columns, largest, rest = self._largest
            most_mw = np.maximum((largest * peak_mw[columns]).max(axis=1), rest * peak_mw.max())
            suspects = np.flatnonzero(most_mw * np.diff(self._edges).max() > spare_mw)
        for branches in _batches(suspects, max(self._branches, len(self._lost) * flow_mw.shape[1])):
            factors = self._rows(branches)
            moved_mw = np.add.reduceat(np.abs(factors) * peak_mw, self._edges[:-1], axis=1)
            row, contingency = np.nonzero(moved_mw > np.maximum(spare_mw[branches, None], 0))
            after_mw, first, stop = flow_mw[branches[row]], self._edges[contingency], self._edges[contingency + 1]
            for offset in range((stop - first).max(initial=0)):
                pair = np.flatnonzero(first + offset < stop)
                column = first[pair] + offset
                after_mw[pair] += factors[row[pair], column, None] * flow_mw[self._lost[column]]
            yield branches[row], contingency, after_mw

    def _rows(self, branches: Ints) -> Floats:
        return self._whole[branches] if self._is_small else self._solve_rows(branches)

    def _solve_rows(self, branches: Ints) -> Floats:
        return self._from_circulation(branches, self._circulation(branches)[self._lost])

    def _from_circulation(self, branches: Ints, circulation: Floats) -> Floats:
        factors = -(self._inverses.T @ circulation).T
        is_lost = np.logical_or.reduceat(branches[:, None] == self._lost, self._edges[:-1], axis=1)
        return np.where(is_lost[:, self._contingency_of_column] | (np.abs(factors) < _SMALLEST_FACTOR), 0.0, factors)

    def _circulation(self, branches: Ints) -> Floats:
        shift = np.zeros((self._branches, len(branches)))
        shift[branches, np.arange(len(branches))] = 1.0
        return self._topology.circulation(shift)

    def _all_rows(self) -> Iterator[Floats]:
        return map(self._solve_rows, _batches(np.arange(self._branches), max(self._branches, len(self._lost))))

    @cached_property
    def _whole(self) -> Floats:
        if len(self._lost) >= self._branches // 2:
            return np.vstack(list(self._all_rows()))
        # A short list takes fewer solves by columns.
        return self._from_circulation(np.arange(self._branches), self._circulation(self._lost).T)

    @cached_property
    def _largest(self) -> tuple[Ints, Floats, Floats]:
        """For each branch, this holds the columns and sizes of its largest LODFs, and a bound on all the others."""
        kept, columns, largest = min(_LARGEST_KEPT_PER_BRANCH, len(self._lost)), [], []
        for sizes in map(np.abs, self._all_rows()):
            columns.append(np.argpartition(-sizes, kept - 1, axis=1)[:, :kept].copy())
            largest.append(np.take_along_axis(sizes, columns[-1], axis=1))
        return np.vstack(columns), np.vstack(largest), np.vstack(largest).min(axis=1)

    @cached_property
    def _inverses(self) -> sparse.csr_array:
        """This block-diagonal matrix holds inverse(C[K, K]) for each contingency."""
        blocks = []
        for batch in _batches(np.arange(len(self.names)), self._branches * np.diff(self._edges).max()):
            first = self._edges[batch[0]]
            circulation = self._circulation(self._lost[first : self._edges[batch[-1] + 1]])
            for contingency in batch:
                start, stop = self._edges[contingency : contingency + 2]
                try:
                    blocks.append(_inverse(circulation[self._lost[start:stop], start - first : stop - first]))
                except RuntimeError:
                    reason = f"after contingency {self.names[contingency]}, reactances cancel around a loop"
                    raise RunFailedError(f"the network has no DC power flow: {reason}") from None
        return sparse.csr_array(sparse.block_diag(blocks))


def _inverse(block: Floats) -> Floats:
    """Invert without LAPACK, whose last bits depend on the processor. Raise `RuntimeError` if it is singular."""
    if len(block) == 1 and block[0, 0]:
        return 1 / block
    return SparseLu(sparse.csc_array(block), np.arange(len(block))).solve(np.eye(len(block)))


def _batches(items: Ints, values_each: int) -> Iterator[Ints]:
    size = max(1, _VALUES_AT_ONCE // values_each)
    return (items[first : first + size] for first in range(0, len(items), size))
