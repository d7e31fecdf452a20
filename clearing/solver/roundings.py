"""The step that every dive shares: choosing among the ways to round."""

from collections.abc import Callable, Iterable
from contextlib import suppress

from clearing.core.alerts import RunFailedError
from clearing.solver.program import Problem
from clearing.solver.solution import Solution, full_cost_per_h


def cheapest_rounding(
    roundings: Iterable[Problem], solve: Callable[[Problem], Solution], good_enough: float
) -> tuple[Problem, Solution]:
    """Solve each in turn until one costs no more than `good_enough`, and return the cheapest with its answer."""
    tried = []
    for rounded in roundings:
        with suppress(RunFailedError):
            tried.append((rounded, solve(rounded)))
            if full_cost_per_h(*tried[-1]) <= good_enough:
                break
    if not tried:
        raise RunFailedError("the dive's roundings contradict one another")
    return min(tried, key=lambda pair: full_cost_per_h(*pair))
