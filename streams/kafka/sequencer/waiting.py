"""The events that wait for a market's clock, in the order in which they will apply."""

import heapq
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import orjson

from schemas.codec import TYPE_ORDER, parse_event
from schemas.events import Event
from streams.kafka.checkpoints import Parts

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


def microseconds(time: datetime) -> int:
    return (time - _EPOCH) // _MICROSECOND


def moment(time_us: int) -> datetime:
    return _EPOCH + time_us * _MICROSECOND


class Held(NamedTuple):
    """Sorts as `apply_order` does, since the events of one type all come through one partition."""

    at_us: int
    """Later than the event's own `at` if it came late."""
    type_order: int
    offset: int
    event: Event
    text: bytes

    @classmethod
    def of(cls, at_us: int, offset: int, event: Event, text: bytes) -> "Held":
        return cls(at_us, TYPE_ORDER[event.type], offset, event, text)


class Waiting:
    """Each event is saved once, in the part of the commit that it arrived in, so input is never read twice."""

    def __init__(self, parts: Parts, released_us: int) -> None:
        self.bytes_by_topic: Counter[str] = Counter()
        self._heap: list[Held] = []
        self._released_us = released_us
        self._unsaved: list[Held] = []
        self._parts: dict[str, tuple[int, bytes]] = {}  # with the time of the part's last event
        for name, part in parts.items():
            if name.startswith("waiting/"):
                rows = orjson.loads(part)
                self._parts[name] = max(row[0] for row in rows), part
                for at_us, offset, text in rows:
                    if at_us > released_us:
                        self.add(Held.of(at_us, offset, parse_event(text), text.encode()))
        self._unsaved = []

    def __len__(self) -> int:
        return len(self._heap)

    def __iter__(self) -> Iterator[Held]:
        return iter(sorted(self._heap))

    def has_due(self, until_us: int) -> bool:
        return bool(self._heap) and self._heap[0].at_us <= until_us

    def add(self, held: Held) -> None:
        heapq.heappush(self._heap, held)
        self._unsaved.append(held)
        self.bytes_by_topic[held.event.topics[0]] += len(held.text)

    def release(self, until_us: int) -> Iterator[Held]:
        self._released_us = until_us
        while self.has_due(until_us):
            held = heapq.heappop(self._heap)
            self.bytes_by_topic[held.event.topics[0]] -= len(held.text)
            yield held

    def save(self) -> dict[str, bytes]:
        if new := [held for held in self._unsaved if held.at_us > self._released_us]:
            part = orjson.dumps([(held.at_us, held.offset, held.text.decode()) for held in new])
            self._parts[f"waiting/{new[0].event.type}/{new[0].offset}"] = max(held.at_us for held in new), part
        self._unsaved = []
        self._parts = {name: saved for name, saved in self._parts.items() if saved[0] > self._released_us}
        return {name: part for name, (_, part) in self._parts.items()}
