"""The first stage: one partition of the four input topics, checked and put in order.

No topic is ever paused, since that would hold back every market in it. A market that has too much of a topic waiting
leaves a bookmark and lets its further records go by; it reads them from Kafka again when it has room.
"""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

from kafka.errors import KafkaError

from schemas.base import FieldError
from schemas.events import INPUT_TOPICS, Clock, Event
from schemas.results import Reject
from streams.errors import RunError
from streams.kafka.checkpoints import Parts
from streams.kafka.client.records import MAX_EVENT_BYTES, Batch, Outgoing, reject_record
from streams.kafka.client.topic_limits import describe_limit
from streams.kafka.client.topics import home_partition
from streams.kafka.live import DEFAULT_TIMING, Hearing, Timing, is_present
from streams.kafka.sequencer.input_lane import InputLane
from streams.kafka.sequencer.limits import read_event, require_plausible
from streams.kafka.sequencer.market_order import MarketOrder
from streams.kafka.stage import Start, Step
from streams.monitoring import metrics

_SAVE_WITHIN_S = 1


class Sequencer:
    def __init__(
        self,
        start: Start,
        *,
        prefix: str,
        partitions: int,
        overrides: Mapping[str, Any],
        timing: Timing = DEFAULT_TIMING,
        max_event_bytes: int = MAX_EVENT_BYTES,
    ) -> None:
        self._max_event_bytes = max_event_bytes
        self._start, self._prefix, self._partitions = start, prefix, partitions
        self._overrides, self._grace_s = overrides, timing.grace_s
        self._hearing = {} if timing.grace_s is None else {topic: Hearing(timing.grace_s) for topic in INPUT_TOPICS}
        self._offsets, self._saved_offsets = dict(start.offsets), dict(start.offsets)
        self._step = Step()
        self._save_by_s: float | None = None
        self._lanes: dict[str, InputLane] = {}
        for name, parts in start.markets.items():
            self._open(name, parts)

    def _open(self, name: str, parts: Parts) -> InputLane:
        build = partial(MarketOrder, name, self._overrides, self._grace_s, max_event_bytes=self._max_event_bytes)
        lane = self._lanes[name] = InputLane(build, parts)
        metrics.hold(name, "sequencer")
        metrics.note_sequenced(name, {}, len(lane.market.waiting), lane.market.state.clock_us / 1e6)
        return lane

    def take(self, batch: Batch) -> None:
        topic, now_s = batch.topic, time.time()
        for listener in self._lanes.values():
            listener.overhear(batch, now_s)
        for record in batch.records:
            name, event = self._read(topic, record)
            lane = self._lanes.get(name)
            if lane is not None and topic in lane.bookmarks:
                continue
            if lane is not None and not isinstance(event, Clock) and lane.market.is_full(topic):
                lane.bookmarks[topic], lane.changed = record.offset, True
                continue
            self._take(lane, topic, record, event, now_s)
        self._offsets[topic] = batch.end

    def _read(self, topic: str, record: Any) -> tuple[str, Event | FieldError | None]:
        """Whose record this is, and what it holds. One whose key shows that it is not wanted yet is left unread."""
        name = (record.key or b"").decode(errors="replace")
        if name in self._lanes and topic in self._lanes[name].bookmarks:
            return name, None
        event = _event_or_error(topic, record)
        return name if isinstance(event, FieldError) else event.market, event

    def _take(
        self, lane: InputLane | None, topic: str, record: Any, event: Event | FieldError | None, now_s: float
    ) -> None:
        text = record.value or b""
        event = event or _event_or_error(topic, record)
        try:
            if isinstance(event, FieldError):
                raise event
            if lane is None and len(text) > self._max_event_bytes:  # it came compressed, and could not be passed on
                raise FieldError("", f"has {len(text):,} bytes; {describe_limit(self._max_event_bytes)}")
            at_s = event.at.timestamp()
            require_plausible(at_s, lane.market.reach_s if lane else None, now_s)
        except FieldError as error:
            reject = self._reject(topic, record.offset, text, error)
            # A bad record without a key belongs to no market, and so is never read again.
            if lane is None:
                self._publish_reject(topic, reject)
            else:
                lane.rejects.append((topic, reject))
                lane.changed = True
            return
        if lane is None:
            key = event.market.encode()
            if home_partition(key, self._partitions) != self._start.partition:
                # Clients hash keys in different ways, and a market can have only one sequencer.
                self._step.records.append(Outgoing(topic, key, text))
                return
            lane = self._open(event.market, {})
        lane.changed = True
        try:
            lane.market.take(event, topic, record.offset, text, is_present(at_s, record.timestamp / 1000, now_s))
        except Exception as error:
            lane.fail(error, self._saved_offsets)

    def _reread(self, topic: str, now_s: float) -> None:
        hungry = {name: lane for name, lane in self._lanes.items() if topic in lane.hungry_topics()}
        if not hungry:
            return
        first = min(lane.bookmarks[topic] for lane in hungry.values())
        try:
            batch = self._start.reread(topic, first, self._offsets[topic])
        except RunError as error:  # deleted by retention
            for lane in hungry.values():
                if lane.bookmarks[topic] == first:
                    lane.fail(error, self._saved_offsets)
            return
        for record in batch.records:
            name, event = self._read(topic, record)
            if (owner := hungry.get(name)) and not owner.failure and record.offset >= owner.bookmarks[topic]:
                self._take(owner, topic, record, event, now_s)
        for lane in hungry.values():
            if not lane.failure:
                lane.move_bookmark(topic, batch.end, self._offsets[topic])
        self._start.wake()

    def _move_on(self, now_s: float) -> None:
        heard_s: dict[str, float] = {
            topic: hearing.heard_s(self._start.ends.get(topic), self._offsets[topic])
            for topic, hearing in self._hearing.items()
        }
        for lane in self._lanes.values():
            if not lane.failure:
                with self._failing_alone(lane):
                    lane.look_ahead(self._start.reread, self._offsets, now_s)
                    lane.move_on(heard_s, now_s)

    @contextmanager
    def _failing_alone(self, lane: InputLane) -> Iterator[None]:
        try:
            yield
        except KafkaError:  # the session starts again
            raise
        except Exception as error:
            lane.fail(error, self._saved_offsets)

    def step(self) -> Step | None:
        for topic in INPUT_TOPICS:
            self._reread(topic, time.time())
        self._move_on(time.time())
        if any(lane.summary()["rereads"] for lane in self._lanes.values() if lane.changed):
            self._start.wake()
        if self._can_put_off_saving():
            return None
        self._save_by_s = None
        for name, lane in self._lanes.items():
            if (clock_us := lane.market.state.clock_us) >= 0:
                metrics.LAG.labels(name, "sequencer").set(time.time() - clock_us / 1e6)
            if lane.changed:
                self._collect(name, lane)
        if not self._step.parts and self._offsets == self._saved_offsets:
            return None
        step, self._step, self._saved_offsets = self._step, Step(), dict(self._offsets)
        summaries = {name: lane.summary() for name, lane in self._lanes.items()}
        step.progress = {"offsets": dict(self._offsets), "markets": summaries}
        return step

    def _can_put_off_saving(self) -> bool:
        """With nothing to publish and more work at hand, a checkpoint would be out of date as soon as written."""
        if self._save_by_s is None:
            self._save_by_s = time.time() + _SAVE_WITHIN_S
        if not self._start.is_busy() or self._step.records or time.time() > self._save_by_s:
            return False
        return not any(lane.rejects or lane.market.has_decided() for lane in self._lanes.values())

    def _collect(self, name: str, lane: InputLane) -> None:
        step, decisions = self._step, lane.market.decisions()
        step.records += decisions.journal
        for held, error in decisions.refused:
            topic: str = held.event.topics[0]
            lane.rejects.append((topic, self._reject(topic, held.offset, held.text, error, name.encode())))
        for topic, reject in lane.rejects:
            self._publish_reject(topic, reject)
        step.parts[name] = lane.save()
        lane.rejects, lane.changed = [], False
        state, waiting = lane.market.state, len(lane.market.waiting)
        step.after_commit.append(
            partial(metrics.note_sequenced, name, decisions.outcomes, waiting, state.clock_us / 1e6)
        )
        for topic in INPUT_TOPICS:
            step.after_commit.append(partial(metrics.SILENT_TOPIC.labels(name, topic).set, topic in state.silent))
        if lane.failure:
            step.after_commit.append(partial(metrics.note_failed, name, "sequencer"))

    def close(self) -> None:
        for name in self._lanes:
            metrics.release(name, "sequencer")

    def _reject(self, topic: str, offset: int, text: bytes, error: FieldError, key: bytes | None = None) -> Outgoing:
        reject = Reject(
            source=f"{self._prefix}.{topic}/{self._start.partition}",
            position=offset,
            field=error.field[:1000],
            reason=error.reason[:2000],
            event=text[: 2**20].decode(errors="backslashreplace"),  # more than a reject can repeat
        )
        return reject_record(reject, key)

    def _publish_reject(self, topic: str, reject: Outgoing) -> None:
        self._step.records.append(reject)
        self._step.after_commit.append(metrics.REJECTS.labels(topic).inc)


def _event_or_error(topic: str, record: Any) -> Event | FieldError:
    try:
        return read_event(topic, record.key, record.value or b"")
    except FieldError as error:
        return error
