import pickle

import numpy as np
import pytest

import flexreplay
from flexreplay.comparison.change_files import read_contributions, read_differences
from flexreplay.comparison.contributions import Part, read_parts
from flexreplay.comparison.differences import changes_of
from flexreplay.comparison.noise import Change, change_between
from flexreplay.comparison.nudge import Nudge
from flexreplay.comparison.replays import run_case
from flexreplay.comparison.runner import compare_rules
from flexreplay.comparison.study import WhatIf
from flexreplay.comparison.text import print_comparison
from schemas.events import Forecast
from streams.errors import InputError
from tests.support import line, load, near, network, rtd_only, schedule, unit, write_jsonl

PEAKER = "=PEAKER[b]"


def in_process(cases):
    return (step for case in cases for step in run_case(case))


def start_the_peaker(events):
    for event in events:
        is_later_plan = event.type == "schedule" and event.start.minute == 5
        yield event.model_copy(update={"online": True}) if is_later_plan else event


def forecast(start, mw, **subject):
    fields = {"at": "2020-07-15T00:00:00Z", "start": f"2020-07-15T{start}:00Z", "step_min": 30, "mw": mw}
    return Forecast.model_validate(fields | subject)


def test_a_nudge_is_tiny_and_depends_on_seed_place_and_hour_alone():
    day = forecast("00:00", [1000] * 48, area="A")
    nudged = Nudge(1).nudged(day).mw
    assert 999.8 <= min(nudged) < 1000 < max(nudged) <= 1000.2
    assert len(set(nudged)) == 24
    assert pickle.loads(pickle.dumps(Nudge(1))).nudged(forecast("05:30", [1000] * 3, area="A")).mw == nudged[11:14]
    assert Nudge(2).nudged(day).mw != nudged
    wind = forecast("00:00", [50], resource="W")
    assert (Nudge(0).nudged(day), Nudge(1).nudged(wind)) == (day, wind)


@pytest.mark.parametrize(
    ("base", "case", "noise", "verdict"),
    [
        ([10], [900], None, "noise unknown"),
        ([10, None], [900, 901], None, "noise unknown"),
        ([10, 11], [15, 16], 3 * 2, "within noise"),
        ([10, 11, 12], [20, 19, 20], 1.5 * 3, "beyond noise"),
        ([10, 30, 10, 10], [15, 35, 15, 15], 40, "within noise"),  # seed by seed, the difference never moves
        ([10] * 4, [10] * 4, 0.005, "within noise"),
        ([10] * 4, [10 + 1e-7] * 4, 0.005, "within noise"),
        ([10] * 4, [9] * 4, 0.005, "beyond noise"),
    ],
)
def test_the_rule(base, case, noise, verdict):
    change = change_between(base, case)
    assert (change, change.verdict) == (Change(case[0] - base[0], noise), verdict)


@pytest.mark.parametrize(
    ("repeats", "stated"),
    [(1, (0.02, 0.11, 0.13)), (2, (0.005, 0.05, 0.03)), (3, (0.005, 0.05, 0.012)), (5, (0.001, 0.007, 0.001))],
)
def test_false_alarms_are_as_rare_as_the_manual_says(repeats, stated):
    random, shape = np.random.default_rng(0), (4000, 2, repeats + 1)
    normal = random.normal(size=shape)
    for trials, rate in zip((normal, normal * [[0], [1]], random.integers(2, size=shape)), stated, strict=True):
        alarms = [change_between(*trial).verdict == "beyond noise" for trial in trials.tolist()]
        assert np.mean(alarms) == pytest.approx(rate, abs=4 * (rate / len(alarms)) ** 0.5)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """In the case `started`, the peaker runs at its 10 MW minimum in the second and third of three intervals."""
    folder = tmp_path_factory.mktemp("noise")
    peaker = unit(PEAKER, 80, 50, "B", pmin_mw=10, min_load_cost=600, startup_cost=70, mw=0, frp=False)
    grid = [network("AB", line("AB", 500)), unit("CHEAP", 500, 24), peaker, load([90, 150, 150, 150], "B")]
    plans = [schedule(PEAKER, 0, 5, online=False), schedule(PEAKER, 5, online=False)]
    write_jsonl(folder / "log.jsonl", rtd_only(2, end=15), grid, plans)
    cases = {"base": {}, "same": {}, "started": WhatIf(changes=(start_the_peaker,))}
    return folder / "out", compare_rules([folder / "log.jsonl"], folder / "out", cases, repeats=1, executor=in_process)


def test_identical_cases_are_no_finding_and_a_start_is_one(study):
    out, rows = study
    assert rows[0]["bid_cost"] == near(390 * 24 / 12)  # the case's own tables have no nudge
    assert set(read_differences(out).filter(case="same")["verdict"]) == {"within noise"}
    cost = changes_of(read_differences(out).to_dicts())["started", "main", "RTD", "bid_cost"]
    assert (cost.amount, cost.verdict) == (near(70 + 2 * (600 - 10 * 24) / 12), "beyond noise")
    assert 0.005 < cost.noise <= 3 * 2 * 780 * 0.0002


def test_the_parts_of_a_difference(study, capsys):
    out, rows = study
    parts = read_contributions(out)
    assert set(parts["case"]) == {"started"}
    by_unit = parts.filter(by="resource").select("figure", "name", "change").rows()
    assert {(figure, name): change for figure, name, change in by_unit} == near(
        {
            ("bid_cost", PEAKER): 70 + 600 / 6,
            ("bid_cost", "CHEAP"): -10 * 24 / 6,
            ("energy_mwh", PEAKER): 10 / 6,
            ("energy_mwh", "CHEAP"): -10 / 6,
            ("online_hours", PEAKER): 1 / 6,
            ("starts", PEAKER): 1,
        }
    )
    assert parts.filter(figure="bid_cost", by="hour")["change"].sum() == near(130)
    assert f"'{PEAKER}" in (out / "contributions.csv").read_text()
    print_comparison(rows, read_differences(out).to_dicts(), parts.to_dicts())
    said = " ".join(capsys.readouterr().out.split())
    assert f"bid cost by unit, $ {PEAKER} +170; CHEAP -40" in said
    assert "bid cost, $ 780 780 ~ +0 ±" in said
    assert "910 +130 ±" in said


def test_the_report_marks_noise(study, tmp_path):
    page = flexreplay.report(study[0], tmp_path / "report.html").read_text()
    assert all(text in page for text in ("Change from base", ">~ +0 ±", ">+130 ±", "from 1 repeat of each case"))


def test_a_start_counts_once_wherever_the_batches_end(study, monkeypatch):
    monkeypatch.setattr("streams.tables.results_reader._BATCH_ROWS", 3)
    parts = read_parts(study[0] / "started")
    assert parts[Part("main", "RTD", "starts", "resource", PEAKER)] == 1
    assert parts[Part("main", "RTD", "mean_price", "bus", "B")] == near(24)


def test_without_repeats_the_noise_is_unknown(study, tmp_path, capsys):
    log, cases = study[0].parent / "log.jsonl", {"a": {}, "b": {}}
    (tmp_path / "differences.csv").write_text("my own\n")
    with pytest.raises(InputError, match="is not a comparison's"):
        flexreplay.compare(log, cases, tmp_path)
    print_comparison(compare_rules([log], tmp_path, cases, force=True, executor=in_process))
    assert "The noise is unknown" in capsys.readouterr().out
    again = flexreplay.compare(log, cases, tmp_path, jobs=1)
    assert again.differences.select("low", "high", "verdict").unique().rows() == [(None, None, "noise unknown")]
    assert again.contributions.is_empty()
    assert "change" in again.contributions.columns
