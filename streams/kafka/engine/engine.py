"""The second stage: one partition of the journal, cleared market by market.

A market whose backlog is full notes its offset (a bookmark) and skips its further records, so that it delays no other
market. It reads them from Kafka again when its backlog has shrunk.
"""

import logging
import queue
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from streams.errors import RunError
from streams.kafka.checkpoints import Parts
from streams.kafka.client.records import Batch, number_of
from streams.kafka.client.topics import JOURNAL
from streams.kafka.engine.market_runner import MarketRunner, Work, saved_tally
from streams.kafka.engine.stopwatch import Stopwatch
from streams.kafka.live import DEFAULT_TIMING, Timing
from streams.kafka.stage import Start, Step
from streams.monitoring import metrics

MAX_BACKLOG_BYTES = 4 * 2**20
"""Of one market."""
_TRANSACTION_BYTES = 16 * 2**20  # of results; a slow link must carry them well within the transaction's timeout

log = logging.getLogger(__name__)


class _Lane:
    """One market's place in the journal."""

    def __init__(self, name: str, parts: Parts | None, hand_over: Callable[[Work], None], timing: Timing) -> None:
        self.stopwatch = Stopwatch(name, timing.overrun_s)
        self.runner = MarketRunner(name, parts, hand_over, self.stopwatch)
        self.tally = saved_tally(parts)
        self.received = self.tally.applied
        self.backlog: deque[tuple[int, int]] = deque()
        """The offset and size of each record that is received, but not in the checkpoint."""
        self.backlog_bytes = 0
        self.bookmark: int | None = None
        """The offset of the first record that was skipped, and must be read again."""
        self.failure: str | None = None

    def resume_at(self) -> int | None:
        return self.backlog[0][0] if self.backlog else self.bookmark

    def catch_up(self, work: Work) -> None:
        for _ in range(work.tally.applied - self.tally.applied):
            self.backlog_bytes -= self.backlog.popleft()[1]
        self.tally = work.tally

    def summary(self) -> dict[str, Any]:
        tally = self.tally
        return {"applied": tally.applied, "cut": tally.cut, "failure": self.failure, "versions": tally.versions}


class Engine:
    def __init__(self, start: Start, timing: Timing = DEFAULT_TIMING) -> None:
        self._start, self._timing = start, timing
        self._read_to = start.offsets[JOURNAL]
        self._done: queue.SimpleQueue[Work] = queue.SimpleQueue()
        self._lanes: dict[str, _Lane] = {}
        for name, parts in start.markets.items():
            self._open(name, parts)

    def _open(self, name: str, parts: Parts | None = None) -> _Lane:
        lane = self._lanes[name] = _Lane(name, parts, self._receive, self._timing)
        metrics.hold(name, "engine")
        if lane.tally.time_s:
            metrics.note_cleared(name, lane.tally.time_s)
        return lane

    def _receive(self, work: Work) -> None:
        self._done.put(work)
        self._start.wake()

    def take(self, batch: Batch) -> None:
        self._share_out(batch)
        self._read_to = batch.end

    def _share_out(self, batch: Batch) -> None:
        lines = defaultdict(list)
        for record in batch.records:
            if not record.key or (number := number_of(record)) is None:
                log.warning("%s: passed over, since the sequencer did not write it", self._place(record))
                continue
            name = record.key.decode(errors="replace")
            lane = self._lanes.get(name) or self._open(name)
            # The partition resumes where its slowest market had got to, so the others see records again.
            if number <= lane.received or lane.bookmark is not None:
                continue
            if lane.failure or lane.backlog_bytes > MAX_BACKLOG_BYTES:
                lane.bookmark = record.offset
                continue
            if number != lane.received + 1:
                missing = f"events {lane.received + 1} to {number - 1} of market {name!r} are missing"
                raise RunError(f"{self._place(record)}: {missing}")
            lane.received = number
            lane.backlog.append((record.offset, len(record.value)))
            lane.backlog_bytes += len(record.value)
            lines[name].append(record.value)
        for name, new in lines.items():
            self._lanes[name].runner.offer(new)

    def _place(self, record: Any) -> str:
        return f"the journal, partition {self._start.partition}, offset {record.offset}"

    def _reread(self) -> None:
        hungry = {
            lane: lane.bookmark
            for lane in self._lanes.values()
            if lane.bookmark is not None and not lane.failure and lane.backlog_bytes <= MAX_BACKLOG_BYTES / 2
        }
        if not hungry:
            return
        batch = self._start.reread(JOURNAL, min(hungry.values()), self._read_to)
        for lane in hungry:
            lane.bookmark = None
        self._share_out(batch)
        for lane, before in hungry.items():
            if lane.bookmark is None and batch.end < self._read_to:
                lane.bookmark = max(before, batch.end)
        self._start.wake()

    def step(self) -> Step | None:
        self._watch()
        if self._done.empty():
            self._reread()
            return None
        step = Step()
        for work in self._work_to_commit():
            lane = self._lanes[work.market]
            if work.failure:
                lane.failure = work.failure
                step.after_commit.append(partial(metrics.note_failed, work.market, "engine"))
                continue
            lane.catch_up(work)
            step.records += work.records
            step.parts[work.market] = work.parts
            step.after_commit += work.after_commit
        self._reread()
        places = [place for lane in self._lanes.values() if (place := lane.resume_at()) is not None]
        summaries = {name: lane.summary() for name, lane in self._lanes.items()}
        step.progress = {"offsets": {JOURNAL: min(places, default=self._read_to)}, "markets": summaries}
        return step

    def _work_to_commit(self) -> Iterator[Work]:
        record_bytes = 0
        for _ in range(self._done.qsize()):
            yield (work := self._done.get())
            if (record_bytes := record_bytes + work.record_bytes) > _TRANSACTION_BYTES:
                self._start.wake()
                return

    def _watch(self) -> None:
        for name, lane in self._lanes.items():
            age_s, overruns = lane.stopwatch.look()
            metrics.SOLVE_RUNNING.labels(name).set(age_s)
            metrics.OVERRUNS.labels(name).inc(overruns)
            if lane.tally.time_s:
                metrics.LAG.labels(name, "engine").set(time.time() - lane.tally.time_s)

    def close(self) -> None:
        for name, lane in self._lanes.items():
            lane.runner.close()
            metrics.release(name, "engine")
