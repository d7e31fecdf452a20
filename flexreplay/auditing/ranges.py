"""The range in which the log lets each resource run."""

import math
from collections.abc import Container
from typing import Any

import numpy as np

from flexreplay.auditing.facts import Array
from flexreplay.auditing.ramp_rates import rampable_mw
from flexreplay.auditing.run import Run
from flexreplay.auditing.tolerances import FLOAT_NOISE


class Ranges:
    """`[resource, interval]`, or one column for what does not change. Limits hold while a resource is online."""

    def __init__(self, run: Run, inserted: Container[str] = ()) -> None:
        """`inserted` names the resources for which the market has inserted a bid."""
        self._run = run
        shape = run.awards["mw"].shape
        self.pmin_mw, self.pmax_mw = self.column("pmin_mw"), self.column("pmax_mw")
        self.base_mw = np.clip(0, self.pmin_mw, self.pmax_mw)
        self.ramp_mw = np.maximum(*(rampable_mw(run, sign, self.base_mw, run.step_s / 60) for sign in (1, -1)))
        """In one interval from its base output, in the faster direction."""
        self.forecast_mw, self.derate_mw = np.full(shape, math.inf), np.full(shape, math.inf)
        self._wanted_mw = np.zeros((2, *shape))
        self.is_offered, self.is_ordered = np.zeros(shape, bool), np.zeros(shape, bool)
        self.is_self_scheduled = np.zeros(shape, bool)
        self.bids: list[list[Any]] = []
        self.schedules: list[list[Any]] = []
        """The events in force, or None, by resource and interval."""
        starts_s = run.edges_s[:-1]
        self.bid_times_s = np.array([*map(run.facts.hour_start_s, starts_s)]) if run.kind == "DAM" else starts_s
        self._read_log()
        self.lowest_mw = np.maximum(self.pmin_mw, -self.derate_mw)
        self.highest_mw = highest_mw = np.minimum(np.minimum(self.pmax_mw, self.forecast_mw), self.derate_mw)
        self.is_forced_off = (self.lowest_mw > highest_mw + FLOAT_NOISE) | (self.derate_mw == 0) | ~self.is_offered
        self.lower_mw, self.upper_mw = np.clip(self._wanted_mw, self.lowest_mw, np.maximum(highest_mw, self.lowest_mw))
        self.is_staged = np.array([bool(one.configurations) for one in run.resources], bool)[:, None]
        self.is_energy_limited = np.isfinite(self.column("energy_mwh")) | np.isfinite(self.column("daily_energy_mwh"))
        # Lack of energy, or of room for it, wins over a schedule.
        self.least_mw = np.where(self.is_energy_limited, np.minimum(self.lower_mw, 0), self.lower_mw)
        self.most_mw = np.where(self.is_energy_limited, np.maximum(self.upper_mw, 0), self.upper_mw)
        self.min_generating_mw = np.nan_to_num(self.column("min_generating_mw"))
        self.min_pumping_mw = np.nan_to_num(self.column("min_pumping_mw"))
        self.is_held = self.column("dispatch_min") > (5 if run.kind == "RTD" else 15)
        self.has_modes = (self.min_generating_mw > 0) | (self.min_pumping_mw > 0)
        self.is_inserted = np.array([name in inserted for name in run.names], bool)[:, None]
        self.is_steered = self.is_ordered | self.is_held | self.is_inserted | self.is_staged
        """Something other than its own bid sets its range."""

    def column(self, field: str) -> Array:
        return np.array([getattr(one, field) for one in self._run.resources], dtype=float)[:, None]

    def rampable_mw(self, sign: int, minutes: float | None = None) -> Array:
        """How far it can move from its output, or from its base if offline, in these minutes or else one interval."""
        run = self._run
        from_mw = np.where(run.awards["online"], run.awards["mw"], self.base_mw)
        return rampable_mw(run, sign, from_mw, run.step_s / 60 if minutes is None else minutes)

    def _read_log(self) -> None:
        run, facts = self._run, self._run.facts
        starts_s, bid_times_s = run.edges_s[:-1], self.bid_times_s
        derates_mw = facts.derates_mw("resource", run.edges_s)
        for row, resource in enumerate(run.resources):
            name = resource.id
            self.derate_mw[row] = derates_mw.get(name, math.inf)
            if series := facts.forecasts.get(("resource", name)):
                mw = series.means(run.edges_s)
                for t in np.flatnonzero(np.isnan(mw)):
                    mw[t] = series.nearest(starts_s[t]) if resource.kind in ("wind", "solar") else math.inf
                self.forecast_mw[row] = np.maximum(mw, 0)
            orders = facts.in_force(starts_s, "exceptional_dispatch", name)
            self.is_ordered[row] = any(orders)
            bids, schedules = facts.in_force(bid_times_s, "bid", name), facts.in_force(starts_s, "schedule", name)
            for stage in resource.configurations:
                staged = facts.in_force(bid_times_s, "bid", name, stage.id)
                bids = [bid or other for bid, other in zip(bids, staged, strict=True)]
            self.bids.append(bids)
            self.schedules.append(schedules)
            self.is_self_scheduled[row] = [bool(bid) and bid.self_schedule_mw is not None for bid in bids]
            wanted, offered, base_mw = [], [], self.base_mw[row, 0]
            for bid, schedule in zip(bids, schedules, strict=True):
                if bid:
                    floor_mw = resource.pmin_mw if bid.self_schedule_mw is None else bid.self_schedule_mw
                    wanted.append((floor_mw, max(floor_mw, bid.energy[-1][0]) if bid.energy else floor_mw))
                    offered.append(True)
                else:
                    wanted.append((schedule.mw if schedule and schedule.mw is not None else base_mw,) * 2)
                    offered.append(
                        bool(schedule and (schedule.mw != 0 if schedule.online is None else schedule.online))
                    )
            self._wanted_mw[:, row], self.is_offered[row] = np.transpose(wanted), offered
