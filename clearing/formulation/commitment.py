"""Unit commitment: starts, stops, and minimum up and down times.

    online[t] - online[t-1] == start[t] - stop[t]
    starts within the minimum up time before t   <= online[t]
    stops within the minimum down time before t  <= 1 - online[t]

At equal cost a unit keeps its state: a start or a stop carries a tie-breaking cost, which no price includes.

Minimum times that began before the horizon are already in the bounds (clearing/inputs/commitment.py).

A gives 100 MW at $20, so a load of 150 MW starts B, whose minimum output (Pmin) is 40 MW. The load then falls to
80 MW, but B's minimum up time of 30 minutes holds it at Pmin for a second interval of 15 minutes, and it stops in the
third:

>>> from clearing.examples import clear, load, unit
>>> a, b = unit("A", 100, bid=20), unit("B", 100, bid=50, mw=0, pmin_mw=40, min_up_min=30, min_load_cost=2000)
>>> result = clear(a, b, load(150, 80, 80, step_min=15))
>>> result("awards", "mw", resource="B", run="FMM")
[50.0, 40.0, 0.0]
"""

from dataclasses import dataclass

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.core.horizon import Horizon
from clearing.core.tolerances import MW_TOLERANCE
from clearing.formulation.attainable import AttainableOutput
from clearing.formulation.daily_starts import limit_daily_starts
from clearing.formulation.hot_starts import credit_hot_starts
from clearing.inputs.run import RunInputs
from clearing.solver.idle_switches import States
from clearing.solver.linear import Linear, shifted
from clearing.solver.program import Program

_LARGEST_UNIT_MW = 2000.0  # a stand-in for unlimited supply must not make a tie weigh as much as a real cost


@dataclass(frozen=True)
class _Masks:
    """Which cells `[resource, interval]` leave the run a choice."""

    is_fixed_on: Flags
    is_open: Flags
    """The run chooses whether the unit is online."""
    is_before_known: Flags
    """False only in the first interval, for a unit whose status before the horizon nobody knows."""
    may_switch: Flags
    """The run's choices could make the unit start or stop here."""

    @classmethod
    def of(cls, inputs: RunInputs, attainable: AttainableOutput) -> "_Masks":
        given = inputs.commitment
        cannot_reach_zero = (attainable.lowest_mw > MW_TOLERANCE) | (attainable.highest_mw < -MW_TOLERANCE)
        is_fixed_on = given.must_be_online | cannot_reach_zero
        is_open = given.may_be_online & ~is_fixed_on
        is_before_known = np.ones_like(is_open)
        is_before_known[:, 0] = ~np.isnan(given.was_online)
        return cls(is_fixed_on, is_open, is_before_known, (is_open | shifted(is_open, 1, False)) & is_before_known)


class Commitment:
    """`online`, `start` and `stop` are variables where the run has a choice, and the constants 0 or 1 elsewhere."""

    def __init__(self, program: Program, inputs: RunInputs, attainable: AttainableOutput, rank: Floats) -> None:
        given, offers, masks = inputs.commitment, inputs.fleet.offers, _Masks.of(inputs, attainable)
        self.is_fixed_on, self.is_open, self.may_switch = masks.is_fixed_on, masks.is_open, masks.may_switch
        unknown_tie = rank * ~masks.is_before_known
        chosen = program.variables("online", self.is_open, upper=1, tie=unknown_tie, integer=True)
        self.online = chosen + self.is_fixed_on

        self.states = [States(self.online, np.arange(len(given.was_online)), given.was_online)]
        """What a unit keeps at equal cost. Multi-stage units add their configurations."""
        self.is_final = _is_final(inputs)

        online_before = self.online.earlier()
        online_before.constant[:, 0] = np.where(masks.is_before_known[:, 0], given.was_online, 0.0)
        is_fixed = masks.is_before_known & ~self.may_switch
        fixed_change = np.where(is_fixed, self.online.constant - online_before.constant, 0.0)
        tie = switching_tie(inputs)
        start = program.variables("start", self.may_switch & given.may_start, upper=1, tie=tie + rank)
        stop = program.variables("stop", self.may_switch & given.may_stop, upper=1, tie=tie + 1 - rank)
        self.start, self.stop = start + (fixed_change > 0), stop + (fixed_change < 0)

        program.charge(self.online * offers.min_load_cost_per_h)
        program.charge(self.start * (offers.startup_cost / inputs.horizon.step_h))
        if tiers := offers.startup_tiers:
            units = np.flatnonzero((tiers.value[..., 0] < offers.startup_cost).any(axis=1))
            credit_hot_starts(program, "start", inputs, units, tiers[units], self.start[units], self.stop[units])
        self.spare_starts: Linear | None = None
        """`[limited unit, interval]`: the starts that the interval's trade day has left after this run's."""
        if given.daily_starts:
            self.spare_starts = limit_daily_starts(program, given.daily_starts, self.start, self.online)
        if self.is_open.any():
            has_had_choice = np.logical_or.accumulate(self.is_open, axis=1)
            self._switching(program, online_before)
            self._minimum_up_time(program, inputs, has_had_choice)
            self._minimum_down_time(program, inputs, has_had_choice)

    def _switching(self, program: Program, online_before: Linear) -> None:
        program.constrain("switching", self.may_switch, self.online - online_before == self.start - self.stop)

    def _minimum_up_time(self, program: Program, inputs: RunInputs, where: Flags) -> None:
        """An outage ends the obligation to stay online."""
        recent_starts = _recent(self.start, inputs.roster.min_up_s, inputs.horizon, where, inputs.fleet.available)
        program.constrain("minimum up time", where, recent_starts <= self.online)

    def _minimum_down_time(self, program: Program, inputs: RunInputs, where: Flags) -> None:
        recent_stops = _recent(self.stop, inputs.roster.min_off_s, inputs.horizon, where, np.ones_like(where))
        program.constrain("minimum down time", where, recent_stops <= 1 - self.online)


def switching_tie(inputs: RunInputs) -> Floats:
    """The tie-breaking weight of a change of state, `[resource, interval]`.

    It outweighs the order of equal bids on all that the unit could give in the rest of the horizon.
    """
    size_mw = np.maximum(np.abs(inputs.fleet.lower_mw), np.abs(inputs.fleet.upper_mw)).max(axis=1, initial=1.0)
    return np.minimum(size_mw, _LARGEST_UNIT_MW)[:, None] * np.arange(inputs.horizon.intervals, 0, -1.0)


def _is_final(inputs: RunInputs) -> Flags:
    """Where a change of state is binding, or too near for the next run to order a start, `[resource, interval]`."""
    horizon = inputs.horizon
    next_chance_s = horizon.run_at_s + horizon.step_s + inputs.roster.startup_s[:, None]
    return horizon.edges_s[:-1] < np.maximum(horizon.binding_end_s, next_chance_s)


def _recent(switches: Linear, within_s: Floats, horizon: Horizon, where: Flags, is_unbroken: Flags) -> Linear:
    """The sum of the switches less than `within_s` ago. One counts only while `is_unbroken` has held ever since."""
    total, counts = switches, is_unbroken.copy()
    for age in range(1, horizon.intervals):
        counts &= shifted(is_unbroken, age, False) & (age * horizon.step_s < within_s)[:, None]
        if not (counts & where).any():
            break
        total += switches.earlier(age) * counts
    return total
