"""Non-spinning reserve from units that are offline, and could start within the response time.

    award <= (Pmin + ramp rate * (response time - start-up time)) * (1 - online - resting)

A unit is resting after a stop, until its minimum down time would be over by the end of the response time.
"""

import numpy as np

from clearing.core.arrays import Floats
from clearing.core.tolerances import MW_TOLERANCE
from clearing.formulation.model import Model
from clearing.solver.linear import Linear
from clearing.state.operating import OperatingState


class Standby:
    """`capability_mw` is what each unit could deliver from offline, `[resource, interval]`."""

    def __init__(self, model: Model, state: OperatingState) -> None:
        self._model = model
        inputs, commitment = model.inputs, model.commitment
        fleet, roster, horizon = inputs.fleet, inputs.roster, inputs.horizon
        response_s = inputs.settings.reserves.response_min * 60
        is_quick = fleet.committable & roster.follows_rtd & (roster.startup_s <= response_s) & (roster.pmin_mw >= 0)
        is_able = is_quick[:, None] & fleet.available & fleet.offers.has_bid & ~commitment.is_fixed_on
        is_able &= fleet.ordered_online != 0

        rest_s = roster.min_off_s - response_s
        for unit in np.flatnonzero(np.any(is_able, axis=1)).tolist():
            is_able[unit] &= horizon.edges_s[:-1] >= self._rested_s(state, unit, rest_s[unit], response_s)
        self._resting = Linear.of(np.zeros(is_able.shape))
        for age in range(horizon.intervals):
            if not (is_resting := is_able & (age * horizon.step_s < rest_s)[:, None]).any():
                break
            self._resting += commitment.stop.earlier(age) * is_resting
        is_able &= self._resting.constant == 0

        ramp = fleet.ramp.at_slowest_configuration()
        ramped_mw = ramp.reached_mw(1, roster.base_mw, (response_s - roster.startup_s) / horizon.step_s)
        attainable_mw = np.minimum(ramped_mw[:, None], fleet.startup_ceiling_mw)
        self.capability_mw: Floats = np.where(is_able, np.minimum(attainable_mw, fleet.starting_upper_mw), 0.0)

    def _rested_s(self, state: OperatingState, unit: int, rest_s: float, response_s: float) -> float:
        """The time from which a stop before the horizon leaves the unit free to start."""
        given, status = self._model.inputs.commitment, state.status.get(self._model.inputs.roster.names[unit])
        rested_s = float(given.since_s[unit]) + rest_s if given.was_online[unit] == 0 else -np.inf
        return max(rested_s, status.restart_s - response_s) if status else rested_s

    def add_awards(self, upper_mw: Floats, tie: Floats) -> Linear:
        program, commitment = self._model.program, self._model.commitment
        upper_mw = np.minimum(upper_mw, self.capability_mw)
        holds = upper_mw > MW_TOLERANCE
        award = program.variables("offline reserve", holds, upper=upper_mw, tie=tie)
        has_choice = np.logical_or.accumulate(commitment.is_open, axis=1)
        online, resting = commitment.online, self._resting
        program.constrain("offline reserve", holds & has_choice, award <= upper_mw * (1 - online - resting))
        return award
