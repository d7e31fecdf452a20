import csv
import json
import os
import signal
import subprocess
import sys
import time as wall_clock

import pyarrow.parquet as pq
import pytest

from schemas.results import Result
from tests.blocks import block
from tests.support import (
    bid,
    clock,
    flatten,
    load,
    near,
    network,
    requirement,
    rtd_only,
    time,
    unit,
    write_jsonl,
)

SUPPLY = [rtd_only(), network(), unit("CHEAP", 100, 20), unit("DEAR", 100, 50)]
LOG = [SUPPLY, load([80, 120, 90])]


@pytest.fixture
def replay(cli, tmp_path):
    def run(log, *options):
        write_jsonl(tmp_path / "log.jsonl", log)
        return cli("replay", "log.jsonl", "--out", "out", *options)

    return run


@pytest.fixture
def column(tmp_path):
    return lambda table, name: pq.read_table(tmp_path / "out" / f"{table}.parquet")[name].to_pylist()


def test_a_replay_writes_tables_and_a_summary(replay, column):
    status, out, err = replay(LOG)
    assert (status, err) == (0, "")
    assert column("prices", "lmp") == near([20, 50, 20])
    assert "Cleared 3 RTD runs" in out
    assert "32.41" in out  # (80 * 20 + 120 * 50 + 90 * 20) / 290
    assert "Tables are in out" in out


def test_the_summary_says_where_ramp_is_stranded(replay):
    grid = network("AB", {"id": "AB", "from": "A", "to": "B", "x": 0.1, "limit_mw": 100})
    units = [unit("CHEAP", 300, 20), unit("LOCAL", 200, 50, bus="B", frp=False)]
    out = replay(
        [rtd_only(2, end=time(5), frp={"design": "zonal"}), grid, units, load([150] * 2, "B"), requirement(40)]
    ).out
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert "RTD up 1 of 1 100% 40.0 40.0 main (100%)" in lines
    assert "AB 1 40.0 40.0" in lines


def test_start_end_and_csv(replay, tmp_path):
    assert replay(LOG, "--start", time(5), "--end", time(10), "--format", "csv").status == 0
    (row,) = csv.DictReader((tmp_path / "out" / "prices.csv").read_text().splitlines())
    assert (row["interval_start"], row["binding"], float(row["lmp"])) == ("2024-07-10T00:05:00Z", "true", near(50))


def test_options_win_over_rules_events(replay, column, tmp_path):
    (tmp_path / "rules.toml").write_text("rtd.intervals = 2\nfmm.enabled = true\n")
    assert replay(LOG, "--rules", "rules.toml", "--set", "fmm.enabled=false").status == 0
    assert column("runs", "intervals") == [2, 2, 1]


def test_skip_invalid_keeps_the_bad_event_whole(replay, column):
    bad = bid("NOBODY", [[10, 1]], at=0)
    status, _, err = replay([LOG, bad], "--skip-invalid")
    assert status == 0
    assert "log.jsonl:8: resource: unknown resource 'NOBODY'" in err
    assert (column("rejects", "position"), column("rejects", "event")) == ([8], [json.dumps(bad)])
    assert column("prices", "lmp") == near([20, 50, 20])


def test_markets_are_independent_and_ordered_by_name(replay, column):
    east = [data | {"market": "east"} for data in flatten(rtd_only(), network(), unit("CHEAP", 100, 7), load([10, 10]))]
    out = replay([LOG, clock(-5), east]).out
    assert column("prices", "market") == ["east"] * 2 + ["main"] * 3
    assert column("prices", "lmp") == near([7, 7, 20, 50, 20])
    assert "Market east: Cleared 2 RTD runs" in out


@pytest.mark.parametrize(
    ("ending", "runs"),
    [
        ([clock(-2.5)], 3),
        ([clock(-2.5) | {"stop": True}], 2),
        ([clock(-60) | {"stop": True}], 0),
        ([clock(-2.5) | {"stop": True}, clock(-1)], 3),
    ],
)
def test_a_journal_ends_at_its_last_clock(replay, column, ending, runs):
    assert replay([LOG, ending]).status == 0
    assert len(column("runs", "status")) == runs


@pytest.mark.parametrize(
    ("log", "options", "reason"),
    [
        ([rtd_only()], [], "no `network` event"),
        (SUPPLY, [], "no load forecast"),
        (LOG, ["--set", "rtd.enabled=false"], "both false"),
        (LOG, ["--start", time(60)], "cover 2024-07-10T00:00:00Z to 2024-07-10T00:15:00Z"),
        ([SUPPLY, load([80], at=0)], [], "7.5 (RTD)"),
        ([{"type": "nothing"}], ["--skip-invalid"], "every event is bad"),
    ],
)
def test_a_log_that_clears_no_run_says_why(replay, log, options, reason):
    status, _, err = replay(log, *options)
    assert status == 2
    assert "error: no run was cleared" in err
    assert reason in err


def test_results_are_not_overwritten_unasked(replay, column, tmp_path):
    (tmp_path / "out").mkdir()
    assert replay(LOG).status == 0
    shorter = [SUPPLY, load([120])]
    assert (replay(shorter).status, len(column("prices", "lmp"))) == (2, 3)
    assert (replay(shorter, "--force").status, len(column("prices", "lmp"))) == (0, 1)


def test_a_failed_run_gives_tables_and_status_1(replay, column, monkeypatch):
    results = [Result("main", "RTD", 0, 0, [block("runs", status=status)]) for status in ("optimal", "failed")]
    monkeypatch.setattr("streams.replay.replayer.clear_logs", lambda *_: results)
    status, _, err = replay(LOG)
    assert (status, column("runs", "status")) == (1, ["optimal", "failed"])
    assert "1 of 2 runs failed" in err


def test_a_crash_gives_one_line_and_no_tables(replay, tmp_path, monkeypatch):
    monkeypatch.setattr("streams.replay.replayer.clear_logs", lambda *_: 1 / 0)
    status, _, err = replay(LOG)
    assert (status, err) == (1, "error: unexpected ZeroDivisionError: division by zero (--debug shows where)\n")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_terminal_shows_progress_and_an_interrupt_leaves_nothing(tmp_path, stop):
    log = write_jsonl(tmp_path / "log.jsonl", SUPPLY, load([80] * 300, step_min=1440))
    screen, terminal = os.openpty()
    with subprocess.Popen(
        [sys.executable, "-m", "flexreplay", "replay", log, "--out", tmp_path / "out"],
        stderr=terminal,
        # On a slow machine a checkpoint could fall due first, and that is rightly left behind.
        env=os.environ | {"TERM": "xterm", "COLUMNS": "100", "FLEXREPLAY_CHECKPOINT_S": "inf"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits it ignored
    ) as process:
        os.close(terminal)
        try:
            shown, deadline = b"", wall_clock.monotonic() + 120
            while b"/86,400 runs" not in shown:
                assert wall_clock.monotonic() < deadline
                shown += os.read(screen, 65536)
            process.send_signal(stop)
            assert process.wait(120) == 128 + stop
            assert b"Traceback" not in os.read(screen, 65536)
        finally:
            process.kill()
            os.close(screen)
    assert not (tmp_path / "out").exists()
