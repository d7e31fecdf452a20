"""Cuts of self-schedules, which relieve congestion before a line is overloaded.

    output == output as scheduled - cut            0 <= cut <= self-schedule - Pmin
    abs(output[t] - output[t-1]) <= ramp rate * interval        unless a limit forces more

A cut is priced at the bid floor. It holds no awards, and never stops a unit.

S self-schedules 150 MW behind a line of 100 MW, so 50 MW are cut, and the price at its bus is the bid floor:

>>> from clearing.examples import clear, event, load, unit
>>> line = {"id": "AB", "from": "A", "to": "B", "x": 0.1, "limit_mw": 100}
>>> result = clear(
...     event("network", buses=[{"id": "A"}, {"id": "B"}], branches=[line]),
...     unit("S", 150, bid=0, self_schedule_mw=150), unit("G", 300, bid=50, bus="B"), load(200, bus="B"),
...     fmm={"enabled": False},
... )
>>> result("awards", "mw", "resource"), result("prices", "lmp", "bus")
({'G': 100.0, 'S': 100.0}, {'A': -150.0, 'B': 50.0})
"""

import numpy as np

from clearing.core.arrays import Floats
from clearing.core.tolerances import MW_TOLERANCE
from clearing.formulation.attainable import AttainableOutput, starting_above_base_mw
from clearing.formulation.commitment import Commitment
from clearing.formulation.varying_rates import VaryingRates
from clearing.inputs.run import RunInputs
from clearing.solver.linear import ABSENT, Linear, shifted
from clearing.solver.program import Program, SharedRows
from clearing.solver.solution import Solution


def cuttable_mw(inputs: RunInputs, commitment: Commitment) -> Floats:
    """`[resource, interval]`. A floor that an operator or an earlier run set is no self-schedule."""
    fleet, roster = inputs.fleet, inputs.roster
    is_own_floor = commitment.is_fixed_on & (fleet.lower_mw <= fleet.offers.self_schedule_mw + MW_TOLERANCE)
    least_mw = np.maximum(roster.base_mw[:, None], fleet.ordered_floor_mw)
    if fleet.staged:
        least_mw = np.maximum(least_mw, _highest_pmin_mw(inputs))
    return np.where(is_own_floor, np.maximum(fleet.lower_mw - least_mw, 0), 0.0)


def add_cuts(
    program: Program,
    inputs: RunInputs,
    attainable: AttainableOutput,
    commitment: Commitment,
    above_base: Linear,
    rates: VaryingRates | None = None,
) -> Linear:
    settings, most_mw = inputs.settings, cuttable_mw(inputs, commitment)
    exists, penalty, price = most_mw > MW_TOLERANCE, settings.self_schedule_penalty, -settings.bids.floor
    cut = program.variables(
        "self-schedule cut", exists, upper=most_mw, cost=penalty, price=price, penalty=True, shortfall=False
    )

    output, starting_mw = above_base - cut, starting_above_base_mw(inputs)
    before, highest_before_mw = output.earlier(), shifted(attainable.highest_mw, 1, 0.0)
    before.constant[:, 0], highest_before_mw[:, 0] = np.nan_to_num(starting_mw), starting_mw
    ramp, forced_mw = inputs.fleet.ramp.above(inputs.roster.base_mw), highest_before_mw - attainable.forced_mw[1]
    sure_mw = ramp.at_slowest_configuration().distance_mw(-1, highest_before_mw)
    can_bind = exists & (np.maximum(sure_mw, forced_mw) < highest_before_mw)  # never from a start that nobody knows
    fall_mw = np.maximum(ramp.fastest_mw[-1][:, None], forced_mw)
    limit = SharedRows(program, "ramp rate of a cut", before - output <= fall_mw)
    limit.require(can_bind)
    if rates and rates.varies[-1].any():
        lowest_before_mw = shifted(attainable.lowest_mw - most_mw, 1, 0.0)
        lowest_before_mw[:, 0] = starting_mw
        rates.slow(limit, -1, can_bind & (forced_mw <= sure_mw), -before, (-highest_before_mw, -lowest_before_mw))
    _return_at_the_ramp_rate(program, inputs, attainable, (before, output), most_mw, rates)
    return cut


def _return_at_the_ramp_rate(
    program: Program,
    inputs: RunInputs,
    attainable: AttainableOutput,
    move: tuple[Linear, Linear],
    most_mw: Floats,
    rates: VaryingRates | None,
) -> None:
    """After a cut, in this run or the last, output rises no faster than its ramp rate, unless a limit forces more."""
    starting_mw, follows_cut = starting_above_base_mw(inputs), shifted(most_mw > MW_TOLERANCE, 1, False)
    follows_cut[:, 0] = np.isin(inputs.roster.ids, inputs.cut_resources) & ~np.isnan(starting_mw)
    floor_mw, least_mw = np.maximum(attainable.lowest_mw, attainable.forced_mw[0]), attainable.lowest_mw - most_mw
    forced_mw = np.maximum(floor_mw - shifted(attainable.lowest_mw, 1, 0.0), least_mw - shifted(least_mw, 1, 0.0))
    forced_mw[:, 0] = (floor_mw - most_mw)[:, 0] - np.nan_to_num(starting_mw)
    (before, output), ramp = move, inputs.fleet.ramp.above(inputs.roster.base_mw)
    least_before_mw, most_before_mw = shifted(least_mw, 1, 0.0), shifted(attainable.highest_mw, 1, 0.0)
    least_before_mw[:, 0] = most_before_mw[:, 0] = np.nan_to_num(starting_mw)
    sure_mw = ramp.at_slowest_configuration().distance_mw(1, least_before_mw)
    can_bind = follows_cut & (sure_mw < attainable.highest_mw)
    rise_mw = np.maximum(ramp.fastest_mw[1][:, None], forced_mw)
    limit = SharedRows(program, "ramp rate after a cut", output - before <= rise_mw)
    limit.require(can_bind)
    if rates and rates.varies[1].any():
        rates.slow(limit, 1, can_bind & (forced_mw <= 0), before, (least_before_mw, most_before_mw))


class CutsFromTheFloor:
    """Only a unit that is down at its self-schedule is cut. A binary variable says so, where a solution needs it.

    Otherwise output before the cut could stay high, and lifting the cut would take the unit up faster than it can ramp.
    """

    def __init__(
        self, program: Program, inputs: RunInputs, attainable: AttainableOutput, cut: Linear, above_base: Linear
    ) -> None:
        self._program, self._cut, self._above_floor = program, cut, above_base - attainable.lower_mw
        self._span_mw, self._most_mw = attainable.highest_mw - attainable.lower_mw, np.maximum(attainable.lower_mw, 0)
        # The floor of a multi-stage unit is that of the configuration that the run chooses.
        self._unguarded = (cut.columns != ABSENT) & ~inputs.roster.is_staged[:, None]

    def guard(self, solution: Solution) -> bool:
        is_broken = np.minimum(solution.value(self._cut), solution.value(self._above_floor)) > MW_TOLERANCE
        if not (where := self._unguarded & is_broken).any():
            return False
        is_cut = self._program.variables("is cut", where, upper=1, integer=True)
        self._program.constrain("cut only if so marked", where, self._cut <= is_cut * self._most_mw)
        self._program.constrain("cut only from the floor", where, self._above_floor <= (1 - is_cut) * self._span_mw)
        self._unguarded &= ~where
        return True


def _highest_pmin_mw(inputs: RunInputs) -> Floats:
    """Of a multi-stage unit, the highest Pmin among the configurations that can give its self-schedule."""
    pmin_mw = np.zeros_like(inputs.fleet.lower_mw)
    for unit in np.flatnonzero(inputs.roster.is_staged).tolist():
        for configuration in inputs.roster.resources[unit].configurations:
            fits = configuration.pmin_mw <= inputs.fleet.lower_mw[unit] + MW_TOLERANCE
            pmin_mw[unit] = np.maximum(pmin_mw[unit], configuration.pmin_mw * fits)
    return pmin_mw
