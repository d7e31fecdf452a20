"""The state of charge of storage, and the daily energy limits of hydro."""

import math
from functools import partial

import numpy as np

from flexreplay.auditing.facts import Array
from flexreplay.auditing.ranges import Ranges
from flexreplay.auditing.run import Run
from flexreplay.auditing.tolerances import TOLERANCE_MWH
from schemas.capacity import RESERVE_CASCADES

_CHARGING_SHARE_OF_LOSS = {"charging": 1.0, "both": 0.5, "discharging": 0.0}


class StoredEnergy:
    """Checks one market's runs, in order."""

    def __init__(self) -> None:
        self._last: dict[str, Run] = {}
        self._floor_mwh: dict[str, float] = {}
        """The lowest level that the log has ever allowed each store."""
        self._used_mwh: dict[tuple[str, str], tuple[float, float]] = {}
        """By run and hydro resource: the start of the day, and the energy generated since."""

    def check(self, run: Run, ranges: Ranges) -> None:
        for row, unit in enumerate(run.resources):
            if unit.kind == "storage":
                self._check_store(run, ranges, row)
            elif unit.kind == "hydro" and _is_carried_out(run):
                self._check_daily_limit(run, row)
        self._last[run.kind] = run

    def _check_store(self, run: Run, ranges: Ranges, row: int) -> None:
        """stored[t] = stored[t-1] + (charge * its efficiency - discharge / its efficiency) * hours + inflow - spill"""
        store, facts, hours = run.resources[row], run.facts, run.step_s / 3600
        require = partial(run.require, "stored energy", "awards", [store.id], unit="MWh", tolerance=TOLERANCE_MWH)
        stored_mwh, mw = run.awards["stored_mwh"][[row]], run.awards["mw"][[row]]
        require(np.isnan(stored_mwh) * 1.0, "has no stored_mwh", unit="rows")
        require(stored_mwh - (store.energy_mwh or 0), "holds more than its energy_mwh")
        # One that begins below its minimum may stay there.
        levels_mwh = store.min_energy_mwh or 0, _initial_mwh(run, row), facts.lowest_measured_mwh[store.id]
        self._floor_mwh[store.id] = floor_mwh = min(*levels_mwh, self._floor_mwh.get(store.id, math.inf))
        require(floor_mwh - stored_mwh, "holds less than its min_energy_mwh")

        efficiency, share = store.efficiency or 1, _CHARGING_SHARE_OF_LOSS[facts.settings.storage.loss_on]
        charging, discharging = efficiency**share, efficiency ** (1 - share)
        drained_mwh = np.where(mw > 0, mw / discharging, mw * charging) * hours
        gained_mwh = np.diff(stored_mwh, prepend=self._opening_mwh(run, row)) + drained_mwh
        inflow_mwh = facts.inflows[store.id].means(run.edges_s) * hours if store.id in facts.inflows else 0
        excess_mwh = np.maximum(gained_mwh - inflow_mwh, -gained_mwh) - _excused_mwh(run, row)
        is_checked = np.isfinite(excess_mwh)
        if _may_be_held(run, ranges, row):
            is_checked[:, run.binding :] = False  # it may be held beyond its energy there, with no alert
        run.audit.skip("stored energy", "balances that start from an unpublished level", int((~is_checked).sum()))
        require(excess_mwh, "stored_mwh does not follow from its output and inflow", where=is_checked)

        reserve_mw = sum(run.by_resource("capacity_awards", product=name)[[row]] for name in RESERVE_CASCADES[1])
        called_mwh = (reserve_mw * facts.settings.reserves.sustained_min / 60) / discharging
        why = "its upward reserves need more energy than it holds"
        require(called_mwh - (stored_mwh - floor_mwh), why, where=np.greater(reserve_mw, 0))

    def _opening_mwh(self, run: Run, row: int) -> float:
        """The level before the run's first published interval, or NaN where that is an unpublished projection."""
        store, last = run.resources[row], self._last.get(run.kind)
        measured_s, measured_mwh = run.facts.measured_mwh.get(store.id, (-math.inf, _initial_mwh(run, row)))
        if not self._last or (run.kind == "RTD" and measured_s > (last.at_s if last else -math.inf)):
            return min(measured_mwh, store.energy_mwh or 0)
        if last is None:
            return measured_mwh if run.kind == "RTD" and "DAM" not in self._last else math.nan
        is_restated = max(run.facts.defined_s[store.id], measured_s) > last.at_s
        if is_restated or last.edges_s[last.binding] != run.edges_s[0] or not _is_carried_out(run):
            return math.nan
        return float(last.awards["stored_mwh"][row, last.binding - 1])

    def _check_daily_limit(self, run: Run, row: int) -> None:
        unit, starts_s = run.resources[row], run.edges_s[: run.binding]
        limits = run.facts.in_force(starts_s, "daily_energy_limit", unit.id)
        if unit.daily_energy_mwh is None and ("daily_energy_limit", unit.id) not in run.facts.spans:
            return
        rated_mwh = math.inf if unit.daily_energy_mwh is None else unit.daily_energy_mwh
        day_s, used_mwh = self._used_mwh.get((run.kind, unit.id), (-math.inf, 0.0))
        excess_mwh = run.awards["mw"][[row], : run.binding] * run.step_s / 3600
        for t, (start_s, limit) in enumerate(zip(starts_s.tolist(), limits, strict=True)):
            if (today_s := run.facts.day_start_s(start_s)) != day_s:
                day_s, used_mwh = today_s, 0.0
            left_mwh = max((limit.mwh if limit else rated_mwh) - used_mwh, 0)
            used_mwh += excess_mwh[0, t]
            excess_mwh[0, t] -= left_mwh
        self._used_mwh[run.kind, unit.id] = day_s, used_mwh
        excess_mwh -= _excused_mwh(run, row)[:, : run.binding]
        why = "generates beyond its daily energy limit"
        run.require("stored energy", "awards", [unit.id], excess_mwh, why, unit="MWh", tolerance=TOLERANCE_MWH)


def _is_carried_out(run: Run) -> bool:
    """Whether the next run of this kind goes on from this one. FMM goes on from RTD, where that is on."""
    return run.kind != "FMM" or not run.facts.settings.rtd.enabled


def _initial_mwh(run: Run, row: int) -> float:
    store = run.resources[row]
    if store.initial_mwh is not None:
        return store.initial_mwh
    least_mwh = store.min_energy_mwh or 0
    return least_mwh + run.facts.settings.storage.initial_share * ((store.energy_mwh or 0) - least_mwh)


def _excused_mwh(run: Run, row: int) -> Array:
    """The energy that an alert says the resource was held to without having it."""
    return run.by_resource("alerts", kind="energy_limited")[[row]] * run.step_s / 3600


def _may_be_held(run: Run, ranges: Ranges, row: int) -> bool:
    """Whether a commitment or a block can fix the store's output."""
    store = run.resources[row]
    has_costs = any(bid and (bid.min_load_cost or bid.startup_cost) for bid in ranges.bids[row])
    return bool(has_costs or store.min_up_min or store.min_down_min or store.startup_min or store.dispatch_min > 5)
