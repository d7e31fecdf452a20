import csv
import json
from pathlib import Path

import pytest

from flexreplay.comparison.cases import read_cases
from tests.support import line, load, near, network, requirement, rtd_only, schedule, unit, write_jsonl

DESIGNS = ["compare", "log.jsonl", "--out", "out", "--vary", "frp.design=zonal,none"]


@pytest.fixture(autouse=True)
def log(tmp_path):
    # CHEAP fills the line, so its ramp is stranded. PEAKER starts for the second interval and sets the price.
    peaker = unit("PEAKER", 80, 50, "B", pmin_mw=10, min_load_cost=600, startup_cost=70, mw=0, frp=False)
    plans = [schedule("PEAKER", 0, 5, online=False), schedule("PEAKER", 5, online=True)]
    grid = [network("AB", line("AB", 100)), unit("CHEAP", 500, 24), peaker, plans, load([90, 150, 150], "B")]
    write_jsonl(tmp_path / "log.jsonl", rtd_only(2, end=10), grid, requirement(30))


def test_figures_and_a_second_call(cli):
    status, out, _ = cli(*DESIGNS)
    assert status == 0
    saved = Path("out/comparison.csv").read_text()
    zonal, none = csv.DictReader(saved.splitlines())
    assert (zonal["case"], none["case"], zonal["run"]) == ("frp.design=zonal", "frp.design=none", "RTD")
    assert float(zonal["bid_cost"]) == near(190 * 24 / 12 + (600 + 40 * 50) / 12 + 70)
    assert float(zonal["bid_cost_recovery"]) == 0  # a schedule started PEAKER, and it is paid its bid for the rest
    assert (float(zonal["up_procured_mw"]), float(none["up_procured_mw"])) == near((30, 0))
    assert "ramp up procured, mean MW 30.0 0.0 -30.0" in " ".join(out.split())
    record = json.loads(Path("out/frp.design=none/replay.json").read_text())
    assert (record["logs"], record["overrides"]) == (["../../log.jsonl"], {"frp": {"design": "none"}})

    status, again, err = cli(*DESIGNS)
    assert (status, again, err.count("already finished")) == (0, out, 2)
    for other, said in ((["--set", "rtd.intervals=1"], "other settings"), (["--format", "csv"], "already holds")):
        status, _, err = cli(*DESIGNS, *other)
        assert (status, said in err) == (2, True)
    status, _, err = cli("compare", "log.jsonl", "--out", "out", "--case", "a", "--case", "b")
    assert (status, "other cases" in err) == (2, True)
    assert Path("out/comparison.csv").read_text() == saved


def test_shared_settings_win_over_a_preset_and_a_cases_own_over_them(cli):
    cases = ["--preset", "caiso-2022", "--case", "own:frp.design=zonal"]
    assert cli("compare", "log.jsonl", "--out", "out", *cases, "--set", "frp.design=none", "--jobs", 1).status == 0
    preset, own = csv.DictReader(Path("out/comparison.csv").read_text().splitlines())
    assert (float(preset["up_procured_mw"]), float(own["up_procured_mw"])) == near((0, 30))


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--preset", "caiso-2022"], "two cases or more"),
        (["--preset", "caiso-2022", "--case", "a", "--set", "preset=caiso-2023"], "would replace"),
        (["--case", "a", "--case", "A"], "two cases are named"),
        (["--case", "a", "--case", "../b:frp.design=none"], "cannot name"),
        (["--case", "a", "--case", "frp.design=none"], "is not NAME:KEY=VALUE"),
        (["--vary", "frp.desing=none,zonal"], "--vary: unknown setting 'frp.desing'"),
        (["--vary", "frp.design=none,zonl"], "--vary: frp.design"),
        (["--vary", "rtd.enabled=true,false"], "case rtd.enabled=false: no run was cleared"),
    ],
)
def test_bad_cases_are_refused_before_any_work(cli, options, said):
    status, _, err = cli("compare", "log.jsonl", "--out", "out", *options)
    assert (status, said in err, Path("out").exists()) == (2, True, False), err


def test_commas_in_lists():
    cases = read_cases(
        [], ["a:frp.minimum_requirement=FMM,RTD,rtd.intervals=4"], ["frp.minimum_requirement=[FMM,RTD],RTD"], {}
    )
    assert cases == {
        "a": {"frp": {"minimum_requirement": ["FMM", "RTD"]}, "rtd": {"intervals": 4}},
        "frp.minimum_requirement=FMM,RTD": {"frp": {"minimum_requirement": ["FMM", "RTD"]}},
        "frp.minimum_requirement=RTD": {"frp": {"minimum_requirement": ["RTD"]}},
    }
