"""Hydro with a daily energy limit, in MWh, over intervals of h hours.

    (1)  used[t] = used[t-1] + output[t] * h, from 0 at each midnight
    (2)  used[t] + upward awards' energy <= limit[t]
    (3)  used[last] <= limit[last] - what the day-ahead run planned for the rest of the trade date

A $5 hydro unit may generate 15 MWh in the day. 120 MW for five minutes use 10 MWh. The last 5 MWh give 5 * 12 = 60 MW
in the next interval, and a $50 generator serves the rest of the load.

>>> from clearing.examples import clear, load, unit
>>> hydro, gas = unit("H", 200, bid=5, kind="hydro", daily_energy_mwh=15), unit("G", 200, bid=50)
>>> result = clear(hydro, gas, load(120, 120, 120), fmm={"enabled": False}, rtd={"intervals": 1})
>>> result("awards", "mw", resource="H"), result("prices", "lmp")
([120.0, 60.0, 0.0], [5.0, 50.0, 50.0])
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
from clearing.inputs.starting_status import starting_status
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
        self._is_same_day: Flags = np.append(False, np.diff(self._midnights_s) == 0)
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
        """The energy used from midnight to the start of this interval."""
        time_s, midnight_s = self.horizon.starts_s[t], self._midnights_s[t]

        def today_mwh(track: Track | None, until_s: int) -> float:
            return track.level_mwh(until_s) if track and min(until_s, track.end_s) > midnight_s else 0.0

        rtd, fmm = self.real_time_tracks(ledger)
        if self.horizon.run == "DAM":
            return 0.0
        if not (rtd or fmm):
            return today_mwh(ledger.plan_at(time_s), time_s)
        if self.horizon.run == "RTD" and not self.horizon.is_test:
            return today_mwh(rtd, rtd.binding_end_s) if rtd else today_mwh(fmm, time_s)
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
        """The most output that the limit leaves for each interval, if the unit used as little as it may before it.

        That least use is kept in `_least_used_mwh`.
        """
        horizon, base_mw, ramp = self.horizon, fleet.roster.base_mw[self.units], fleet.ramp.of(self.units)
        must_run, most_mw = self._must_run(fleet), np.empty_like(lower_mw)
        used_mwh, mw = self._opening_mwh, np.nan_to_num(self.starting_mw)
        self._least_used_mwh = np.empty_like(lower_mw)
        for t in range(horizon.intervals):
            used_mwh = used_mwh * (t == 0 or self._is_same_day[t])
            most_mw[:, t] = np.maximum(self._limit_mwh[:, t] - used_mwh, 0) / horizon.step_h
            mw = np.minimum(np.clip(ramp.reached_mw(-1, mw), lower_mw[:, t], upper_mw[:, t]), most_mw[:, t])
            mw = np.where(must_run[:, t] & (mw >= base_mw - MW_TOLERANCE), np.maximum(mw, 0), 0.0)
            self._least_used_mwh[:, t] = used_mwh = used_mwh + mw * horizon.step_h
        return most_mw

    def _must_run(self, fleet: Fleet) -> Flags:
        offers, horizon, situation = fleet.offers, self.horizon, self.situation
        is_ordered = (offers.self_schedule_mw > 0) | (offers.scheduled_online == 1) | (fleet.ordered_online == 1)
        must_run = (is_ordered | ~fleet.committable[:, None])[self.units]
        for member in np.flatnonzero(fleet.committable[self.units]).tolist():
            status = starting_status(self.units[member], fleet.roster, situation.book, situation.state, horizon)
            for t, start_s in enumerate(horizon.starts_s[: None if horizon.run == "RTD" else horizon.buffer]):
                must_run[member, t] |= status.at(start_s)[1] if status and status.switches else True
        return must_run & fleet.available[self.units]

    def extend(self, model: Model) -> None:
        self._used = model.program.variables("energy used", self.everywhere, lower=-np.inf)
        self._count_energy_used(model)
        self._limit_daily_energy(model)
        if self.keeps_plan:
            self._keep_for_later(model)

    def _count_energy_used(self, model: Model) -> None:
        """(1) The energy used adds up from each midnight."""
        output, h = model.energy.output[self.units], self.horizon.step_h
        used_before = self._used.earlier() * self._is_same_day
        used_before.constant[:, 0] = self._opening_mwh
        model.program.constrain("energy used", self.everywhere, self._used == used_before + output * h)

    def _limit_daily_energy(self, model: Model) -> None:
        """(2) What is left of the limit can meet a call on all upward awards."""
        program, has_limit = model.program, np.isfinite(self._limit_mwh)
        limit_mwh = np.maximum(self._limit_mwh, self._least_used_mwh)  # a lowered limit cannot take back what is used
        cost = LAST_RESORT * self.situation.settings.shortage_penalty / self.horizon.step_h
        self._over = program.variables("over daily limit", has_limit & self.may_be_held(model), cost=cost, penalty=True)
        program.constrain("daily energy", has_limit, self._used + self.called_mwh(model, 1) - self._over <= limit_mwh)

    def _keep_for_later(self, model: Model) -> None:
        """(3) Real time leaves the energy that the day-ahead run meant to use in the rest of the trade date."""
        program, limit_mwh = model.program, self._limit_mwh[:, -1]
        planned_mwh, price = self._planned_after_horizon(model)
        has_plan = (planned_mwh > MW_TOLERANCE) & np.isfinite(limit_mwh)
        early = program.variables(
            "used early", has_plan, cost=price / self.horizon.step_h, penalty=True, shortfall=False
        )
        program.constrain("left for later", has_plan, self._used[:, -1] - early <= limit_mwh - planned_mwh)

    def _planned_after_horizon(self, model: Model) -> tuple[Floats, Floats]:
        """The MWh that the day-ahead run planned from the horizon's end to midnight, and their value in $/MWh."""
        end_s, midnight_s = self.horizon.end_s, self._next_midnight_s
        planned_mwh, price = np.zeros(len(self.units)), self.most_plan_price(model)
        for member, ledger in enumerate(self.ledgers):
            if plan := ledger.plan_at(end_s):
                planned_mwh[member] = plan.level_mwh(midnight_s) - plan.level_mwh(end_s)
                price[member] = min(price[member], plan.highest_price(end_s, midnight_s) + PLAN_MARGIN)
        return planned_mwh, price

    def alerts(self, cleared: Cleared) -> Iterable[Alert]:
        over_mwh = cleared.schedule.solution.value(self._over)
        return self.shortfall_alerts(np.minimum(over_mwh, cleared.output_mw[self.units] * self.horizon.step_h))

    def carry(self, cleared: Cleared) -> None:
        used_mwh = cleared.schedule.solution.value(self._used)
        self.record(cleared, used_mwh - cleared.output_mw[self.units] * self.horizon.step_h, used_mwh)
