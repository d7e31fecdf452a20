"""Ramp rates. They hold on output above the base, so a unit starts within one interval's ramp of its minimum (Pmin).

    sign * (output[t] - output[t-1]) <= ramp        unless a limit forces more, and output[t] is then at that limit

The rate may differ up and down, and may vary with output or configuration (varying_rates.py).

Such a forced move follows a derate, for example. The "unless" is a binary variable, which is added only where a
solution would otherwise go further than the limit forces it to.

A was at 50 MW and ramps at 2 MW a minute, so it reaches 50 + 5 * 2 = 60 MW and then 70 MW. B serves the rest of the
100 MW, and sets the price:

>>> from clearing.examples import clear, load, unit
>>> a, b = unit("A", 100, bid=20, mw=50, ramp_mw_per_min=2), unit("B", 100, bid=30)
>>> result = clear(a, b, load(100, 100), fmm={"enabled": False})
>>> result("awards", "mw", resource="A"), result("prices", "lmp")
([60.0, 70.0], [30.0, 30.0])
"""

from dataclasses import dataclass

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.core.tolerances import MW_TOLERANCE
from clearing.formulation.attainable import AttainableOutput
from clearing.formulation.energy import Energy
from clearing.formulation.switching_limits import SwitchingLimits
from clearing.formulation.varying_rates import VaryingRates
from clearing.inputs.run import RunInputs
from clearing.solver.linear import Linear, shifted
from clearing.solver.program import Program, SharedRows, excess_of
from clearing.solver.solution import Solution


@dataclass(frozen=True)
class _Masks:
    """Where the ramp rate matters, `[resource, interval]`."""

    can_bind: Flags
    """The ramp rate could stop a move, or the headroom held for one, short of the ceiling."""
    may_jump: Flags
    """A rising floor could force a move that is faster than the ramp rate."""
    needs_row: Flags
    """Attainable outputs alone would allow too fast a move, and no floor could force one."""
    widest_excess_mw: Floats
    """The most by which a move between attainable outputs could exceed the ramp rate."""

    @classmethod
    def of(
        cls, inputs: RunInputs, ramped_mw: Floats, most_mw: Floats, floor_mw: Floats, ceiling_mw: Floats
    ) -> "_Masks":
        """`ramped_mw` is where one interval's ramp leads from the least output of the interval before."""
        can_bind = ceiling_mw > ramped_mw
        ramped_mw[:, 0] = np.inf  # the attainable output already holds the first interval's ramp
        widest_excess_mw = most_mw - ramped_mw
        may_jump = floor_mw - ramped_mw > MW_TOLERANCE
        may_jump[inputs.roster.is_staged] = False  # multi-stage units have their own rows for forced moves
        return cls(can_bind, may_jump, (widest_excess_mw > MW_TOLERANCE) & ~may_jump, widest_excess_mw)


class Ramping:
    """One direction: `sign` is 1 for up and -1 for down. All MW are times the sign, so both read as the upward case.

    `least_mw` and `most_mw` are the attainable outputs. The floor and the ceiling are the resource's limits.
    """

    def __init__(
        self,
        program: Program,
        inputs: RunInputs,
        attainable: AttainableOutput,
        energy: Energy,
        sign: int,
        rates: VaryingRates | None = None,
    ) -> None:
        self._program, self._sign, self._above_base = program, sign, energy.above_base
        self.least_mw, self.most_mw = (sign * mw for mw in (attainable.lowest_mw, attainable.highest_mw)[::sign])
        self._floor_mw = sign * attainable.forced_mw[sign < 0]
        self.ceiling_mw = sign * (attainable.upper_mw if sign > 0 else attainable.lower_mw)
        self._ramp = inputs.fleet.ramp.above(inputs.roster.base_mw)
        self.ramp_mw = self._ramp.fastest_mw[sign][:, None]
        """At its fastest rate."""
        ramped_mw = self.surely_reached_mw(shifted(self.least_mw, 1, 0.0))
        masks = _Masks.of(inputs, ramped_mw, self.most_mw, self._floor_mw, self.ceiling_mw)
        self.needs_row = masks.needs_row
        self.can_bind, self.may_jump, self._widest_excess_mw = masks.can_bind, masks.may_jump, masks.widest_excess_mw
        self._unguarded = self.may_jump & (self.most_mw > self._floor_mw + MW_TOLERANCE)

        within_ramp_rate = sign * energy.movement <= self.ramp_mw
        self._excess = excess_of(within_ramp_rate)
        self.limit = SharedRows(program, f"ramp {sign:+}", self._excess)
        self._rates, self._step_s = rates or VaryingRates(program, inputs), inputs.horizon.step_s
        if self._rates.varies[sign].any():
            # In the first interval bounds hold the rates of ranges, and only configurations need the row.
            where = (np.arange(inputs.horizon.intervals) > 0) | ~inputs.roster.has_ramp_ranges[:, None]
            range_mw = shifted(self.least_mw, 1, 0.0), shifted(self.most_mw, 1, 0.0)
            self._excess += self._rates.slow(self.limit, sign, where, energy.above_base.earlier() * sign, range_mw)
        self.limit.require(masks.needs_row)

    def limit_response(self, product: str, where: Flags, awards: Linear, response_min: float) -> None:
        """Where the rate varies, keep awards to what it delivers in time. Elsewhere their bounds do so."""
        if (where := where & self._rates.varies[self._sign]).any():
            intervals, name = response_min * 60 / self._step_s, f"response of {product} {self._sign:+}"
            limit = SharedRows(self._program, name, awards <= self.ramp_mw * intervals)
            output = self._above_base * self._sign
            self._rates.slow(limit, self._sign, where, output, (self.least_mw, self.most_mw), intervals)
            limit.require(where)

    def reached_mw(self, from_mw: Floats) -> Floats:
        """Where one interval's ramp leads from these outputs. A multi-stage unit is in its fastest configuration."""
        return from_mw + self._ramp.distance_mw(self._sign, self._sign * from_mw)

    def surely_reached_mw(self, from_mw: Floats) -> Floats:
        """The same, but a multi-stage unit is in its slowest configuration."""
        return from_mw + self._ramp.at_slowest_configuration().distance_mw(self._sign, self._sign * from_mw)

    def tighten(self, online: Linear, is_open: Flags, switching: SwitchingLimits) -> None:
        """Add the rows of Damci-Kurt and others (2016), which change only the relaxation. Upward:

        output[t] - output[t-1] <= ramp * online[t] - (ramp - start-up limit above Pmin) * start[t]
        """
        where = self.needs_row & switching.are_given & (is_open | shifted(is_open, 1, False))
        if where.any():
            up = online, switching.start, switching.startup_mw
            running, switch, limit_mw = (
                up if self._sign > 0 else (online.earlier(), switching.stop, switching.shutdown_mw)
            )
            ramp = running * self.ramp_mw - switch * np.maximum(self.ramp_mw - limit_mw, 0)
            move = (self._above_base - self._above_base.earlier()) * self._sign
            self._program.constrain(f"ramp if online {self._sign:+}", where, move <= ramp, yields=True)

    def guard_jumps(self, solution: Solution) -> bool:
        """Add rows where a solution exceeds the ramp rate and ends above its floor, and say whether there were any."""
        if not self._unguarded.any():
            return False
        above_floor = self._above_base * self._sign - self._floor_mw
        is_too_fast = solution.value(self._excess) > MW_TOLERANCE
        is_broken = self._unguarded & is_too_fast & (solution.value(above_floor) > MW_TOLERANCE)
        if not is_broken.any():
            return False
        name = f"forced move {self._sign:+}"
        is_forced = self._program.variables(name, is_broken, upper=1, integer=True)
        self._exceed_only_if_forced(name, is_broken, is_forced)
        self._end_at_floor_if_forced(f"{name} ends at the limit", is_broken, is_forced, above_floor)
        self._unguarded &= ~is_broken
        return True

    def _exceed_only_if_forced(self, name: str, where: Flags, is_forced: Linear) -> None:
        self._program.constrain(name, where, self._excess <= is_forced * np.where(where, self._widest_excess_mw, 0))

    def _end_at_floor_if_forced(self, name: str, where: Flags, is_forced: Linear, above_floor: Linear) -> None:
        span_mw = self.most_mw - self._floor_mw
        self._program.constrain(name, where, above_floor + is_forced * span_mw <= span_mw)
