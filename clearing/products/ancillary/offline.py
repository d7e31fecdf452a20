"""Non-spinning reserve from units that are offline, and could start within the response time.

    award <= (Pmin + ramp rate * (response time - start-up time)) * (1 - online - resting)

A unit is resting after a stop, until its minimum down time would be over by the end of the response time. Its
start-up time is that of its time offline. A unit with a limit on starts must have one to spare that day.
"""

import numpy as np

from clearing.core.arrays import Floats
from clearing.core.tolerances import MW_TOLERANCE
from clearing.formulation.hot_starts import longest_off_s, may_happen, stops_aged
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

        self.capability_mw: Floats = np.where(is_able, self._delivered_mw(response_s - roster.startup_s), 0.0)
        self._colder: list[tuple[Floats, Linear]] = []
        """For each colder tier: what a unit delivers from it, and the stops that would leave the unit hotter."""
        for tier in range(1, roster.startup_times.count):
            from_off_s = roster.startup_times.from_off_s[:, tier, None]
            colder_mw = self._delivered_mw(response_s - roster.startup_times.value[:, tier])
            colder_mw = np.where(longest_off_s(inputs) >= from_off_s, colder_mw, self.capability_mw)
            recent_stops = commitment.stop + stops_aged(commitment.stop, 0, from_off_s, horizon.step_s)
            self.capability_mw = np.minimum(self.capability_mw, np.where(may_happen(recent_stops), np.inf, colder_mw))
            self._colder.append((colder_mw, recent_stops))

    def _delivered_mw(self, left_s: Floats) -> Floats:
        """The output that a unit reaches in the time that its start leaves."""
        fleet, step_s = self._model.inputs.fleet, self._model.inputs.horizon.step_s
        ramp = fleet.ramp.at_slowest_configuration()
        ramped_mw = ramp.reached_mw(1, fleet.roster.base_mw, np.maximum(left_s, 0) / step_s)
        attainable_mw = np.minimum(ramped_mw[:, None], fleet.startup_ceiling_mw)
        return np.where(left_s[:, None] >= 0, np.minimum(attainable_mw, fleet.starting_upper_mw), 0.0)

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
        for tier, (colder_mw, recent_stops) in enumerate(self._colder, start=1):
            most_mw = colder_mw + (upper_mw - colder_mw) * recent_stops
            program.constrain(f"offline reserve in tier {tier}", holds & (colder_mw < upper_mw), award <= most_mw)
        if (daily := self._model.inputs.commitment.daily_starts) and commitment.spare_starts is not None:
            units, spare = daily.units, commitment.spare_starts
            program.constrain("offline reserve needs a start", holds[units], award[units] <= upper_mw[units] * spare)
        return award
