"""Where a run starts from. Days are UTC's, so minute 0 is midnight. FLEX serves whatever the others do not."""

from itertools import pairwise

import pytest

from tests.support import (
    areas,
    bid,
    fmm_only,
    load,
    near,
    network,
    outage,
    replay,
    resource,
    rtd_only,
    rules,
    schedule,
    telemetry,
    unit,
)

FLEX = [network(), unit("FLEX", 1000, 50)]
DAY_AHEAD = {"day_ahead.design": "sequential", "day_ahead.extra_hours": 0, "day_ahead.mip_gap": 0, "timezone": "UTC"}
DAY_AHEAD_ONLY = DAY_AHEAD | {"rtd.enabled": False, "fmm.enabled": False}
SLOW = unit("SLOW", 400, 20, pmin_mw=50, ramp_mw_per_min=1, min_load_cost=1000)
CYCLE = [
    resource(
        "CC",
        200,
        configurations=[{"id": "1x1", "pmin_mw": 50, "pmax_mw": 100}, {"id": "2x1", "pmin_mw": 100, "pmax_mw": 200}],
        transitions=[{"from": "1x1", "to": "2x1", "cost": 10_000}, {"from": "2x1", "to": "1x1"}],
    ),
    bid("CC", [[100, 20]], configuration="1x1", min_load_cost=1000),
    bid("CC", [[200, 20]], configuration="2x1", min_load_cost=2000, startup_cost=1e6),
]


def hours(mw, **fields):
    return load(mw, step_min=60, **fields)


def two_days(mw):
    """Day two's forecast comes 40 minutes before it, so that its run sees what is known by then."""
    return [hours([mw] * 2, start=-120), hours([mw] * 2, at=-40)]


@pytest.mark.parametrize("runs", [rtd_only(), fmm_only(), rules()], ids=["RTD", "FMM", "both"])
def test_a_unit_scheduled_offline_pays_for_its_start(runs):
    turbine = [unit("CT", 100, 10, pmin_mw=10, startup_cost=50_000), schedule("CT", -60, online=False)]
    assert set(replay(runs, FLEX, turbine, load([100] * 3)).mw("CT")) == {0}


@pytest.mark.parametrize(("runs", "expected_mw"), [(rtd_only(), [105, 110, 115]), (fmm_only(), [115])])
def test_real_time_ramps_from_a_scheduled_output(runs, expected_mw):
    assert replay(runs, FLEX, SLOW, schedule("SLOW", -60, mw=100), load([500] * 3)).mw("SLOW") == near(expected_mw)


def test_a_schedule_says_how_much_of_the_minimum_up_time_is_served():
    plan = [schedule("CT", -120, online=False), schedule("CT", -30, 0, online=True)]
    turbine = unit("CT", 100, 90, pmin_mw=10, min_load_cost=900, min_up_min=60)
    assert replay(fmm_only(), FLEX, turbine, plan, hours([100])).mw("CT") == near([10, 10, 0, 0])


@pytest.mark.parametrize("restart", [False, True])
def test_a_replay_that_begins_after_the_next_day_ahead_run_ramps_from_its_own_day(restart):
    # The day-ahead runs have SLOW at the load of 100 MW. Real time then sees 300.
    loads = [hours([100] * 26), hours([300], start=1425, at=1380)]
    log = [rtd_only(start=1425, end=1445, **DAY_AHEAD), FLEX, SLOW, loads]
    assert replay(log, restart=restart).mw("SLOW", run="RTD") == near([105, 110, 115, 120])


def test_a_resource_defined_during_a_replay_starts_from_its_schedule():
    late = [resource("NEW", 400, ramp_mw_per_min=1, at=-100), bid("NEW", [[400, 20]], start=0, at=-100)]
    log = [rtd_only(), FLEX, late, schedule("NEW", -60, mw=100, at=-100), load([500] * 26, start=-120)]
    assert replay(log).mw("NEW")[-2:] == near([105, 110])


def test_the_first_rtd_run_starts_from_fmm():
    # FMM had the unit at 100 MW before the load was revised.
    out = replay(rules(), FLEX, SLOW, load([100] * 3), load([300] * 3, at=-10))
    assert out.mw("SLOW", run="RTD") == near([105, 110, 115])


def test_a_multi_stage_unit_starts_in_its_day_ahead_configuration():
    # A quarter at 200 MW would save 100 * 30 / 4 = $750, and the transition costs $10,000.
    loads = [hours([80] * 3), hours([200], start=120, at=0)]
    out = replay(fmm_only(start=120, end=135, **DAY_AHEAD), FLEX, CYCLE, loads)
    assert out.column("awards", "configuration", resource="CC", run="FMM") == ["1x1"]


def test_hydro_has_used_what_the_day_ahead_run_planned_before_the_replay():
    # The day-ahead run spends all 100 MWh in the first hour, which is the only one with load.
    loads = [hours([100, 0, 0]), hours([100], start=120, at=0)]
    hydro = unit("H", 100, 5, kind="hydro", daily_energy_mwh=100)
    out = replay(rules(start=120, end=135, **DAY_AHEAD), FLEX, hydro, loads)
    assert out.mw("H", run="FMM") + out.mw("H", run="RTD") == near([0] * 4)


@pytest.mark.parametrize(("at", "expected_mw"), [(-40, [150, 210]), (-100, [210, 270]), (-600, [400, 400])])
def test_the_day_ahead_run_allows_ramp_for_the_time_since_a_measurement(at, expected_mw):
    out = replay(rules(**DAY_AHEAD_ONLY), FLEX, SLOW, telemetry("SLOW", 50, at=at), hours([500] * 2, at=-40))
    assert out.mw("SLOW") == near(expected_mw)


def test_day_two_starts_from_a_measurement_rather_than_the_plan_of_day_one():
    out = replay(rules(**DAY_AHEAD_ONLY), FLEX, SLOW, two_days(500), telemetry("SLOW", 50, at=-40))
    assert out.mw("SLOW") == near([400, 400, 50 + 40 + 60, 210])


def test_day_two_keeps_the_minimum_down_time_of_a_measured_stop():
    plant = [unit("G", 400, 20, pmin_mw=50, min_down_min=90), telemetry("G", 0, at=-45, since=-45)]
    assert replay(rules(**DAY_AHEAD_ONLY), FLEX, plant, two_days(500)).mw("G") == near([400, 400, 0, 400])


def test_day_two_starts_from_real_time_after_an_outage():
    # Out from -100, SLOW starts again at midnight: its minimum and an hour's ramp.
    log = [fmm_only(**DAY_AHEAD), FLEX, SLOW, two_days(500), outage(-100, 0, resource="SLOW", at=-130)]
    assert replay(log).mw("SLOW", run="DAM") == near([400, 400, 110, 170])


def test_day_two_starts_from_a_measured_state_of_charge():
    battery = unit("B", 100, 10, kind="storage", energy_mwh=400, initial_mwh=0)
    settings = rules(**DAY_AHEAD_ONLY, storage={"day_ahead_end": "free"})
    out = replay(settings, FLEX, battery, two_days(500), telemetry("B", 0, stored_mwh=70, at=-40))
    assert sum(out.mw("B")) == near(70)


def test_one_alert_lists_the_free_units_that_have_a_commitment_or_a_ramp_limit():
    others = [unit("RAMPED", 100, 30, ramp_mw_per_min=1), unit("MEASURED", 100, 30, pmin_mw=10, mw=10)]
    out = replay(rules(), FLEX, SLOW, others, load([500] * 6))
    assert out.one("alerts", kind="unknown_start")["message"].endswith(": RAMPED, SLOW")


def test_the_sufficiency_test_ramps_from_a_scheduled_output():
    # A's only unit gives 100 MW and ramps 15 MW a quarter, so it cannot meet a rise of 100 MW.
    plant = [unit("G", 400, 20, ramp_mw_per_min=1), schedule("G", -60, mw=100), unit("F", 400, 20, bus="B")]
    loads = [load([200] * 5, step_min=15, start=-15), load([100] * 5, bus="B", step_min=15, start=-15)]
    out = replay(rules(start=0, end=15, frp={"sufficiency_test": True}), areas("AB", AB=0, BA=0), plant, loads)
    assert out.rows("alerts", kind="sufficiency_failure", subject="A")


@pytest.mark.parametrize("load_mw", [[100] * 6 + [400] * 18, [100, 100, 400] * 2 + [400] * 9 + [60] * 9])
def test_fmm_moves_one_quarter_of_ramp_between_binding_intervals(load_mw):
    plant = unit("G", 400, 20, ramp_mw_per_min=1, mw=100)
    revised = load([400] * 6, start=0, at=-10)
    for loads in ([load(load_mw)], [load(load_mw), revised]):
        mw = replay(rules(), FLEX, plant, loads).mw("G", run="FMM")
        assert max(abs(b - a) for a, b in pairwise(mw)) == near(15)


def test_fmm_follows_a_measurement_that_is_far_from_its_last_schedule():
    plant = [unit("G", 400, 20, ramp_mw_per_min=1, mw=300), telemetry("G", 100, at=-25)]
    assert replay(fmm_only(), FLEX, plant, load([500] * 3, step_min=15)).mw("G") == near([315, 130, 145])


def test_a_first_dispatch_at_midnight_starts_from_fmm_and_not_from_a_stale_day_ahead_hour():
    """The load is 100 MW above the day-ahead forecast. SLOW can add 5 MW in RTD's interval, and 15 in FMM's."""
    settings = rules(timezone="UTC", start=0, end=15, day_ahead={"design": "sequential"}, frp={"design": "none"})
    fleet = unit("SLOW", 500, 20, ramp_mw_per_min=1), unit("DEAR", 500, 90, ramp_mw_per_min=10)
    out = replay(settings, network(), fleet, load([100] * 30, step_min=60), load([200] * 24, at=-120))
    assert out.mw("SLOW", run="FMM") == near([115])
    assert (out.mw("SLOW", run="RTD")[0], out.lmp(run="RTD")[0]) == near((120, 90))
