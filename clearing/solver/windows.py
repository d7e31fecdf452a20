"""Improves a whole answer over a long horizon, by searching a few intervals at a time with the rest held."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from clearing.core.alerts import RunFailedError
from clearing.core.arrays import Flags, Floats, Ints
from clearing.solver.linear import ABSENT
from clearing.solver.or_tools import solve_integer
from clearing.solver.presolve import Presolved
from clearing.solver.program import Problem
from clearing.solver.solution import Solution, full_cost_per_h

_WIDTH = 16  # intervals
_MARGIN = 3  # intervals at each end, where the held neighbours leave little choice
_GAP = 3e-4
_NODES = 20
_MOST_IN_VAIN = 3


def improved_in_windows(
    problem: Problem, whole: Solution, interval: Ints, is_linking: Flags, excess_per_h: Floats, good_enough: float
) -> Solution:
    """Search where there is most `excess_per_h`, which is by interval, until the answer costs `good_enough`.

    If that is finite, it also ends after a few windows that gain next to nothing.
    """
    # Starts, stops and stored energy follow from the other columns, so they are never held.
    follows = (interval == ABSENT) | ~(problem.is_integer | (is_linking @ abs(problem.matrix) > 0))
    in_vain = 0
    for first in _windows(excess_per_h):
        before_per_h = full_cost_per_h(problem, whole)
        if before_per_h <= good_enough or (in_vain == _MOST_IN_VAIN and np.isfinite(good_enough)):
            break
        is_free, x = follows | ((first <= interval) & (interval < first + _WIDTH)), whole.x
        held = replace(problem, lower=np.where(is_free, problem.lower, x), upper=np.where(is_free, problem.upper, x))
        with suppress(RunFailedError):
            if (window := Presolved(held)).problem.is_integer.any():
                known = Solution(x[window.columns])
                found = solve_integer(window.problem, _GAP, _NODES, known, good_enough, only_branches=True).solution
                better = Solution(window.whole_x(found.x), basis=whole.basis)
                whole = min(whole, better, key=lambda solution: full_cost_per_h(problem, solution))
        in_vain += before_per_h - full_cost_per_h(problem, whole) < _GAP * abs(before_per_h)
    return whole


def _windows(excess_per_h: Floats) -> Iterator[int]:
    """The first interval of each. The middle of a window covers the most excess that none has covered yet."""
    left, middle = np.maximum(excess_per_h, 0), _WIDTH - 2 * _MARGIN
    while left.any():
        first = int(np.argmax([left[start : start + middle].sum() for start in range(len(left))]))
        left[first : first + middle] = 0
        yield first - _MARGIN
