"""A solver's answer, and the check that it gets before anyone relies on it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from ortools.math_opt import solution_pb2

from clearing.core.arrays import Flags, Floats, Ints
from clearing.solver.linear import Linear
from clearing.solver.program import Problem
from clearing.solver.tolerances import DUAL_FEASIBILITY, PRIMAL_FEASIBILITY, RELATIVE_FEASIBILITY

BASIC: int = solution_pb2.BASIS_STATUS_BASIC
AT_LOWER: int = solution_pb2.BASIS_STATUS_AT_LOWER_BOUND
AT_UPPER: int = solution_pb2.BASIS_STATUS_AT_UPPER_BOUND


@dataclass(frozen=True)
class Basis:
    """MathOpt's status codes."""

    columns: Ints
    rows: Ints
    is_firm: Flags | None = None
    """In a large problem, the columns that were far from leaving their bounds."""

    def compact(self) -> "Basis":
        """A byte to a status, for keeping many."""
        return Basis(self.columns.astype(np.uint8), self.rows.astype(np.uint8), self.is_firm)


@dataclass(frozen=True)
class Solution:
    """A dual is the objective's change per unit that its row's bounds rise. A MILP's answer has none.

    Columns and rows that are absent, or were added after the solve, read as 0.
    """

    x: Floats
    duals: Floats = field(default_factory=lambda: np.zeros(0))
    reduced_costs: Floats = field(default_factory=lambda: np.zeros(0))
    basis: Basis | None = None

    def value(self, expression: Linear) -> Floats:
        x, total = self._x, np.asarray(expression.constant + 0.0, order="C")
        for part in expression.parts:
            if isinstance(part, tuple):
                total += part[1] * read_padded(x, part[0])
            else:
                np.add.at(total.reshape(-1), part.cells, part.factors * read_padded(x, part.columns))
        return total

    def dual(self, rows: Ints) -> Floats:
        return read_padded(self._duals, rows)

    def reduced_cost(self, variables: Linear) -> Floats:
        return read_padded(np.append(self.reduced_costs, 0.0), variables.columns)

    @cached_property
    def _x(self) -> Floats:
        return np.append(self.x, 0.0)

    @cached_property
    def _duals(self) -> Floats:
        return np.append(self.duals, 0.0)

    def __deepcopy__(self, _: object) -> "Solution":
        return self


def read_padded(padded: NDArray[Any], places: Ints) -> NDArray[Any]:
    """ABSENT, and any place beyond the end, reads the padding."""
    try:
        return padded.take(places)
    except IndexError:
        return padded.take(np.minimum(places, len(padded) - 1))


def full_cost_per_h(problem: Problem, solution: Solution) -> float:
    """With the tie-breaking costs, as the solvers count it."""
    return float(((problem.cost + problem.tie_cost) * solution.x).sum()) + problem.offset


def fault_in(
    problem: Problem,
    solution: Solution,
    dual_tolerance: float = DUAL_FEASIBILITY,
    primal_tolerance: float = PRIMAL_FEASIBILITY,
) -> str | None:
    """What is wrong with a solution, or None. It may break a limit, or have duals that show it is not optimal."""
    activity = problem.matrix @ solution.x
    checks = (
        ("variable", solution.x, problem.lower, problem.upper, solution.reduced_costs),
        ("row", activity, problem.row_lower, problem.row_upper, solution.duals),
    )
    for kind, value, lower, upper, dual in checks:
        if not (np.isfinite(value).all() and np.isfinite(dual).all()):
            return f"a {kind} is not a number"
        tolerance = primal_tolerance + RELATIVE_FEASIBILITY * np.abs(value)
        excess = np.maximum(lower - value, value - upper)
        if (excess > tolerance).any():
            return f"a {kind} is {excess.max():g} beyond its limit"
        if len(dual):
            slack = np.where(dual > 0, value - lower, upper - value)
            if ((np.abs(dual) > dual_tolerance) & (slack > tolerance)).any():
                return f"a {kind} has a price though it is not at its limit"
    return None
