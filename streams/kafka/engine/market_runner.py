"""One market clearing its journal on its own thread, so that a long solve delays no other market.

A market that has caught up hands its results over at once. One that is behind gathers them, since a checkpoint and a
transaction can cost more than a run.
"""

import logging
import queue
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from functools import partial
from typing import Any

import orjson

from clearing.core.horizon import RTD_STEP_S
from clearing.market import Market
from schemas.codec import parse_event
from schemas.events import Clock, Event
from schemas.results import Result
from streams.driving import drive
from streams.kafka import result_records
from streams.kafka.checkpoints import Parts, require_storable
from streams.kafka.client.records import Outgoing
from streams.kafka.engine.stopwatch import Stopwatch
from streams.kafka.engine.turns import Turns
from streams.monitoring import metrics
from streams.versions import FIRST_VERSION, package_version, version_change

_TALLY_PART = "engine/tally"
_VERSION_PART = "engine/version"
# A market that is behind commits when it reaches the first of these three limits.
_COMMIT_EVERY_CPU_S = 0.5
_COMMIT_EVERY_BYTES = 4 * 2**20
_COMMIT_EVERY_S = 10
_UNCOMMITTED_WORK = 2
_LARGE_RUN_S = 0.1  # most of such a run is in the solver, which frees Python's lock and so can use another core
_TURNS = Turns()

log = logging.getLogger(__name__)


@dataclass
class Tally:
    """How far a market has come."""

    applied: int = 0
    """How many events of its journal it has applied."""
    records: dict[str, int] = field(default_factory=dict)
    """How many records it has published to each table's topic."""
    time_s: float = 0
    """The event time of its last event or run."""
    cut: dict[str, Any] | None = None
    """The three fields above, from the last time that no run was due by `time_s`. An export ends at this point."""
    versions: list[str] = field(default_factory=list)
    """Those of flexreplay that have cleared any of it."""


@dataclass
class Work:
    """What a runner hands over to be committed. With `failure`, it has stopped and hands over nothing else."""

    market: str
    records: list[Outgoing] = field(default_factory=list)
    parts: Parts = field(default_factory=dict)
    tally: Tally = field(default_factory=Tally)
    after_commit: list[Callable[[], None]] = field(default_factory=list)
    failure: str | None = None
    record_bytes: int = 0
    has_run: bool = False


def saved_tally(parts: Parts | None) -> Tally:
    if not parts:
        return Tally(versions=[package_version()])
    tally = Tally(**orjson.loads(parts[_TALLY_PART]))
    tally.versions = tally.versions or [parts.get(_VERSION_PART, b"").decode() or FIRST_VERSION]
    return tally


def _time_s(line: bytes) -> float:
    try:
        return datetime.fromisoformat(orjson.loads(line)["at"]).timestamp()
    except (ValueError, KeyError, TypeError):  # the market will fail at this line, on its own thread, and say why
        return 0


class MarketRunner:
    def __init__(self, name: str, parts: Parts | None, hand_over: Callable[[Work], None], stopwatch: Stopwatch) -> None:
        self._name, self._hand_over, self._stopwatch = name, hand_over, stopwatch
        self._tally = saved_tally(parts)
        self._version = package_version().encode()
        self._tally.versions = list(dict.fromkeys([*self._tally.versions, self._version.decode()]))
        self._work = Work(name)
        self._inbox: queue.SimpleQueue[list[bytes]] = queue.SimpleQueue()
        self._room = threading.Semaphore(_UNCOMMITTED_WORK)
        self._closed = False
        self._newest_event_s = self._last_solve_s = 0.0
        self._gathering_since_s = self._gathering_since_cpu_s = 0.0
        threading.Thread(target=self._run, args=(parts,), name=f"market {name}", daemon=True).start()

    def offer(self, lines: list[bytes]) -> None:
        if lines:
            self._newest_event_s = _time_s(lines[-1])
        self._inbox.put(lines)

    def close(self) -> None:
        """A solve cannot be interrupted; the thread ends after it, and its result is dropped."""
        self._closed = True
        self._inbox.put([])
        self._room.release(_UNCOMMITTED_WORK)

    def _run(self, parts: Parts | None) -> None:
        try:
            market = self._restore(parts) if parts else Market(self._name)
            del parts
            while not self._closed:
                lines = self._inbox.get()
                self._take_turn()
                self._start_gathering()
                for line in self._all_at_hand(lines):
                    self._apply(market, line)
                    if self._closed:
                        return
                self._save(market)
        except Exception as error:
            log.exception("market %r failed, and stays at its last checkpoint until a restart", self._name)
            self._hand_over(Work(self._name, failure=f"{type(error).__name__}: {error}"))
        finally:
            _TURNS.give_up()

    def _all_at_hand(self, lines: list[bytes]) -> Iterator[bytes]:
        yield from lines
        while not self._inbox.empty():
            yield from self._inbox.get()

    def _restore(self, parts: Parts) -> Market:
        market = Market.restore({name: part for name, part in parts.items() if not name.startswith("engine/")})
        if change := version_change(parts.get(_VERSION_PART, b"").decode()):
            log.warning("market %r: %s", self._name, change)
        return market

    def _apply(self, market: Market, line: bytes) -> None:
        event = parse_event(line)
        self._pause(market, event)
        if self._closed:
            return
        for published in drive(market, event, self._stopwatch):
            self._publish(published.result, published.solve_s)
            if published.may_save:
                self._work.has_run, self._last_solve_s = True, published.solve_s or 0
                self._tally.time_s = max(self._tally.time_s, published.result.run_at_s)
                self._mark_cut(market)
                self._pause(market, event)
                if self._closed:
                    return
        self._tally.applied += 1
        self._tally.time_s = event.at.timestamp()

    def _publish(self, result: Result, solve_s: float | None) -> None:
        counts, key = self._tally.records, self._name.encode()
        for block in result.blocks:
            for record in result_records.encode(block):
                counts[block.table] = counts.get(block.table, 0) + 1
                self._work.records.append(Outgoing(block.table, key, record, counts[block.table]))
                self._work.record_bytes += len(record)
        self._work.after_commit.append(partial(metrics.note_result, result, solve_s))

    def _mark_cut(self, market: Market) -> None:
        tally = self._tally
        if not market.is_due(Clock(at=datetime.fromtimestamp(tally.time_s, UTC), market=self._name)):
            tally.cut = {"applied": tally.applied, "records": dict(tally.records), "time_s": tally.time_s}

    def _pause(self, market: Market, event: Event) -> None:
        """Before each run and each event: commit if it is time, and let other markets go first if they should."""
        if must_commit := self._commit_is_due(market, event):
            self._save(market)
        self._take_turn()
        if must_commit:
            self._start_gathering()

    def _take_turn(self) -> None:
        if self._last_solve_s < _LARGE_RUN_S:
            _TURNS.take(self._is_behind())
        else:
            _TURNS.give_up()

    def _start_gathering(self) -> None:
        self._gathering_since_s, self._gathering_since_cpu_s = time.monotonic(), time.thread_time()

    def _commit_is_due(self, market: Market, event: Event) -> bool:
        """Whether to commit before going on with this event. What is left is committed when the events run out."""
        return (
            time.thread_time() - self._gathering_since_cpu_s > _COMMIT_EVERY_CPU_S
            or self._work.record_bytes > _COMMIT_EVERY_BYTES
            or time.monotonic() - self._gathering_since_s > _COMMIT_EVERY_S
            # A current price must not wait for the next solve, which may be a day-ahead run of minutes.
            or (self._work.has_run and market.is_due(event) and not self._is_behind())
        )

    def _is_behind(self) -> bool:
        """Whether the journal at hand goes on for more than an interval after the last event or run."""
        return self._newest_event_s - self._tally.time_s > RTD_STEP_S

    def _save(self, market: Market) -> None:
        self._mark_cut(market)
        work, self._work = self._work, Work(self._name)
        work.parts = market.save() | {_TALLY_PART: orjson.dumps(asdict(self._tally)), _VERSION_PART: self._version}
        require_storable(work.parts)
        work.tally = saved_tally(work.parts)
        work.after_commit += [self._room.release, partial(metrics.note_cleared, self._name, work.tally.time_s)]
        _TURNS.give_up()
        self._room.acquire()
        self._hand_over(work)
