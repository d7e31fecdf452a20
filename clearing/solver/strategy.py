"""Chooses how to search a run's programme, and from which basis. No choice here loosens the gap."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from clearing.core.horizon import Horizon
from clearing.solver.count_branching import Units
from clearing.solver.diving import LARGE_COMMITMENT, is_huge
from clearing.solver.long_search import HeldBasis, LongSearch
from clearing.solver.program import Program
from clearing.solver.search import LazyRule, Linearised, Optimum, search
from clearing.solver.solution import Basis, Solution
from clearing.solver.stretches import LONG_HORIZON
from clearing.solver.tight_ramps import RampRows
from clearing.solver.tricks import uses
from clearing.solver.warm_start import SavedBasis


@dataclass(frozen=True)
class Task:
    """A programme to solve, and what is known of its shape."""

    program: Program
    rules: Sequence[LazyRule]
    curve: Linearised | None
    horizon: Horizon
    open_commitments: int
    is_coupled: bool
    """Whether many rows tie the integers together, which makes a full search several times slower."""
    flow_rules: Sequence[LazyRule] = ()
    """Those of the rules that only add flow limits, and so can safely be shown a rough answer."""
    units: Units | None = None
    is_tightly_coupled: bool = False
    """Whether it would be coupled even without losses of a loose tolerance, which add few rows."""
    ramps: Callable[[], RampRows] | None = None

    @property
    def is_hard(self) -> bool:
        return self.horizon.run == "DAM" and (self.is_coupled or self.open_commitments >= LARGE_COMMITMENT)


def solve(task: Task, relative_gap: float, node_limit: int, basis: Basis | SavedBasis | None = None) -> Optimum:
    program, horizon, curve = task.program, task.horizon, task.curve
    is_tight = task.is_tightly_coupled
    dives_first = task.is_hard and uses("diving")
    if curve:
        curve.start_over()
    if isinstance(basis, SavedBasis) and not uses("warm_start"):
        basis = None
    if long := _long_search(task, relative_gap):
        basis = long.start(None if isinstance(basis, SavedBasis) else basis)
    start = partial(basis.moved_to, program, horizon) if isinstance(basis, SavedBasis) else basis
    by_spells = dives_first and (horizon.intervals >= LONG_HORIZON or is_tight) and uses("spell_diving")
    units = task.units if is_tight else None
    optimum = search(program, task.rules, relative_gap, node_limit, start, curve, dives_first, by_spells, units, long)
    if curve:
        curve.return_to(optimum.solution)
    if isinstance(optimum.relaxed_basis, HeldBasis):
        return replace(optimum, relaxed_basis=replace(optimum.relaxed_basis, schedule=optimum.solution))
    return optimum


def long_relaxation(task: Task, relative_gap: float) -> Solution | None:
    """The relaxation's answer, if the programme is so long that this is far quicker than a search."""
    if task.curve or not (long := _long_search(task, relative_gap)):
        return None
    basis, problem = long.start(None), task.program.problem()
    while True:
        relaxed = long.relaxed(problem, basis)
        has_new_rows, basis = sum(rule(relaxed) for rule in task.rules) > 0, relaxed.basis
        if not (long.lets_go(relaxed) or has_new_rows):
            return relaxed
        problem = task.program.problem() if has_new_rows else problem


def _long_search(task: Task, relative_gap: float) -> LongSearch | None:
    is_long = task.is_hard and task.horizon.intervals >= LONG_HORIZON
    if not (is_long and uses("diving") and uses("unit_sifting") and is_huge(task.program.problem())):
        return None
    ramps, flow_rules = task.ramps() if task.ramps else None, () if task.curve else task.flow_rules
    return LongSearch(task.program, task.horizon.intervals, relative_gap, task.units, ramps, flow_rules)
