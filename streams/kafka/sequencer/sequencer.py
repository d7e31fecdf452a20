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
from streams.kafka.sequencer.admission import ADMISSION_OWNER, Admission
from streams.kafka.sequencer.clock_relay import ClockRelay
from streams.kafka.sequencer.input_lane import InputLane
from streams.kafka.sequencer.limits import MAX_MARKETS, read_event, require_plausible, require_room
from streams.kafka.sequencer.market_order import MarketOrder
from streams.kafka.sequencer.waiting import Held
from streams.kafka.stage import Start, Step
from streams.monitoring import metrics

_SAVE_WITHIN_S = 1
_ALWAYS_MEASURED_MARKETS = 100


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
        max_markets: int = MAX_MARKETS,
    ) -> None:
        self._max_event_bytes = max_event_bytes
        self._start, self._prefix, self._partitions = start, prefix, partitions
        self._overrides, self._grace_s = overrides, timing.grace_s
        self._hearing = {} if timing.grace_s is None else {topic: Hearing(timing.grace_s) for topic in INPUT_TOPICS}
        self._offsets, self._saved_offsets = dict(start.offsets), dict(start.offsets)
        self._step = Step()
        self._save_by_s: float | None = None
        self._lanes: dict[str, InputLane] = {}
        self._measured: set[str] = set()
        self._relay = ClockRelay(start.partition, partitions) if partitions > 1 else None
        self._admission = Admission(max_markets, start.markets.get(ADMISSION_OWNER, {}))
        for name, parts in start.markets.items():
            if name != ADMISSION_OWNER:
                self._open(name, parts)

    def _open(self, name: str, parts: Parts) -> InputLane:
        build = partial(MarketOrder, name, self._overrides, self._grace_s, max_event_bytes=self._max_event_bytes)
        lane = self._lanes[name] = InputLane(build, parts, self._relay)
        self._measure(name, lane)
        return lane

    def _measure(self, name: str, lane: InputLane) -> bool:
        """Give the market its metrics, unless it is one of a crowd that has yet to journal anything."""
        has_begun = lane.market.state.journalled or lane.failure
        if name not in self._measured and (has_begun or len(self._lanes) <= _ALWAYS_MEASURED_MARKETS):
            self._measured.add(name)
            metrics.hold(name, "sequencer")
            metrics.note_sequenced(name, {}, len(lane.market.waiting), lane.market.state.clock_us / 1e6)
        return name in self._measured

    def _admit(self, name: str, topic: str) -> InputLane | None:
        admission = self._admission
        if admission.has_turned_away(name):
            return None
        if len(self._lanes) >= admission.max_markets:
            for other in admission.giving_way(self._lanes, topic):
                self._turn_out(other)
        if len(self._lanes) >= admission.max_markets:
            admission.turn_away(name)
            return None
        return self._open(name, {})

    def _turn_out(self, name: str) -> None:
        """Forget a market that has journalled nothing, and reject what it holds."""
        lane, refusal = self._lanes.pop(name), self._admission.refusal(name)
        self._admission.turn_away(name)
        refused = lane.market.decisions().refused + [(held, refusal) for held in lane.market.waiting]
        self._publish_rejects(name, lane, refused)
        self._step.parts[name] = {}
        if name in self._measured:
            self._measured.remove(name)
            metrics.release(name, "sequencer")

    def take(self, batch: Batch) -> None:
        topic, now_s = batch.topic, time.time()
        for listener in self._lanes.values():
            listener.overhear(batch, now_s)
        for record in batch.records:
            name, event = self._read(topic, record)
            lane = self._lanes.get(name)
            if lane is not None and topic in lane.bookmarks:
                if self._relay:  # the market may need this clock to come home before it can read on
                    self._pass_on_clock(topic, record, event or _event_or_error(topic, record))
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

    def _pass_on_clock(self, topic: str, record: Any, event: Event | FieldError) -> bool:
        """Relay the record if it is a clock with partitions still to visit. To relay one twice does no harm."""
        if not self._relay or not isinstance(event, Clock) or len(record.value) > self._max_event_bytes:
            return False
        if hop := self._relay.next_hop(topic, event.market, record):
            self._step.records.append(hop)
        return bool(hop)

    def _take(
        self, lane: InputLane | None, topic: str, record: Any, event: Event | FieldError | None, now_s: float
    ) -> None:
        text = record.value or b""
        event = event or _event_or_error(topic, record)
        if self._pass_on_clock(topic, record, event):
            return
        try:
            if isinstance(event, FieldError):
                raise event
            # It came compressed, and could not be passed on.
            if len(text) > self._max_event_bytes and (lane is None or isinstance(event, Clock)):
                raise FieldError("", f"has {len(text):,} bytes; {describe_limit(self._max_event_bytes)}")
            at_s = event.at.timestamp()
            require_plausible(at_s, lane.market.reach_s if lane else None, now_s)
            if lane and not isinstance(event, Clock):
                require_room(lane.market.waiting.bytes_by_topic.total() + len(text))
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
            if (lane := self._admit(event.market, topic)) is None:
                refusal = self._admission.refusal(event.market)
                self._publish_reject(topic, self._reject(topic, record.offset, text, refusal, key))
                return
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
        except RunError as error:  # deleted by retention, or undecodable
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
            if (clock_us := lane.market.state.clock_us) >= 0 and name in self._measured:
                metrics.LAG.labels(name, "sequencer").set(time.time() - clock_us / 1e6)
            if lane.changed:
                self._collect(name, lane)
        if self._admission.changed:
            self._step.parts[ADMISSION_OWNER] = self._admission.save()
        if not self._step.parts and self._offsets == self._saved_offsets:
            return None
        step, self._step, self._saved_offsets = self._step, Step(), dict(self._offsets)
        summaries = {name: lane.summary() for name, lane in self._lanes.items()}
        step.progress = {"offsets": dict(self._offsets), "markets": summaries}
        if self._admission.turned_away:
            step.progress["turned_away"] = self._admission.turned_away
        return step

    def _can_put_off_saving(self) -> bool:
        """With nothing to publish and more work at hand, a checkpoint would be out of date as soon as written."""
        if self._save_by_s is None:
            self._save_by_s = time.time() + _SAVE_WITHIN_S
        if not self._start.is_busy() or self._step.records or time.time() > self._save_by_s:
            return False
        return not any(lane.rejects or lane.market.has_decided() for lane in self._lanes.values())

    def _collect(self, name: str, lane: InputLane) -> None:
        step = self._step
        with self._failing_alone(lane):
            step.parts[name] = lane.save()
        if name not in step.parts:  # it is back at its checkpoint, and has decided nothing
            step.parts[name] = lane.save()
        decisions = lane.market.decisions()
        step.records += decisions.journal
        self._publish_rejects(name, lane, decisions.refused)
        lane.rejects, lane.changed = [], False
        if not self._measure(name, lane):
            return
        state, waiting = lane.market.state, len(lane.market.waiting)
        step.after_commit.append(
            partial(metrics.note_sequenced, name, decisions.outcomes, waiting, state.clock_us / 1e6)
        )
        for topic in INPUT_TOPICS:
            step.after_commit.append(partial(metrics.SILENT_TOPIC.labels(name, topic).set, topic in state.silent))
        if lane.failure:
            step.after_commit.append(partial(metrics.note_failed, name, "sequencer"))

    def close(self) -> None:
        for name in self._measured:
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

    def _publish_rejects(self, name: str, lane: InputLane, refused: list[tuple[Held, FieldError]]) -> None:
        for topic, reject in lane.rejects:
            self._publish_reject(topic, reject)
        for held, error in refused:
            topic = held.event.topics[0]
            self._publish_reject(topic, self._reject(topic, held.offset, held.text, error, name.encode()))

    def _publish_reject(self, topic: str, reject: Outgoing) -> None:
        self._step.records.append(reject)
        self._step.after_commit.append(metrics.REJECTS.labels(topic).inc)


def _event_or_error(topic: str, record: Any) -> Event | FieldError:
    try:
        return read_event(topic, record.key, record.value or b"")
    except FieldError as error:
        return error
