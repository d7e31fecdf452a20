"""Ramp rates, on output above the base, so that a unit starts within one interval's ramp of its minimum.

    sign * (output[t] - output[t-1]) <= ramp        unless a limit forces more, and output[t] is at that limit

The "unless" is a binary, added only where a solution would otherwise use a forced move as a free one.
"""

import numpy as np

from clearing.core.arrays import Flags
from clearing.core.tolerances import MW_TOLERANCE
from clearing.formulation.attainable import AttainableOutput
from clearing.formulation.energy import Energy
from clearing.inputs.run import RunInputs
from clearing.solver.linear import shifted
from clearing.solver.program import Program, SharedRows
from clearing.solver.solution import Solution


class Ramping:
    """One direction: `sign` is 1 for up and -1 for down. The first interval's limit is in the reach."""

    def __init__(
        self, program: Program, inputs: RunInputs, attainable: AttainableOutput, energy: Energy, sign: int
    ) -> None:
        self._program, self._sign = program, sign
        # Mirrored by the sign, so that all of this reads as the upward case.
        behind, ahead = (attainable.lowest_mw, attainable.highest_mw)[::sign]
        near_limit, far_limit = (attainable.lower_mw, attainable.upper_mw)[::sign]
        self.least_mw, self.most_mw = sign * behind, sign * ahead
        self._floor_mw, self.ceiling_mw = sign * near_limit, sign * far_limit
        self.ramp_mw = inputs.fleet.ramp_mw[:, None]
        self._above_base = energy.above_base
        self._excess = energy.movement * sign - self.ramp_mw
        self.limit = SharedRows(program, f"ramp {sign:+}", self._excess)

        least_before_mw = shifted(self.least_mw, 1, 0.0)
        self.can_bind: Flags = self.ceiling_mw > least_before_mw + self.ramp_mw
        """Whether the ramp rate could stop a move, or the room held for one, short of the ceiling."""
        least_before_mw[:, 0] = np.inf
        self._widest_excess_mw = self.most_mw - least_before_mw - self.ramp_mw
        self.may_jump: Flags = self._floor_mw - least_before_mw - self.ramp_mw > MW_TOLERANCE
        self.may_jump[inputs.roster.is_staged] = False  # multi-stage units have their own rows for forced moves
        self._unguarded = self.may_jump & (self.most_mw > self._floor_mw + MW_TOLERANCE)
        self.limit.require((self._widest_excess_mw > MW_TOLERANCE) & ~self.may_jump)

    def guard_jumps(self, solution: Solution) -> bool:
        if not self._unguarded.any():
            return False
        above_floor = self._above_base * self._sign - self._floor_mw
        abused = (solution.value(self._excess) > MW_TOLERANCE) & (solution.value(above_floor) > MW_TOLERANCE)
        abused &= self._unguarded
        if not abused.any():
            return False
        program, name = self._program, f"forced move {self._sign:+}"
        jumps = program.variables(name, abused, upper=1, integer=True)
        program.rows(name, abused, self._excess - jumps * np.where(abused, self._widest_excess_mw, 0), upper=0)
        span_mw = self.most_mw - self._floor_mw
        program.rows(f"{name} ends at the limit", abused, above_floor + jumps * span_mw, upper=span_mw)
        self._unguarded &= ~abused
        return True
