"""Storage as a feature of a run: batteries, pumped storage, and reservoirs with an inflow.

It finds each resource's opening state of charge (SOC), narrows its output limits to what that supports, and adds the
rules of `modes`, `state_of_charge` and `end_of_hour`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from clearing.book.book import Book
from clearing.core.alerts import Alert
from clearing.core.arrays import Floats, clip
from clearing.core.horizon import HOUR_S
from clearing.core.tolerances import NOTICED_MWH
from clearing.formulation.model import Model
from clearing.hooks.cleared import Cleared
from clearing.inputs.fleet import Fleet
from clearing.inputs.situation import Situation
from clearing.resources.storage.end_of_hour import EndOfHourLimits
from clearing.resources.storage.give_way import Walk
from clearing.resources.storage.limited import LAST_RESORT, PLAN_MARGIN, EnergyLimited
from clearing.resources.storage.modes import Modes
from clearing.resources.storage.state_of_charge import StateOfCharge
from clearing.resources.storage.stores import Stores, inflow_mwh
from clearing.state.operating import OperatingState
from clearing.state.storage import Ledger, Track
from schemas.events import Event, Telemetry


class Storage(EnergyLimited):
    def __init__(self, situation: Situation) -> None:
        roster, horizon = situation.roster, situation.horizon
        super().__init__(situation, np.flatnonzero(roster.kind == "storage"), situation.state.storage.stored)
        stores = Stores.of([roster.resources[unit] for unit in self.units], situation.settings.storage)
        known_mwh = np.array([[self._known_mwh(*one)] for one in zip(self.units.tolist(), self.ledgers, strict=True)])
        self._opening_mwh = clip(np.where(np.isnan(known_mwh), stores.initial_mwh, known_mwh), 0, stores.most_mwh)
        # A resource below its minimum state of charge need not charge, but may fall no further.
        self._stores = replace(stores, least_mwh=np.minimum(stores.least_mwh, self._opening_mwh))
        self._inflow_mwh = inflow_mwh(situation.book, self.names, horizon.edges_s)
        self._starting_mw = self.starting_mw[:, None]
        self._jumps = dict.fromkeys((1, -1), ~self.everywhere)
        self._end_of_hour = (
            EndOfHourLimits(situation, self.units) if situation.book.spans("end_of_hour_limit") else None
        )

    @staticmethod
    def observe(event: Event, book: Book, state: OperatingState) -> None:
        if isinstance(event, Telemetry) and event.stored_mwh is not None:
            ledger = state.storage.stored.setdefault(event.resource, Ledger())
            ledger.measured_mwh = dict.fromkeys(("DAM", "FMM", "RTD"), event.stored_mwh)
            ledger.is_measured = True

    @staticmethod
    def applies(situation: Situation) -> bool:
        return "storage" in situation.roster.kind

    def _known_mwh(self, unit: int, ledger: Ledger) -> float:
        """The state of charge when the horizon, or a tested hour, begins. It is NaN where nothing gives it."""
        horizon, (rtd, fmm) = self.horizon, self.real_time_tracks(ledger)
        time_s = horizon.binding_start_s if horizon.is_test else horizon.start_s
        plan = ledger.plan_at(time_s) or ledger.plan_at(time_s + 1)
        if horizon.run == "DAM" and plan:
            return self._expected_mwh(unit, ledger, plan)
        if horizon.run in ledger.measured_mwh:
            return ledger.measured_mwh[horizon.run]
        if horizon.run == "RTD" and not horizon.is_test:
            if rtd:
                return rtd.level_mwh(rtd.binding_end_s)
        elif rtd:
            beyond_mwh = fmm.level_mwh(time_s) - fmm.level_mwh(rtd.end_s) if fmm and rtd.end_s < time_s else 0.0
            return rtd.level_mwh(time_s) + beyond_mwh
        elif fmm:
            return fmm.level_mwh(time_s)
        return plan.level_mwh(time_s) if plan else np.nan

    def _expected_mwh(self, unit: int, ledger: Ledger, plan: Track) -> float:
        """For a later day-ahead run: the last one's plan, as corrected by a measurement or by real time."""
        situation, start_s, (rtd, fmm) = self.situation, self.horizon.start_s, self.real_time_tracks(ledger)
        roster, track = situation.roster, rtd or fmm
        course = track if track and track.end_s >= start_s else plan
        if ("RTD" if rtd else "FMM" if fmm else "DAM") in ledger.measured_mwh and "DAM" in ledger.measured_mwh:
            measured_s = situation.state.measured_s.get(roster.names[unit], start_s)
            return ledger.measured_mwh["DAM"] + course.level_mwh(start_s) - course.level_mwh(measured_s)
        if not track or course is track:
            return course.level_mwh(start_s)
        # Real time steers back to the plan, but no faster than the resource can charge or discharge.
        known_mwh, hours = track.level_mwh(track.end_s), (start_s - track.end_s) / HOUR_S
        reach_mwh = max(roster.pmax_mw[unit], -roster.pmin_mw[unit]) * hours
        return float(np.clip(plan.level_mwh(start_s), known_mwh - reach_mwh, known_mwh + reach_mwh))

    def limit(self, fleet: Fleet) -> Fleet:
        stores, units = self._stores, self.units
        self._ramp = fleet.ramp.of(units)
        lower_mw, upper_mw = self.asked_limits(fleet)
        # A floor short of the minimum level rises to it, where the upper limit allows; a ceiling mirrors it.
        widest_mw = stores.runnable_mw(np.minimum(lower_mw, 0)), stores.runnable_mw(np.maximum(upper_mw, 0))
        lower_mw, upper_mw = (clip(stores.raised_mw(mw), *widest_mw) for mw in (lower_mw, upper_mw))
        if self.horizon.is_test:
            in_hour_mwh = self._inflow_mwh[:, self.horizon.buffer :].sum(axis=1, keepdims=True)
            supported_mw = stores.supported_mw(self._opening_mwh, in_hour_mwh, hours=1)
            return self.with_limits(fleet, clip(lower_mw, *supported_mw), clip(upper_mw, *supported_mw))

        # The rows imply the first interval's limits, but the drivers of deployment read them from here.
        supported_mw = stores.supported_mw(self._opening_mwh, self._inflow_mwh[:, :1], self.horizon.step_h)
        for mw in (lower_mw, upper_mw):
            mw[:, :1] = clip(mw[:, :1], *supported_mw)
        is_too_far = self._ramp.is_too_far(self._starting_mw, np.zeros_like(self._starting_mw))
        cannot_idle = ((lower_mw > 0) | (upper_mw < 0) | is_too_far).any(axis=1)
        if cannot_idle.any():
            given = lower_mw, upper_mw, self._inflow_mwh, self._opening_mwh, self._starting_mw, self._ramp
            lower_mw, upper_mw, self._jumps = Walk(
                stores, *given, ~fleet.committable[units, None], self.horizon.step_h
            ).limits()
        gap_mw = np.zeros_like(fleet.ramp_mw)
        gap_mw[units] = (stores.min_generating_mw + stores.min_pumping_mw)[:, 0]  # `Modes` holds the true rate
        fleet = replace(fleet, ramp_mw=fleet.ramp_mw + gap_mw, detailed_ramp=fleet.ramp.plus(gap_mw))
        return self.with_limits(fleet, lower_mw, upper_mw)

    def extend(self, model: Model) -> None:
        program, stores, units, fleet = model.program, self._stores, self.units, model.inputs.fleet
        output, lower_mw, upper_mw = model.energy.output[units], fleet.lower_mw[units], fleet.upper_mw[units]
        modes = Modes(program, stores, output, lower_mw, upper_mw)
        model.energy.storage_rows.append(modes.output_rows)
        model.rules.append(modes.forbid_both)

        may_be_held = self.may_be_held(model)
        penalty = LAST_RESORT * self.situation.settings.shortage_penalty
        energy = StateOfCharge(
            program, stores, self._opening_mwh, self._inflow_mwh, self.horizon.step_h, may_be_held, penalty
        )
        energy.balance_energy(modes.charge, modes.discharge)
        energy.back_upward_awards(self.called_mwh(model, 1))
        energy.back_downward_awards(self.called_mwh(model, -1), output, may_charge=lower_mw < 0)
        self._soc, self._missing = energy.soc, energy.deficit + energy.excess

        if stores.has_minimums.any():
            for sign in (1, -1):
                ramp_mw = self._ramp.fastest_mw[sign][:, None]
                is_slow = (ramp_mw < (fleet.roster.pmax_mw - fleet.roster.pmin_mw)[units, None]) & ~may_be_held
                holdings = self.holdings(model, sign)
                modes.hold_within_mode(sign, holdings)
                modes.limit_ramp(sign, is_slow & ~self._jumps[sign], self._starting_mw, ramp_mw, holdings)
        if self._end_of_hour:
            self._end_of_hour.enforce(program, stores, self._soc, lower_mw, upper_mw)
        self._keep_for_later(model)

    def _keep_for_later(self, model: Model) -> None:
        """soc[t] + shortfall >= target, so that a run does not spend energy that later hours need."""
        t, target_mwh, price = self._target(model)
        has_target = target_mwh > self._stores.least_mwh[:, 0]
        short = model.program.variables(
            "short of plan", has_target, cost=price / self.horizon.step_h, penalty=True, shortfall=False
        )
        model.program.constrain("stored for later", has_target, self._soc[:, t] + short >= target_mwh)

    def _target(self, model: Model) -> tuple[int, Floats, Floats]:
        """The interval that has a target state of charge, the targets, and the $/MWh of falling short of them.

        The day-ahead run aims at the end of its trade day. Real time aims at the day-ahead plan, as its horizon ends.
        """
        horizon, stores = self.horizon, self._stores
        price = self.most_plan_price(model) * stores.discharging_efficiency[:, 0]
        target_mwh, t = np.zeros(len(self.units)), horizon.intervals - 1
        if horizon.run == "DAM" and self.situation.settings.storage.day_ahead_end == "start":
            target_mwh, t = self._day_end_mwh(), horizon.binding - 1
        for member, ledger in enumerate(self.ledgers if self.keeps_plan else ()):
            if plan := ledger.plan_at(horizon.end_s):
                highest = max(later.highest_price(horizon.start_s, later.end_s) for later in ledger.plans)
                target_mwh[member] = plan.level_mwh(horizon.end_s)
                price[member] = min(price[member], highest / stores.charging_efficiency[member, 0] + PLAN_MARGIN)
        return t, np.minimum(target_mwh, stores.most_mwh[:, 0]), price

    def _day_end_mwh(self) -> Floats:
        """Every trade day's target is the first day's opening SOC. Each day's own could only ratchet upward."""
        first_mwh = np.array([ledger.day_end_mwh for ledger in self.ledgers], dtype=float)
        return np.where(np.isnan(first_mwh), self._opening_mwh[:, 0], first_mwh)

    def _soc_mwh(self, cleared: Cleared) -> Floats:
        return clip(cleared.schedule.solution.value(self._soc), self._stores.least_mwh, self._stores.most_mwh)

    def award_columns(self, cleared: Cleared) -> Mapping[str, Floats]:
        stored_mwh = np.full(cleared.output_mw.shape, np.nan)
        stored_mwh[self.units] = self._soc_mwh(cleared)
        return {"stored_mwh": stored_mwh}

    def alerts(self, cleared: Cleared) -> Iterable[Alert]:
        yield from self.shortfall_alerts(cleared.schedule.solution.value(self._missing))
        if self._end_of_hour:
            yield from self._end_of_hour.alerts(self._soc_mwh(cleared))
        for name, ledger, most_mwh in zip(self.names, self.ledgers, self._stores.most_mwh[:, 0], strict=True):
            if (mwh := ledger.measured_mwh.get(self.horizon.run, 0)) > most_mwh + NOTICED_MWH:
                message = (
                    f"{name} is measured at {mwh:g} MWh, above its energy_mwh, so it is taken to hold {most_mwh:g}"
                )
                yield Alert(self.horizon.binding_start_s, "stored_above_capacity", "warning", name, message)

    def carry(self, cleared: Cleared) -> None:
        soc_mwh = self._soc_mwh(cleared)
        self.record(cleared, np.hstack((self._opening_mwh, soc_mwh[:, :-1])), soc_mwh)
        if self.horizon.run == "DAM":
            for ledger, mwh in zip(self.ledgers, self._day_end_mwh().tolist(), strict=True):
                ledger.day_end_mwh = mwh
