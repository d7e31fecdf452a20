"""The second process of `second_core`: it schedules a log's runs, and gives the solvers' replies."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from queue import Queue
from typing import Any

from clearing.market import Market
from clearing.runs.forerunner import Forerunner
from clearing.solver.shared_replies import Reply, giving_replies
from schemas.base import FieldError
from schemas.events import Clock, Event, Network
from streams.logs.event_log import MergedLogs

_MOST_REPLIES_AHEAD = 50
_MOST_BUSES = 1000
"""On a larger network the solvers take most of the time, and a second copy of the market takes gigabytes."""
_LEAST_SHARE_OF_CORE = 0.7
_JUDGED_AFTER_S = 5


def replies_ahead(replay: tuple[Sequence[Path], Mapping[str, Any], Sequence[str]]) -> Iterator[Reply]:
    """They end early where going ahead would not pay: with several markets, a large network or no free core."""
    logs, overrides, markets = replay
    replies: Queue[Reply | None] = Queue(_MOST_REPLIES_AHEAD)

    def schedule() -> None:
        # The replay reports any fault itself, when it comes to it.
        with suppress(Exception), MergedLogs(logs, markets) as merged:
            if len(merged.markets) == 1:
                with giving_replies(_Pace(replies.put).give):
                    events = (logged.event for logged in merged.events(on_reject=lambda _: None))
                    schedule_runs(Market(min(merged.markets), overrides, runner=Forerunner), events)
        replies.put(None)

    threading.Thread(target=schedule, daemon=True).start()
    return iter(replies.get, None)


def schedule_runs(market: Market, events: Iterator[Event]) -> None:
    stops = False
    for event in events:
        if isinstance(event, Network) and len(event.buses) > _MOST_BUSES:
            return
        with suppress(FieldError):
            market.apply(event)
            stops = isinstance(event, Clock) and event.stop
    if not stops:
        list(market.finish())


class _Pace:
    """Ends the work if the machine is busy, since the replay would then be quicker alone."""

    def __init__(self, put: Callable[[Reply], None]) -> None:
        self._put = put
        self._began_s, self._began_cpu_s = time.monotonic(), time.process_time()
        self._waited_s = 0.0

    def give(self, reply: Reply) -> None:
        now_s = time.monotonic()
        self._put(reply)
        working_s, cpu_s = now_s - self._began_s - self._waited_s, time.process_time() - self._began_cpu_s
        if working_s > _JUDGED_AFTER_S and cpu_s < _LEAST_SHARE_OF_CORE * working_s:
            raise TimeoutError("no core is free")
        self._waited_s += time.monotonic() - now_s
