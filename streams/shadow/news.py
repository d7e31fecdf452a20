"""Pick the fetched rows that are new or revised, and give each its event time (`at`)."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

import orjson

from schemas.events import Event, Forecast, PublishedPrice
from streams.shadow import poll_metrics
from streams.shadow.feeds import Feed
from streams.shadow.model import Model, moment, subject_of
from streams.shadow.store import Store

_SLOT_S = 300
_COMPONENTS = ("lmp", "energy", "congestion", "loss", "ghg")


class Sighting(NamedTuple):
    feed: Feed
    seen_s: int
    event: Forecast | PublishedPrice
    """Its `at` is when the importer assumes that it was published."""


class Round(NamedTuple):
    clock_s: int | None
    """The last round's `until_s`."""
    until_s: int
    is_gap: bool
    """Nobody was watching since the last round, so a row may have been public long before it was seen."""
    has_sequel: bool
    """The gap is too long for one round, and the next will fetch again what was published after `until_s`."""


class _Change(NamedTuple):
    start_s: int
    value: Any
    is_revision: bool
    """Its own feed had another value before."""
    is_repeat: bool
    """A coarser feed had the same value."""


def news(store: Store, model: Model, sightings: Iterable[Sighting], round: Round) -> Iterator[Event]:
    """Return the new and revised values as events, and record them as seen. Call it within a transaction."""

    def first_known_s(sighting: Sighting) -> int:
        published_s = math.ceil(sighting.event.at.timestamp())
        return min(published_s, sighting.seen_s) if round.is_gap else sighting.seen_s

    slots: dict[tuple[int, str], dict[int, float]] = defaultdict(dict)
    said_s: dict[tuple[str, int], int] = {}
    for sighting in sorted(sightings, key=first_known_s):
        event, known_s = sighting.event, first_known_s(sighting)
        defined_s = model.defined_s(event) if isinstance(event, Forecast) else 0
        if defined_s is None or defined_s > round.until_s:
            continue
        if known_s > round.until_s and (round.has_sequel or isinstance(event, Forecast)):
            continue  # only a price may be dated early, after the end: it changes no run
        earliest_s = max(math.ceil(defined_s), (round.clock_s or 0) + 1)
        for start_s, value, is_revision, is_repeat in _changes(store, sighting):
            if is_revision:  # when it changed is not known, so no run before now may see it
                poll_metrics.REVISIONS.labels(sighting.feed.name).inc()
            at_s = min(max(sighting.seen_s if is_revision else known_s, earliest_s), round.until_s)
            if isinstance(event, Forecast):
                subject = subject_of(event)
                # A coarse revision dated now must neither hide nor stand in for a finer value that is dated earlier.
                if said_s.get((subject, start_s), 0) > at_s:
                    del slots[said_s[subject, start_s], subject][start_s]
                elif is_repeat:
                    continue
                said_s[subject, start_s] = at_s
                slots[at_s, subject][start_s] = value
            else:
                yield event.model_copy(update={"at": moment(at_s), "market": model.market})
    yield from _joined(slots, model.market)


def _changes(store: Store, sighting: Sighting) -> Iterator[_Change]:
    """Return each value that differs from the last one seen, or that comes from a finer feed."""
    rank = sighting.feed.rank or 0
    for subject, start_s, value in _values(sighting.event):
        spelt = orjson.dumps(value)
        query = "SELECT rank, value FROM seen WHERE subject = ? AND start_s = ?"
        old_rank, old = store.database.execute(query, (subject, start_s)).fetchone() or (-1, None)
        if old_rank > rank or (old_rank, old) == (rank, spelt):
            continue
        if old and isinstance(value, list) and _only_lacks_components(value, orjson.loads(old)):
            continue
        store.database.execute("REPLACE INTO seen VALUES (?, ?, ?, ?)", (subject, start_s, rank, spelt))
        yield _Change(start_s, value, is_revision=old_rank == rank, is_repeat=old == spelt)


def _values(event: Forecast | PublishedPrice) -> Iterator[tuple[str, int, Any]]:
    """Forecasts are cut into five minutes, so that an hourly one can fill in around finer ones."""
    start_s = int(event.start.timestamp())
    if isinstance(event, PublishedPrice):
        yield f"price {event.run} {event.location}", start_s, [getattr(event, name) for name in _COMPONENTS]
        return
    for slot_s in range(start_s, int(event.end_s), _SLOT_S):
        yield subject_of(event), slot_s, event.mw[int((slot_s - start_s) // (event.step_min * 60))]


def _only_lacks_components(new: list[float | None], old: list[float | None]) -> bool:
    return all(value in (None, before) for value, before in zip(new, old, strict=True))


def _joined(slots: dict[tuple[int, str], dict[int, float]], market: str) -> Iterator[Forecast]:
    for (at_s, subject), mw in sorted(slots.items()):
        kind, _, name = subject.partition(" ")
        for _, unbroken in groupby(enumerate(sorted(mw)), key=lambda pair: pair[1] - pair[0] * _SLOT_S):
            starts_s = [start_s for _, start_s in unbroken]
            values = {"start": moment(starts_s[0]), "step_min": _SLOT_S / 60, "mw": [mw[start] for start in starts_s]}
            yield Forecast.model_validate({"at": moment(at_s), "market": market, kind: name, **values})
