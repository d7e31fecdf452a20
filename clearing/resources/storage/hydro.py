"""Hydro with a daily energy limit.

used[t] = used[t-1] + output[t] * hours, from 0 at each midnight        used[t] + upward calls <= limit[t]
"""

from collections.abc import Iterable
from dataclasses import replace
from datetime import timedelta

import numpy as np

from clearing.core.alerts import Alert
from clearing.core.arrays import Flags, Floats
from clearing.core.horizon import local, local_hour_s
from clearing.core.tolerances import MW_TOLERANCE
from clearing.formulation.model import Model
from clearing.hooks.cleared import Cleared
from clearing.inputs.fleet import Fleet
from clearing.inputs.situation import Situation
from clearing.resources.storage.limited import LAST_RESORT, PLAN_MARGIN, EnergyLimited
from clearing.state.storage import Ledger, Track
from schemas.settings import time_zone


def _limited_units(situation: Situation) -> list[int]:
    roster, events = situation.roster, situation.book.spans("daily_energy_limit")
    return [
        unit
        for unit in np.flatnonzero(roster.kind == "hydro").tolist()
        if roster.resources[unit].daily_energy_mwh is not None or events.get((roster.names[unit],))
    ]


class DailyEnergy(EnergyLimited):
    def __init__(self, situation: Situation) -> None:
        super().__init__(situation, np.array(_limited_units(situation)), situation.state.storage.used)
        horizon, zone = self.horizon, time_zone(situation.settings.timezone)
        days = [local(start_s, zone).date() for start_s in horizon.starts_s]
        self._midnights_s = np.array([local_hour_s(day, 0, zone) for day in days])
        self._next_midnight_s = local_hour_s(days[-1] + timedelta(days=1), 0, zone)
        self._continues: Flags = np.append(False, np.diff(self._midnights_s) == 0)
        rated_mwh = np.array([[situation.roster.resources[unit].daily_energy_mwh] for unit in self.units], dtype=float)
        self._limit_mwh = np.nan_to_num(rated_mwh, nan=np.inf) * self.everywhere
        for member, name in enumerate(self.names):
            spans = situation.book.spans("daily_energy_limit").get((name,))
            for intervals, limit in spans.at_each(horizon.starts_s) if spans else ():
                self._limit_mwh[member, intervals] = limit.mwh
        first = horizon.buffer if horizon.is_test else 0
        self._opening_mwh = np.array([self._used_mwh(ledger, first) for ledger in self.ledgers])

    @staticmethod
    def applies(situation: Situation) -> bool:
        return bool(_limited_units(situation))

    def _used_mwh(self, ledger: Ledger, t: int) -> float:
        """From midnight to the start of this interval."""
        time_s, midnight_s = self.horizon.starts_s[t], self._midnights_s[t]

        def today_mwh(track: Track | None, until_s: int) -> float:
            return track.level_mwh(until_s) if track and min(until_s, track.end_s) > midnight_s else 0.0

        rtd, fmm = self.real_time_tracks(ledger)
        if self.horizon.run == "DAM":
            return 0.0
        if self.horizon.run == "RTD" and not self.horizon.is_test:
            return today_mwh(rtd, rtd.binding_end_s) if rtd else 0.0
        beyond_mwh = today_mwh(fmm, time_s) - (today_mwh(fmm, min(time_s, rtd.end_s)) if rtd else 0.0)
        return today_mwh(rtd, time_s) + beyond_mwh

    def limit(self, fleet: Fleet) -> Fleet:
        lower_mw, upper_mw = self.asked_limits(fleet)
        base_mw, available = fleet.roster.base_mw[self.units, None], fleet.available.copy()
        most_mw = self._tested_mw() if self.horizon.is_test else self._supported_mw(fleet, lower_mw, upper_mw)
        available[self.units] &= most_mw >= base_mw - MW_TOLERANCE
        most_mw = np.maximum(most_mw, base_mw)
        fleet = self.with_limits(fleet, np.minimum(lower_mw, most_mw), np.minimum(upper_mw, most_mw))
        return replace(fleet, available=available)

    def _tested_mw(self) -> Floats:
        """What is left of the limit, spread over the tested hour."""
        return np.maximum(self._limit_mwh[:, [self.horizon.buffer]] - self._opening_mwh[:, None], 0) * self.everywhere

    def _supported_mw(self, fleet: Fleet, lower_mw: Floats, upper_mw: Floats) -> Floats:
        """The most output in each interval, after the least use that it is held to before. That use is noted."""
        horizon, base_mw, ramp_mw = self.horizon, fleet.roster.base_mw[self.units], fleet.ramp_mw[self.units]
        must_run, most_mw = self._must_run(fleet), np.empty_like(lower_mw)
        used_mwh, mw = self._opening_mwh, np.nan_to_num(self.situation.state.starting_mw(horizon, self.names))
        self._least_used_mwh = np.empty_like(lower_mw)
        for t in range(horizon.intervals):
            used_mwh = used_mwh * (t == 0 or self._continues[t])
            most_mw[:, t] = np.maximum(self._limit_mwh[:, t] - used_mwh, 0) / horizon.step_h
            mw = np.minimum(np.clip(mw - ramp_mw, lower_mw[:, t], upper_mw[:, t]), most_mw[:, t])
            mw = np.where(must_run[:, t] & (mw >= base_mw - MW_TOLERANCE), np.maximum(mw, 0), 0.0)
            self._least_used_mwh[:, t] = used_mwh = used_mwh + mw * horizon.step_h
        return most_mw

    def _must_run(self, fleet: Fleet) -> Flags:
        offers, horizon, state = fleet.offers, self.horizon, self.situation.state
        is_ordered = (offers.self_schedule_mw > 0) | (offers.scheduled_online == 1) | (fleet.ordered_online == 1)
        must_run = (is_ordered | ~fleet.committable[:, None])[self.units]
        for member in np.flatnonzero(fleet.committable[self.units]).tolist():
            status = state.status.get(self.names[member])
            for t, start_s in enumerate(horizon.starts_s[: None if horizon.run == "RTD" else horizon.buffer]):
                must_run[member, t] |= status.at(start_s)[1] if status and status.switches else True
        return must_run & fleet.available[self.units]

    def extend(self, model: Model) -> None:
        program, horizon, output = model.program, self.horizon, model.energy.output[self.units]
        self._used = used = program.variables("energy used", self.everywhere, lower=-np.inf)
        before = used.earlier() * self._continues
        before.constant[:, 0] = self._opening_mwh
        program.rows("energy used", self.everywhere, used - before - output * horizon.step_h, lower=0, upper=0)
        # A limit that is lowered cannot take back what has been used.
        limit_mwh, has_limit = np.maximum(self._limit_mwh, self._least_used_mwh), np.isfinite(self._limit_mwh)
        may_be_held = (model.inputs.fleet.committable | ~model.inputs.roster.follows_rtd)[self.units, None]
        cost = LAST_RESORT * self.situation.settings.shortage_price / horizon.step_h
        self._over = program.variables("over daily limit", has_limit & may_be_held, cost=cost, penalty=True)
        program.rows("daily energy", has_limit, used + self.called_mwh(model, 1) - self._over, upper=limit_mwh)
        if self.keeps_plan:
            self._keep_for_later(model)

    def _keep_for_later(self, model: Model) -> None:
        """Leave what the day-ahead run meant to use in the rest of the trade date."""
        end_s, midnight_s = self.horizon.end_s, self._next_midnight_s
        kept_mwh, price = np.zeros(len(self.units)), self.most_plan_price(model)
        for member, ledger in enumerate(self.ledgers):
            if plan := ledger.plan_at(end_s):
                kept_mwh[member] = plan.level_mwh(midnight_s) - plan.level_mwh(end_s)
                price[member] = min(price[member], plan.highest_price(end_s, midnight_s) + PLAN_MARGIN)
        binds = (kept_mwh > MW_TOLERANCE) & np.isfinite(self._limit_mwh[:, -1])
        early = model.program.variables("used early", binds, cost=price / self.horizon.step_h, penalty=True)
        model.program.rows("left for later", binds, self._used[:, -1] - early, upper=self._limit_mwh[:, -1] - kept_mwh)

    def alerts(self, cleared: Cleared) -> Iterable[Alert]:
        over_mwh = cleared.schedule.solution.value(self._over)
        return self.shortfall_alerts(np.minimum(over_mwh, cleared.output_mw[self.units] * self.horizon.step_h))

    def carry(self, cleared: Cleared) -> None:
        used_mwh = cleared.schedule.solution.value(self._used)
        self.record(cleared, used_mwh - cleared.output_mw[self.units] * self.horizon.step_h, used_mwh)
