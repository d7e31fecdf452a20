"""Many small markets through the Kafka service, against the file replay of the same log.

    python -m benchmarks.service_versus_file [--markets 32] [--hours 2] [--repeats 1]

Starts its own broker and worker. Exits with 1 if the tables differ or the target is missed.
The method and results are in docs/operations/guarantees.md.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

from benchmarks.measure import machine
from benchmarks.service_speed import Taken, ready_worker
from benchmarks.soak import FLEXREPLAY, records
from flexreplay.kafka_logging import quiet_kafka_client
from schemas.results import TABLES
from streams.kafka.client.cluster import Cluster
from streams.kafka.client.topics import PROGRESS
from streams.kafka.local_broker import LocalBroker
from tests.support import flatten, line, load, network, requirement, unit, write_jsonl

TARGET_RATIO = 1.3


def two_bus_market(number: int, intervals: int) -> list[dict[str, Any]]:
    """Default rules, a line that binds at times, and a fresh forecast before every interval."""
    log = flatten(
        network("AB", line("AB", 190)),
        unit("slow", 250, 20, ramp_mw_per_min=2, mw=100),
        unit("peaker", 60, 35, "B", pmin_mw=20, startup_cost=50, min_load_cost=700),
        unit("dear", 500, 90, "B"),
        requirement(15),
        load([180] * intervals, "B"),
        [load([150 + (number + 37 * n) % 110], "B", start=5 * n, at=5 * n - 10) for n in range(intervals)],
    )
    return [event | {"market": f"market-{number}"} for event in log]


def command(*arguments: Any) -> Taken:
    """A flexreplay command in a process of its own, with its start and its imports."""
    before, started = os.times(), time.perf_counter()
    subprocess.run([*FLEXREPLAY, *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)
    wall_s, after = time.perf_counter() - started, os.times()
    return Taken(wall_s, after.children_user + after.children_system - before.children_user - before.children_system)


def compare(cluster: Cluster, log: Path, folder: Path) -> float:
    """Print one comparison, and return the ratio of elapsed times."""
    replayed, exported = folder / f"{cluster.prefix}-replay", folder / f"{cluster.prefix}-export"
    service = ("--broker", cluster.broker, "--prefix", cluster.prefix)
    replay = command("replay", log, "--out", replayed)
    with ready_worker(cluster, folder) as worker:
        cpu_before_s = worker.cpu_s()
        publish = command("publish", log, *service)
        export = command("export", "--wait", "--out", exported, *service)
        worker_cpu_s, solving_s = worker.cpu_s() - cpu_before_s, worker.solving_s()
    for name in (f"{table}.parquet" for table in TABLES):
        if (replayed / name).read_bytes() != (exported / name).read_bytes():
            sys.exit(f"{name} differs between the replay and the export")

    kafka = Taken(publish.wall_s + export.wall_s, publish.cpu_s + worker_cpu_s + export.cpu_s)
    transactions = Counter(record.key.decode().split("-")[0] for record in records(cluster, PROGRESS))
    runs = sum(1 for _ in records(cluster, "runs"))
    print(f"{'':16}{'elapsed s':>10}{'CPU s':>10}")
    for name, taken in {
        "file replay": replay,
        "through Kafka": kafka,
        "  publish": publish,
        "  export": export,
    }.items():
        print(f"{name:16}{taken.wall_s:10.1f}{taken.cpu_s:10.1f}")
    print(f"{'  worker':26}{worker_cpu_s:10.1f}")
    print(f"{'ratio':16}{kafka.wall_s / replay.wall_s:10.2f}{kafka.cpu_s / replay.cpu_s:10.2f}")
    print(
        f"equal tables of {runs:,} runs, {solving_s / runs * 1000:.0f} ms each by solve_seconds; transactions: "
        f"{transactions['sequencer']} of the sequencer, {transactions['engine']} of the engine; {machine()}",
        flush=True,
    )
    return kafka.wall_s / replay.wall_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--markets", type=int, default=32)
    parser.add_argument("--hours", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=1, help="each has a fresh worker; the median is judged")
    arguments = parser.parse_args()
    quiet_kafka_client()
    with tempfile.TemporaryDirectory(prefix="speed-") as name, LocalBroker(Path(name, "kafka")) as broker:
        folder = Path(name)
        markets = [two_bus_market(number, 12 * arguments.hours) for number in range(arguments.markets)]
        log = write_jsonl(folder / "log.jsonl", markets)
        ratios = [compare(Cluster(broker.address, f"round-{n}"), log, folder) for n in range(arguments.repeats)]
    if (ratio := statistics.median(ratios)) > TARGET_RATIO:
        sys.exit(f"missed the target: {ratio:.2f} times the file replay, not {TARGET_RATIO}")


if __name__ == "__main__":
    main()
