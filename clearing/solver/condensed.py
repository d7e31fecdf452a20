"""The same problem with fewer nonzeros, for a large network, whose flow rows each hold every bid step of an interval.

Columns that the long rows cannot tell apart, such as all the steps at one bus, enter those rows through their sum:

    sum = scale . columns        one more free column, and one more row, after the problem's own
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from clearing.solver.program import Problem

_LONG_ROW = 300
_MANY_NONZEROS = 300_000
_SAME_ANGLE = 1e-13


def is_dense(problem: Problem) -> bool:
    """Whether condensing it saves more than it takes."""
    if problem.matrix.nnz < _MANY_NONZEROS:
        return False
    lengths = np.diff(problem.matrix.indptr)
    return bool(lengths[lengths >= _LONG_ROW].sum() >= _MANY_NONZEROS)


def condensed(problem: Problem) -> Problem:
    is_long = np.diff(problem.matrix.indptr) >= _LONG_ROW
    long = problem.matrix[is_long]
    # Parallel columns are those with the same direction in a random projection.
    weights = np.random.default_rng(0).normal(size=(2, long.shape[0]))
    across, along = weights[0] @ long, weights[1] @ long
    members = np.flatnonzero(np.bincount(long.indices, minlength=len(along)) > 2)
    slope = across[members] / along[members]
    angle = slope / (1 + np.abs(slope))  # in the order of arctan, whose last bits depend on the processor
    order = np.argsort(angle, kind="stable")
    group = np.cumsum(np.diff(angle[order], prepend=-np.inf) > _SAME_ANGLE) - 1
    is_shared = np.bincount(group)[group] > 1
    members = members[order][is_shared]
    _, first, group = np.unique(group[is_shared], return_index=True, return_inverse=True)
    leaders, count = members[first], len(first)
    shape = count, len(along)
    sums = sparse.csr_array((along[members] / along[leaders][group], (group, members)), shape=shape)

    target = np.arange(len(along))
    target[members], target[leaders] = -1, len(along) + np.arange(count)
    entries = problem.matrix.tocoo()
    columns = np.where(is_long[entries.row], target[entries.col], entries.col)
    kept = columns >= 0
    own = sparse.csr_array(
        (entries.data[kept], (entries.row[kept], columns[kept])), shape=(len(is_long), len(along) + count)
    )
    matrix = sparse.vstack((own, sparse.hstack((sums, -sparse.eye_array(count)), format="csr")), format="csr")
    matrix.sort_indices()
    added = {"lower": -np.inf, "upper": np.inf}
    arrays = (name for name in vars(problem) if name not in ("matrix", "offset"))
    padded: dict[str, Any] = {
        name: np.pad(getattr(problem, name), (0, count), constant_values=added.get(name, 0)) for name in arrays
    }
    return replace(problem, matrix=matrix, **padded)
