"""Starts, stops, and minimum up and down times.

    online[t] - online[t-1] = start[t] - stop[t]
    starts within the minimum up time before t   <= online[t]
    stops within the minimum down time before t  <= 1 - online[t]

Times that began before the horizon are already in the bounds (clearing/inputs/commitment.py).
"""

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.core.tolerances import MW_TOLERANCE
from clearing.formulation.attainable import AttainableOutput
from clearing.inputs.run import RunInputs
from clearing.solver.linear import Linear, shifted
from clearing.solver.program import Program


class Commitment:
    def __init__(self, program: Program, inputs: RunInputs, attainable: AttainableOutput, rank: Floats) -> None:
        given, offers = inputs.commitment, inputs.fleet.offers
        cannot_reach_zero = (attainable.lowest_mw > MW_TOLERANCE) | (attainable.highest_mw < -MW_TOLERANCE)
        self.is_fixed_on: Flags = given.must_be_online | cannot_reach_zero
        self.is_open: Flags = given.may_be_online & ~self.is_fixed_on
        self.online = program.variables("online", self.is_open, upper=1, tie=rank, integer=True) + self.is_fixed_on

        is_known = np.ones_like(self.is_open)
        is_known[:, 0] = ~np.isnan(given.was_online)
        before = self.online.earlier()
        before.constant[:, 0] = np.where(is_known[:, 0], given.was_online, 0.0)
        change = self.online - before
        self.may_switch: Flags = (self.is_open | shifted(self.is_open, 1, False)) & is_known
        fixed_change = np.where(self.may_switch | ~is_known, 0.0, change.constant)
        self.start = program.variables("start", self.may_switch & given.may_start, upper=1) + (fixed_change > 0)
        self.stop = program.variables("stop", self.may_switch & given.may_stop, upper=1) + (fixed_change < 0)
        program.charge(self.online * offers.min_load_cost_per_h)
        program.charge(self.start * (offers.startup_cost / inputs.horizon.step_h))
        if self.is_open.any():
            program.rows("switching", self.may_switch, change - self.start + self.stop, lower=0, upper=0)
            available = inputs.fleet.available
            self._hold(program, inputs, "minimum up time", self.start, self.online, inputs.roster.min_up_s, available)
            offline, always = -self.online + 1, np.ones_like(available)
            self._hold(program, inputs, "minimum down time", self.stop, offline, inputs.roster.min_off_s, always)

    def _hold(
        self, program: Program, inputs: RunInputs, name: str, switch: Linear, stays: Linear, time_s: Floats, able: Flags
    ) -> None:
        """A switch binds the intervals within `time_s` of it, up to the first in which the unit is not `able`."""
        has_choice = np.logical_or.accumulate(self.is_open, axis=1)
        rows = program.rows(name, has_choice, switch - stays, upper=0)
        binds = able.copy()
        for age in range(1, inputs.horizon.intervals):
            binds &= shifted(able, age, False) & (age * inputs.horizon.step_s < time_s)[:, None]
            if not (binds & has_choice).any():
                return
            program.add(rows, switch.earlier(age) * binds)
