"""Play a day through the Kafka service while its worker is killed again and again, and compare with a file replay.

    python -m benchmarks.soak [--kills 200] [--seed 1] [--days 2 | --log FILE]

Starts its own broker. Exits with 1 if a record is lost, doubled or different, or too few kills landed in mid-work.
docs/operations/guarantees.md has the method and the results.
"""

import argparse
import math
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from datetime import date, datetime
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any, NamedTuple

import orjson
from kafka import TopicPartition

from benchmarks.forked import forked
from flexreplay.kafka_logging import quiet_kafka_client
from schemas.codec import dump_event
from schemas.events import Clock, Event
from schemas.results import TABLES
from streams.errors import RunError
from streams.kafka import feed, result_records
from streams.kafka.client.cluster import Cluster
from streams.kafka.client.records import number_of
from streams.kafka.client.topics import JOURNAL, PROGRESS, REJECTS, ensure_topics, find_topics
from streams.kafka.local_broker import LocalBroker
from streams.kafka.progress import Progress
from streams.kafka.publisher import publish
from streams.logs.event_log import MergedLogs, write_log
from streams.logs.survey import Survey, admitted_events
from streams.sources.notes import Notes
from streams.sources.rts_gmlc import Options, import_events
from streams.tables.writer import TableWriter

DEMO_DAY = date(2020, 7, 15)
FLEXREPLAY = (sys.executable, "-m", "flexreplay")
SPARE_SHARE = 0.2  # further rounds, for kills that find the worker idle, and so do not count
LONGEST_DELAY_S = 0.3  # longer than a transaction stays open
RUN_EVERY_S = 300


class Kill(NamedTuple):
    aimed_at: str
    behind_s: float
    """Event time from the last run written, committed or not, to the last clock sent."""
    in_transaction: bool

    @property
    def in_mid_work(self) -> bool:
        return self.behind_s > RUN_EVERY_S or self.in_transaction


def demo_log(folder: Path, days: int = 1) -> Path:
    write_log(path := folder / "day.jsonl.zst", import_events(Options(DEMO_DAY, days), Notes()))
    return path


def clocked_events(log: Path) -> tuple[list[Event], tuple[float, float]]:
    """What `flexreplay publish` would send, and the span of the intervals to be cleared."""
    with MergedLogs([log]) as merged, Survey(merged, {}) as survey:
        events = admitted_events(merged, {}, {}, on_reject=lambda _: None)
        starts, ends = zip(*(outline.span_s for outline in survey.outlines.values()), strict=True)
        return list(feed.with_clocks(events, survey.outlines)), (min(starts), max(ends))


@contextmanager
def running(output: Path, *arguments: Any) -> Iterator[subprocess.Popen[bytes]]:
    """A flexreplay command, which gets `kill -9` at the end of the block."""
    with output.open("ab") as file:
        process = subprocess.Popen([*FLEXREPLAY, *map(str, arguments)], stdout=file, stderr=file)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def records(cluster: Cluster, topic: str) -> Iterator[Any]:
    """All that a committed reader sees."""
    return cluster.read(cluster.offsets({topic: range(find_topics(cluster)[topic])}))


def differences(cluster: Cluster, events: Sequence[Event], replayed: Path, out: Path) -> list[str]:
    """How the committed topics differ from these events and their replay as CSV.

    Not by `flexreplay export`, which stops at the engine's own count and so would miss a record too many.
    """
    found = []
    journalled: Counter[bytes] = Counter()
    with TableWriter(out, "csv") as tables:
        for topic in (*TABLES, JOURNAL):
            numbers = defaultdict(list)
            for record in records(cluster, topic):
                numbers[record.key.decode()].append(number_of(record))
                if topic != JOURNAL:
                    tables.write(result_records.decode(topic, record.value))
                elif orjson.loads(record.value)["type"] != "clock":
                    journalled[record.value] += 1
            found += [
                f"{topic}: the records of market {market!r} are not numbered 1 to {len(seen)}"
                for market, seen in numbers.items()
                if seen != list(range(1, len(seen) + 1))
            ]
    sent = Counter(dump_event(event) for event in events if not isinstance(event, Clock))
    lost, doubled = len(sent.keys() - journalled.keys()), (journalled - sent).total()
    if lost or doubled:
        found.append(f"journal: {lost} events lost, and {doubled} too many")
    if rejects := sum(1 for _ in records(cluster, REJECTS)):
        found.append(f"rejects: {rejects} records")
    for name in (f"{table}.csv" for table in TABLES):
        if (out / name).read_bytes() != (replayed / name).read_bytes():
            found.append(f"{name} is not that of the file replay")
    return found


class Watch:
    """Follows what workers write, committed or not, so that a kill can be timed by the work and not by the wall."""

    def __init__(self, cluster: Cluster) -> None:
        counts = find_topics(cluster)
        self._partitions = [
            TopicPartition(cluster.topic(name), number)
            for name in (JOURNAL, "runs", PROGRESS)
            for number in range(counts[name])
        ]
        self._topics = {cluster.topic(name): name for name in counts}
        self._all, self._committed = cluster.consumer("read_uncommitted"), cluster.consumer()
        self._all.assign(self._partitions)
        for partition in self._partitions:
            self._all.seek(partition, 0)
        self.written: Counter[str] = Counter()
        self.last_run_s = 0.0

    def close(self) -> None:
        self._all.close()
        self._committed.close()

    def poll(self) -> None:
        for partition, polled in self._all.poll(timeout_ms=50).items():
            self.written[topic := self._topics[partition.topic]] += len(polled)
            if topic == "runs":
                run_at = datetime.fromisoformat(orjson.loads(polled[-1].value)["run_at"])
                self.last_run_s = max(self.last_run_s, run_at.timestamp())

    def catch_up(self) -> None:
        for partition, end in self._all.end_offsets(self._partitions).items():
            while self._all.position(partition) < end:
                self.poll()

    def transaction_is_open(self) -> bool:
        return self._committed.end_offsets(self._partitions) != self._all.end_offsets(self._partitions)


def play(
    cluster: Cluster,
    events: Sequence[Event],
    span_s: tuple[float, float],
    folder: Path,
    *,
    kills: int,
    seed: int,
    timeout_s: float,
    serve_options: Sequence[str] = (),
) -> list[Kill]:
    """Each round sends a further slice of the day, starts a worker on that backlog, and kills it."""
    chance, deadline, output = random.Random(seed), time.monotonic() + timeout_s, folder / "workers.log"
    serve = ["serve", "--broker", cluster.broker, "--prefix", cluster.prefix, "--port", 0, *serve_options]
    rounds = kills + 2 + math.ceil(SPARE_SHARE * kills)
    slice_s = (span_s[1] - span_s[0]) / (rounds + 1)
    partitions, unsent, clock_s = ensure_topics(cluster), deque(events), 0.0
    made: list[Kill] = []

    def wait_until(condition: Callable[[], bool], worker: BaseProcess) -> None:
        while not condition():
            if not worker.is_alive() or time.monotonic() > deadline:
                what = "time ran out" if worker.is_alive() else "a worker ended by itself"
                raise RunError(f"{what} after {len(made)} kills:\n{output.read_text()[-3000:]}")
            watch.poll()

    def kill_one(aim: str, target_s: float) -> Kill:
        topic = JOURNAL if aim == "sequencer" else "runs"
        before = watch.written[topic]
        delay_s = LONGEST_DELAY_S * chance.random() ** 3  # mostly short, or few kills would meet a transaction
        with forked(output, *serve) as worker:
            wait_until(lambda: watch.written[topic] > before and watch.last_run_s >= target_s, worker)
            time.sleep(delay_s)
        watch.catch_up()
        return Kill(aim, clock_s - max(watch.last_run_s, span_s[0]), watch.transaction_is_open())

    with closing(Watch(cluster)) as watch:
        while sum(kill.in_mid_work for kill in made) < kills and len(made) < rounds:
            start_s, sending = span_s[0] + len(made) * slice_s, []
            while unsent and clock_s < start_s + 2 * slice_s:
                sending.append(event := unsent.popleft())
                clock_s = event.at.timestamp() if isinstance(event, Clock) else clock_s
            publish(cluster, sending)
            if len(made) % 3 == 1:
                made.append(kill := kill_one("sequencer", 0))
            else:
                made.append(kill := kill_one("engine", start_s + chance.random() * slice_s))
            print(
                f"kill {len(made):3}: at the {kill.aimed_at}, {kill.behind_s / 60:.0f} min of the day to clear"
                + ", a transaction open" * kill.in_transaction,
                flush=True,
            )
        publish(cluster, unsent)
        with forked(output, *serve):
            Progress(cluster, partitions).wait(deadline - time.monotonic())
        watch.catch_up()
        for topic in (JOURNAL, "runs"):
            committed = sum(1 for _ in records(cluster, topic))
            print(f"{topic}: {committed:,} records committed, {watch.written[topic] - committed:,} aborted")
    return made


def soak(cluster: Cluster, log: Path, folder: Path, *, kills: int, timeout_s: float, **options: Any) -> list[str]:
    """What went wrong, if anything."""
    deadline = time.monotonic() + timeout_s
    with running(folder / "replay.log", "replay", log, "--out", folder / "replay", "--format", "csv") as replay:
        events, span_s = clocked_events(log)
        made = play(cluster, events, span_s, folder, kills=kills, timeout_s=timeout_s, **options)
        if replay.wait(max(1, deadline - time.monotonic())):
            raise RunError(f"the file replay failed:\n{(folder / 'replay.log').read_text()}")
    counted = sum(kill.in_mid_work for kill in made)
    print(f"{counted} kills in mid-work, {sum(kill.in_transaction for kill in made)} with a transaction open")
    too_few = [f"only {counted} of {kills} kills landed in mid-work"] * (counted < kills)
    return too_few + differences(cluster, events, folder / "replay", folder / "committed")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--days", type=int, default=2, help="of RTS-GMLC, from the demo day")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--log", type=Path, help="one market with events all day (default: RTS-GMLC)")
    parser.add_argument("--timeout", type=float, default=1800, metavar="SECONDS")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="a new folder in which to leave logs and tables")
    arguments, serve_options = parser.parse_known_args()
    quiet_kafka_client()
    started = time.monotonic()
    try:
        with ExitStack() as stack:
            folder = arguments.keep or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="soak-")))
            broker = stack.enter_context(LocalBroker(folder / "kafka"))
            found = soak(
                Cluster(broker.address, "soak"),
                arguments.log or demo_log(folder, arguments.days),
                folder,
                kills=arguments.kills,
                seed=arguments.seed,
                timeout_s=arguments.timeout,
                serve_options=serve_options,
            )
    except (RunError, subprocess.TimeoutExpired) as error:
        found = [str(error)]
    print(f"{time.monotonic() - started:.0f} s, at a load of {os.getloadavg()[1]:.1f} on {os.cpu_count()} cores")
    if found:
        sys.exit("\n".join(f"FAILED: {line}" for line in found))
    print("nothing lost or doubled, and every table equals the file replay byte for byte")


if __name__ == "__main__":
    main()
