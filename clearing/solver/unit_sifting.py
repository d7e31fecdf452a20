"""The relaxation of a long unit commitment, solved with most commitments held, and its cost proved by pricing.

A held commitment takes most of its rows with it, so the linear programme (LP) that is left is far quicker than the
whole. Its duals are prices. Each unit then schedules itself against them, in a small LP of its own:

    least cost of the whole  >=  cost with commitments held  -  what the units gain by scheduling themselves

This is the Lagrangian bound. The commitments that a unit would change are let go, until the gains are negligible.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from clearing.core.arrays import Flags, Floats, Ints
from clearing.solver.linear import ABSENT
from clearing.solver.or_tools import solve_linear
from clearing.solver.presolve import Presolved
from clearing.solver.program import Problem
from clearing.solver.solution import Basis, Solution
from clearing.solver.tolerances import INTEGRALITY

_SHORT_ROW = 20  # columns; a unit's own rows in one interval have fewer


@dataclass(frozen=True)
class Span:
    """By column, the whole numbers between which an integer may move. Columns beyond the end are free."""

    lowest: Floats
    highest: Floats

    @classmethod
    def around(cls, x: Floats) -> "Span":
        return cls(np.floor(x + INTEGRALITY), np.ceil(x - INTEGRALITY))

    def reaching(self, x: Floats) -> "Span":
        around, added = Span.around(x), (0, len(x) - len(self.lowest))
        return Span(
            np.minimum(around.lowest, np.pad(self.lowest, added, constant_values=-np.inf)),
            np.maximum(around.highest, np.pad(self.highest, added, constant_values=np.inf)),
        )

    def imposed_on(self, problem: Problem) -> Problem:
        columns = np.flatnonzero(problem.is_integer[: len(self.lowest)])
        lower, upper = problem.lower.copy(), problem.upper.copy()
        ends = np.clip((self.lowest[columns], self.highest[columns]), lower[columns], upper[columns])
        lower[columns], upper[columns] = ends
        return replace(problem, lower=lower, upper=upper)


@dataclass(frozen=True)
class Gain:
    """What one unit would rather do at some prices, and what that saves at them."""

    columns: Ints
    x: Floats
    per_h: float


@dataclass
class _Unit:
    columns: Ints
    problem: Problem
    basis: Basis | None = None


class UnitSifting:
    """`interval` gives each column's, or ABSENT. A method's `bounded` is the problem with tighter bounds."""

    def __init__(self, problem: Problem, interval: Ints, span: Span) -> None:
        self.problem, self.interval, self.span = problem, interval, span
        self.is_linking = _is_linking(problem, interval)
        self._units = _units(problem, self.is_linking)
        self._presolved: Presolved | None = None

    def hold(self, span: Span) -> None:
        self.span, self._presolved = span, None

    def solved(self, bounded: Problem, start: Basis | None) -> Solution:
        """The cheapest answer within the span."""
        self._presolved = self._presolved or Presolved(self.span.imposed_on(self.problem), self.is_linking)
        return self._presolved.solved(start, bounded)

    def gains(self, bounded: Problem, solution: Solution) -> list[Gain]:
        """At this solution's prices, the greatest first."""
        costs, gains = bounded.reduced_costs(solution.duals * self.is_linking), []
        for unit in self._units:
            own, cost = unit.columns, costs[unit.columns]
            priced = replace(unit.problem, cost=cost, lower=bounded.lower[own], upper=bounded.upper[own])
            best = solve_linear(priced, unit.basis)
            unit.basis = best.basis
            gains.append(Gain(own, best.x, float((cost * (solution.x[own] - best.x)).sum())))
        return sorted(gains, key=lambda gain: -gain.per_h)

    def let_go(self, gains: list[Gain], solution: Solution) -> bool:
        """Widen the span to these units' own schedules, and say whether that freed anything."""
        span = held = self.span.reaching(solution.x)
        for gain in gains:
            x = solution.x.copy()
            x[gain.columns] = gain.x
            span = span.reaching(x)
        is_freed = self.problem.is_integer & ((span.lowest < held.lowest) | (span.highest > held.highest))
        if is_freed.any():
            self.hold(span)
        return bool(is_freed.any())


def _is_linking(problem: Problem, interval: Ints) -> Flags:
    """The long rows that lie within one interval, such as the power balance. Any choice gives a true bound."""
    entries, lengths = problem.matrix.tocoo(), np.diff(problem.matrix.indptr)
    when, latest = interval[entries.col], np.full(len(lengths), ABSENT)
    np.maximum.at(latest, entries.row, when)
    is_earlier = (when != ABSENT) & (when < latest[entries.row])
    return (lengths > _SHORT_ROW) & (np.bincount(entries.row, is_earlier, len(lengths)) == 0)


def _units(problem: Problem, is_linking: Flags) -> list[_Unit]:
    """The groups of columns that the other rows tie together. One with no integer is never held, so gains nothing."""
    rows = np.flatnonzero(~is_linking & (np.diff(problem.matrix.indptr) > 0))
    own, count = problem.matrix[rows], len(problem.cost)
    firsts = own.indices[own.indptr[:-1]]
    links = sparse.csr_array(
        (np.ones(own.nnz), (firsts.repeat(np.diff(own.indptr)), own.indices)), shape=(count, count)
    )
    unit = connected_components(links, directed=False)[1]
    plain = replace(problem, tie_cost=np.zeros(count), offset=0.0)
    return [
        _Unit(columns := np.flatnonzero(unit == number), plain.part(rows[unit[firsts] == number], columns))
        for number in np.unique(unit[problem.is_integer])
    ]
