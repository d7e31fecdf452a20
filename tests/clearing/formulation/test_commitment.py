"""Starts and stops. BASE covers 100 MW; PEAK is worth running only above that."""

import pytest

from tests.support import fmm_only, load, near, network, replay, rtd_only, rules, schedule, telemetry, unit

BASE = unit("BASE", 100, 20)
B = unit("B", 500, 50)
either_way = pytest.mark.parametrize("restart", [False, True], ids=["straight", "restored"])


def peak(**fields):
    return unit("PEAK", 50, 40, **{"pmin_mw": 20, "min_load_cost": 800, "startup_cost": 100, "mw": 0} | fields)


def quarters(mw, **fields):
    return load(mw, step_min=15, **fields)


def pattern(out, name="PEAK", **where):
    return "".join("#" if online else "." for online in out.online(name, **where))


def test_a_commitment_run_has_prices_and_a_unit_at_its_minimum_does_not_set_them():
    out = replay(fmm_only(4, end=15), network(), BASE, peak(), quarters([110] * 4))
    assert out.mw("BASE") + out.mw("PEAK") == near([90, 20])
    assert out.lmp() == near([20])
    assert out.one("runs")["objective"] == near(90 * 20 + 800 + 100)


@pytest.mark.parametrize(("startup_cost", "expected"), [(120, "#"), (130, ".")])
def test_a_start_must_pay_for_itself(startup_cost, expected):
    # 50 MW for a quarter hour saves 50 * (50 - 40) / 4 = $125.
    assert pattern(replay(fmm_only(), network(), B, peak(startup_cost=startup_cost), quarters([100]))) == expected


@either_way
def test_minimum_up_time_carries_from_run_to_run(restart):
    out = replay(fmm_only(), network(), BASE, peak(min_up_min=50), quarters([130] + [90] * 5), restart=restart)
    assert pattern(out) == "####.."


@either_way
def test_minimum_down_time_carries_from_run_to_run(restart):
    log = [rules(fmm={"intervals": 1}, rtd={"intervals": 1}), network(), BASE, peak(min_down_min=60, mw=20)]
    out = replay(log, quarters([50] + [130] * 5), restart=restart)
    assert pattern(out, run="FMM") == "....##"
    assert pattern(out, run="RTD") == "." * 12 + "#" * 6


def test_a_unit_stays_on_through_a_lull_shorter_than_its_minimum_down_time():
    out = replay(fmm_only(4), network(), BASE, peak(min_down_min=45, mw=30), quarters([130, 90, 130, 130]))
    assert pattern(out) == "####"


def test_time_offline_is_at_least_the_start_up_time():
    out = replay(fmm_only(), network(), BASE, peak(startup_min=30, mw=20), quarters([50, 130, 130, 130]))
    assert pattern(out) == "..##"


@pytest.mark.parametrize(("mw", "load_mw", "expected"), [(20, 90, "##.."), (0, 130, "..##")])
def test_telemetry_says_how_much_of_a_minimum_time_is_served(mw, load_mw, expected):
    plant = peak(min_up_min=75, min_down_min=75, mw=mw, since=-45)
    assert pattern(replay(fmm_only(), network(), BASE, plant, quarters([load_mw] * 4))) == expected


@either_way
def test_a_start_takes_its_start_up_time_from_the_run_that_orders_it(restart):
    # Ordered at -37.5, ready at 22.5.
    out = replay(fmm_only(6), network(), BASE, peak(startup_min=60), quarters([130] * 6), restart=restart)
    assert pattern(out) == "..####"
    assert out.lmp() == near([1000, 1000, 40, 40, 40, 40])


@either_way
@pytest.mark.parametrize(("revised_at", "expected"), [(22, "........"), (23, "......#.")])
def test_a_start_becomes_binding_in_the_last_run_that_can_order_it(revised_at, expected, restart):
    # A start at minute 90 must be ordered by 30, so by the run at 22.5. Then the need for it goes away.
    loads = [quarters([90] * 6 + [130, 90]), quarters([90], start=90, at=revised_at)]
    assert pattern(replay(fmm_only(8), network(), BASE, peak(startup_min=60), loads, restart=restart)) == expected


def test_the_buffer_and_rtd_keep_the_commitment_that_fmm_made():
    loads = [quarters([90, 90, 90]), quarters([130] * 3, at=-30)]
    out = replay(rules(), network(), BASE, peak(), loads)
    assert pattern(out, run="FMM") == ".##"
    assert pattern(out, run="RTD") == "...######"
    assert out.lmp(run="RTD") == near([1000] * 3 + [40] * 6)


@pytest.mark.parametrize(("min_up_min", "expected"), [(225, "##"), (226, "..")])
def test_fmm_starts_only_units_within_255_minutes(min_up_min, expected):
    out = replay(fmm_only(2), network(), BASE, peak(startup_min=30, min_up_min=min_up_min), quarters([130, 130]))
    assert pattern(out) == expected


def test_fmm_stops_no_unit_inside_its_schedule():
    out = replay(fmm_only(2), network(), BASE, peak(mw=20), schedule("PEAK", 0, 30, online=True), quarters([90] * 4))
    assert pattern(out) == "##.."


def test_fmm_may_start_a_quick_unit_that_is_scheduled_off():
    out = replay(fmm_only(), network(), BASE, peak(), schedule("PEAK", online=False), quarters([90, 130]))
    assert pattern(out) == ".#"


def test_a_slow_unit_follows_its_schedule_both_ways():
    plan = [schedule("PEAK", -600, online=False), schedule("PEAK", 15, 45, online=True)]
    out = replay(fmm_only(2), network(), BASE, peak(startup_min=300), plan, quarters([130, 90, 90, 130]))
    assert pattern(out) == ".##."


def test_with_fmm_off_units_follow_their_schedule_within_minimum_times():
    plan = [schedule("PEAK", online=False), schedule("PEAK", 5, 10, mw=20)]
    out = replay(rtd_only(2), network(), BASE, peak(min_up_min=15), plan, load([90] * 6))
    assert pattern(out) == ".###.."


def test_a_self_schedule_commits_a_unit():
    assert replay(fmm_only(), network(), BASE, peak(self_schedule_mw=30), quarters([90])).mw("PEAK") == near([30])


def test_a_unit_ramps_to_its_minimum_before_it_stops():
    plant = unit("G", 200, 60, pmin_mw=50, ramp_mw_per_min=2, min_load_cost=5000, mw=110)
    out = replay(rules(end=45), network(), plant, B, load([200] * 24))
    assert out.mw("G", run="FMM") == near([80, 50, 0])
    assert out.mw("G", run="RTD") == near([100, 90, 80, 70, 60, 50, 0, 0, 0])


@pytest.mark.parametrize(("measured_mw", "expected_mw"), [(50.2, [0, 0]), (75, [50, 0])])
def test_noise_in_a_measurement_at_the_minimum_does_not_delay_a_stop(measured_mw, expected_mw):
    plant = unit("G", 200, 60, pmin_mw=50, ramp_mw_per_min=2, min_load_cost=5000, mw=measured_mw)
    assert replay(fmm_only(2), network(), plant, B, quarters([200] * 2)).mw("G") == near(expected_mw)


def test_a_unit_that_spans_its_range_in_one_interval_stops_from_anywhere():
    assert replay(fmm_only(2), network(), BASE, peak(mw=50), quarters([150, 90])).mw("PEAK") == near([50, 0])


def test_a_unit_starts_at_up_to_its_minimum_plus_one_interval_of_ramp():
    plant = unit("G", 200, 10, pmin_mw=50, ramp_mw_per_min=2, mw=0)
    out = replay(rules(end=15), network(), plant, B, load([300] * 12))
    assert out.mw("G", run="FMM") == near([80])
    assert out.mw("G", run="RTD") == near([60, 70, 80])


def test_a_unit_can_stop_though_its_ramp_cannot_reach_zero():
    plant = [unit("G", 200, 30, pmin_mw=50, ramp_mw_per_min=2, mw=50), schedule("G", online=False)]
    out = replay(rtd_only(2), network(), plant, B, load([100, 100]))
    assert out.mw("G") == near([0, 0])
    assert out.lmp() == near([50, 50])


def test_an_always_on_unit_keeps_its_output_beside_an_idle_committable_one():
    out = replay(rules(), network(), unit("G", 200, 20, ramp_mw_per_min=0.1, mw=100), peak(), quarters([100] * 2))
    assert out.mw("G") == near([100] * 8)
    assert pattern(out) == "." * 8


def test_a_unit_with_nothing_to_commit_is_online_whatever_its_telemetry_says():
    out = replay(rtd_only(), network(), BASE, telemetry("BASE", 0, online=False), load([80]))
    assert (out.online("BASE"), out.mw("BASE")) == ([True], near([80]))


def test_a_unit_whose_state_nobody_gave_has_no_start_cost_or_time():
    plant = peak(mw=None, startup_min=120, startup_cost=1e6, ramp_mw_per_min=0.1)
    out = replay(fmm_only(), network(), BASE, plant, quarters([140]))
    assert out.mw("PEAK") == near([40])
    assert out.one("runs")["objective"] == near((100 * 20 + 800 + 20 * 40) / 4)


@pytest.mark.parametrize(("runs", "expected"), [(fmm_only(), "."), (rtd_only(), "###")])
def test_an_unneeded_unit_whose_state_nobody_gave_is_online_only_with_fmm_off(runs, expected):
    assert pattern(replay(runs, network(), BASE, peak(mw=None, min_up_min=60), quarters([90]))) == expected


def test_telemetry_of_a_trip_takes_a_unit_offline_in_the_next_run():
    plant = [peak(mw=30, min_down_min=60), telemetry("PEAK", 0, at=-5, since=-5)]
    assert pattern(replay(rules(), network(), BASE, plant, quarters([130])), run="RTD") == "#.."


def test_a_consumer_that_may_stop_stays_inside_its_bid_while_online():
    # Its first 20 MW are not for sale. Online it earns 2,000 an hour, which pays for them at 50.
    consumer = unit("P", 30, [[-20, 20]], pmin_mw=-30, startup_cost=1, min_load_cost=-2000, mw=-25)
    out = replay(fmm_only(1), network(), unit("G", 100, 50), consumer, load([50] * 2, step_min=15))
    assert out.mw("P") == near([-20, -20])
