"""What the input topics already hold of some markets. It needs no worker, and is right when one is behind."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property

from schemas.base import FieldError
from schemas.codec import apply_order, dump_event
from schemas.events import INPUT_TOPICS, Clock, Event
from streams.kafka.client.cluster import Cluster
from streams.kafka.client.topics import PROGRESS, find_topics
from streams.kafka.progress import Progress
from streams.kafka.sequencer.duplicates import digest
from streams.kafka.sequencer.limits import read_event

_NEVER = datetime.min.replace(tzinfo=UTC)
_BULKY = b'{"type":"history"'  # most of the reference topic's bytes, and it defines nothing


@dataclass
class Lateness:
    """The events of one market that were sent behind its clock."""

    clock: datetime
    repeats: int = 0
    late_by_type: Counter[str] = field(default_factory=Counter)
    first_late_at: datetime | None = None


class AlreadySent:
    def __init__(self, cluster: Cluster, markets: Collection[str]) -> None:
        self._cluster, self._markets = cluster, markets
        self.definitions: list[Event] = []
        """The markets' rules, networks, resources and the like, in apply order."""
        self.lateness: dict[str, Lateness] = {}
        self._reference_clocks: dict[str, datetime] = {}
        self._reached: dict[str, datetime] = {}  # with --grace, a market may be ahead of its topics' clocks
        with cluster.explaining_errors():
            partitions = find_topics(cluster)
            wanted: dict[str, range] = {
                topic: range(count) for topic, count in partitions.items() if topic in INPUT_TOPICS
            }
            self._offsets = cluster.offsets(wanted) if wanted else {}
            for event in self._read("reference", skipping=_BULKY):
                if isinstance(event, Clock):
                    _advance(self._reference_clocks, event)
                else:
                    self.definitions.append(event)
            self.definitions.sort(key=apply_order)
            if self.definitions and PROGRESS in partitions:
                progress = Progress(cluster, partitions)
                progress.refresh()
                cuts = {market: state.get("cut") for market, state in progress.markets("engine").items()}
                self._reached = {name: datetime.fromtimestamp(cut["time_s"], UTC) for name, cut in cuts.items() if cut}

    def noting_lateness(self, events: Iterable[Event]) -> Iterator[Event]:
        """Pass the events on, and count in `lateness` those that their market's clock has passed."""
        for event in events:
            if not isinstance(event, Clock) and event.at <= self._latest_possible_clock(event.market):
                self._note(event)
            yield event

    def _latest_possible_clock(self, market: str) -> datetime:
        return max(self._reference_clocks.get(market, _NEVER), self._reached.get(market, _NEVER))

    def _note(self, event: Event) -> None:
        clocks, digests = self._clocks_and_digests
        if event.at > clocks[event.market]:
            return
        lateness = self.lateness.setdefault(event.market, Lateness(clocks[event.market]))
        if digest(dump_event(event)) in digests:
            lateness.repeats += 1
        else:
            lateness.late_by_type[event.type] += 1
            lateness.first_late_at = lateness.first_late_at or event.at

    @cached_property
    def _clocks_and_digests(self) -> tuple[dict[str, datetime], set[bytes]]:
        """This reads all four topics, so it waits until an event may be late."""
        by_topic: dict[str, dict[str, datetime]] = {topic: {} for topic in INPUT_TOPICS}
        digests = set()
        for topic, topic_clocks in by_topic.items():
            for event in self._read(topic):
                if isinstance(event, Clock):
                    _advance(topic_clocks, event)
                else:
                    digests.add(digest(dump_event(event)))
        lowest = {name: min(clocks.get(name, _NEVER) for clocks in by_topic.values()) for name in self._markets}
        return {name: max(clock, self._reached.get(name, _NEVER)) for name, clock in lowest.items()}, digests

    def _read(self, topic: str, skipping: bytes | None = None) -> Iterator[Event]:
        offsets = {place: span for place, span in self._offsets.items() if place.topic == self._cluster.topic(topic)}
        for record in self._cluster.read(offsets):
            text = record.value or b""
            is_of_another_market = record.key and record.key.decode(errors="replace") not in self._markets
            if is_of_another_market or (skipping and text.startswith(skipping)):
                continue
            with suppress(FieldError):  # the service rejects it
                if (event := read_event(topic, record.key, text)).market in self._markets:
                    yield event


def _advance(clocks: dict[str, datetime], clock: Clock) -> None:
    clocks[clock.market] = max(clocks.get(clock.market, _NEVER), clock.at)
