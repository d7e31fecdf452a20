import csv

import pytest

from tests.support import network, resource, unit, write_jsonl


@pytest.fixture
def log(tmp_path):
    configurations = [
        {"id": "1x1", "pmin_mw": 100, "pmax_mw": 200, "min_up_min": 240},
        {"id": "2x1", "pmin_mw": 300, "pmax_mw": 450, "min_up_min": 60, "can_start": False},
    ]
    transitions = [{"from": "1x1", "to": "2x1", "time_min": 20}, {"from": "2x1", "to": "1x1"}]
    return write_jsonl(
        tmp_path / "fleet.jsonl",
        network(),
        resource("CT1", 50, pmin_mw=20, technology="=turbine", startup_min=10, min_up_min=30),
        unit("CT2", 70, 40, technology="=turbine", startup_min=45, startup_cost=100),
        resource("CC", 450, technology="cycle", startup_min=90, configurations=configurations, transitions=transitions),
        resource("PV", 300, kind="solar"),
    )


def test_capacity_by_technology_and_by_times(cli, log):
    lines = [line.split() for line in cli("fleet", log).out.splitlines()]
    assert ["=turbine", "2", "120", "50", "50", "120", "120"] in lines
    assert ["cycle", "1", "450", "0", "0", "250", "250"] in lines
    assert ["all", "4", "870", "350", "50", "670", "370"] in lines
    assert ["to", "30", "0", "0", "250", "0", "0", "0"] in lines


def test_the_file_has_a_row_for_each_technology_and_pair_of_times(cli, log, tmp_path):
    assert cli("fleet", log, "--threshold", 45, "--out", "fleet.csv").status == 0
    rows = list(csv.DictReader((tmp_path / "fleet.csv").read_text(encoding="utf-8").splitlines()))
    assert [(row["technology"], row["startup_min"], row["qualifying_mw"]) for row in rows] == [
        ("'=turbine", "10", "50"),
        ("'=turbine", "45", "70"),
        ("cycle", "20", "0"),
        ("cycle", "90", "0"),
        ("solar", "0", "0"),
    ]
    assert "--force replaces it" in cli("fleet", log, "--out", "fleet.csv").err


@pytest.mark.parametrize(("option", "value"), [("--threshold", "-5"), ("--threshold", "nan"), ("--out", "a.txt")])
def test_a_bad_option_is_named(cli, log, option, value):
    outcome = cli("fleet", log, option, value)
    assert (outcome.status, option in outcome.err) == (2, True)


def test_a_log_without_resources_says_so(cli, tmp_path):
    outcome = cli("fleet", write_jsonl(tmp_path / "empty.jsonl", network()))
    assert (outcome.status, "no fleet" in outcome.err) == (2, True)
