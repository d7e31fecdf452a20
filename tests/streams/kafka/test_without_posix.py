"""The commands run with the calls that Windows lacks hidden. This does not show that they run on Windows."""

import signal
import subprocess
import sys

from streams.kafka import local_broker
from tests.streams.kafka.harness import Worker, assert_same_tables
from tests.streams.kafka.test_faults import market
from tests.support import write_jsonl

WITHOUT_POSIX = """
import asyncio, os, signal, sys
for name in ("add_signal_handler", "remove_signal_handler"):
    setattr(asyncio.SelectorEventLoop, name, getattr(asyncio.AbstractEventLoop, name))
sys.modules["fcntl"] = sys.modules["resource"] = None
for name in ("SIGALRM", "SIGHUP", "SIGKILL", "SIGUSR1", "alarm", "pthread_sigmask", "setitimer"):
    delattr(signal, name)
for name in ("fork", "killpg", "setsid", "sched_getaffinity"):
    vars(os).pop(name, None)
import streams.kafka.local_broker
from flexreplay.cli import main
main()
"""
FLEXREPLAY = [sys.executable, "-c", WITHOUT_POSIX]


class BareWorker(Worker):
    def __init__(self, arguments, log):
        self.log = log
        with log.open("wb") as file:
            self.process = subprocess.Popen([*FLEXREPLAY, "serve", "--port", "0", *arguments], stdout=file, stderr=file)


def test_replay_and_serve_agree_and_ctrl_c_stops_the_worker_in_good_order(site):
    log, out = write_jsonl(site.folder / "log.jsonl", market(3)), site.folder / "replayed"
    site.workers.append(worker := BareWorker(site.options, site.folder / "serve.log"))
    subprocess.run([*FLEXREPLAY, "replay", log, "--format", "csv", "--out", out], check=True)
    worker.said("ready")
    site.publish(log)
    assert_same_tables(site.export(), out)
    worker.process.send_signal(signal.SIGINT)
    assert worker.process.wait(30) == 0


def test_the_brokers_jars_are_fetched_without_a_lock(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "fcntl", None)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(local_broker, "_download_jars", lambda folder: folder.mkdir())
    assert local_broker.fetch_jars().is_dir()
