"""A storage resource generates, charges or idles. (4) and (5) are written upward; downward mirrors them.

    (1)  output = discharge - charge
    (2)  generating + charging <= 1
    (3)  minimum * generating <= discharge <= maximum * generating, and likewise for charge
    (4)  output + awards <= the upper limit of the present mode
    (5)  beyond[t] - beyond[t-1] + flexible ramping (FRP) award <= ramp, where beyond is output past the minimum level

A resource with no minimum levels gets its binaries only once a solution has it charge and discharge together, which
wastes energy and so pays when prices are negative.
"""

import numpy as np

from clearing.core.arrays import Flags, Floats, Ints
from clearing.core.tolerances import MW_TOLERANCE
from clearing.formulation.model import Holding
from clearing.resources.storage.stores import Stores
from clearing.solver.linear import Linear
from clearing.solver.program import Program
from clearing.solver.solution import Solution


class Modes:
    def __init__(self, program: Program, stores: Stores, output: Linear, lower_mw: Floats, upper_mw: Floats) -> None:
        self._program, self._stores, self._output = program, stores, output
        self._max_discharge_mw, self._max_charge_mw = np.maximum(upper_mw, 0), np.maximum(-lower_mw, 0)
        everywhere = np.ones(lower_mw.shape, dtype=bool)
        # Of equal choices, a resource idles.
        self.discharge = program.variables("discharge", everywhere, upper=self._max_discharge_mw, tie=1)
        self.charge = program.variables("charge", everywhere, upper=self._max_charge_mw, tie=1)
        self.output_rows = self._split_output(everywhere)
        self._has_modes = everywhere & stores.has_minimums
        self._generating, self._charging = self._add_modes(self._has_modes)
        self._is_guarded = self._has_modes.copy()

    def _split_output(self, where: Flags) -> Ints:
        """(1) Output is discharge less charge."""
        return self._program.constrain("storage output", where, self._output == self.discharge - self.charge)

    def _add_modes(self, where: Flags) -> tuple[Linear, Linear]:
        """The binaries `generating` and `charging`, with their rows."""
        program, stores = self._program, self._stores
        if not where.any():
            return (nothing := Linear.of(np.zeros(where.shape))), nothing
        generating = program.variables("generating", where, upper=1, integer=True)
        charging = program.variables("charging", where & stores.has_minimums, upper=1, integer=True)
        self._allow_one_mode(where & stores.has_minimums, generating, charging)
        # With no minimum levels a resource can idle in either mode, so one binary is enough.
        charging += (1 - generating) * ~stores.has_minimums
        self._limit_by_mode(where, self.discharge, generating, stores.min_generating_mw, self._max_discharge_mw)
        self._limit_by_mode(where, self.charge, charging, stores.min_pumping_mw, self._max_charge_mw)
        return generating, charging

    def _allow_one_mode(self, where: Flags, generating: Linear, charging: Linear) -> None:
        """(2) A resource is in one mode at most."""
        self._program.constrain("one mode", where, generating + charging <= 1)

    def _limit_by_mode(self, where: Flags, mw: Linear, in_mode: Linear, min_mw: Floats, max_mw: Floats) -> None:
        """(3) Discharge, or charge, is within its range in its own mode, and 0 outside it."""
        self._program.constrain("most in a mode", where, mw <= max_mw * in_mode)
        self._program.constrain("least in a mode", where & (min_mw > 0), mw >= min_mw * in_mode)

    def forbid_both(self, solution: Solution) -> bool:
        """Add binaries wherever this solution charges and discharges together. Returns whether it added any."""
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
        """(4) With minimum levels, awards must fit in the headroom of the present mode."""
        stores, generating, charging = self._stores, self._generating, self._charging
        if sign > 0:
            mode_limit = self._max_discharge_mw * generating - stores.min_pumping_mw * charging
        else:
            mode_limit = stores.min_generating_mw * generating - self._max_charge_mw * charging
        awards, where = sum(held.mw for held in holdings), self._has_modes & bool(holdings)
        self._program.constrain(f"room within a mode {sign:+}", where, sign * (self._output - mode_limit) + awards <= 0)

    def limit_ramp(
        self, sign: int, where: Flags, starting_mw: Floats, ramp_mw: Floats, holdings: list[Holding]
    ) -> None:
        """(5) Ramp rates apply beyond the minimum levels, so that a slow unit can still change mode."""
        stores = self._stores
        beyond = self._output - stores.min_generating_mw * self._generating + stores.min_pumping_mw * self._charging
        before, where = beyond.earlier(), where & self._has_modes
        before.constant[:, :1] = stores.beyond_minimum_mw(np.nan_to_num(starting_mw))
        where[:, :1] &= ~np.isnan(starting_mw)
        frp_award = sum(held.mw for held in holdings if held.product == "ramp")
        self._program.constrain(f"ramp within a mode {sign:+}", where, sign * (beyond - before) + frp_award <= ramp_mw)
