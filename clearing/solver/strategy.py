"""Chooses how to search a run's programme, and from which basis. No choice here loosens the gap."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from clearing.core.horizon import Horizon
from clearing.solver.count_branching import Units
from clearing.solver.diving import LARGE_COMMITMENT
from clearing.solver.program import Program
from clearing.solver.search import LazyRule, Linearised, Optimum, search
from clearing.solver.solution import Basis
from clearing.solver.stretches import LONG_HORIZON, basis_by_stretches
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


def solve(task: Task, relative_gap: float, node_limit: int, basis: Basis | SavedBasis | None = None) -> Optimum:
    program, horizon, curve = task.program, task.horizon, task.curve
    is_tight = task.is_tightly_coupled
    is_hard = horizon.run == "DAM" and (task.is_coupled or task.open_commitments >= LARGE_COMMITMENT)
    dives_first = is_hard and uses("diving")
    if curve:
        curve.start_over()
    if isinstance(basis, SavedBasis) and not uses("warm_start"):
        basis = None
    if basis is None and is_hard and horizon.intervals >= LONG_HORIZON and uses("stretches"):
        basis = basis_by_stretches(program, horizon.intervals, () if curve else task.flow_rules)
    start = partial(basis.moved_to, program, horizon, is_coupled=is_tight) if isinstance(basis, SavedBasis) else basis
    by_spells = dives_first and (horizon.intervals >= LONG_HORIZON or is_tight) and uses("spell_diving")
    units = task.units if is_tight else None
    optimum = search(program, task.rules, relative_gap, node_limit, start, curve, dives_first, by_spells, units)
    if curve:
        curve.return_to(optimum.solution)
    return optimum
