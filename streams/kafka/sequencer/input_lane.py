"""One market's place in the input topics, and its way back to the last checkpoint if it fails."""

import logging
import math
from collections.abc import Callable, Mapping
from typing import Any

import orjson

from streams.kafka.checkpoints import Parts
from streams.kafka.client.records import Batch, Outgoing
from streams.kafka.sequencer.clock_relay import ClockRelay
from streams.kafka.sequencer.market_order import MarketOrder
from streams.kafka.sequencer.scout import Scout

_BOOKMARKS_PART = "bookmarks"
_STRETCH_BYTES = 2**19

log = logging.getLogger(__name__)


class InputLane:
    def __init__(self, build: Callable[[Parts], MarketOrder], parts: Parts, relay: ClockRelay | None = None) -> None:
        self._build, self._saved, self._relay = build, parts, relay
        self.failure: str | None = None
        self.changed = False
        self._go_back()

    def _go_back(self) -> None:
        self.market = self._build(self._saved)
        self.bookmarks: dict[str, int] = orjson.loads(self._saved.get(_BOOKMARKS_PART, b"{}"))
        """By topic, the offset of the first record that was skipped, and must be read again."""
        self.rejects: list[tuple[str, Outgoing]] = []
        self._scouts: dict[str, Scout] = {}
        self._unclocked: set[str] = set()  # scouted to their ends, with no clock found

    def fail(self, error: Exception, saved_offsets: Mapping[str, int]) -> None:
        log.error("market %r failed, and stays at its checkpoint until a restart", self.market.name, exc_info=error)
        self._go_back()
        self.bookmarks = {**saved_offsets, **self.bookmarks}
        self.failure, self.changed = f"{type(error).__name__}: {error}", True

    def save(self) -> Parts:
        self._saved = self.market.save() | {_BOOKMARKS_PART: orjson.dumps(self.bookmarks)}
        return self._saved

    def hungry_topics(self) -> list[str]:
        """Return the topics whose skipped records should be read again, from their bookmarks."""
        if self.failure:
            return []
        return [topic for topic in self.bookmarks if self.market.has_room(topic) or self._is_stuck_on(topic)]

    def move_bookmark(self, topic: str, offset: int, end: int) -> None:
        self.bookmarks[topic], self.changed = max(self.bookmarks[topic], offset), True
        if topic in self._scouts and self._scouts[topic].scanned_to <= self.bookmarks[topic]:
            del self._scouts[topic]
        if offset == end:
            del self.bookmarks[topic]

    def overhear(self, batch: Batch, now_s: float) -> None:
        """Show a new batch to the topic's scout if it has caught up, which saves it a read from Kafka."""
        scout = self._scouts.get(batch.topic)
        if scout and not scout.found_clock and scout.scanned_to == batch.start:
            scout.scan(batch, now_s)

    def look_ahead(self, reread: Callable[[str, int, int], Batch], ends: Mapping[str, int], now_s: float) -> None:
        """Scan ahead for a clock in each topic that the market waits for but whose buffer is full."""
        market = self.market
        for topic, bookmark in self.bookmarks.items():
            if market.has_room(topic) or not market.needs(topic):
                continue
            if topic not in self._scouts:
                self._scouts[topic] = Scout(market.name, bookmark, market.reach_s, _STRETCH_BYTES, self._relay)
            scout = self._scouts[topic]
            if not scout.found_clock and scout.scanned_to < ends[topic]:
                scout.scan(reread(topic, scout.scanned_to, ends[topic]), now_s)
                self.changed = True
        self._unclocked = {
            topic for topic, scout in self._scouts.items() if not scout.found_clock and scout.scanned_to == ends[topic]
        }

    def move_on(self, heard_s: Mapping[str, float], now_s: float) -> None:
        """Advance the market as far as the scanned records allow, and then past any silent topics."""
        limits_us = {}
        for topic, scout in self._scouts.items():
            if (clear_us := self._clear_until_us(topic)) is None:
                continue
            if scout.found_clock and clear_us > self.market.state.topic_clocks_us[topic]:
                self.market.promise(topic, clear_us)
                self.changed = True
            elif topic in self._unclocked and self.market.needs(topic):
                limits_us[topic] = clear_us
            scout.pass_spent_clock(self.market.state.topic_clocks_us[topic])
        unread = dict.fromkeys(self.bookmarks.keys() - limits_us.keys(), -math.inf)
        self.changed |= self.market.pass_silence({**heard_s, **unread}, now_s, min(limits_us.values(), default=None))

    def _clear_until_us(self, topic: str) -> int | None:
        scout = self._scouts[topic]
        clear_us = scout.clear_until_us(self.bookmarks[topic])
        if clear_us is None or not scout.found_clock:
            return clear_us
        return None if scout.clock_us is None else min(clear_us, scout.clock_us)

    def _is_stuck_on(self, topic: str) -> bool:
        if topic not in self._scouts or not self.market.needs(topic):
            return False
        clear_us = self._clear_until_us(topic)
        return clear_us is None or clear_us <= self.market.state.clock_us

    def summary(self) -> dict[str, Any]:
        unread = [] if self.failure else self.bookmarks.keys() - self._unclocked
        rereads = {*self.hungry_topics(), *filter(self.market.needs, unread)}
        return {
            "journalled": self.market.state.journalled,
            "waiting": len(self.market.waiting),
            "awaits": sorted(self.market.awaited_topics()),
            "rereads": sorted(rereads),
            "failure": self.failure,
        }
