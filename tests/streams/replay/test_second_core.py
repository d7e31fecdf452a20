"""A second process solves a replay's programmes ahead of it. That may change the time taken, and nothing else."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from clearing.market import Market
from clearing.runs.forerunner import Forerunner
from clearing.solver import or_tools
from clearing.solver.shared_replies import giving_replies, taking_replies
from streams.replay import running_ahead, second_core
from streams.replay.second_core import SecondCore, can_use_second_core
from tests.clearing.busy_markets import busy_market
from tests.streams.kafka.harness import assert_same_tables, in_market
from tests.support import load, near, network, parse, replay, rtd_only, rules, telemetry, unit, write_jsonl

TWO_UNITS = [rtd_only(), network(), unit("G", 100, 20), unit("B", 500, 50), load([80, 150])]
WITH_DAY_AHEAD = [
    rules(day_ahead={"design": "sequential"}, timezone="UTC", end="2024-07-10T01:00:00Z"),
    network(),
    unit("G", 100, 20, pmin_mw=10),
    unit("B", 500, 50),
    unit("S", 20, 30, kind="storage", pmin_mw=-20, energy_mwh=40),
    telemetry("S", 0, stored_mwh=20),
    load([80, 150] * 24, step_min=60),
]


@pytest.fixture
def solves(monkeypatch):
    """The solves that this process makes itself."""
    made, solve = [], or_tools.mathopt.solve
    monkeypatch.setattr(or_tools.mathopt, "solve", lambda *request: made.append(request) or solve(*request))
    return made


def replies_for(log):
    replies = []
    with giving_replies(replies.append):
        running_ahead.schedule_runs(Market(runner=Forerunner), iter(parse(log)))
    return replies


@pytest.mark.parametrize("log", [WITH_DAY_AHEAD, *(busy_market(seed).log(runs=4) for seed in range(8))])
def test_every_reply_is_taken_and_the_tables_are_the_same(log, solves):
    alone, needed = replay(log), len(solves)
    given = replies_for(log)
    solves.clear()
    with taking_replies(iter(given)):
        assert replay(log).tables == alone.tables
    assert len(solves) == needed - len(given)
    assert len(given) >= len(alone.rows("runs"))


def test_replies_to_other_requests_are_never_taken():
    cheaper = [rtd_only(), network(), unit("G", 100, 19), unit("B", 500, 49), load([80, 150])]
    with taking_replies(iter(replies_for(cheaper))):
        assert replay(TWO_UNITS).lmp() == near([20, 50])


def test_a_request_with_many_options_is_known_again_in_another_process():
    script = """
from ortools.math_opt import parameters_pb2, result_pb2
from clearing.solver.shared_replies import giving_replies, reply_to
parameters = parameters_pb2.SolveParametersProto()
parameters.highs.int_options.update({f"option {n}": n for n in range(20)})
with giving_replies(print):
    reply_to(1, [parameters], result_pb2.SolveResultProto)
"""
    first, second = (subprocess.check_output([sys.executable, "-c", script]) for _ in range(2))
    assert first == second != b""


@pytest.mark.parametrize(("name", "own_solves"), [("log.jsonl", 0), ("missing.jsonl", 2)])
def test_a_second_process_does_the_solves_or_fails_in_silence(name, own_solves, tmp_path, solves, capfd):
    write_jsonl(tmp_path / "log.jsonl", TWO_UNITS)
    with SecondCore() as core, core.going_ahead([tmp_path / name], {}):
        assert replay(TWO_UNITS).lmp() == near([20, 50])
    assert len(solves) == own_solves
    assert capfd.readouterr() == ("", "")


def test_it_gives_up_on_several_markets_a_large_network_or_a_busy_machine(tmp_path, monkeypatch):
    def count(*log):
        return len(list(running_ahead.replies_ahead(([write_jsonl(tmp_path / "log.jsonl", log)], {}, ()))))

    assert count(TWO_UNITS) == 2
    assert count(in_market("one", TWO_UNITS), in_market("other", TWO_UNITS)) == 0
    monkeypatch.setattr(running_ahead, "_JUDGED_AFTER_S", 0)
    monkeypatch.setattr(time, "process_time", lambda: 0.0)
    assert count(TWO_UNITS) == 1
    monkeypatch.setattr(running_ahead, "_MOST_BUSES", 0)
    assert count(TWO_UNITS) == 0


def test_it_is_only_for_a_long_file_replayed_from_its_start_by_the_command(tmp_path, monkeypatch):
    long, short, pipe, out = (tmp_path / name for name in ("long", "short", "pipe", "out"))
    long.write_bytes(bytes(second_core.LEAST_LOG_BYTES))
    short.write_bytes(b"{}")
    os.mkfifo(pipe)
    monkeypatch.setattr(second_core, "usable_cores", lambda: 2)
    assert not can_use_second_core([long], out)
    monkeypatch.setattr(second_core, "_is_allowed", True)
    assert can_use_second_core([long, short], out)
    assert not any(can_use_second_core(logs, out) for logs in ([short], [long, pipe], [long, Path("missing")]))
    (out / ".resume").mkdir(parents=True)
    assert not can_use_second_core([long], out)


def test_the_command_writes_the_same_bytes_on_one_core_and_on_two(tmp_path):
    log = write_jsonl(tmp_path / "log.jsonl", WITH_DAY_AHEAD)
    log.write_text(log.read_text() + " " * second_core.LEAST_LOG_BYTES)
    for name, options in (("one", ["--jobs", "1"]), ("two", [])):
        command = [sys.executable, "-m", "flexreplay", "replay", log, "--out", tmp_path / name, *options]
        subprocess.run(command, check=True, capture_output=True)
    assert_same_tables(tmp_path / "one", tmp_path / "two", "parquet")
