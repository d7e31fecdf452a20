"""Small markets take turns to work, since dozens of threads that fight for Python's lock slow each other down.

A turn only saves time. No result depends on it, so one that is held through a long solve is simply taken over.
"""

import heapq
import threading
import time
from dataclasses import dataclass, field
from itertools import count

_PATIENCE_S = {False: 0.1, True: 0.5}
"""How long a market waits for another's one run or event, by whether the market that waits is behind."""


@dataclass(order=True)
class _Place:
    is_behind: bool
    ticket: int
    called: threading.Event = field(default_factory=threading.Event, compare=False)


class Turns:
    """One thread at a time: markets that have caught up first, and otherwise in the order in which they asked."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._tickets = count()
        self._waiting: list[_Place] = []
        self._holder: threading.Thread | None = None
        self._holders_ticket = 0
        self._busy_since_s = 0.0

    def take(self, is_behind: bool) -> None:
        """Wait for the turn, or keep it. Call this before each run and each event."""
        with self._lock:
            if self._holder is not threading.current_thread():
                place = _Place(is_behind, next(self._tickets))
            elif is_behind and self._waiting and not self._waiting[0].is_behind:
                place = _Place(is_behind, self._holders_ticket)
                self._pass_to(None)
            else:
                self._busy_since_s = time.monotonic()
                return
            heapq.heappush(self._waiting, place)
        self._wait(place)

    def give_up(self) -> None:
        with self._lock:
            if self._holder is threading.current_thread():
                self._pass_to(None)

    def _wait(self, place: _Place) -> None:
        while True:
            with self._lock:
                place.called.clear()
                wait_s = None  # only the first in line watches the time
                if self._waiting[0] is place:
                    wait_s = self._busy_since_s + _PATIENCE_S[place.is_behind] - time.monotonic()
                    if self._holder is None or wait_s <= 0:
                        self._holders_ticket = heapq.heappop(self._waiting).ticket
                        self._pass_to(threading.current_thread())
                        return
            place.called.wait(wait_s)

    def _pass_to(self, holder: threading.Thread | None) -> None:
        self._holder, self._busy_since_s = holder, time.monotonic()
        if self._waiting:
            self._waiting[0].called.set()
