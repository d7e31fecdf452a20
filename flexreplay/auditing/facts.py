"""What one market's log has said so far."""

import math
from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from schemas import events
from schemas.settings import merged, resolve, time_zone

Array = NDArray[Any]
HOUR_S = 3600
MEMORY_S = 2 * 86_400
"""A late day-ahead run still clears its day from the start, so this much of the past is kept."""
_SPANS = ("bid", "schedule", "exceptional_dispatch", "capacity_bid", "capacity_requirement", "daily_energy_limit")


class Steps:
    """Values laid over one another in time. `values[i]` holds from `edges_s[i]` to the next edge."""

    def __init__(self, blank: Any) -> None:
        self.edges_s: Array = np.array([-math.inf])
        self.values: Array = np.array([blank])

    def lay(self, edges_s: Array, values: Any, now_s: float) -> None:
        """Lay these values over the earlier ones. There is one more edge than there are values."""
        first = max(int(self.edges_s.searchsorted(min(now_s - MEMORY_S, edges_s[0]))) - 2, 1)
        kept, resumed = self.edges_s.searchsorted(edges_s[0]), self.edges_s.searchsorted(edges_s[-1], "right")
        self.edges_s = np.concatenate((self.edges_s[:1], self.edges_s[first:kept], edges_s, self.edges_s[resumed:]))
        self.values = np.concatenate((self.values[:1], self.values[first:kept], values, self.values[resumed - 1 :]))

    def at(self, times_s: Array) -> Array:
        return self.values[self.edges_s.searchsorted(times_s, "right") - 1]

    def means(self, edges_s: Array) -> Array:
        """Return the mean over the known part of each interval, or NaN where none of it is known."""
        inner_s = self.edges_s[self.edges_s.searchsorted(edges_s[0]) : self.edges_s.searchsorted(edges_s[-1])]
        cuts_s = np.union1d(edges_s, inner_s)
        values, firsts = self.at(cuts_s[:-1]), cuts_s.searchsorted(edges_s[:-1])
        known = np.isfinite(values)
        weights_s = np.diff(cuts_s) * known
        known_s = np.add.reduceat(weights_s, firsts)
        return np.add.reduceat(np.where(known, values, 0) * weights_s, firsts) / np.where(known_s, known_s, np.nan)

    def nearest(self, time_s: float) -> float:
        """The last value that began before this time, or else the first."""
        known = np.isfinite(self.values)
        earlier = self.values[known & (self.edges_s < time_s)]
        return float(earlier[-1] if len(earlier) else self.values[known][0])


class Facts:
    def __init__(self, overrides: Mapping[str, Any]) -> None:
        self._overrides = overrides
        self._rules: dict[str, Any] = {}
        self.settings = resolve(overrides)
        self.network: events.Network | None = None
        self.resources: dict[str, events.Resource] = {}
        self.outages: dict[str, events.Outage] = {}
        self.forecasts: dict[tuple[str, str], Steps] = defaultdict(lambda: Steps(math.nan))
        self.conformance: dict[tuple[str, ...], Steps] = defaultdict(lambda: Steps(0.0))
        self.spans: dict[tuple[str, ...], Steps] = defaultdict(lambda: Steps(None))
        self.telemetry: dict[str, events.Telemetry] = {}
        self.measured_mwh: dict[str, tuple[float, float]] = {}
        """Each store's latest measurement, as its time and its MWh."""
        self.lowest_measured_mwh: dict[str, float] = defaultdict(lambda: math.inf)
        self.inflows: dict[str, Steps] = defaultdict(lambda: Steps(0.0))
        self.metered: set[str | None] = set()
        self.defined_s: dict[str, float] = {}
        self.restated_s: dict[str, float] = {}
        """When telemetry or a new definition last broke each resource's history."""

    def take(self, event: Any) -> None:
        at_s = event.at.timestamp()
        match event.type:
            case "rules":
                self._rules = merged(self._rules, event.settings)
                self.settings = resolve(self._rules, self._overrides)
            case "network":
                self.network = event
            case "resource":
                self.resources[event.id] = event
                self.defined_s[event.id] = self.restated_s[event.id] = at_s
            case "telemetry":
                self.telemetry[event.resource], self.restated_s[event.resource] = event, at_s
                if (mwh := event.stored_mwh) is not None:
                    self.measured_mwh[event.resource] = at_s, mwh
                    self.lowest_measured_mwh[event.resource] = min(mwh, self.lowest_measured_mwh[event.resource])
            case "meter":
                self.metered.add(event.resource)
            case "inflow":
                start_s, end_s = _bounds_s(event)
                starts_s = start_s + np.arange(len(event.mw)) * (event.step_min * 60)
                kept = int((starts_s < end_s).sum())
                self.inflows[event.resource].lay(np.append(starts_s[:kept], end_s), event.mw[:kept], at_s)
            case "outage":
                self.outages[event.id] = event
            case "forecast":
                subject = "resource" if event.resource else "bus" if event.bus else "area"
                edges_s = event.start.timestamp() + np.arange(len(event.mw) + 1) * (event.step_min * 60)
                self.forecasts[subject, getattr(event, subject)].lay(edges_s, event.mw, at_s)
            case "load_conformance":
                self.conformance[event.key].lay(np.array(_bounds_s(event)), [event.mw], at_s)
            case kind if kind in _SPANS:
                start_s, end_s = _bounds_s(event)
                if event.closes_with_bids:
                    closed_s = at_s + self.settings.bids.close_min * 60
                    hour_s = self.hour_start_s(closed_s)
                    start_s = max(start_s, hour_s if hour_s == closed_s else hour_s + HOUR_S)
                if start_s < end_s:
                    holder = np.full(1, None)
                    holder[0] = event
                    self.spans[event.type, *event.key].lay(np.array([start_s, end_s]), holder, at_s)

    def hour_start_s(self, time_s: float) -> float:
        local = datetime.fromtimestamp(time_s, time_zone(self.settings.timezone))
        return local.replace(minute=0, second=0, microsecond=0).timestamp()

    def day_start_s(self, time_s: float) -> float:
        local = datetime.fromtimestamp(time_s, time_zone(self.settings.timezone))
        return local.replace(hour=0, minute=0, second=0, microsecond=0, fold=0).timestamp()

    def in_force(self, times_s: Array, *key: str) -> list[Any]:
        return self.spans[key].at(times_s).tolist() if key in self.spans else [None] * len(times_s)

    def derates_mw(self, subject: str, edges_s: Array) -> dict[str, Array]:
        """By name, the lowest limit of the outages that touch each interval."""
        found: dict[str, Array] = {}
        for outage in self.outages.values():
            start_s, end_s = _bounds_s(outage)
            if (name := getattr(outage, subject)) and not outage.cancelled and end_s > edges_s[0]:
                left_mw = np.where((edges_s[:-1] < end_s) & (edges_s[1:] > start_s), outage.available_mw, math.inf)
                found[name] = np.minimum(found.get(name, math.inf), left_mw)
        return found


def _bounds_s(span: events.Span) -> tuple[float, float]:
    return span.start.timestamp(), span.end.timestamp() if span.end else math.inf
