"""Gives a unit that is partly online, starting or stopping in the relaxation only that part of its ramp and headroom.

    move + awards <= ramp                  becomes     move + awards <= ramp * (online - stop)
    output + awards <= Pmax * online       becomes     output + awards <= Pmax * online - (Pmax - ramp) * start

This is lifting. A row is tightened by what other rows prove it cannot use while a binary has one value, whatever else
draws on it. So no whole answer is lost. Only the search sees these rows: their duals would move prices.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from clearing.core.arrays import Flags, Ints
from clearing.solver.linear import ABSENT, shifted
from clearing.solver.program import Problem, drop_cancelled

_LEAST_MW = 1e-3


@dataclass(frozen=True)
class RampRows:
    """Numbers of columns and rows, `[resource, interval]`. The rows are by sign."""

    online: Ints
    start: Ints
    stop: Ints
    stays_on: Flags
    """Where a unit that starts must be online in the next interval too."""
    ramp: dict[int, Ints]
    limit: dict[int, Ints]


def with_tight_ramps(problem: Problem, of: RampRows) -> Problem:
    upper, lower = of.limit[1], of.limit[-1]
    was_online, upper_before = shifted(of.online, 1, ABSENT), shifted(upper, 1, ABSENT)
    stops_next = shifted(of.stop, -1, ABSENT)
    for case in ((of.online, 0), (stops_next, 1)):
        problem = _lifted(problem, of.ramp[1], [upper], case)
    for case in ((was_online, 0), (of.stop, 1)):
        problem = _lifted(problem, of.ramp[-1], [lower, upper_before], case)
    rows, cell = _rows_if_online(problem, of.online)
    for limits in ([upper], [upper, lower]):
        problem = _lifted(problem, rows, [limit.take(cell) for limit in limits], (stops_next.take(cell), 1))
    implied = (of.online, 1), (was_online, 0), (np.where(of.stays_on, stops_next, ABSENT), 0)
    return _lifted(problem, upper, [of.ramp[1], upper_before], (of.start, 1), implied)


def _rows_if_online(problem: Problem, online: Ints) -> tuple[Ints, Ints]:
    """The rows `step or award <= its most * online`, and the flat position of each one's cell."""
    matrix, cell_of = problem.matrix, np.full(len(problem.cost), ABSENT)
    cell_of[online[online != ABSENT]] = np.flatnonzero(online != ABSENT)
    rows = np.flatnonzero((np.diff(matrix.indptr) == 2) & np.isinf(problem.row_lower))
    first = matrix.indptr[rows]
    cell = np.where(matrix.data[first] < 0, cell_of[matrix.indices[first]], ABSENT)
    return rows[cell != ABSENT], cell[cell != ABSENT]


def _lifted(
    problem: Problem,
    rows: Ints,
    proofs: Sequence[Ints],
    case: tuple[Ints, int],
    implied: Sequence[tuple[Ints, int]] = (),
) -> Problem:
    """Take from each row what it cannot use in the `case` that a binary has this value, and others those `implied`.

    The row is the sum of its `proofs`, which their own bounds cap, and a rest, which its columns' bounds cap.
    """
    (binary, value), matrix = case, problem.matrix
    cells = (rows != ABSENT) & (binary != ABSENT)
    cells[cells] = np.isinf(problem.row_lower[rows[cells]])
    rows = rows[cells]
    rest, most = matrix[rows], np.zeros(len(rows))
    for proof in (proof[cells] for proof in proofs):
        rest = rest - sparse.diags_array((proof != ABSENT).astype(float)) @ matrix[proof]
        most += np.where(proof != ABSENT, problem.row_upper[proof], 0.0)
    drop_cancelled(rest)
    rest = rest.tocoo()
    worst = np.where(rest.data > 0, problem.upper[rest.col], problem.lower[rest.col])
    for columns, known in (case, *implied):
        worst[rest.col == columns[cells][rest.row]] = known
    unused_mw = problem.row_upper[rows] - most - np.bincount(rest.row, rest.data * worst, len(rows))
    unused_mw[unused_mw < _LEAST_MW] = 0.0
    # Add `unused * binary` to the row if the case is 1, and `unused * (1 - binary)` if it is 0.
    matrix = matrix + sparse.csr_array((unused_mw * (2 * value - 1), (rows, binary[cells])), shape=matrix.shape)
    drop_cancelled(matrix)
    matrix.sort_indices()
    row_upper = problem.row_upper - np.bincount(rows, unused_mw * (1 - value), matrix.shape[0])
    return replace(problem, matrix=matrix, row_upper=row_upper)
