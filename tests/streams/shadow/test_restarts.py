import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from streams.shadow.store import Store
from tests.streams.kafka.harness import eventually
from tests.streams.shadow.oasis_server import T0, at


@contextmanager
def process(rig, *arguments):
    rig.oasis.spacing_s, rig.oasis.now_s = 0, time.time
    command = rig.arguments("--start", at(0), "--rate-limit", 0, *arguments)
    with subprocess.Popen([sys.executable, "-m", "flexreplay", *map(str, command)]) as running:
        try:
            yield running
        finally:
            running.kill()


@pytest.mark.parametrize("fact", ["clock_s", "cleared"])
def test_a_crash_between_a_write_and_its_commit_repeats_nothing(rig, monkeypatch, fact):
    rig.once(10)
    put = Store.put

    def crash(store, name, value):
        if name == fact:
            raise OSError(28, "No space left on device")
        put(store, name, value)

    with monkeypatch.context() as patch:
        patch.setattr(Store, "put", crash)
        rig.once(30, status=1)
    for name in ("events.jsonl", "prices.csv"):
        with (rig.out / name).open("a") as file:
            file.write("half a li")
    rig.once(40)
    assert list(rig.prices()) == list(range(0, 50, 5))
    rig.assert_sound()


def test_a_lost_table_is_cleared_again_and_a_cut_log_is_refused(rig):
    rig.once(10)
    (rig.out / "awards.csv").unlink()
    rig.once(20)
    rig.assert_sound()
    (rig.out / "events.jsonl").write_text("")
    assert "restore it" in rig.once(30, status=1).err


def test_kill_9_while_clearing(rig):
    with process(rig, "--end", at(180)) as running:
        eventually(lambda: (rig.out / "runs.csv").exists() and (rig.out / "runs.csv").stat().st_size > 500)
        running.kill()
    rig.oasis.now_s, rig.oasis.requests = rig.clock.now_s, []
    rig.clock.time_s = T0 + 600 * 60
    rig.run("--end", at(180))
    assert rig.prices() == dict.fromkeys(range(0, 180, 5), 35)
    rig.assert_sound()


def test_sigterm_ends_a_wait_and_a_second_shadow_is_refused(rig):
    rig.oasis.faults["load DAM"] = ["retry after"]
    with process(rig, "--end", at(30)) as running:
        eventually(lambda: rig.oasis.requests)
        assert "another shadow is using it" in rig.run("--once", status=2).err
        running.terminate()
        assert running.wait(20) == 0
    assert rig.events() == []
