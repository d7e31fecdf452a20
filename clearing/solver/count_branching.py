"""Branch and bound on how many units of one size are online, for a commitment that many long rows tie together.

Where the relaxation runs 2.4 peakers, barring the third only moves the fraction to its twin. So the search first asks
whether at most two or at least three are online, and only then which. Each node is one warm-started linear programme.
On such rows HiGHS spends seconds on cuts before it branches, so it gets only the searches that stay open.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

import numpy as np
from scipy import sparse

from clearing.core.alerts import RunFailedError
from clearing.core.arrays import Floats, Ints
from clearing.solver.linear import ABSENT
from clearing.solver.or_tools import InfeasibleError, IntegerAnswer, solve_integer, solve_linear
from clearing.solver.program import Problem
from clearing.solver.solution import Solution, full_cost_per_h
from clearing.solver.tolerances import INTEGRALITY, STRICT_INTEGRALITY

_SIZES_MW = np.cumprod(np.full(25, 1.5))
"""Units between two of these are counted together."""
_MOST_BRANCHINGS = 40


@dataclass(frozen=True)
class Units:
    online_columns: Ints
    """`[unit, interval]`."""
    size_mw: Floats


@dataclass(frozen=True, order=True)
class _Node:
    bound: float
    number: int
    problem: Problem = field(compare=False)
    solution: Solution = field(compare=False)


def solve_by_counts(
    problem: Problem, relaxed: Solution, units: Units, relative_gap: float, node_limit: int
) -> IntegerAnswer:
    """Follow the cheaper branch while it is within the gap of the lowest bound, and then go back to that bound."""
    counts, numbers = _Counts(problem, units), count(1)
    node = _Node(bound := full_cost_per_h(problem, relaxed), 0, counts.problem, relaxed)
    waiting: list[_Node] = []
    best, best_cost = None, np.inf

    def is_proven(bound: float) -> bool:
        return best is not None and best_cost - bound <= relative_gap * abs(best_cost)

    for _ in range(min(_MOST_BRANCHINGS, node_limit // 2)):
        try:
            children = sorted(_children(node, counts, numbers))
        except RunFailedError:
            break
        for whole in [child for child in children if not _fractions(problem, child.solution).any()]:
            children.remove(whole)
            if whole.bound < best_cost:
                best, best_cost = Solution(whole.solution.x), whole.bound
        bound = min([best_cost, *(other.bound for other in children + waiting[:1])])
        if best and is_proven(bound):
            return IntegerAnswer(best, bound, reached_gap=True)
        if not (children or waiting):
            break
        goes_on = children and not is_proven(children[0].bound)
        goes_on = goes_on and children[0].bound - bound <= relative_gap * abs(bound)
        for child in children[1:] if goes_on else children:
            heapq.heappush(waiting, child)
        node = children[0] if goes_on else heapq.heappop(waiting)
    answer = solve_integer(problem, relative_gap, node_limit, best, only_branches=True)
    return replace(answer, bound=max(answer.bound, bound) if np.isfinite(bound) else answer.bound)


class _Counts:
    """`problem` has one more row, at first with no bounds, for each size and interval."""

    def __init__(self, problem: Problem, units: Units) -> None:
        unit, interval = np.nonzero(units.online_columns != ABSENT)
        columns, size_mw = units.online_columns[unit, interval], np.maximum(units.size_mw[unit], 1.0)
        keys = np.searchsorted(_SIZES_MW, size_mw) * units.online_columns.shape[1] + interval
        row = np.unique(keys, return_inverse=True)[1]
        self._row_mw = np.bincount(row, size_mw) / np.bincount(row)
        self._column_mw = np.ones(len(problem.cost))
        self._column_mw[columns] = size_mw
        self._first_row, added = len(problem.row_lower), len(self._row_mw)
        self._sums: Any = sparse.csr_array((np.ones(len(row)), (row, columns)), shape=(added, len(problem.cost)))
        self.problem = replace(
            problem,
            matrix=sparse.vstack((problem.matrix, self._sums), format="csr"),
            row_lower=np.append(problem.row_lower, np.full(added, -np.inf)),
            row_upper=np.append(problem.row_upper, np.full(added, np.inf)),
            row_yields=np.append(problem.row_yields, np.zeros(added, dtype=bool)),
        )

    def branches(self, node: Problem, solution: Solution) -> tuple[Problem, Problem]:
        """Split a fractional count, or a single variable once every count is whole."""
        online = self._sums @ solution.x
        if (part := np.abs(online - online.round())).max(initial=0) > INTEGRALITY:
            row = _most_at_stake(part * (part > INTEGRALITY), self._row_mw)
            lower, upper = _split(node.row_lower, node.row_upper, self._first_row + row, online[row])
            return replace(node, row_upper=upper), replace(node, row_lower=lower)
        column = _most_at_stake(_fractions(node, solution), self._column_mw)
        lower, upper = _split(node.lower, node.upper, column, solution.x[column])
        return replace(node, upper=upper), replace(node, lower=lower)


def _children(node: _Node, counts: _Counts, numbers: Iterator[int]) -> Iterator[_Node]:
    """Those that have a solution."""
    for branch in counts.branches(node.problem, node.solution):
        try:
            solution = solve_linear(branch, node.solution.basis, tries=1)
        except InfeasibleError:
            continue
        solution = replace(solution, x=np.clip(solution.x, branch.lower, branch.upper))
        yield _Node(full_cost_per_h(branch, solution), next(numbers), branch, solution)


def _fractions(problem: Problem, solution: Solution) -> Floats:
    """How far each integer variable is from a whole number."""
    part = np.abs(solution.x - solution.x.round())
    return np.where(problem.is_integer & (part >= STRICT_INTEGRALITY), part, 0.0)


def _most_at_stake(part: Floats, size_mw: Floats) -> int:
    """The middle of the largest fractions, in the spell of consecutive fractions that holds the most MW."""
    split = np.flatnonzero(part)
    spell, stake_mw = np.cumsum(np.diff(split, prepend=-2) > 1) - 1, part[split] * size_mw[split]
    stake_mw *= spell == np.bincount(spell, stake_mw).argmax()
    largest = split[stake_mw >= (1 - INTEGRALITY) * stake_mw.max()]
    return int(largest[len(largest) // 2])


def _split(lower: Floats, upper: Floats, place: int, value: float) -> tuple[Floats, Floats]:
    """The lower bounds of the branch above this value, and the upper bounds of the branch below it."""
    lower, upper = lower.copy(), upper.copy()
    lower[place], upper[place] = np.ceil(value), np.floor(value)
    return lower, upper
