"""The `sequential` day-ahead market. In UTC, the trade day begins at minute 0."""

from datetime import date

import pytest

from tests.support import load, minutes, near, network, replay, rules, unit

BASE = unit("BASE", 100, 20)
SEQUENTIAL = {"timezone": "UTC", "day_ahead": {"design": "sequential", "mip_gap": 0}}
ALONE = rules(**SEQUENTIAL, fmm={"enabled": False}, rtd={"enabled": False})


def slow(**fields):
    given = {"pmin_mw": 20, "min_load_cost": 800, "startup_cost": 100, "startup_min": 300, "mw": 0}
    return unit("SLOW", 50, 40, **given | fields)


def hours(mw, **fields):
    return load(mw, step_min=60, **fields)


def test_it_runs_at_ten_the_day_before_over_the_day_and_six_hours_more():
    out = replay(ALONE, rules(end=1440), network(), unit("G", 200, 30), hours([120] * 48))
    run = out.one("runs")
    assert (run["run"], run["run_at"], run["intervals"]) == ("DAM", -14 * 60, 30)
    assert run["objective"] == near(3600 * 30)
    assert out.lmp() == near([30] * 24)
    assert out.column("prices", "hour_ending") == list(range(1, 25))
    assert len(out.lmp(binding=False)) == 6


def test_it_sees_only_what_is_known_when_it_starts():
    out = replay(ALONE, network(), BASE, hours([50] * 24), hours([60], at=-840), hours([70] * 2, at=-839))
    assert out.mw("BASE")[:2] == near([60, 50])


def test_it_commits_a_slow_unit_for_its_minimum_up_time():
    out = replay(ALONE, network(), BASE, slow(min_up_min=240), hours([90] * 10 + [130, 90, 90, 130] + [90] * 10))
    assert out.mw("SLOW") == near([0] * 10 + [30, 20, 20, 30] + [0] * 10)
    assert out.lmp()[10:14] == near([40, 20, 20, 40])


def test_it_ramps_by_the_hour():
    out = replay(ALONE, network(), unit("G", 500, 20, ramp_mw_per_min=1), unit("B", 500, 50), hours([100] + [300] * 23))
    assert out.mw("G")[:5] == near([100, 160, 220, 280, 300])


def test_minimum_up_time_carries_over_midnight():
    log = [ALONE, rules(day_ahead={"extra_hours": 0}), network(), BASE, slow(min_up_min=240)]
    out = replay(log, hours([90] * 23 + [130] + [90] * 24))
    assert out.column("runs", "run_at") == [-840, 600]
    assert out.mw("SLOW") == near([0] * 23 + [30, 20, 20, 20] + [0] * 21)


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(("design", "mw"), [("sequential", 30), ("none", 0)])
def test_real_time_runs_the_slow_units_that_it_committed(design, mw, restart):
    runs = [rules(**SEQUENTIAL, end=75), rules(day_ahead={"design": design})]
    out = replay(runs, network(), BASE, slow(), hours([90] + [130] * 23), restart=restart)
    assert out.mw("SLOW", run="FMM") == near([0] * 4 + [mw])
    assert out.mw("SLOW", run="RTD") == near([0] * 12 + [mw] * 3)


@pytest.mark.parametrize(("midnight", "count"), [("2025-03-09T00:00:00-08:00", 23), ("2024-11-03T00:00:00-07:00", 25)])
def test_the_trade_day_follows_the_clock_change(midnight, count):
    out = replay(
        ALONE, rules(timezone="America/Los_Angeles"), network(), BASE, hours([50] * count, start=minutes(midnight))
    )
    assert out.column("prices", "trade_date") == [date.fromisoformat(midnight[:10])] * count
    assert out.one("runs")["run_at"] == minutes(midnight) - 14 * 60
