"""The search of a large unit commitment over a long horizon, whose whole relaxation is too slow to solve even once.

1. A copy with fewer intervals gives a first commitment (coarse.py).
2. The relaxation is solved near that commitment, and pricing proves a bound for the whole (unit_sifting.py).
3. A dive makes the answer whole (priced_diving.py).
4. If it is not within the gap, a few intervals at a time are searched (windows.py), and slower dives are
   tried. Then all that is not held is searched, and at last everything.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from clearing.core.alerts import RunFailedError
from clearing.core.arrays import Floats
from clearing.core.tolerances import NOTICED_MW
from clearing.solver.coarse import coarse_solution
from clearing.solver.count_branching import Units
from clearing.solver.diving import NOTICED_PER_H, kept_on
from clearing.solver.linear import ABSENT
from clearing.solver.or_tools import IntegerAnswer, solve_integer, solve_linear, with_integers_fixed
from clearing.solver.presolve import solve_presolved
from clearing.solver.priced_diving import dive_in_span, dive_with_pricing
from clearing.solver.program import Problem, Program
from clearing.solver.solution import Basis, Solution, full_cost_per_h
from clearing.solver.stretches import interval_of_columns
from clearing.solver.tight_ramps import RampRows, with_tight_ramps
from clearing.solver.tricks import uses
from clearing.solver.unit_sifting import Span, UnitSifting
from clearing.solver.windows import improved_in_windows

_GAP_SHARE = 0.04  # of the gap, that the bound may lie below the relaxation's cost
_SPAN_GAP_SHARE = 0.4  # of the gap, for the search of what is not held
_LARGE_STAKES_SHARE = 0.6  # of the gap, for the first half of the quickest dive
_AIM = 0.95  # of the gap; the rest is left for the lazy rules that the answer may break
_NOTHING_HELD = Span(np.zeros(0), np.zeros(0))


@dataclass(frozen=True, kw_only=True)
class HeldBasis(Basis):
    """With what was held, from which a later search at the same costs can go on."""

    span: Span
    cost: Floats
    schedule: Solution | None = None
    """The answer that the search came to."""


class LongSearch:
    """`flow_rules` add the flow limits that a rough answer breaks."""

    def __init__(
        self,
        program: Program,
        intervals: int,
        relative_gap: float,
        units: Units | None = None,
        ramps: RampRows | None = None,
        flow_rules: Sequence[Callable[[Solution], bool]] = (),
    ) -> None:
        self._program, self._intervals, self._gap = program, intervals, relative_gap
        self._units, self._ramps, self._flow_rules = units, ramps, flow_rules
        self._sifting: UnitSifting
        self._loose: Problem | None = None
        """The problem from which the sifting's own was made."""
        self.bound = -np.inf
        """No answer costs less."""
        self._best: Solution | None = None

    def start(self, basis: Basis | None) -> Basis | None:
        """Choose what to hold at first, and give the basis to start from."""
        problem = self._tight(self._program.problem())
        if isinstance(basis, HeldBasis) and np.array_equal(basis.cost, problem.cost[: len(basis.cost)]):
            self._sifting = self._sifting_of(problem, basis.span)
            self._best = basis.schedule and self._within_rations(basis.schedule)
            return basis
        self._sifting = self._sifting_of(problem, _NOTHING_HELD)
        if not (problem.lower < problem.upper)[problem.is_integer].any():
            return basis
        with suppress(RunFailedError):
            rough = coarse_solution(self._program, problem, self._intervals)
            self._sifting.hold(Span.around(rough.x))
            self._sifting.let_go(self._sifting.gains(problem, rough), rough)
            for rule in self._flow_rules:
                rule(rough)
        return None

    def relaxed(self, problem: Problem, basis: Basis | None) -> Solution:
        """The relaxation's answer with some commitments held. It is not the least until `lets_go` says no."""
        if problem is not self._loose:
            self._loose, self._sifting = problem, self._sifting_of(self._tight(problem), self._sifting.span)
        sifting = self._sifting
        try:
            solution = sifting.solved(sifting.problem, basis)
        except RunFailedError:  # what is held may leave no answer
            solution = solve_linear(sifting.problem, basis)
            sifting.hold(sifting.span.reaching(solution.x))
        if found := solution.basis:
            return replace(solution, basis=HeldBasis(found.columns, found.rows, span=sifting.span, cost=problem.cost))
        return solution

    def lets_go(self, relaxed: Solution) -> bool:
        """Prove a bound. If it is too far below this answer, free the commitments at fault, and say so."""
        sifting = self._sifting
        cost_per_h = full_cost_per_h(sifting.problem, relaxed)
        try:
            gains = sifting.gains(sifting.problem, relaxed) if len(sifting.span.lowest) else []
        except RunFailedError:  # a unit's own LP may be unbounded
            sifting.hold(_NOTHING_HELD)
            return True
        self.bound = cost_per_h - sum(max(gain.per_h, 0.0) for gain in gains)
        if cost_per_h - self.bound <= _GAP_SHARE * self._gap * abs(cost_per_h):
            return False
        return sifting.let_go([gain for gain in gains if gain.per_h > 0], relaxed)

    def answer(self, relaxed: Solution, node_limit: int) -> IntegerAnswer:
        """The first whole answer that is within the gap, or else the best that a search of everything finds."""
        problem, span, good_enough = self._sifting.problem, self._sifting.span, self._most_per_h(self._gap)
        cost, aim_per_h, best = partial(full_cost_per_h, problem), self._most_per_h(_AIM * self._gap), None
        for dive in self._dives(relaxed, aim_per_h):
            with suppress(RunFailedError):  # what is held or rounded may leave no whole answer
                found = dive()
                if cost(found) > good_enough and uses("windows"):
                    found = self._improved(problem, found, _excess_by_column(problem, found, relaxed), aim_per_h)
                best = min(found, best or found, key=cost)
            self._sifting.hold(span)
            if best and cost(best) <= good_enough:
                break
        else:
            held = (span.reaching(best.x) if best else span).imposed_on(problem)
            with suppress(RunFailedError):
                found = solve_integer(held, _SPAN_GAP_SHARE * self._gap, node_limit, best, aim_per_h).solution
                best = min(found, best or found, key=cost)
        if best and cost(best) <= good_enough:
            self._best = best
            return IntegerAnswer(best, self.bound, reached_gap=True)
        answer = solve_integer(problem, self._gap, node_limit, best, good_enough)
        self._best = best = min(answer.solution, best or answer.solution, key=cost)
        return IntegerAnswer(best, max(answer.bound, self.bound), answer.reached_gap or cost(best) <= good_enough)

    def mended(self, problem: Problem, whole: Solution, relaxed: Solution) -> Solution | None:
        """As `diving.mend_shortfalls`, in the intervals that pay the penalties."""
        added = (0, len(whole.x) - len(relaxed.x))
        excess_per_h = problem.cost * problem.is_shortfall * (whole.x - np.pad(relaxed.x, added))
        if excess_per_h.sum() <= NOTICED_PER_H:
            return None
        self._loose, self._sifting = None, self._sifting_of(problem, self._sifting.span)
        mended = self._improved(kept_on(problem, whole), whole, excess_per_h * (excess_per_h > NOTICED_PER_H), -np.inf)
        return mended if (problem.cost * (whole.x - mended.x)).sum() > NOTICED_PER_H else None

    def _within_rations(self, earlier: Solution) -> Solution | None:
        """An earlier search's commitment, changed where it needs penalties that have been rationed to nothing since."""
        problem = self._sifting.problem
        is_barred = problem.is_breach & (problem.upper < NOTICED_MW)
        cost = np.where(is_barred, problem.cost[problem.is_breach].max(initial=0), problem.cost)
        eased = replace(problem, upper=np.where(is_barred, np.inf, problem.upper), cost=cost)
        try:
            whole = solve_presolved(with_integers_fixed(eased, earlier.x), earlier.basis, tries=1)
        except RunFailedError:
            return None
        return self._improved(eased, whole, cost * whole.x * (is_barred & (whole.x > problem.upper)), -np.inf)

    def _dives(self, relaxed: Solution, aim_per_h: float) -> Iterator[Callable[[], Solution]]:
        """From the quickest to the slowest. The first takes up an answer that has since met new rows or rations."""
        if self._best:
            yield partial(self._resumed, self._best, aim_per_h)
        else:
            yield partial(dive_in_span, self._sifting, relaxed, self._most_per_h(_LARGE_STAKES_SHARE * self._gap))
        yield partial(dive_with_pricing, self._sifting, relaxed, self._units, aim_per_h)
        yield partial(dive_with_pricing, self._sifting, relaxed, self._units)

    def _resumed(self, earlier: Solution, aim_per_h: float) -> Solution:
        sifting = self._sifting
        sifting.hold(Span.around(earlier.x))
        return dive_with_pricing(sifting, sifting.solved(sifting.problem, earlier.basis), self._units, aim_per_h)

    def _most_per_h(self, gap: float) -> float:
        """An answer that costs no more than this is within the gap."""
        share = 1 - gap if self.bound > 0 else 1 + gap
        return self.bound / share if share > 0 else np.inf

    def _improved(self, problem: Problem, whole: Solution, excess_per_h: Floats, good_enough: float) -> Solution:
        interval = self._sifting.interval
        by_interval = np.bincount(interval[interval != ABSENT], excess_per_h[interval != ABSENT], self._intervals)
        return improved_in_windows(
            problem, whole, interval, self._sifting.is_linking, by_interval.astype(float), good_enough
        )

    def _tight(self, problem: Problem) -> Problem:
        return with_tight_ramps(problem, self._ramps) if self._ramps and uses("tight_ramps") else problem

    def _sifting_of(self, problem: Problem, span: Span) -> UnitSifting:
        return UnitSifting(problem, interval_of_columns(self._program, self._intervals), span)


def _excess_by_column(problem: Problem, whole: Solution, relaxed: Solution) -> Floats:
    """What the whole answer costs beyond the relaxation's, at the relaxation's prices. A row's goes to one column."""
    moved, matrix = whole.x - relaxed.x, problem.matrix
    rows = np.flatnonzero(np.diff(matrix.indptr))
    by_row = (relaxed.duals * (matrix @ moved))[rows]
    return relaxed.reduced_costs * moved + np.bincount(matrix.indices[matrix.indptr[rows]], by_row, len(moved))
