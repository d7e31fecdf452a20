"""Scan ahead through a market's skipped records in one topic, keeping only their event times.

Between clocks events come in any order, so a month of them with one clock at the end would all have to be held. Knowing
that clock, and the earliest `at` still unread, the market can move on while it reads them a few megabytes at a time.
"""

from collections import deque
from dataclasses import dataclass

from schemas.base import FieldError
from schemas.events import Clock
from streams.kafka.client.records import Batch
from streams.kafka.sequencer.clock_relay import ClockRelay
from streams.kafka.sequencer.limits import read_event, require_plausible
from streams.kafka.sequencer.waiting import microseconds


@dataclass
class _Stretch:
    earliest_us: int
    last_offset: int = 0
    size: int = 0


class Scout:
    """A scan that stops at the first clock. It is not in the checkpoint, so it is repeated after a restart.

    Relayed clocks come home together, behind a whole backlog. Among those it stops at a batch's end, with the highest.
    """

    def __init__(
        self, market: str, offset: int, reach_s: float | None, stretch_bytes: int, relay: ClockRelay | None = None
    ) -> None:
        self._relay = relay
        self._market, self._reach_s, self._stretch_bytes = market, reach_s, stretch_bytes
        self._stretches: deque[_Stretch] = deque()
        self.scanned_to = offset
        self.found_clock = False
        self.clock_us: int | None = None
        """Of the clock found, unless it may yet be rejected."""

    def scan(self, batch: Batch, now_s: float) -> None:
        key = self._market.encode()
        for record in batch.records:
            if record.key and record.key != key:
                continue
            try:
                event = read_event(batch.topic, record.key, record.value or b"")
            except FieldError:
                continue
            if event.market != self._market:
                continue
            if isinstance(event, Clock) and self._relay and self._relay.next_hop(batch.topic, self._market, record):
                continue
            plausible = self._reaches(event.at.timestamp(), now_s)
            if not isinstance(event, Clock):
                self._note(microseconds(event.at), record.offset, len(record.value))
                continue
            self.found_clock = True
            if plausible:
                self.clock_us = max(self.clock_us or 0, microseconds(event.at))
            if not self._relay:
                self.scanned_to = record.offset + 1
                return
        self.scanned_to = batch.end

    def pass_spent_clock(self, topic_clock_us: int) -> None:
        """Look for a later relayed clock once the market has had all that this one promises."""
        if self._relay and self.clock_us is not None and self.clock_us <= topic_clock_us:
            self.found_clock, self.clock_us = False, None

    def _reaches(self, at_s: float, now_s: float) -> bool:
        try:
            require_plausible(at_s, self._reach_s, now_s)
        except FieldError:
            return False
        if self._reach_s is not None:
            self._reach_s = max(self._reach_s, at_s)
        return True

    def _note(self, at_us: int, offset: int, size: int) -> None:
        if not self._stretches or self._stretches[-1].size >= self._stretch_bytes:
            self._stretches.append(_Stretch(at_us))
        last = self._stretches[-1]
        last.earliest_us, last.last_offset, last.size = min(last.earliest_us, at_us), offset, last.size + size

    def clear_until_us(self, bookmark: int) -> int | None:
        """Return a time before that of every event scanned from this offset on, or None if there is no such event."""
        while self._stretches and self._stretches[0].last_offset < bookmark:
            self._stretches.popleft()
        return min((stretch.earliest_us - 1 for stretch in self._stretches), default=None)
