"""Limits on output in the interval in which a unit starts (SU), and in the one before it stops (SD).

    output + upward awards <= Pmax * online - (Pmax - SU) * start[t] - (Pmax - SD) * stop[t+1]

The ramp rate holds as well. A slow unit with no shut-down limit has its minimum output (Pmin) for one. A floor, such as
a self-schedule, wins over a start-up limit.

A unit that starts and stops at once is held to the lower of the two limits. `both`, which is at most the start and at
most the stop, gives it the smaller deduction back. This equals the two rows of Gentile and others (2017).

B is cheap, but gives only 50 MW in the interval in which it starts:

>>> from clearing.examples import clear, load, unit
>>> a, b = unit("A", 100, bid=50), unit("B", 100, bid=20, mw=0, pmin_mw=40, startup_limit_mw=50)
>>> clear(a, b, load(90, 90, step_min=15))("awards", "mw", resource="B", run="FMM")
[50.0, 90.0]
"""

import numpy as np

from clearing.core.arrays import Floats
from clearing.core.tolerances import MW_TOLERANCE
from clearing.formulation.attainable import AttainableOutput
from clearing.formulation.commitment import Commitment
from clearing.inputs.run import RunInputs
from clearing.solver.linear import Linear, shifted
from clearing.solver.program import Program


class SwitchingLimits:
    """Arrays are `[resource, interval]`, in MW above the base output."""

    def __init__(
        self, program: Program, inputs: RunInputs, attainable: AttainableOutput, commitment: Commitment
    ) -> None:
        fleet, roster, base_mw = inputs.fleet, inputs.roster, inputs.roster.base_mw[:, None]
        # A unit ramps down before a stop that the run chooses. An outage does not wait.
        chooses_stop = commitment.may_switch & fleet.available & fleet.glides_to_stop[:, None]
        self.stop, self.stops_gently = commitment.stop * chooses_stop, shifted(chooses_stop, -1, False)
        self._stops_next, self.start = self.stop.later(), commitment.start
        self.are_given = (roster.has_switching_limit & fleet.committable & ~roster.is_staged)[:, None]
        self.shutdown_mw = np.fmax(roster.shutdown_limit_mw[:, None] - base_mw, 0)
        self.startup_mw = fleet.startup_ceiling_mw - base_mw
        self.starts_gently = commitment.may_switch & self.are_given
        self.starts_gently &= self.startup_mw < attainable.upper_mw - MW_TOLERANCE
        self._both: Linear | None = None
        is_brief = self.starts_gently & self.stops_gently & (roster.min_up_s <= inputs.horizon.step_s)[:, None]
        if is_brief.any():
            self._both = program.variables("start and stop", is_brief, upper=1)
            program.constrain("start and stop needs a start", is_brief, self._both <= self.start)
            program.constrain("start and stop needs a stop", is_brief, self._both <= self._stops_next)

    def barred(self, from_mw: Floats | float, to_mw: Floats) -> Linear:
        """The part of this band of output that a start, or a stop in the next interval, puts out of bounds."""
        by_stop_mw = np.maximum(to_mw - np.maximum(from_mw, self.shutdown_mw), 0)
        barred = self._stops_next * by_stop_mw
        if self.starts_gently.any():
            by_start_mw = np.maximum(to_mw - np.maximum(from_mw, self.startup_mw), 0) * self.starts_gently
            barred += self.start * by_start_mw
            if self._both is not None:
                barred -= self._both * np.minimum(by_start_mw, by_stop_mw)
        return barred
