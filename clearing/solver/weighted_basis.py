"""Squaring a saved basis by a weighted matching, for a run in which long rows bind.

Such rows hold nearly every column, so any column can stand as a partner for them. A plain matching then drops columns
that the basis needs, such as an area's transfers, and the simplex spends hundreds of pivots on mending it.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from clearing.core.arrays import Ints
from clearing.solver.program import Problem

MOST_WEIGHTED_ROWS = 5000
"""The matching's time grows with the square of its rows. At this size it takes about a tenth of a second."""
# Weights are whole numbers, so that their sums are exact.
_SMALLEST_PIVOT_WEIGHT = 4
_BID_WEIGHT = 3  # where the curvature of losses left too many units marginal, it is one of their steps that must go
_UNMATCHED_WEIGHT = 100.0
_LEAST_BID = 0.01  # $/MWh


def weighted_partners(problem: Problem, rows: Ints, columns: Ints) -> Ints:
    """Each row's partner, as a place in `columns`, or -1. Large entries and columns with no cost are preferred."""
    weights = problem.matrix[rows][:, columns]
    is_bid = np.abs(problem.cost[columns]) > _LEAST_BID
    smallness = np.clip((2 - np.frexp(weights.data)[1]) // 3, 0, _SMALLEST_PIVOT_WEIGHT)  # about one to a decade
    weights.data = 1.0 + smallness + _BID_WEIGHT * is_bid[weights.indices]
    with_slacks = sparse.hstack((weights, _UNMATCHED_WEIGHT * sparse.eye_array(len(rows), format="csr")), format="csr")
    partners = min_weight_full_bipartite_matching(with_slacks)[1]
    return np.where(partners < len(columns), partners, -1)
