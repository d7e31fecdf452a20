"""One market's four topics made into one journal, which replays cleanly and in the order in which it stands."""

import math
from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import orjson

from clearing.book.catalog import Catalog
from schemas.base import FieldError
from schemas.codec import dump_event, event_data, parse_event
from schemas.events import INPUT_TOPICS, Clock, Event, Forecast, Rules
from schemas.settings import merged, resolve
from streams.kafka.checkpoints import Parts
from streams.kafka.client.records import MAX_EVENT_BYTES, Outgoing
from streams.kafka.client.topic_limits import describe_limit
from streams.kafka.client.topics import JOURNAL
from streams.kafka.live import Silence, follows_the_present, last_run_s
from streams.kafka.sequencer.duplicates import Seen, digest, subject
from streams.kafka.sequencer.waiting import Held, Waiting, microseconds, moment

MAX_WAITING_BYTES = 4 * 2**20
"""Of one topic. With more, it is read on only for events that the market cannot move without."""
_NEVER = -1


@dataclass
class Decisions:
    journal: list[Outgoing] = field(default_factory=list)
    refused: list[tuple[Held, FieldError]] = field(default_factory=list)
    outcomes: Counter[str] = field(default_factory=Counter)


@dataclass
class _State:
    topic_clocks_us: dict[str, int] = field(default_factory=lambda: dict.fromkeys(INPUT_TOPICS, _NEVER))
    clock_us: int = _NEVER
    """The journal is complete up to here."""
    journalled: int = 0
    rules: dict[str, Any] = field(default_factory=dict)
    """What `rules` events asked for."""
    overrides: dict[str, Any] = field(default_factory=dict)
    """Those of the service, as last journalled."""
    silent: list[str] = field(default_factory=list)
    """The topics that the last clock passed over."""
    present_topics: list[str] = field(default_factory=list)
    """Those that have stamped a record with the present, and no clock otherwise since."""
    reach_s: float = 0
    """The latest `at`, or end of a load forecast, that has been read."""
    dated: bool = False
    """Whether a load forecast has been read, which shows when the market is set."""


class MarketOrder:
    def __init__(
        self,
        name: str,
        overrides: Mapping[str, Any],
        grace_s: float | None,
        parts: Parts,
        max_event_bytes: int = MAX_EVENT_BYTES,
    ) -> None:
        self.name, self._max_event_bytes = name, max_event_bytes
        self._overrides: dict[str, Any] = orjson.loads(orjson.dumps(merged(overrides)))
        self._silence = None if grace_s is None else Silence(grace_s)
        self.state = _State(**orjson.loads(parts["state"])) if parts else _State()
        self._catalog = Catalog.restore(parts) if parts else Catalog()
        self._seen = Seen(parts)
        self.waiting = Waiting(parts, self.state.clock_us)
        self._decisions = Decisions()

    @property
    def reach_s(self) -> float | None:
        return max(self.state.reach_s, self.state.clock_us / 1e6) if self.state.dated else None

    def take(self, event: Event, topic: str, offset: int, text: bytes, present: bool) -> None:
        at_us, state = microseconds(event.at), self.state
        state.reach_s = max(state.reach_s, at_us / 1e6)
        if isinstance(event, Forecast) and event.resource is None:
            state.reach_s, state.dated = max(state.reach_s, event.end_s), True
        if present and topic not in state.present_topics:
            state.present_topics.append(topic)
        if isinstance(event, Clock):
            if not present and topic in state.present_topics and at_us > state.topic_clocks_us[topic]:
                state.present_topics.remove(topic)
            self.promise(topic, at_us)
        elif at_us > state.clock_us:
            self.waiting.add(Held.of(at_us, offset, event, text))
        elif digest(dump_event(event)) in self._seen:
            self._decisions.outcomes["duplicate"] += 1
        else:
            present_us = state.clock_us + 1
            self.waiting.add(Held.of(present_us, offset, event, text))
            # Runs start on whole seconds, so short of one the clock may move on without letting a run happen.
            if present_us % 1_000_000:
                self._release(present_us)

    def promise(self, topic: str, at_us: int) -> None:
        """Note the topic's clock (its watermark): no more events up to this time will come on it."""
        clocks_us = self.state.topic_clocks_us
        clocks_us[topic] = max(clocks_us[topic], at_us)
        if (lowest_us := min(clocks_us.values())) > self.state.clock_us:
            self._move_clock(lowest_us)

    def pass_silence(self, heard_s: Mapping[str, float], now_s: float, limit_us: int | None) -> bool:
        """Move on without the silent topics, if any. Each topic has been read up to its wall time in `heard_s`."""
        if self._silence is None:
            return False
        state, clocks_us = self.state, self.state.topic_clocks_us
        clocked = [topic for topic in clocks_us if clocks_us[topic] != _NEVER]
        present = follows_the_present(state.present_topics, clocked)
        until_us = self._silence.passable_us(clocks_us, heard_s, now_s, present) or _NEVER
        behind_s = min((heard_s[topic] for topic in clocks_us if clocks_us[topic] < now_s * 1e6), default=-math.inf)
        if present and math.isfinite(behind_s):
            due_s = math.floor(behind_s - self._silence.grace_s)
            if clocked or not self.waiting.has_due(due_s * 1_000_000):
                due_s = last_run_s(due_s, self._catalog.settings)
            until_us = max(until_us, due_s * 1_000_000)
        if limit_us is not None:
            until_us = min(until_us, limit_us)
        if until_us <= state.clock_us or not (state.journalled or self.waiting.has_due(until_us)):
            return False
        self._move_clock(until_us)
        return True

    def is_full(self, topic: str) -> bool:
        return self.waiting.bytes_by_topic[topic] > MAX_WAITING_BYTES

    def has_room(self, topic: str) -> bool:
        return self.waiting.bytes_by_topic[topic] <= MAX_WAITING_BYTES / 2

    def needs(self, topic: str) -> bool:
        """Whether this topic's clock holds the market back."""
        return self.state.topic_clocks_us[topic] <= self.state.clock_us

    def heard_topics(self) -> set[str]:
        """Return the topics that have sent a clock, or an event that still waits."""
        clocks_us, held_bytes = self.state.topic_clocks_us, self.waiting.bytes_by_topic
        return {topic for topic in clocks_us if clocks_us[topic] != _NEVER or held_bytes[topic]}

    def awaited_topics(self) -> set[str]:
        """The topics whose clocks hold this market back."""
        clocks = self.state.topic_clocks_us
        lowest_us = min(clocks.values())
        if not self.waiting and lowest_us == max(clocks.values()):
            return set()
        return {topic for topic, clock_us in clocks.items() if clock_us == lowest_us}

    def has_decided(self) -> bool:
        return bool(self._decisions.journal or self._decisions.refused)

    def decisions(self) -> Decisions:
        """Return the decisions made since the last call."""
        decisions, self._decisions = self._decisions, Decisions()
        return decisions

    def save(self) -> dict[str, bytes]:
        return (
            {"state": orjson.dumps(vars(self.state))} | self._catalog.save() | self._seen.save() | self.waiting.save()
        )

    def _move_clock(self, until_us: int) -> None:
        state = self.state
        self._release(until_us)
        silent = tuple(topic for topic in INPUT_TOPICS if state.topic_clocks_us[topic] < until_us)
        state.silent = list(silent)
        if state.journalled:
            self._journal(dump_event(Clock(at=moment(until_us), market=self.name, silent=silent)))

    def _release(self, until_us: int) -> None:
        state = self.state
        if state.journalled and state.overrides != self._overrides and until_us > state.clock_us:
            self._journal_overrides(state.clock_us + 1)
        # A repeat is dropped only while it is the last word on its subject: of A, B, A, the second A undoes B.
        last_words: dict[Hashable, bytes] = {}
        for held in self.waiting.release(until_us):
            if not state.journalled and self._overrides and not isinstance(held.event, Rules):
                self._journal_overrides(held.at_us)
            line, about = dump_event(held.event), subject(held.event)
            if last_words.get(about) == line:
                self._decisions.outcomes["duplicate"] += 1
                continue
            try:
                self._admit(held, line)
            except FieldError as error:
                self._decisions.refused.append((held, error))
            else:
                last_words[about] = line
                self._seen.add(digest(line))
        state.clock_us = until_us

    def _admit(self, held: Held, line: bytes) -> None:
        event = held.event
        if late := held.at_us != microseconds(event.at):
            event = event.model_copy(update={"at": moment(held.at_us), "original_at": event.original_at or event.at})
        if isinstance(event, Rules):
            data = event_data(event)
            asked = {key: data.pop(key) for key in event.settings}
            if self._overrides:
                event = parse_event(data | merged(asked, self._overrides))
        if event is not held.event:
            line = dump_event(event)
        if len(line) > self._max_event_bytes:
            raise FieldError("", f"takes {len(line):,} bytes in the journal; {describe_limit(self._max_event_bytes)}")
        self._catalog.admit(event)
        if isinstance(event, Rules):
            self.state.rules, self.state.overrides = merged(self.state.rules, asked), self._overrides
        self._journal(line)
        self._decisions.outcomes["late" if late else "accepted"] += 1

    def _journal_overrides(self, at_us: int) -> None:
        """Put the service's settings in the journal, which then needs nothing else to give the same results."""
        settings = self._overrides
        if self.state.overrides:  # spell out every setting, since one that is no longer overridden must change back
            settings = resolve(self.state.rules, settings).model_dump(mode="json")
        event = parse_event({"type": "rules", "at": moment(at_us), "market": self.name, **settings})
        self._catalog.admit(event)
        self._journal(dump_event(event))
        self.state.overrides = self._overrides

    def _journal(self, line: bytes) -> None:
        self.state.journalled += 1
        self._decisions.journal.append(Outgoing(JOURNAL, self.name.encode(), line, self.state.journalled))
