"""A log sent to the service a piece at a time, workers that can be trapped, and the final comparison."""

import json
import re
import subprocess
import sys
from collections import deque
from contextlib import closing
from datetime import datetime
from pathlib import Path

from benchmarks import soak
from schemas.events import Clock
from streams.kafka.client.topics import ensure_topics
from streams.kafka.progress import Progress
from streams.kafka.publisher import publish
from tests.streams.kafka.harness import Worker, assert_same_tables, eventually
from tests.support import T0, write_jsonl

QUICK_TAKEOVER = ("--takeover", "3")


class TrappedWorker(Worker):
    def __init__(self, arguments, log, trap=None):
        self.log, self._trap = log, log.with_suffix(".trap")
        if trap:
            self.arm(trap)
        command = [sys.executable, Path(__file__).with_name("trapped_serve.py"), self._trap, "serve", "--port", "0"]
        with log.open("ab") as file:
            self.process = subprocess.Popen([*command, *arguments], stdout=file, stderr=file)

    def arm(self, trap):
        (draft := self._trap.with_suffix(".draft")).write_text(trap)
        draft.rename(self._trap)

    def release(self):
        self._trap.unlink()

    def solved(self):
        """Every run that the market has cleared in this process, whether or not it was published."""
        found = re.findall(r"^solved (\S+) (\w+) (\d+)$", self.log.read_text(), re.MULTILINE)
        return {(market, run, int(run_at_s)) for market, run, run_at_s in found}


class Trial:
    def __init__(self, site, *log):
        self.site, self.cluster = site, site.cluster
        self._path = write_jsonl(site.folder / "log.jsonl", *log)
        self._events, _ = soak.clocked_events(self._path)
        self._unsent = deque(self._events)
        self._partitions = ensure_topics(self.cluster)

    def serve(self, trap=None, options=QUICK_TAKEOVER):
        log = self.site.folder / f"trapped-{len(self.site.workers)}.log"
        self.site.workers.append(TrappedWorker([*self.site.options, *options], log, trap))
        return self.site.workers[-1]

    def send_until(self, minutes):
        """Up to the first event after the clocks of that time."""
        sending, clock_min = [], -float("inf")
        while self._unsent and (clock_min < minutes or isinstance(self._unsent[0], Clock)):
            sending.append(event := self._unsent.popleft())
            clock_min = (event.at - T0).total_seconds() / 60 if isinstance(event, Clock) else clock_min
        publish(self.cluster, sending)

    def catch_up(self):
        Progress(self.cluster, self._partitions).wait(90)

    def seen(self, topic, isolation_level="read_committed"):
        """What a reader can see now, without waiting for an open transaction to end."""
        spans = self.cluster.offsets({topic: range(self._partitions[topic])})
        with closing(self.cluster.consumer(isolation_level)) as consumer:
            ends, found = consumer.end_offsets(list(spans)), []
            consumer.assign(list(spans))
            for partition in spans:
                consumer.seek(partition, 0)

            def read_on():
                found.extend(record for polled in consumer.poll(timeout_ms=50).values() for record in polled)
                return all(consumer.position(partition) >= end for partition, end in ends.items())

            eventually(read_on)
        return found

    def uncommitted(self, topic):
        """How many records were written in transactions that are open or were aborted."""
        return len(self.seen(topic, "read_uncommitted")) - len(self.seen(topic))

    def published(self):
        runs = (json.loads(record.value) for record in self.seen("runs"))
        return {(run["market"], run["run"], int(datetime.fromisoformat(run["run_at"]).timestamp())) for run in runs}

    def finish(self):
        """Send the rest, and require every result exactly once, equal to the file replay."""
        self.send_until(float("inf"))
        replayed = self.site.replay(self._path)
        self.catch_up()
        assert soak.differences(self.cluster, self._events, replayed, self.site.folder / "committed") == []
        assert_same_tables(self.site.export(), replayed)
