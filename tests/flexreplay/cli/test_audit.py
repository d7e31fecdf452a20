"""Sound results pass an audit, and each kind of corruption is named."""

import csv
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from flexreplay.auditing import audit_results
from streams.errors import InputError
from streams.logs.event_log import MergedLogs
from streams.replay.replayer import replay_into
from streams.tables.writer import TableWriter
from tests.clearing.random_logs import odd_log
from tests.clearing.resources.test_stages import plant
from tests.clearing.resources.test_storage import battery
from tests.clearing.resources.test_storage_random import contradictory_log
from tests.clearing.settlement.test_conservation import random_log
from tests.support import (
    dc_line,
    event,
    fmm_only,
    forecast,
    line,
    load,
    minutes,
    network,
    outage,
    requirement,
    rtd_only,
    schedule,
    time,
    unit,
    write_jsonl,
)

CASES = sorted((Path(__file__).parents[2] / "cases").glob("*/events.jsonl"))
TWO_BUSES = [unit("G", 300, 20), unit("H", 100, 50, "B"), load([80, 120, 250], "B")]
# With no contingency 120 MW would cross. Either line alone may carry 90.
PARALLEL = [network("AB", *(line(name, 60) | {"emergency_limit_mw": 90} for name in ("AB1", "AB2"))), TWO_BUSES]
SECURE = {"contingencies": "all"}
FEATURES = {
    "contingencies": [rtd_only(network=SECURE), PARALLEL, outage(10, branch="AB2", available_mw=50)],
    "contingencies that split": [rtd_only(network=SECURE), PARALLEL, outage(5, branch="AB2")],
    "overload after a contingency": [rtd_only(network=SECURE, penalties={"overload": 10}), PARALLEL],
    "storage": [rtd_only(3), network(), unit("G", 100, 20), battery(10), load([50, 140, 160, 160, 40])],
    "minimum levels": contradictory_log(np.random.default_rng(11))[1],
    "stages": [fmm_only(3), network(), plant(), unit("P", 500, 90), load([120, 300, 300, 120], step_min=15)],
    "losses": [rtd_only(network={"losses": True}), network("AB", line("AB", 100) | {"r": 0.02}), TWO_BUSES],
    "islands": [rtd_only(), network("AB", line("AB")), TWO_BUSES, load([400] * 3), outage(5, branch="AB")],
    "dc line": [rtd_only(), network("AB", dc_lines=[dc_line("AB", 100)]), TWO_BUSES],
    "conformance": [
        rtd_only(),
        network("AB", line("AB", 100)),
        TWO_BUSES,
        event("load_conformance", run="RTD", area="main", start=2, mw=15),
    ],
    **{f"odd {seed}": odd_log(seed) for seed in range(4)},
    **{f"settled {seed}": random_log(seed) for seed in range(3)},
}
# Each interval: W gives 20 MW, U its minimum of 10, G the 70 that fill the line, and H the last 50.
SOUND = [
    rtd_only(2),
    network("AB", line("AB", 100)),
    unit("G", 200, 20, ramp_mw_per_min=2),
    unit("H", 100, 50, "B"),
    unit("W", 50, 0, kind="wind"),
    unit("U", 40, 80, pmin_mw=10),
    schedule("U", online=True),
    forecast([20] * 4, resource="W"),
    load([150] * 4, "B"),
    requirement(5),
]


def replayed(log, folder, format="csv"):
    with TableWriter(folder, format) as tables, MergedLogs([log]) as merged:
        replay_into(tables, merged, {})
    return folder


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    log = write_jsonl(folder / "log.jsonl", SOUND)
    return log, replayed(log, folder / "results")


@pytest.fixture
def results(sound, tmp_path):
    return shutil.copytree(sound[1], tmp_path / "results")


def corrupt(folder, table, change, at=5, **where):
    """In the run that binds minute `at`, give the first row that matches new cells, or repeat it `change` times."""
    with (folder / f"{table}.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    where |= {"run_at": time(at - 7.5)}
    index = next(index for index, row in enumerate(rows) if where.items() <= row.items())
    rows[index : index + 1] = [rows[index] | change] if isinstance(change, dict) else [rows[index]] * change
    with (folder / f"{table}.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


def found(audit):
    return {(b.check, b.table, b.subject, minutes(b.interval_start_s), round(b.size, 2)) for b in audit.breaches}


@pytest.mark.parametrize("log", CASES, ids=lambda log: log.parent.name)
def test_worked_cases_pass(log, tmp_path):
    audit = audit_results([log], replayed(log, tmp_path, "parquet"))
    assert audit.breaches == []
    assert all(audit.checked[check] for check in ("rows", "balance", "limits", "prices", "money"))


@pytest.mark.parametrize("name", FEATURES)
def test_features_raise_no_false_alarm(name, tmp_path):
    log = write_jsonl(tmp_path / "log.jsonl", FEATURES[name])
    assert audit_results([log], replayed(log, tmp_path / "results")).breaches == []


@pytest.mark.parametrize(
    ("table", "where", "change", "breach"),
    [
        ("awards", {"resource": "H"}, {"mw": 53}, ("balance", "awards", "the island of bus A", 5, 3)),
        ("prices", {"bus": "B"}, {"load_mw": 149}, ("balance", "prices", "B", 5, 1)),
        ("awards", {"resource": "H"}, {"mw": 104}, ("limits", "awards", "H", 5, 4)),
        ("awards", {"resource": "W"}, {"mw": 22}, ("limits", "awards", "W", 5, 2)),
        ("awards", {"resource": "U"}, {"online": "false"}, ("limits", "awards", "U", 5, 10)),
        ("awards", {"resource": "G"}, {"fru_mw": 12}, ("limits", "awards", "G", 5, 2)),
        ("awards", {"resource": "G"}, {"mw": 85}, ("ramps", "awards", "G", 5, 5)),
        ("constraints", {"scenario": "base"}, {"flow_mw": 93}, ("flows", "constraints", "AB", 5, 7)),
        ("prices", {"bus": "A"}, {"congestion": -29}, ("prices", "prices", "A", 5, 1)),
        ("prices", {"bus": "A"}, {"energy": 20, "congestion": 0}, ("prices", "prices", "A", 5, 30)),
        ("prices", {"bus": "A"}, {"lmp": 32, "congestion": -18}, ("money", "settlement", "G", 5, 70)),
        ("settlement", {"charge": "congestion_rent"}, 0, ("money", "settlement", "all parties", 5, -250)),
        ("prices", {"bus": "B"}, 0, ("rows", "prices", "B", 5, 1)),
        ("awards", {"resource": "G"}, 2, ("rows", "awards", "G", 5, 1)),
        ("ramp", {"area": "SYSTEM"}, 0, ("rows", "ramp", "SYSTEM", 5, 1)),
        ("runs", {}, 0, ("rows", "runs", "RTD", 5, 1)),
        ("runs", {}, 2, ("rows", "runs", "RTD", 5, 1)),
    ],
)
def test_a_corrupt_row_is_named(sound, results, table, where, change, breach):
    corrupt(results, table, change, **where)
    assert breach in found(audit_results([sound[0]], results))


@pytest.mark.parametrize(
    ("fact", "breach"),
    [
        (outage(5, 10, resource="H", available_mw=44), ("limits", "awards", "H", 5, 6)),
        (unit("H", 100, [[45, 50]], "B"), ("limits", "awards", "H", 5, 5)),
        (outage(5, 10, branch="AB", available_mw=92), ("flows", "constraints", "AB", 5, 8)),
        (load([160], "B", start=5, at=-2.5), ("balance", "awards", "the island of bus A", 5, 10)),
    ],
)
def test_results_that_ignore_a_fact_fail(sound, tmp_path, fact, breach):
    assert breach in found(audit_results([sound[0], write_jsonl(tmp_path / "more.jsonl", fact)], sound[1]))


def test_flows_after_a_contingency_are_held(tmp_path):
    log = write_jsonl(tmp_path / "log.jsonl", rtd_only(), PARALLEL)
    results = replayed(log, tmp_path / "results")
    assert found(audit_results([log], results, {"network": SECURE})) == {
        ("flows", "constraints", subject, at, 120 - 90)
        for subject in ("AB1 after AB2", "AB2 after AB1")
        for at in (5, 10)
    }


def test_a_reported_flow_after_a_contingency_is_checked(tmp_path):
    log = write_jsonl(tmp_path / "log.jsonl", rtd_only(network=SECURE), PARALLEL)
    corrupt(results := replayed(log, tmp_path / "results"), "constraints", {"flow_mw": 86}, scenario="AB2")
    assert found(audit_results([log], results)) == {("flows", "constraints", "AB1 after AB2", 5, 4)}


def test_a_fact_known_after_its_run_is_no_breach(sound, tmp_path):
    late = write_jsonl(tmp_path / "late.jsonl", load([160], "B", start=5, at=-2))
    assert audit_results([sound[0], late], sound[1]).passed


def test_minimum_times_are_held(sound, results, tmp_path):
    slow = unit("U", 40, 80, pmin_mw=10, min_up_min=30, min_down_min=20)
    for at in (0, 10):
        corrupt(results, "awards", {"online": "false", "mw": 0}, at, resource="U")
    breaches = found(audit_results([sound[0], write_jsonl(tmp_path / "slow.jsonl", slow)], results))
    assert {("minimum times", "awards", "U", 10, 25), ("minimum times", "awards", "U", 15, 15)} <= breaches


def test_a_shortage_needs_its_alert(tmp_path):
    log = write_jsonl(tmp_path / "log.jsonl", rtd_only(), network(), unit("G", 100, 20), load([110, 130]))
    corrupt(results := replayed(log, tmp_path / "results"), "alerts", 0, kind="shortage")
    assert found(audit_results([log], results)) == {("balance", "awards", "the island of bus A", 5, 30)}


def test_a_folder_with_no_record_needs_its_log(sound):
    with pytest.raises(InputError, match="name the logs"):
        audit_results([], sound[1])


def test_the_command_fails_on_a_breach_and_never_loads_the_market(sound, results):
    code = "import sys; sys.modules['clearing'] = None; from flexreplay.cli import main; main()"
    command = [sys.executable, "-c", code, "audit", sound[0], "--results", results]
    passed = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (passed.returncode, passed.stdout.splitlines()[-1]) == (0, "Passed: no breach in 4 runs")
    corrupt(results, "prices", {"load_mw": 149}, bus="B")
    failed = subprocess.run(command, capture_output=True, text=True, check=False)
    assert failed.returncode == 1
    assert f"RTD run of {time(-2.5)}, interval {time(5)}, B: load_mw is not the log's forecast (1 MW)" in failed.stdout
