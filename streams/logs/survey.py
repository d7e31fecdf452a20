"""A first pass over the logs, which clears nothing: which events are bad, and what each market will do."""

import math
from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Self

from clearing.book.catalog import Catalog
from clearing.runs import load_gaps
from schemas import events
from schemas.base import FieldError, rfc3339
from schemas.codec import apply_order
from schemas.results import Reject
from schemas.settings import Settings
from streams.logs.event_log import MergedLogs, OnReject
from streams.logs.sorting import SpillingSorter

INTERVAL_S = {"RTD": 300, "FMM": 900, "DAM": 3600}


@dataclass
class Outline:
    """What the accepted events say of one market."""

    catalog: Catalog
    event_counts: Counter[str] = field(default_factory=Counter)
    load_start_s: float = math.inf
    load_end_s: float = -math.inf
    stops: bool = False
    """Its last event ends a journal, so the runs that were still to come are not cleared."""
    load_gaps_s: list[load_gaps.Gap] = field(default_factory=list)
    load_places: dict[float, str] = field(default_factory=dict)
    """The file and line of a load forecast that begins where a gap ends, by that time."""

    @property
    def settings(self) -> Settings:
        return self.catalog.settings

    @property
    def span_s(self) -> tuple[float, float]:
        """The part of the time asked for that lies between the first and last load forecast."""
        start, end = self.settings.start, self.settings.end
        return (
            max(self.load_start_s, start.timestamp() if start else -math.inf),
            min(self.load_end_s, end.timestamp() if end else math.inf),
        )

    @property
    def gaps_s(self) -> list[load_gaps.Gap]:
        """The long gaps between load forecasts, within the time asked for."""
        return load_gaps.within(self.load_gaps_s, *self.span_s)

    @property
    def expected_real_time_runs(self) -> int:
        start_s, end_s = self.span_s
        end_s -= load_gaps.length_s(self.gaps_s)
        enabled = {"RTD": self.settings.rtd.enabled, "FMM": self.settings.fmm.enabled}
        return sum(int(max(end_s - start_s, 0) // INTERVAL_S[run]) for run in enabled if enabled[run])

    def admit(self, event: events.Event, source: str = "", line: int = 0) -> None:
        self.catalog.admit(event)
        self.event_counts[event.type] += 1
        self.stops = isinstance(event, events.Clock) and event.stop
        if isinstance(event, events.Forecast) and event.resource is None:
            start_s = event.start.timestamp()
            if self.load_start_s < self.load_end_s:
                self.load_gaps_s = load_gaps.gaps_after_forecast(
                    self.load_gaps_s, self.load_start_s, self.load_end_s, start_s, event.end_s
                )
            if source and (start_s < self.load_start_s or any(start_s == to_s for _, to_s in self.load_gaps_s)):
                self.load_places.setdefault(start_s, f"{source}:{line}")
            self.load_start_s = min(self.load_start_s, start_s)
            self.load_end_s = max(self.load_end_s, event.end_s)

    def obstacle(self) -> str | None:
        """Why no run can take place, where that is certain without clearing."""
        settings = self.settings
        if not self.event_counts["network"]:
            return "there is no `network` event"
        if self.load_start_s > self.load_end_s:
            return "there is no load forecast (a `forecast` event with `area` or `bus`)"
        if settings.day_ahead.design != "none":
            return None
        if not (settings.rtd.enabled or settings.fmm.enabled):
            return "rtd.enabled and fmm.enabled are both false"
        if self.span_s[0] >= self.span_s[1]:
            return f"start and end leave out all of the load forecasts, which cover {self._coverage()}"
        return None

    def why_no_run(self) -> str:
        """The reason to give once a replay has cleared nothing."""
        if obstacle := self.obstacle():
            return obstacle
        if self.stops:
            return "the journal stops before the first run"
        return (
            f"load forecasts cover {self._coverage()}, but no run saw a network and a forecast for its whole binding "
            f"interval. A run sees only events whose `at` is no later than its start, which is "
            f"{self.settings.rtd.lead_min:g} (RTD) or {self.settings.fmm.lead_min:g} (FMM) minutes before the interval"
        )

    def _coverage(self) -> str:
        return f"{rfc3339(self.load_start_s)} to {rfc3339(self.load_end_s)}"


def admitted_events(
    logs: MergedLogs,
    overrides: Mapping[str, Any],
    outlines: dict[str, Outline],
    on_reject: OnReject,
    earlier: Sequence[events.Event] = (),
) -> Iterator[events.Event]:
    """The events that a market will accept, noted in `outlines` as they pass.

    `earlier` are events that the markets already have, in apply order. The logs may name what those define.
    """
    unmet, continued = deque(earlier), {event.market: Outline(Catalog(overrides)) for event in earlier}
    for logged in logs.events(on_reject):
        while unmet and apply_order(unmet[0]) <= apply_order(logged.event):
            with suppress(FieldError):
                continued[unmet[0].market].catalog.admit(unmet.popleft())
        market = logged.event.market
        outline = outlines.get(market) or continued.get(market) or Outline(Catalog(overrides))
        try:
            outline.admit(logged.event, logged.source, logged.line)
        except FieldError as error:
            on_reject(logged.rejected(error))
        else:
            outlines[logged.event.market] = outline
            yield logged.event


class Survey:
    """Checks every event's shape and references."""

    def __init__(self, logs: MergedLogs, overrides: Mapping[str, Any], earlier: Sequence[events.Event] = ()) -> None:
        self.outlines: dict[str, Outline] = {}
        self._rejects: SpillingSorter[tuple[str, int, str]] = SpillingSorter()
        self.accepted_count = sum(1 for _ in admitted_events(logs, overrides, self.outlines, self._note, earlier))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._rejects.close()

    @property
    def reject_count(self) -> int:
        return len(self._rejects)

    def rejects(self) -> Iterator[Reject]:
        """Return the bad events by file name and line, the order in which a person mends them."""
        return (Reject.model_validate_json(data) for _, _, data in self._rejects)

    def _note(self, reject: Reject) -> None:
        self._rejects.add((reject.source, reject.position, reject.model_dump_json()))
