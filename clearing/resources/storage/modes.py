"""A store generates, charges or idles.

    output = discharge - charge
    minimum * generating <= discharge <= limit * generating, and likewise charge        generating + charging <= 1

A store with no minimum levels gets its binaries only once a solution has it do both, which wastes energy and so pays
when prices are negative.
"""

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.core.tolerances import MW_TOLERANCE
from clearing.formulation.model import Holding
from clearing.resources.storage.stores import Stores
from clearing.solver.linear import Linear
from clearing.solver.program import Program
from clearing.solver.solution import Solution


class Modes:
    def __init__(self, program: Program, stores: Stores, output: Linear, lower_mw: Floats, upper_mw: Floats) -> None:
        self._program, self._stores, self._output = program, stores, output
        self._most_out_mw, self._most_in_mw = np.maximum(upper_mw, 0), np.maximum(-lower_mw, 0)
        everywhere = np.ones(lower_mw.shape, dtype=bool)
        # Of equal choices, a store idles.
        self.discharge = program.variables("discharge", everywhere, upper=self._most_out_mw, tie=1)
        self.charge = program.variables("charge", everywhere, upper=self._most_in_mw, tie=1)
        self.output_rows = program.rows(
            "storage output", everywhere, output - self.discharge + self.charge, lower=0, upper=0
        )
        self._has_modes = everywhere & stores.has_minimums
        self._generating, self._charging = self._add_modes(self._has_modes)
        self._is_guarded = self._has_modes.copy()

    def _add_modes(self, where: Flags) -> tuple[Linear, Linear]:
        program, stores = self._program, self._stores
        if not where.any():
            return (nothing := Linear.of(np.zeros(where.shape))), nothing
        generating = program.variables("generating", where, upper=1, integer=True)
        charging = program.variables("charging", where & stores.has_minimums, upper=1, integer=True)
        program.rows("one mode", where & stores.has_minimums, generating + charging, upper=1)
        charging += (-generating + 1) * ~stores.has_minimums
        for mw, mode, least_mw, most_mw in (
            (self.discharge, generating, stores.min_generating_mw, self._most_out_mw),
            (self.charge, charging, stores.min_pumping_mw, self._most_in_mw),
        ):
            program.rows("most in a mode", where, mw - mode * most_mw, upper=0)
            program.rows("least in a mode", where & (least_mw > 0), mw - mode * least_mw, lower=0)
        return generating, charging

    def forbid_both(self, solution: Solution) -> bool:
        does_both = np.minimum(solution.value(self.discharge), solution.value(self.charge)) > MW_TOLERANCE
        does_both &= ~self._is_guarded
        if not does_both.any():
            return False
        # A second offence guards the whole horizon, since the waste would only move from interval to interval.
        offends_again = does_both.any(axis=1, keepdims=True) & self._is_guarded.any(axis=1, keepdims=True)
        where = (does_both | offends_again) & ~self._is_guarded
        self._add_modes(where)
        self._is_guarded |= where
        return True

    def hold_within_mode(self, sign: int, holdings: list[Holding]) -> None:
        """With minimum levels, room is only what lies within the present mode."""
        stores, generating, charging = self._stores, self._generating, self._charging
        if sign > 0:
            furthest = generating * self._most_out_mw - charging * stores.min_pumping_mw
        else:
            furthest = generating * stores.min_generating_mw - charging * self._most_in_mw
        beyond = sum((held.mw for held in holdings), (self._output - furthest) * sign)
        self._program.rows(f"room within a mode {sign:+}", self._has_modes & bool(holdings), beyond, upper=0)

    def limit_ramp(
        self, sign: int, where: Flags, starting_mw: Floats, ramp_mw: Floats, holdings: list[Holding]
    ) -> None:
        """Ramp rates apply beyond the minimum levels, so that a slow unit can still change mode."""
        stores = self._stores
        beyond = self._output - self._generating * stores.min_generating_mw + self._charging * stores.min_pumping_mw
        before, where = beyond.earlier(), where & self._has_modes
        before.constant[:, :1] = stores.beyond_minimum_mw(np.nan_to_num(starting_mw))
        where[:, :1] &= ~np.isnan(starting_mw)
        move = sum((held.mw for held in holdings if held.product == "ramp"), (beyond - before) * sign)
        self._program.rows(f"ramp within a mode {sign:+}", where, move, upper=ramp_mw)
