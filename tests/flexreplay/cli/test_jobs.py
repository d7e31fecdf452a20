import os
import signal
import subprocess
import sys
import time as wall_clock

import pytest

from tests.support import flatten, load, network, rtd_only, unit, write_jsonl


def market(name, price, loads_mw, step_min=5):
    events = [
        rtd_only(),
        network(),
        unit("CHEAP", 100, 20),
        unit("DEAR", 100, price),
        load(loads_mw, step_min=step_min),
    ]
    return [event | {"market": name} for event in flatten(events)]


@pytest.mark.parametrize("format", ["parquet", "csv"])
def test_jobs_change_no_byte(cli, tmp_path, format):
    bad = [market("zéro", 50, [80])[-1] | {"mw": "much"}, market("nothing else", 50, [80])[-1]]
    write_jsonl(tmp_path / "one.jsonl", market("zéro", 50, [80, 120, 90] * 4), market("../a", 60, [150, 250]), bad)
    write_jsonl(tmp_path / "two.jsonl", market("m", 70, [110] * 5), market("../a", 65, [150, 190]))
    outcomes, tables = [], []
    for jobs in (1, 2):
        options = ["--out", "out", "--force", "--skip-invalid", "--format", format, "--jobs", jobs]
        outcomes.append(cli("replay", "one.jsonl", "two.jsonl", *options))
        tables.append({path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()})
    assert outcomes[0].status == 0
    assert all(name in outcomes[0].out for name in ("zéro", "../a"))
    assert outcomes[1] == outcomes[0]
    assert tables[1] == tables[0]


def test_no_jobs_is_bad_usage(cli):
    outcome = cli("replay", "log.jsonl", "--out", "out", "--jobs", 0)
    assert outcome.status == 2
    assert "--jobs" in outcome.err


@pytest.mark.parametrize(
    ("send", "stop"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM), (os.kill, signal.SIGKILL)]
)
def test_no_worker_outlives_the_replay(tmp_path, send, stop):
    log = write_jsonl(tmp_path / "log.jsonl", *(market(name, 50, [80] * 300, step_min=1440) for name in "ab"))
    (scratch := tmp_path / "scratch").mkdir()
    with subprocess.Popen(
        [sys.executable, "-m", "flexreplay", "replay", log, "--out", tmp_path / "out", "--jobs", "2"],
        stderr=subprocess.PIPE,
        env=os.environ | {"TMPDIR": str(scratch), "FLEXREPLAY_CHECKPOINT_S": "inf"},
        process_group=0,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits it ignored
    ) as process:
        try:
            deadline = wall_clock.monotonic() + 120
            while not list(scratch.glob("*/1.jsonl")):
                assert process.poll() is None
                assert wall_clock.monotonic() < deadline
                wall_clock.sleep(0.01)
            send(process.pid, stop)
            _, said = process.communicate(timeout=120)  # the pipe stays open while any worker lives
        finally:
            process.kill()
    if stop != signal.SIGKILL:
        assert (process.returncode, said.strip()) == (128 + stop, b"")
        assert not (tmp_path / "out").exists()
        assert not list(scratch.iterdir())
