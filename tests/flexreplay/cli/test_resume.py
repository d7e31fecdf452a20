import os
import subprocess
import sys
import time as wall_clock
from pathlib import Path

import pytest

from clearing.runs.runner import Runner
from tests.support import flatten, load, network, requirement, rtd_only, unit, write_jsonl

REPLAY = ["replay", "log.jsonl", "--out"]


def write_log(markets, price=50):
    loads_mw = [80 + step * 7 % 60 for step in range(48)]
    units = [unit("CHEAP", 100, 20, ramp_mw_per_min=2), unit("DEAR", 100, price)]
    events = list(flatten([rtd_only(3), network(), units, load(loads_mw), requirement(30)]))
    write_jsonl(Path("log.jsonl"), [event | {"market": name} for name in markets for event in events])


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def kill_at_a_checkpoint(*arguments):
    command = [sys.executable, "-m", "flexreplay", *arguments]
    environment = os.environ | {"FLEXREPLAY_CHECKPOINT_S": "0", "TMPDIR": str(Path.cwd())}
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE) as process:
        try:
            deadline = wall_clock.monotonic() + 120
            while not list(Path("out").glob("**/*.state")):
                assert process.poll() is None
                assert wall_clock.monotonic() < deadline
                wall_clock.sleep(0.01)
        finally:
            process.kill()
            process.communicate(timeout=120)  # the pipe stays open while any worker lives
    assert not [*Path("out").glob("*.parquet"), *Path("out").glob("[!.]*/*.parquet"), *Path("out").glob("*.csv")]


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_killed_replay_resumes_to_the_same_bytes(cli, monkeypatch, jobs):
    write_log("ab")
    runs, run = [], Runner.run
    monkeypatch.setattr(Runner, "run", lambda *arguments: runs.append(1) or run(*arguments))
    whole = cli(*REPLAY, "all")
    runs_in_all = len(runs)
    kill_at_a_checkpoint(*REPLAY, "out", "--jobs", jobs)
    status, _, err = cli(*REPLAY, "out", "--set", "frp.design=none")
    assert (status, "other settings" in err) == (2, True)
    write_log("ab", price=51)
    status, _, err = cli(*REPLAY, "out")
    assert (status, "other logs" in err) == (2, True)

    write_log("ab")
    status, out, err = cli(*REPLAY, "out")
    assert (status, "resuming" in err) == (0, True)
    assert 0 < len(runs) - runs_in_all < runs_in_all
    assert out == whole.out.replace("are in all", "are in out")
    assert files("out") == files("all")


def test_a_damaged_checkpoint_is_named_and_force_starts_afresh(cli):
    write_log("a")
    kill_at_a_checkpoint(*REPLAY, "out")
    next(Path("out/.resume").glob("*.results")).write_bytes(b"")
    status, _, err = cli(*REPLAY, "out")
    assert (status, "is damaged" in err) == (2, True)
    status, _, err = cli(*REPLAY, "out", "--force", "--set", "frp.design=none")
    assert (status, err, Path("out/.resume").exists()) == (0, "", False)


def test_a_killed_comparison_resumes_to_the_same_bytes(cli):
    write_log("a")
    command = ["compare", "log.jsonl", "--vary", "frp.design=zonal,none", "--jobs", "1", "--out"]
    kill_at_a_checkpoint(*command, "out")
    assert (cli(*command, "out").status, cli(*command, "all").status) == (0, 0)
    assert files("out") == files("all")
