"""The one loop that drives a `Market`. A replay, the service, the shadow and `explain` all use it."""

import time
from collections.abc import Iterator
from typing import NamedTuple, Protocol

from clearing.market import Market
from schemas.events import Event
from schemas.results import Result


class Published(NamedTuple):
    result: Result
    solve_s: float | None
    """How long the market took over it. It is None for a result of taking the event in."""

    @property
    def may_save(self) -> bool:
        """Whether the market may be saved once this result is kept, with the event counted as not yet applied.

        Taking an event in may give several results at once, so the state is ahead of all but the last of them.
        """
        return self.solve_s is not None


class Timer(Protocol):
    def start(self) -> None: ...

    def stop(self) -> float:
        """Return the seconds since `start`."""


class _PlainTimer:
    def start(self) -> None:
        self._started_s = time.perf_counter()

    def stop(self) -> float:
        return time.perf_counter() - self._started_s


def drive(market: Market, event: Event, timer: Timer | None = None) -> Iterator[Published]:
    """Clear the runs that start before the event, one at a time, and then apply the event.

    The event counts as applied only when the iterator is exhausted. The market may be saved then too.
    """
    if market.is_due(event):
        yield from _timed(market.advance(event), timer or _PlainTimer())
    for result in market.apply(event):
        yield Published(result, None)


def drive_before(market: Market, time_s: float) -> Iterator[Published]:
    """Clear the runs that start before this time. The market must have every earlier event."""
    return _timed(market.run_before(time_s), _PlainTimer())


def drive_to_end(market: Market) -> Iterator[Published]:
    """Clear the runs that are left when the log has ended."""
    return _timed(market.finish(), _PlainTimer())


def _timed(runs: Iterator[Result], timer: Timer) -> Iterator[Published]:
    while True:
        timer.start()
        try:
            result = next(runs, None)
        finally:
            solve_s = timer.stop()
        if result is None:
            return
        yield Published(result, solve_s)
