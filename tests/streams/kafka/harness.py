"""Drive the service as a user does: by its commands, and with an ordinary producer."""

import csv
import json
import re
import subprocess
import sys
import time
import urllib.request
from itertools import count

from kafka import KafkaProducer
from prometheus_client.parser import text_string_to_metric_families

from schemas.events import EVENT_TYPES
from schemas.results import TABLES
from streams.kafka.client.cluster import Cluster
from streams.kafka.client.topics import find_topics
from tests.support import flatten


def eventually(condition, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return value


def in_market(name, *log):
    return [data | {"market": name} for data in flatten(*log)]


def rows(folder, table):
    with (folder / f"{table}.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def assert_same_tables(one, other, format="csv"):
    for table in TABLES:
        assert (one / f"{table}.{format}").read_bytes() == (other / f"{table}.{format}").read_bytes(), table


class Worker:
    def __init__(self, arguments, log):
        self.log = log
        with log.open("wb") as file:
            command = [sys.executable, "-m", "flexreplay", "serve", "--port", "0", *arguments]
            self.process = subprocess.Popen(command, stdout=file, stderr=file)

    def said(self, pattern):
        def search():
            ended = self.process.poll() is not None
            found = re.search(pattern, self.log.read_text())
            assert found or not ended, self.log.read_text()
            return found

        return eventually(search)

    def metric(self, name, **labels):
        """The sum of the samples with these labels."""
        url = self.said(r"http://127\.0\.0\.1:\d+/metrics")[0]
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=10) as answer:
            families = list(text_string_to_metric_families(answer.read().decode()))
        samples = (sample for family in families for sample in family.samples)
        return sum(s.value for s in samples if s.name == name and labels.items() <= s.labels.items())

    def stop(self):
        self.process.terminate()
        return self.process.wait(30)


class Site:
    def __init__(self, address, prefix, cli, folder):
        self.cluster = Cluster(address, prefix)
        self.options = ["--broker", address, "--prefix", prefix]
        self.cli, self.folder = cli, folder
        self.workers = []
        self._numbers = count()

    def close(self):
        for worker in self.workers:
            worker.process.kill()
            worker.process.wait()
            print(worker.log.read_text())  # pytest shows it if the test failed

    def serve(self, *arguments):
        self.workers.append(Worker([*self.options, *arguments], self.folder / f"serve-{next(self._numbers)}.log"))
        return self.workers[-1]

    def run(self, *arguments):
        outcome = self.cli(*arguments)
        assert outcome.status == 0, outcome.err
        return outcome

    def publish(self, *arguments):
        return self.run("publish", *arguments, *self.options)

    def export(self, format="csv", wait=True):
        out = self.folder / f"export-{next(self._numbers)}"
        self.run("export", *self.options, "--out", out, "--format", format, *["--wait", "--timeout", 60] * wait)
        return out

    def replay(self, *arguments, format="csv"):
        out = self.folder / f"replay-{next(self._numbers)}"
        self.run("replay", *arguments, "--out", out, "--format", format)
        return out

    def produce(self, records, **options):
        """Send (topic, key, value), with an optional partition after them, as another program would."""
        producer = KafkaProducer(bootstrap_servers=self.cluster.broker, **options)
        receipts = [
            producer.send(self.cluster.topic(topic), value, key, partition=next(iter(partition), None))
            for topic, key, value, *partition in records
        ]
        for receipt in receipts:
            receipt.get(30)
        producer.close()

    def send(self, *log, key=None, **options):
        events = flatten(*log)
        self.produce(
            [(topic, key, json.dumps(data).encode()) for data in events for topic in EVENT_TYPES[data["type"]].topics],
            **options,
        )

    def records(self, topic):
        return list(self.cluster.read(self.cluster.offsets({topic: range(find_topics(self.cluster)[topic])})))
