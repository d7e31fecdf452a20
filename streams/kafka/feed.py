"""Logs as the service wants them: events, with the clocks that let runs happen, flat out or paced."""

import math
import time
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime, timedelta

from clearing.runs import load_gaps
from schemas.events import Clock, Event
from streams.logs.survey import Outline

_FLAT_OUT_CLOCK_S = 60
_PACED_CLOCK_S = 30  # by default, runs start on these marks
_SHORTEST_WAIT_S = 0.05
_LAST_CLOCK_WITHIN_S = 366 * 86_400


def with_clocks(events: Iterable[Event], outlines: Mapping[str, Outline]) -> Iterator[Event]:
    """`events` are in apply order. Each market gets clocks on the way, and a last that lets every run happen."""
    last_at: dict[str, datetime] = {}
    unclocked: dict[str, datetime] = {}
    clocked_s = -math.inf
    now: datetime | None = None
    for event in events:
        if event.at != now and event.at.timestamp() - clocked_s >= _FLAT_OUT_CLOCK_S:
            yield from (Clock(at=at, market=market) for market, at in unclocked.items())
            unclocked, clocked_s = {}, event.at.timestamp()
        now = last_at[event.market] = unclocked[event.market] = event.at
        if not isinstance(event, Clock):  # a log's own clock may cover less than ours, but never more
            yield event
    for market, at in sorted(last_at.items()):
        yield Clock(at=_final_clock(at, outlines[market]), market=market)


def _final_clock(last_at: datetime, outline: Outline) -> datetime:
    # No run starts so long after the load, and the service would refuse the clock of a distant `end`.
    final_s = min(outline.catalog.final_clock_s, max(outline.load_end_s, last_at.timestamp()) + _LAST_CLOCK_WITHIN_S)
    return last_at if outline.stops else max(last_at, datetime.fromtimestamp(final_s, UTC))


def paced(
    events: Iterable[Event], outlines: Mapping[str, Outline], speed: float, until_s: float = math.inf
) -> Iterator[Event | None]:
    """As `with_clocks`, at `speed` times real time from the first real-time run, and flat out after `until_s`.

    A None comes before each wait.
    """
    origin_s = min((_first_run_s(outline) for outline in outlines.values()), default=0)
    step_s = _PACED_CLOCK_S * math.ceil(speed * _SHORTEST_WAIT_S / _PACED_CLOCK_S)
    live: dict[str, datetime] = {}  # by market, the `at` of its last event so far
    remaining = {market: outline.event_counts.total() for market, outline in outlines.items()}
    started: float | None = None
    tick_s = origin_s

    def clocks_before(limit_s: float) -> Iterator[Event | None]:
        nonlocal tick_s, origin_s, started
        while live and tick_s < limit_s:
            started = time.monotonic() if started is None else started
            if (wait_s := started + (min(tick_s, until_s) - origin_s) / speed - time.monotonic()) > 0:
                yield None
                time.sleep(wait_s)
            for market in list(live):
                at = datetime.fromtimestamp(tick_s, UTC)
                if not remaining[market] and at >= (final := _final_clock(live[market], outlines[market])):
                    at = final
                    del live[market]
                yield Clock(at=at, market=market)
            tick_s += step_s
            resume_s = min([limit_s, *(_next_busy_s(outlines[market], tick_s) for market in live)])
            if live and (skipped_s := (resume_s - tick_s) // step_s * step_s) > 0:
                origin_s += min(tick_s + skipped_s, until_s) - min(tick_s, until_s)
                tick_s += skipped_s

    for event in events:
        if started is None and not live:
            tick_s = origin_s = max(origin_s if math.isfinite(origin_s) else 0, event.at.timestamp())
        yield from clocks_before(event.at.timestamp())
        live[event.market] = event.at
        remaining[event.market] -= 1
        if not isinstance(event, Clock):
            yield event
    yield from clocks_before(math.inf)


def held_before(feed: Iterable[Event | None], until: datetime) -> Iterator[Event | None]:
    """Every event of the feed, with clocks that stop just short of `until`, so that events from then on are in time."""
    held: set[str] = set()
    for event in feed:
        if not isinstance(event, Clock) or event.at < until:
            yield event
        elif event.market not in held:
            held.add(event.market)
            yield Clock(at=until - timedelta(microseconds=1), market=event.market)


def _next_busy_s(outline: Outline, time_s: float) -> float:
    """Return this time or, in a long gap between load forecasts, that of the first real-time run after the gap."""
    return max(time_s, load_gaps.past_gap_s(outline.load_gaps_s, time_s) - _lead_s(outline))


def _first_run_s(outline: Outline) -> float:
    return outline.span_s[0] - _lead_s(outline)


def _lead_s(outline: Outline) -> float:
    runs = (outline.settings.rtd, outline.settings.fmm)
    return 60 * max((run.lead_min for run in runs if run.enabled), default=0)
