"""Run one small market through the service past its 35-day and 180-day windows, and show that it stops growing.

    python -m benchmarks.long_run [--days 260] [--session-min 30]

Starts its own broker and worker. Exits with 1 if the state or the worker's memory has not levelled off.
The method and results are in docs/operations/guarantees.md.
"""

import argparse
import re
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.long_market import events_of_days
from benchmarks.measure import machine
from flexreplay.kafka_logging import quiet_kafka_client
from streams.errors import RunError
from streams.kafka.checkpoints import Checkpoint
from streams.kafka.client.cluster import Cluster
from streams.kafka.client.topics import ENGINE_CHECKPOINTS, SEQUENCER_CHECKPOINTS, ensure_topics
from streams.kafka.local_broker import LocalBroker
from streams.kafka.progress import Progress
from streams.kafka.publisher import publish

STRETCH_DAYS = 10
FULL_DAY = 190
"""The first measurement at which every window is full."""
MOST_STATE_GROWTH = 0.01
MOST_MEMORY_GROWTH = 0.02
TIMEOUT_S = 600
# The sequencer remembers a count of events, not of days, and so small a market would take decades to reach it.
_SERVE_REMEMBERING = """
import runpy
from streams.kafka.sequencer import duplicates
duplicates.REMEMBERED_EVENTS, duplicates._PART_DIGESTS = {events}, {events} // 16
runpy.run_module("flexreplay", run_name="__main__")
"""
_FAMILIES = ("errors", "divergence", "settlement", "operations", "seen")


class Sample(NamedTuple):
    days: int
    part_bytes: Counter[str]
    """Of both stages before compression, by family of parts."""
    live_keys: int
    live_bytes: int
    """What compaction leaves of both checkpoint topics."""
    resident_mib: float


class LiveRecords:
    """The latest record of each key in the checkpoint topics, but for keys that were deleted."""

    def __init__(self, cluster: Cluster, partitions: Mapping[str, int]) -> None:
        self._cluster = cluster
        self._partitions = {name: range(partitions[name]) for name in (ENGINE_CHECKPOINTS, SEQUENCER_CHECKPOINTS)}
        self._read_to: dict[Any, int] = {}
        self._by_topic: dict[str, dict[bytes, Any]] = {cluster.topic(name): {} for name in self._partitions}

    def refresh(self) -> list[Any]:
        spans = self._cluster.offsets(self._partitions)
        for record in self._cluster.read(
            {at: range(self._read_to.get(at, 0), span.stop) for at, span in spans.items()}
        ):
            self._by_topic[record.topic][record.key] = record
            if record.value is None:
                del self._by_topic[record.topic][record.key]
        self._read_to = {at: span.stop for at, span in spans.items()}
        return [record for by_key in self._by_topic.values() for record in by_key.values()]

    def part_bytes(self) -> Counter[str]:
        sizes: Counter[str] = Counter()
        for topic, by_key in self._by_topic.items():
            for parts in Checkpoint(topic, 0, by_key.values()).parts.values():
                for name, part in parts.items():
                    family = name.partition("/")[0]
                    sizes[family if family in _FAMILIES else "other"] += len(part)
        return sizes


@contextmanager
def serving(cluster: Cluster, log: Path, remembered_events: int) -> Iterator[int]:
    """Run a worker, and yield its process id."""
    program = _SERVE_REMEMBERING.format(events=remembered_events)
    options = ["--broker", cluster.broker, "--prefix", cluster.prefix, "--port", "0"]
    with log.open("wb") as file:
        worker = subprocess.Popen([sys.executable, "-c", program, "serve", *options], stdout=file, stderr=file)
    try:
        yield worker.pid
    finally:
        worker.kill()
        worker.wait()


def samples(
    cluster: Cluster, worker_pid: int, stops: Sequence[int], session_min: int, settings: Mapping[str, Any]
) -> Iterator[Sample]:
    """Publish up to each of these counts of days in turn, and measure once the worker has cleared them."""
    partitions = ensure_topics(cluster)
    progress, live = Progress(cluster, partitions), LiveRecords(cluster, partitions)
    for start, stop in zip([0, *stops], stops, strict=False):
        publish(cluster, events_of_days(range(start, stop), session_min, settings))
        progress.wait(TIMEOUT_S)
        if failures := progress.failures():
            raise RunError(f"the market stopped: {failures}")
        records = live.refresh()
        live_bytes = sum(len(record.key) + len(record.value) for record in records)
        yield Sample(stop, live.part_bytes(), len(records), live_bytes, _resident_mib(worker_pid))


def _resident_mib(pid: int) -> float:
    return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(pid)])) / 2**10


def counted(cluster: Cluster, topic: str, field: str) -> dict[str, int]:
    """Count the topic's records by the value of this field."""
    offsets = cluster.offsets({topic: range(ensure_topics(cluster)[topic])})
    pattern = re.compile(rf'"{field}":\[?"(\w+)"')
    return dict(Counter(name for record in cluster.read(offsets) for name in pattern.findall(record.value.decode())))


def _row(sample: Sample) -> str:
    sizes_kb = [*(sample.part_bytes[family] / 1000 for family in (*_FAMILIES, "other")), sample.live_bytes / 1000]
    cells = [sample.days, *(f"{size:,.1f}" for size in sizes_kb), f"{sample.live_keys:,}", f"{sample.resident_mib:.1f}"]
    return "| " + " | ".join(map(str, cells)) + " |"


def _has_levelled_off(full: Sequence[Sample]) -> bool:
    """Memory rises and falls between the worker's rare garbage collections, so the peaks of two halves are compared."""
    earlier, later = full[: len(full) // 2], full[len(full) // 2 :]
    state_growth = full[-1].part_bytes.total() / full[0].part_bytes.total() - 1
    memory_growth = max(one.resident_mib for one in later) / max(one.resident_mib for one in earlier) - 1
    print(f"from day {full[0].days}: state {state_growth:+.2%}, peak memory {memory_growth:+.2%}; {machine()}")
    has_no_more_keys = full[-1].live_keys <= full[0].live_keys
    return has_no_more_keys and state_growth <= MOST_STATE_GROWTH and memory_growth <= MOST_MEMORY_GROWTH


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--days", type=int, default=260)
    parser.add_argument("--session-min", type=int, choices=range(15, 121, 15), default=30, help="Real time in a day.")
    parser.add_argument("--remembered-events", type=int, default=4096, help="The service's own limit is 512,000.")
    options = parser.parse_args()
    if options.days < FULL_DAY + STRETCH_DAYS:
        parser.error(f"--days: at least {FULL_DAY + STRETCH_DAYS} are needed to pass the windows")
    quiet_kafka_client()
    print("| days |", " kB | ".join((*_FAMILIES, "other", "live")), "kB | live keys | worker MiB |")
    taken = []
    with tempfile.TemporaryDirectory() as folder:
        broker = LocalBroker(Path(folder) / "kafka")
        try:
            broker.start()
            cluster, stops = Cluster(broker.address), range(STRETCH_DAYS, options.days + 1, STRETCH_DAYS)
            with serving(cluster, Path(folder) / "serve.log", options.remembered_events) as pid:
                for sample in samples(cluster, pid, stops, options.session_min, {}):
                    taken.append(sample)
                    print(_row(sample), flush=True)
            for topic, field in (("journal", "type"), ("runs", "run"), ("runs", "status"), ("rejects", "topic")):
                print(f"{topic} by {field}: {counted(cluster, topic, field)}")
        finally:
            broker.stop(grace_s=0)
    return int(not _has_levelled_off([sample for sample in taken if sample.days >= FULL_DAY]))


if __name__ == "__main__":
    sys.exit(main())
