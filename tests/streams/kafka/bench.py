"""The sequencer with lists for topics."""

import json
from types import SimpleNamespace

from schemas.codec import parse_event
from schemas.events import EVENT_TYPES, INPUT_TOPICS
from streams.kafka.checkpoints import Checkpoint
from streams.kafka.client.records import Batch
from streams.kafka.live import Timing, TopicEnd
from streams.kafka.sequencer import input_lane, market_order, sequencer
from streams.kafka.stage import Start
from tests.support import flatten


def limit_room(monkeypatch, room_bytes):
    monkeypatch.setattr(market_order, "MAX_WAITING_BYTES", room_bytes)
    monkeypatch.setattr(input_lane, "_STRETCH_BYTES", room_bytes // 8)


class Bench:
    """A sequencer whose every step goes through a checkpoint."""

    def __init__(self, grace_s=None, **overrides):
        self.journal, self.rejects, self.stored = [], [], []
        self.topics, self.ends = {topic: [] for topic in INPUT_TOPICS}, {}
        self._offsets, self._timing = dict.fromkeys(INPUT_TOPICS, 0), Timing(grace_s)
        self.busy = False
        self.restart(**overrides)

    def restart(self, **overrides):
        self._checkpoint = Checkpoint("checkpoints", 0, self.stored)
        start = Start(
            0, self._offsets, self._checkpoint.parts, lambda: None, self._reread, self.ends, lambda: self.busy
        )
        self.stage = sequencer.Sequencer(start, prefix="p", partitions=1, overrides=overrides, timing=self._timing)

    def _reread(self, topic, start, stop):
        stop = min(stop, start + 3)
        return Batch(topic, start, stop, self.topics[topic][start:stop])

    def produce(self, *log, only=INPUT_TOPICS):
        for data in flatten(*log):
            for topic in (topic for topic in EVENT_TYPES[data["type"]].topics if topic in only):
                records, value, sent_ms = self.topics[topic], json.dumps(data).encode(), sequencer.time.time() * 1000
                records.append(SimpleNamespace(key=None, value=value, offset=len(records), timestamp=sent_ms))
        return self

    def send(self, *log, only=INPUT_TOPICS):
        self.produce(*log, only=only)
        for topic in only:
            start, self._offsets[topic] = self._offsets[topic], len(self.topics[topic])
            self.stage.take(Batch(topic, start, self._offsets[topic], self.topics[topic][start:]))
        return self.settle()

    def settle(self):
        self.ends |= {topic: TopicEnd(len(records), sequencer.time.time()) for topic, records in self.topics.items()}
        while step := self.stage.step():
            for record in step.records:
                (self.journal if record.topic == "journal" else self.rejects).append(json.loads(record.value))
            for owner, parts in step.parts.items():
                self.stored += self._checkpoint.replace(owner, parts)
            self.markets = step.progress["markets"]
        return self

    def facts(self):
        return [parse_event(data) for data in self.journal if data["type"] != "clock"]
