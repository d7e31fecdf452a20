"""A worker's peak memory as one topic runs further and further ahead of the others.

    python -m benchmarks.backpressure [--days 30]

Starts its own broker, and needs Linux. Each day is 100 load forecasts every 5 minutes, of which no run can happen.
"""

import argparse
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.soak import running
from flexreplay.kafka_logging import quiet_kafka_client
from schemas.codec import parse_event
from schemas.events import Event
from streams.kafka.client.cluster import Cluster
from streams.kafka.client.topics import ensure_topics
from streams.kafka.local_broker import LocalBroker
from streams.kafka.progress import Progress
from streams.kafka.publisher import publish

BUSES = 100


def forecasts(day: int) -> Iterator[Event]:
    for minute in range(0, 1440, 5):
        at = f"2024-07-{day:02}T{minute // 60:02}:{minute % 60:02}:00Z"
        for bus in range(BUSES):
            mw = [100.25 + step for step in range(13)]
            yield parse_event({"type": "forecast", "at": at, "bus": f"B{bus}", "start": at, "step_min": 5, "mw": mw})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--days", type=int, default=30, choices=range(1, 32), metavar="1..31")
    days = parser.parse_args().days
    quiet_kafka_client()
    with tempfile.TemporaryDirectory() as folder:
        broker = LocalBroker(Path(folder))
        try:
            broker.start()
            cluster = Cluster(broker.address)
            progress = Progress(cluster, ensure_topics(cluster))
            with running(Path(folder) / "serve.log", "serve", "--broker", broker.address, "--port", 0) as worker:
                for day in range(1, days + 1):
                    publish(cluster, forecasts(day))
                    progress.wait(600)
                    [peak_kib] = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{worker.pid}/status").read_text())
                    print(f"day {day:2}, {day * 288 * BUSES:,} events: {int(peak_kib) / 1024:.0f} MiB", flush=True)
        finally:
            broker.stop(grace_s=0)


if __name__ == "__main__":
    main()
