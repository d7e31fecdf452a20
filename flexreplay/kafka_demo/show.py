"""Start the service, feed it a day, and print its results until the day ends."""

import time
from collections.abc import Iterable
from contextlib import closing, suppress
from datetime import date, tzinfo
from pathlib import Path

from flexreplay.findings import refuse_bad_events
from flexreplay.kafka_demo.processes import Command, Processes
from flexreplay.kafka_demo.ticker import TABLES, Ticker
from flexreplay.kafka_logging import quiet_kafka_client
from schemas.base import FieldError
from schemas.codec import parse_event
from schemas.events import Rules
from schemas.settings import resolve, time_zone
from streams.errors import RunError
from streams.kafka.client.cluster import Cluster
from streams.kafka.client.topics import ensure_topics
from streams.kafka.local_broker import jars_folder, missing_tools
from streams.kafka.progress import Progress
from streams.kafka.result_reader import ResultReader
from streams.logs.event_log import MergedLogs
from streams.logs.survey import Survey

_HISTORY_DAYS = 30  # of forecast errors; the file demo's 180 would delay the first price
_POLL_S = 0.5


def show(day: date, own_log: Path | None, speed: float) -> None:
    if reason := missing_tools():
        raise RunError(f"{reason}; `flexreplay demo` without --kafka needs neither Java nor Maven")
    quiet_kafka_client()
    with Processes() as processes:
        log, importer = processes.folder / "day.jsonl", None
        if own_log:
            with MergedLogs([own_log]) as merged, Survey(merged, {}) as survey:
                refuse_bad_events(survey, ", so nothing was started")
                merged.save(log)
        else:
            importer = processes.start("import", "rts-gmlc", "--day", day, "--history-days", _HISTORY_DAYS, "-o", log)
        _say(["Starting Kafka." if jars_folder().is_dir() else "Starting Kafka, whose jars Maven fetches once."])
        broker = processes.start_broker()
        cluster = Cluster(broker.address)
        with cluster.explaining_errors():
            progress = Progress(cluster, ensure_topics(cluster))
        worker = processes.start("serve", "--broker", broker.address, "--port", 0)
        while importer and not importer.has_ended():
            time.sleep(0.1)
        feeder = processes.start("publish", log, "--broker", broker.address, "--speed", speed)
        zone, source = _time_zone(log), "your log" if own_log else f"{day} on the RTS-GMLC test system"
        _say(
            [
                f"Kafka is on {broker.address}. A worker clears {source}, fed at {speed:g} times real time.",
                f"These come from the topics {' and '.join(map(cluster.topic, TABLES))}, with prices in $/MWh and "
                f"times in {zone}. Ctrl-C stops it all.",
            ]
        )
        with closing(ResultReader(cluster, TABLES)) as reader, cluster.explaining_errors():
            ticker, is_done = Ticker(zone), False
            while (batches := reader.poll(_POLL_S)) or not is_done:
                _say(ticker.lines(batches))
                if worker.has_ended() or (broker.process and broker.process.poll() is not None):
                    raise RunError("the demo's worker or broker was stopped")
                is_done = is_done or (not batches and _has_cleared_all(feeder, progress))
    _say(["", "The log has ended. The broker and the worker are stopped, and their files are removed."])


def _has_cleared_all(feeder: Command, progress: Progress) -> bool:
    if not feeder.has_ended():
        return False
    inputs = progress.input_offsets()
    progress.refresh()
    if failures := progress.failures():
        raise RunError("\n".join(f"market {market!r} has stopped: {why}" for market, why in failures.items()))
    return progress.backlog(inputs) is None


def _time_zone(log: Path) -> tzinfo:
    """That of the log's last `rules` event that names one."""
    name = resolve().timezone
    with log.open("rb") as lines:
        for line in lines:
            with suppress(FieldError):
                if b'"rules"' in line and isinstance(event := parse_event(line), Rules):
                    name = event.settings.get("timezone", name)
    return time_zone(name)


def _say(lines: Iterable[str]) -> None:
    for line in lines:
        print(line, flush=True)
