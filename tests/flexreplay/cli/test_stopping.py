import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

from tests.flexreplay.cli.test_jobs import market
from tests.support import write_jsonl

TROUBLED = [sys.executable, Path(__file__).with_name("troubled_solver.py")]


@pytest.fixture
def log(tmp_path):
    return write_jsonl(tmp_path / "log.jsonl", market("main", 50, [80, 120, 90, 150]))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_an_endless_solve_and_the_replay_resumes(cli, tmp_path, log, stop):
    (temporary := tmp_path / "temporary").mkdir()
    with subprocess.Popen(
        [*TROUBLED, "endless", "replay", log, "--out", tmp_path / "out"],
        stderr=subprocess.PIPE,
        env=os.environ
        | {"FLEXREPLAY_CHECKPOINT_S": "0", "TMPDIR": str(temporary), "PYTHONPATH": os.pathsep.join(sys.path)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits it ignored
    ) as process:
        try:
            assert process.stderr.readline() == b"solving\n"
            time.sleep(0.2)  # so that the signal finds it inside HiGHS
            process.send_signal(stop)
            assert b"Traceback" not in process.communicate(timeout=60)[1]
        finally:
            with suppress(ProcessLookupError):
                process.kill()
    assert process.returncode == 128 + stop
    assert [path.name for path in (tmp_path / "out").iterdir()] == [".resume"]
    assert not list(temporary.iterdir())
    assert cli("replay", log, "--out", "out").status == cli("replay", log, "--out", "unbroken").status == 0
    assert contents(tmp_path / "out") == contents(tmp_path / "unbroken")


def run(*arguments):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    return subprocess.run([*TROUBLED, *arguments], capture_output=True, text=True, env=environment, timeout=120)


def test_a_swallowed_signal_still_sets_the_status(tmp_path, log):
    assert run("swallowing", "replay", log, "--out", tmp_path / "out").returncode == 143


def test_what_the_solver_prints_stays_out_of_standard_output(log):
    done = run("chatty", "explain", log, "--interval", "2024-07-09 17:05", "--bus", "A", "--json")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["price"] == 50
    assert "chatter" in done.stderr
