"""The sequencer's rate, and the delay that the service adds to a solve, on the RTS-GMLC demo day.

    python -m benchmarks.service_speed [--only rate|delay] [--log FILE] [--intervals N]

Starts its own broker and worker. Exits with 1 if a target is missed.
The method and results are in docs/operations/guarantees.md.
"""

import argparse
import math
import os
import re
import statistics
import sys
import tempfile
import time
import urllib.request
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import orjson
from kafka import KafkaProducer, TopicPartition
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.soak import RUN_EVERY_S, clocked_events, demo_log, running
from flexreplay.kafka_logging import quiet_kafka_client
from schemas.codec import dump_event
from schemas.events import INPUT_TOPICS, Clock, Event
from schemas.settings import resolve
from streams.errors import RunError
from streams.kafka.client.cluster import Cluster
from streams.kafka.client.topics import JOURNAL, PROGRESS, ensure_topics
from streams.kafka.local_broker import LocalBroker

TARGET_EVENTS_PER_S = 10_000
TARGET_DELAY_S = 0.25
JUDGED = "sequencer, engine solving"
REPEATS = 3
TIMEOUT_S = 300


class Taken(NamedTuple):
    wall_s: float
    cpu_s: float
    """Of the whole process, all threads; the broker's is left out."""


class Worker:
    """A ready worker, as seen by a producer and a committed reader."""

    def __init__(self, cluster: Cluster, partitions: dict[str, int], metrics_url: str) -> None:
        self._cluster, self._metrics_url = cluster, metrics_url
        self._reader = reader(cluster, {name: partitions[name] for name in (PROGRESS, "prices")})
        self._sent_to: dict[str, int] = {}
        self._progress: dict[str, Any] = {"sequencer": {"offsets": {}, "markets": {}}, "engine": {"markets": {}}}
        self.price_seen_at = 0.0
        self._rtd_run_at: datetime | None = None

    def close(self) -> None:
        self._reader.close()

    def send(self, producer: Any, events: Sequence[Event]) -> None:
        receipts = {
            topic: producer.send(self._cluster.topic(topic), dump_event(event), event.market.encode())
            for event in events
            for topic in event.topics
        }
        producer.flush()
        self._sent_to |= {topic: receipt.get().offset + 1 for topic, receipt in receipts.items()}

    def wait_for_journal(self) -> None:
        self._wait(self._is_sequenced)

    def wait_for_prices(self, run_at: datetime) -> None:
        self._wait(lambda: self._rtd_run_at == run_at and self._is_sequenced() and self._is_cleared())

    def _wait(self, is_done: Callable[[], bool]) -> None:
        deadline = time.monotonic() + TIMEOUT_S
        while not is_done():
            if time.monotonic() > deadline:
                raise RunError(f"the worker has not caught up in {TIMEOUT_S} s: {self._progress}")
            self.poll()

    def poll(self) -> None:
        for partition, records in self._reader.poll(timeout_ms=50).items():
            if partition.topic == self._cluster.topic(PROGRESS):
                self._progress |= {record.key.decode().split("-")[0]: orjson.loads(record.value) for record in records}
            else:
                self.price_seen_at = time.perf_counter()
                for price in (orjson.loads(record.value) for record in records):
                    if price["run"] == "RTD":
                        self._rtd_run_at = datetime.fromisoformat(price["run_at"])

    def _is_sequenced(self) -> bool:
        offsets, markets = (self._progress["sequencer"][key] for key in ("offsets", "markets"))
        is_read = all(offsets.get(topic, 0) >= end for topic, end in self._sent_to.items())
        return is_read and not any(market["rereads"] for market in markets.values())

    def _is_cleared(self) -> bool:
        sequenced, cleared = (self._progress[stage]["markets"] for stage in ("sequencer", "engine"))
        return all(cleared.get(name, {}).get("applied", 0) == state["journalled"] for name, state in sequenced.items())

    def solving_s(self) -> float:
        """The CPU time of all runs so far."""
        return self._metric("flexreplay_solve_seconds_sum")

    def cpu_s(self) -> float:
        """NaN where the system does not tell Prometheus's client, which reads /proc."""
        return self._metric("process_cpu_seconds_total") or math.nan

    def _metric(self, name: str) -> float:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(self._metrics_url, timeout=10) as page:
            families = list(text_string_to_metric_families(page.read().decode()))
        return sum(sample.value for family in families for sample in family.samples if sample.name == name)


def reader(cluster: Cluster, partitions: dict[str, int]) -> Any:
    consumer = cluster.consumer()
    consumer.assign([TopicPartition(cluster.topic(name), n) for name in partitions for n in range(partitions[name])])
    for partition in consumer.assignment():
        consumer.seek(partition, 0)
    consumer.poll(timeout_ms=200)  # connects
    return consumer


@contextmanager
def ready_worker(cluster: Cluster, folder: Path, *options: str) -> Iterator[Worker]:
    partitions, output = ensure_topics(cluster), folder / f"{cluster.prefix}.log"
    with running(output, "serve", "--broker", cluster.broker, "--prefix", cluster.prefix, "--port", 0, *options) as run:
        deadline = time.monotonic() + TIMEOUT_S
        while "ready: " not in (said := output.read_text()):
            if run.poll() is not None or time.monotonic() > deadline:
                raise RunError(f"the worker did not start:\n{said}")
            time.sleep(0.1)
        url = re.findall(r"http://127\.0\.0\.1:\d+", said)[0] + "/metrics"
        with closing(Worker(cluster, partitions, url)) as worker:
            yield worker


def sequencing(cluster: Cluster, events: Sequence[Event], folder: Path, *options: str) -> Taken:
    """The events are sent in one transaction, so that they all appear at once and the sender's time is left out."""
    with ready_worker(cluster, folder, *options) as worker, closing(cluster.producer("sender")) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        worker.send(producer, events)
        cpu_before_s, started = worker.cpu_s(), time.perf_counter()
        producer.commit_transaction()
        worker.wait_for_journal()
        return Taken(time.perf_counter() - started, worker.cpu_s() - cpu_before_s)


def copying(cluster: Cluster, events: Sequence[Event]) -> Taken:
    """The peer: kafka-python copies the same records to one topic, a transaction for each poll, and parses nothing."""
    left = sum(len(event.topics) for event in events)
    with closing(cluster.consumer()) as consumer, closing(cluster.producer("peer")) as producer:
        producer.init_transactions()
        consumer.assign([TopicPartition(cluster.topic(name), 0) for name in INPUT_TOPICS])
        consumer.end_offsets(list(consumer.assignment()))  # connects
        cpu_before_s, started = time.process_time(), time.perf_counter()
        for partition in consumer.assignment():
            consumer.seek(partition, 0)
        while left:
            if time.perf_counter() - started > TIMEOUT_S:
                raise RunError(f"the peer has {left:,} records left after {TIMEOUT_S} s")
            if records := [record for polled in consumer.poll(timeout_ms=50).values() for record in polled]:
                producer.begin_transaction()
                for record in records:
                    producer.send(cluster.topic(JOURNAL), record.value, record.key)
                producer.commit_transaction()
                left -= len(records)
        return Taken(time.perf_counter() - started, time.process_time() - cpu_before_s)


def measure_rate(broker: str, events: Sequence[Event], folder: Path) -> bool:
    count = sum(not isinstance(event, Clock) for event in events)
    size = sum(len(dump_event(event)) for event in events)
    print(f"{count:,} events and {len(events) - count:,} clocks, {size / 1e6:.1f} MB; events a second:")
    no_runs = ("--set", "start=2100-01-01T00:00:00Z")
    taken: dict[str, list[Taken]] = defaultdict(list)
    for repeat in range(REPEATS):
        idle, busy = Cluster(broker, f"idle-{repeat}"), Cluster(broker, f"busy-{repeat}")
        taken["sequencer, no run due"].append(sequencing(idle, events, folder, *no_runs))
        taken[JUDGED].append(sequencing(busy, events, folder))
        taken["plain copy"].append(copying(busy, events))
    rates = {name: [count / one.wall_s for one in found] for name, found in taken.items()}
    for name, found in rates.items():
        cpu_rate = statistics.median(count / one.cpu_s for one in taken[name])
        print(
            f"  {name:26} {statistics.median(found):7,.0f} ({min(found):,.0f} to {max(found):,.0f}), "
            f"and {cpu_rate:,.0f} a second of CPU time"
        )
    return statistics.median(rates[JUDGED]) >= TARGET_EVENTS_PER_S


def measure_delay(broker: str, events: Sequence[Event], span_s: tuple[float, float], folder: Path) -> bool:
    """For each RTD run, send what comes before it, let the worker fall idle, and time the clock that starts the run."""
    unsent, cluster = deque(event for event in events if not isinstance(event, Clock)), Cluster(broker, "delay")
    lead_s = round(resolve({}, {}).rtd.lead_min * 60)
    delays_s, solves_s = [], []
    with ready_worker(cluster, folder) as worker, closing(KafkaProducer(bootstrap_servers=broker)) as producer:
        for number, run_at_s in enumerate(range(int(span_s[0]) - lead_s, int(span_s[1]) - lead_s, RUN_EVERY_S)):
            closing_clock, earlier = Clock(at=datetime.fromtimestamp(run_at_s, UTC), market=events[0].market), []
            while unsent and unsent[0].at <= closing_clock.at:
                earlier.append(unsent.popleft())
            worker.send(producer, earlier)
            worker.wait_for_journal()
            solved_s, started = worker.solving_s(), time.perf_counter()
            worker.send(producer, [closing_clock])
            worker.wait_for_prices(closing_clock.at)
            for _ in range(2):  # the last prices may reach the reader just after the progress of their transaction
                worker.poll()
            if number:  # the first clock also releases the history and the day-ahead run
                solves_s.append(worker.solving_s() - solved_s)
                delays_s.append(worker.price_seen_at - started - solves_s[-1])
    median_s, tail_s = statistics.median(delays_s), statistics.quantiles(delays_s, n=20, method="inclusive")[-1]
    print(
        f"closing clock to committed price, less the solve, over {len(delays_s)} intervals: "
        f"median {median_s * 1000:.0f} ms, 95th percentile {tail_s * 1000:.0f} ms, most {max(delays_s) * 1000:.0f} ms; "
        f"median solve {statistics.median(solves_s) * 1000:.0f} ms"
    )
    return median_s <= TARGET_DELAY_S


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", choices=("rate", "delay"))
    parser.add_argument("--log", type=Path, help="one market with the default timetable (default: the demo day)")
    parser.add_argument("--intervals", type=int, help="time the delay of only so many intervals (default: all)")
    arguments = parser.parse_args()
    if arguments.intervals is not None and arguments.intervals < 2:
        parser.error("--intervals: should be at least 2")
    quiet_kafka_client()
    with tempfile.TemporaryDirectory(prefix="speed-") as name, LocalBroker(Path(name, "kafka")) as broker:
        folder = Path(name)
        events, span_s = clocked_events(arguments.log or demo_log(folder))
        if arguments.intervals:
            span_s = span_s[0], min(span_s[1], span_s[0] + (arguments.intervals + 1) * RUN_EVERY_S)
        measures = {
            "rate": lambda: measure_rate(broker.address, events, folder),
            "delay": lambda: measure_delay(broker.address, events, span_s, folder),
        }
        missed = []
        for what in [arguments.only] if arguments.only else measures:
            if not measures[what]():
                missed.append(what)
            print(f"  at a load of {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores", flush=True)
    if missed:
        sys.exit(f"missed the target for the {' and the '.join(missed)}")


if __name__ == "__main__":
    main()
