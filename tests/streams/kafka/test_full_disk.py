"""A small disk of the test's own fills up: under the broker, and under the results."""

import shutil
import subprocess
import urllib.error
import urllib.request
from contextlib import suppress

import pytest

from streams.kafka.local_broker import LocalBroker
from tests.streams.kafka.harness import Site, assert_same_tables, eventually
from tests.streams.kafka.test_faults import market
from tests.streams.kafka.trial import Trial
from tests.support import write_jsonl


@pytest.fixture
def disk(tmp_path):
    (folder := tmp_path / "disk").mkdir()
    command = ["mount", "-t", "tmpfs", "-o", "size=32m", "tmpfs", folder]
    if not shutil.which("mount") or subprocess.run(command, capture_output=True, check=False).returncode:
        pytest.skip("this user may not mount a tmpfs")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def fill(disk, leaving_bytes=0):
    ballast = disk / "ballast"
    with suppress(OSError):
        ballast.write_bytes(bytes(shutil.disk_usage(disk).free - leaving_bytes))
    return ballast


def check(worker, path):
    url = worker.said(r"(http://127\.0\.0\.1:\d+)/metrics")[1] + path
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=10):
            return "ok"
    except urllib.error.HTTPError as refusal:
        return refusal.read().decode()


def test_the_brokers_disk_fills_in_mid_transaction(broker, cli, tmp_path, disk):  # `broker` skips where none can run
    properties = {"log.dirs": disk / "data", "metadata.log.dir": "data", "broker.session.timeout.ms": 3000}
    node = LocalBroker(tmp_path / "kafka", properties=properties | {"broker.heartbeat.interval.ms": 300})
    site = Site(node.address, "full", cli, tmp_path)
    try:
        node.start()
        trial = Trial(site, market(24))
        worker = trial.serve(options=())
        trial.send_until(20)
        trial.catch_up()
        worker.arm("mid-transaction runs hold")
        trial.send_until(90)
        worker.said("trapped mid-transaction")
        assert trial.uncommitted("runs") > 0

        ballast = fill(disk)
        worker.release()
        assert node.process.wait(60) != 0  # Kafka halts when it cannot write
        assert "No space left on device" in (node.folder / "broker.log").read_text()
        eventually(lambda: "broker" in check(worker, "/readyz"))

        ballast.unlink()
        node.start()
        trial.finish()
        assert worker.process.poll() is None
    finally:
        site.close()
        node.stop(grace_s=0)


def assert_named(outcome, out):
    assert outcome.status == 1
    assert outcome.err.splitlines()[-1].startswith(f"error: {out}/"), outcome.err
    assert outcome.err.endswith(": No space left on device\n"), outcome.err


def visible_files(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*")}


def test_an_export_onto_a_full_disk_names_the_file_and_keeps_the_last_export(site, disk):
    trial = Trial(site, market(12))
    trial.serve()
    trial.send_until(15)
    export = ("export", *site.options, "--wait", "--out", out := disk / "out", "--force")
    site.run(*export)
    before = visible_files(out)
    trial.send_until(60)
    for format, room_bytes in [("parquet", 0), ("csv", 4096), ("csv", 2**15), ("parquet", 2**16)]:
        ballast = fill(disk, room_bytes)
        assert_named(site.cli(*export, "--format", format), out)
        assert visible_files(out) == before
        assert len(list(out.iterdir())) == len(before)
        ballast.unlink()


def test_a_replay_onto_a_full_disk_names_the_file_and_leaves_no_table(cli, tmp_path, disk):
    replay = ("replay", write_jsonl(tmp_path / "log.jsonl", market(6)), "--format", "csv", "--out")
    for room_bytes in (0, 2**13, 2**16):
        ballast = fill(disk, room_bytes)
        assert_named(cli(*replay, out := disk / "out"), out)
        assert visible_files(out) == {}
        ballast.unlink()
    assert cli(*replay, out).status == cli(*replay, tmp_path / "roomy").status == 0
    assert_same_tables(out, tmp_path / "roomy")
