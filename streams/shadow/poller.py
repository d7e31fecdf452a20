"""One round: read each feed that is due, and add the news, the model's events and a clock to the event log."""

import logging
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

from clearing.book.catalog import Catalog
from schemas.base import FieldError, rfc3339
from schemas.codec import apply_order
from schemas.events import Clock, Event, Forecast
from streams.shadow import poll_metrics
from streams.shadow.client import OasisClient, UnavailableError
from streams.shadow.feeds import DAY_S, FEEDS, HOUR_S, Feed, requests_for
from streams.shadow.gaps import Reading, read_whole, spelt
from streams.shadow.model import Model, moment, subject_of
from streams.shadow.news import Round, Sighting, news
from streams.shadow.store import Store
from streams.shadow.timing import WallClock
from streams.shadow.warn_once import WarnOnce
from streams.sources.notes import listed

_CATCH_UP_S = 7 * DAY_S  # a round is held in memory
_OVERLAP_S = 2 * HOUR_S
_REVIEW_EVERY_S = 6 * HOUR_S
_AFTER_END_S = 900  # for the last interval's prices
_GAP_S = 900

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Polling:
    nodes: Sequence[str]
    every_s: float = 150
    review_days: int = 7
    """How far back corrected prices are looked for."""


class Bidder(Protocol):
    """A model that makes its own bids and forecasts from public data, in place of a user's logs."""

    feeds: Sequence[Feed]

    def span_s(self, feed: Feed) -> tuple[int, float]:
        """Return the start and the end of what it needs of a feed."""

    def read_other_sources(self, since_s: int, reach_s: int, is_gap: bool) -> None: ...

    def events(self, sightings: Sequence[Sighting], round: Round) -> Iterator[Event]:
        """Return the round's events, but for published prices. It is called within a transaction."""


class Poller:
    def __init__(
        self,
        store: Store,
        model: Model,
        client: OasisClient,
        clock: WallClock,
        polling: Polling,
        bidder: Bidder | None = None,
    ) -> None:
        self._bidder = bidder
        self._store, self._model, self._client, self._clock, self._polling = store, model, client, clock, polling
        self._is_watching = False
        self._polled_s: dict[str, float] = {}
        self._reviewed_s: dict[str, float] = {}
        self._missing_s: dict[str, set[int]] = {}
        self._warn = WarnOnce(log)
        self.is_behind = self.has_ended = False
        self.failures: list[UnavailableError] = []
        """Of the last round's price feeds. They hold nothing back, and are read later from where they stopped."""

    def poll(self) -> None:
        """Raises `UnavailableError`, having added nothing, if a forecast cannot be had: runs wait for their inputs."""
        store, model, began_s = self._store, self._model, int(self._clock.now_s())
        clock_s: int | None = store.get("clock_s")
        self.is_behind, self.failures = False, []
        if clock_s is not None and began_s <= clock_s:
            if began_s < clock_s:
                raise UnavailableError(f"this machine's clock is behind the event log's, {rfc3339(clock_s)}")
            self._clock.sleep(1)
            began_s += 1
        since_s = model.start_s if clock_s is None else clock_s
        is_gap = not self._is_watching or began_s - since_s > max(_GAP_S, 2 * self._polling.every_s)
        final_s = math.inf if model.end_s is None else max(model.end_s + _AFTER_END_S, since_s + 1)
        reach_s = int(min(began_s, since_s + _CATCH_UP_S, final_s))
        self._is_watching = False
        read_to_s: dict[str, int] = store.get("read_to_s", {})
        sightings, done = self._read_feeds(read_to_s, reach_s, is_gap)
        if self._bidder:
            self._bidder.read_other_sources(since_s, reach_s, is_gap)

        has_sequel = reach_s < min(began_s, final_s)
        until_s = reach_s if has_sequel else int(min(max(self._clock.now_s(), began_s), final_s))
        with store.transaction():
            fresh = self._news(sightings, Round(clock_s, until_s, is_gap, has_sequel))
            events = self._admitted(sorted([*model.release(clock_s, until_s), *fresh], key=apply_order))
            store.append(list(_with_clocks(events, until_s, model.market)))
            store.put("clock_s", until_s)
            store.put("read_to_s", read_to_s | {feed.name: reach_s for feed in done})
        self.is_behind = has_sequel
        self._is_watching, self.has_ended = not has_sequel, until_s == final_s
        poll_metrics.CLOCK.set(until_s)
        counts = Counter(event.type for event in events)
        added = ", ".join(f"{count:,} {type}" for type, count in counts.items()) or "nothing new"
        log.info("%s %s: %s", "filled in to" if is_gap else "at", rfc3339(until_s), added)

    def _news(self, sightings: list[Sighting], round: Round) -> Iterator[Event]:
        if self._bidder:
            yield from self._bidder.events(sightings, round)
            sightings = [sighting for sighting in sightings if sighting.feed.is_price]
        yield from news(self._store, self._model, sightings, round)

    def _read_feeds(self, read_to_s: dict[str, int], reach_s: int, is_gap: bool) -> tuple[list[Sighting], list[Feed]]:
        sightings: list[Sighting] = []
        done = []
        for feed in self._bidder.feeds if self._bidder else FEEDS:
            now_s = self._clock.now_s()
            if not is_gap and feed.every_s and now_s - self._polled_s.get(feed.name, -math.inf) < feed.every_s:
                continue
            reviews = feed.is_price and now_s - self._reviewed_s.get(feed.name, -math.inf) >= _REVIEW_EVERY_S
            back_s = max(self._polling.review_days * DAY_S * reviews, _OVERLAP_S)
            try:
                sightings += self._read(feed, read_to_s.get(feed.name, 0) - back_s, reach_s + feed.ahead_s)
            except UnavailableError as error:
                if not feed.is_price:
                    raise
                self.failures.append(error)
                continue
            done.append(feed)
            self._polled_s[feed.name] = now_s
            if reviews:
                self._reviewed_s[feed.name] = now_s
            poll_metrics.POLLED.labels(feed.name).set(now_s)
        return sightings, done

    def _read(self, feed: Feed, start_s: int, end_s: int) -> list[Sighting]:
        model = self._model
        first_s, last_s = self._bidder.span_s(feed) if self._bidder else model.span_s(feed)
        start_s, end_s = max(start_s, first_s), int(min(end_s, last_s))
        nodes = list(dict.fromkeys([*self._polling.nodes, *feed.nodes]))
        readings = [
            read_whole(self._client, request, range(start_s, end_s), self._clock.now_s())
            for request in requests_for(feed, start_s, end_s, nodes)
        ]
        sightings = [one for reading in readings for one in reading.sightings if _is_wanted(one, start_s, end_s)]
        if sightings:
            self._name_lacking_rows(feed, readings, start_s)
        forecasts = [sighting.event for sighting in sightings if isinstance(sighting.event, Forecast)]
        unknown = sorted({subject_of(event) for event in forecasts if model.defined_s(event) is None})
        if unknown and not self._bidder:
            self._warn(f"left out forecasts, as the model has no {listed(unknown, most=len(unknown))}; see --map")
        if not sightings and start_s + HOUR_S < min(end_s, self._clock.now_s()):
            self._name_gap(feed, "no_rows", "OASIS had no rows to use" + "; check --node and --map" * feed.is_price)
        return sightings

    def _name_lacking_rows(self, feed: Feed, readings: Sequence[Reading], start_s: int) -> None:
        """Polls overlap, so a missing row is named only by the first that finds it overdue."""
        if recovered_s := {slot_s for reading in readings for slot_s in reading.recovered_s}:
            self._name_gap(feed, "cut_short", f"a reply was cut short, and further requests gave {spelt(recovered_s)}")
        reviewed_from_s = start_s - (self._polling.review_days + 1) * DAY_S
        named_s = {slot_s for slot_s in self._missing_s.get(feed.name, ()) if slot_s >= reviewed_from_s}
        if missing_s := {slot_s for reading in readings for slot_s in reading.missing_s} - named_s:
            effect = "each review asks again" if feed.is_price else "a coarser or earlier forecast holds, if any"
            self._name_gap(feed, "missing_rows", f"OASIS lacks rows for {spelt(missing_s)}; {effect}")
        self._missing_s[feed.name] = named_s | missing_s

    def _name_gap(self, feed: Feed, kind: str, description: str) -> None:
        message = f"{feed.name}: {description}"
        poll_metrics.GAPS.labels(feed.name, kind).inc(self._warn.is_new(message))
        self._warn(message)

    def _admitted(self, events: list[Event]) -> list[Event]:
        """Only what a market will accept goes in the log, so that it always replays."""
        if self._model.is_empty:
            return events
        parts, admitted = self._store.parts("catalog"), []
        catalog = Catalog.restore(parts) if parts else Catalog()
        for event in events:
            try:
                catalog.admit(event)
            except FieldError as error:
                self._warn(f"left out a {event.type} event: {error}")
            else:
                admitted.append(event)
        self._store.put_parts("catalog", catalog.save())
        return admitted


def _is_wanted(sighting: Sighting, start_s: int, end_s: int) -> bool:
    event = sighting.event
    return event.end_s > start_s if isinstance(event, Forecast) else start_s <= event.start.timestamp() < end_s


def _with_clocks(events: Iterable[Event], until_s: int, market: str) -> Iterator[Event]:
    """A clock for each hour of a long round, so that its results come as they are cleared. Each ends a journal."""
    last: Event | None = None
    for event in events:
        if last and last.at.timestamp() // HOUR_S < event.at.timestamp() // HOUR_S:
            yield Clock(at=last.at, market=market, stop=True)
        yield (last := event)
    yield Clock(at=moment(until_s), market=market, stop=True)
