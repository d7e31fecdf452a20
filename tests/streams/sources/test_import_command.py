"""`flexreplay import rts-gmlc` as a user runs it, and the real data set against its published description."""

import subprocess
import sys
from collections import Counter
from datetime import date
from pathlib import Path

import pytest

from schemas.codec import dump_event
from tests.streams.sources.small_system import imported, of_type, write_system


def run_import(*arguments):
    command = [Path(sys.executable).with_name("flexreplay"), "import", "rts-gmlc", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_the_same_options_give_the_same_bytes(tmp_path):
    folder = write_system(tmp_path / "data", actual=lambda step: [200 + step % 7, 100, 30, 0, 0, 10])
    logs = [tmp_path / "one.jsonl.zst", tmp_path / "two.jsonl.zst"]
    for log in logs:
        done = run_import(folder, "--day", "2021-03-03", "--seed", "7", "-o", log)
        assert done.returncode == 0, done.stderr
    assert logs[0].read_bytes() == logs[1].read_bytes()
    assert {"Read", "Assumed", "Left out"} <= set(done.stdout.splitlines())
    assert "with seed 7" in done.stdout


@pytest.mark.parametrize(("day", "message"), [("3/3/21", "such as 2020-07-15"), ("2020-07-15", "the data covers")])
def test_a_bad_day_exits_2_and_writes_nothing(tmp_path, day, message):
    done = run_import(write_system(tmp_path), "--day", day, "-o", tmp_path / "log.jsonl")
    assert (done.returncode, message in done.stderr) == (2, True)
    assert not (tmp_path / "log.jsonl").exists()


def test_the_installed_data_set():
    events = imported(None, date(2020, 7, 15), history_days=11)
    [network] = of_type(events, "network")
    assert (len(network.buses), len(network.branches), len(network.dc_lines)) == (73, 120, 1)
    limits_mw = {transfer.id: transfer.limit_mw for transfer in network.transfers}
    assert (limits_mw["1->2"], limits_mw["3->1"], limits_mw["2->3"]) == (175 + 500 + 500, 500 + 100, 500)
    kinds = Counter(resource.kind for resource in of_type(events, "resource"))
    assert kinds == {"thermal": 73, "solar": 25 + 31, "hydro": 20, "wind": 4, "storage": 2}
    [bid] = [bid for bid in of_type(events, "bid") if bid.resource == "101_CT_1"]
    assert bid.min_load_cost == pytest.approx(8 * 13.114 * 10.3494, abs=0.005)
    assert bid.energy[-1] == pytest.approx((20, 10.352 * 10.3494), abs=0.00005)
    assert max(len(dump_event(event)) for event in of_type(events, "history")) < 500_000
