"""When runs start, what they see, and how far they look."""

from collections import Counter
from datetime import date

import pytest

from tests.support import bid, fmm_only, load, minutes, near, network, replay, requirement, rtd_only, rules, unit

NO_FRP = {"design": "none"}
PLANT = [network(), unit("G", 500, 30)]


def test_rtd_starts_seven_and_a_half_minutes_early_and_looks_thirteen_intervals_ahead():
    out = replay(rules(fmm={"enabled": False}, end=15), PLANT, load([100] * 20))
    runs = [(row["run_at"], row["interval_start"], row["intervals"]) for row in out.rows("runs")]
    assert runs == [(-7.5, 0, 13), (-2.5, 5, 13), (2.5, 10, 13)]
    assert out.column("prices", "interval_start", run_at=-7.5) == [0]
    assert out.column("prices", "interval_start", run_at=-7.5, binding=False) == list(range(5, 65, 5))


def test_rules_that_start_at_the_earlier_end_extend_the_period_and_others_replace_it():
    def cleared(next_start):
        later = rules(at=-5, start=next_start, end=30)
        out = replay(rules(fmm={"enabled": False}, start=0, end=15), PLANT, load([100] * 20), later)
        return out.column("runs", "interval_start")

    assert cleared(15) == [0, 5, 10, 15, 20, 25]
    assert cleared(20) == [0, 20, 25]


def test_fmm_horizons_end_on_the_hour_and_the_first_has_no_buffer():
    out = replay(fmm_only("caiso", end=90), PLANT, load([100] * 16, step_min=15))
    assert out.column("runs", "run_at") == [-37.5, -22.5, -7.5, 7.5, 22.5, 37.5]
    assert out.column("runs", "intervals") == [4, 4, 7, 6, 5, 4]
    assert out.column("runs", "objective") == near([750 * count for count in (4, 4, 7, 6, 5, 4)])
    assert out.column("prices", "interval_start", run_at=-7.5, binding=None) == [30, 45, 60, 75, 90, 105]


def test_a_number_of_fmm_intervals_does_not_count_the_buffer():
    out = replay(fmm_only(2, end=30), PLANT, load([100] * 8, step_min=15))
    assert out.column("runs", "intervals") == [2, 3]
    assert out.column("awards", "interval_start", run_at=-22.5, binding=None) == [15, 30]


def test_rtd_goes_first_at_the_same_instant():
    out = replay(rules(), PLANT, load([100] * 9))
    order = [(row["run_at"], row["run"]) for row in out.rows("runs")]
    assert order[:5] == [(-37.5, "FMM"), (-22.5, "FMM"), (-7.5, "RTD"), (-7.5, "FMM"), (-2.5, "RTD")]


def test_lead_times_are_settings():
    out = replay(rules(rtd={"lead_min": 2.5}, fmm={"lead_min": 22.5}), PLANT, load([100] * 3))
    assert out.column("runs", "run_at") == [-22.5, -2.5, 2.5, 7.5]


def test_start_and_end_choose_the_binding_intervals():
    out = replay(rtd_only(2, start=10, end=20), PLANT, load([10, 20, 30, 40, 50, 60]))
    assert out.mw("G") == near([30, 40])
    assert out.mw("G", binding=False) == near([40, 50])


def test_a_horizon_ends_where_any_load_forecast_does():
    out = replay(rtd_only(13, end=15), network("AB"), unit("G", 500, 30), load([10] * 9), load([10] * 3, "B"))
    assert out.column("runs", "intervals") == [3, 2, 1]


def test_an_interval_without_a_forecast_has_an_alert_and_no_run():
    out = replay(rtd_only(3), PLANT, load([10]), load([30], start=10))
    assert out.column("runs", "interval_start") == [0, 10]
    assert out.column("runs", "intervals") == [1, 1]
    assert out.column("alerts", "interval_start", kind="no_forecast") == [5]


@pytest.mark.parametrize(("known_at", "mw"), [(-7.5, 200), (-7.5 + 1 / 60, 100)])
def test_a_run_sees_exactly_the_events_up_to_its_start(known_at, mw):
    assert replay(rtd_only(), PLANT, load([100]), load([200], at=known_at)).mw("G") == near([mw])


def test_the_latest_forecast_wins_only_where_it_covers():
    out = replay(rtd_only(), PLANT, load([200], start=5, at=-20), load([100] * 3, at=-30))
    assert out.mw("G") == near([100, 200, 100])


def test_of_two_events_at_one_time_the_later_arrival_wins():
    assert replay(rtd_only(), PLANT, load([100]), load([200])).mw("G") == near([200])


def test_an_interval_takes_the_time_weighted_mean():
    # 10 minutes at 90 and 5 at 120, then 5 at 120 and 10 at 60.
    assert replay(fmm_only(), PLANT, load([90, 120, 60], step_min=10)).mw("G") == near([100, 80])


def test_a_revision_of_part_of_an_interval_is_weighted_in():
    out = replay(fmm_only(), PLANT, load([90], step_min=15), load([120], start=5, at=-60))
    assert out.mw("G") == near([100])


def test_advisory_rows_can_be_left_out():
    out = replay(rtd_only(3, output={"advisory": False}), PLANT, load([100] * 3), requirement(10))
    assert out.column("runs", "intervals") == [3, 2, 1]
    assert len(out.lmp()) == 3
    assert not [row for table in ("prices", "awards", "ramp") for row in out.rows(table, binding=False)]


@pytest.mark.parametrize(
    ("known_at", "end", "prices"),
    [
        pytest.param(-15, None, [30, 40, 40], id="at the close"),
        pytest.param(-14, None, [30, 30, 40], id="late: holds from the next hour"),
        pytest.param(-14, 120, [30, 30, 30], id="late: its only hour is closed"),
        pytest.param(46, None, [30, 30, 30], id="late for both hours"),
    ],
)
def test_bids_close_75_minutes_before_their_hour(known_at, end, prices):
    rebid = bid("G", [[500, 40]], start=60, end=end, at=known_at)
    out = replay(fmm_only(), PLANT, rebid, load([100] * 3, step_min=60))
    assert out.lmp() == near([price for price in prices for _ in range(4)])


def test_a_bid_for_the_middle_of_an_hour_closes_with_that_hour():
    out = replay(fmm_only(), PLANT, bid("G", [[500, 40]], start=45, at=-60), load([100] * 5, step_min=15))
    assert out.lmp() == near([30, 30, 30, 30, 40])


def test_a_bid_is_read_at_the_start_of_an_interval():
    out = replay(fmm_only(), PLANT, bid("G", [[500, 40]], start=5, end=20), load([100] * 3, step_min=15))
    assert out.lmp() == near([30, 40, 30])


@pytest.mark.parametrize(
    ("zone", "trade_date", "hour_ending"),
    [("America/Los_Angeles", date(2024, 7, 9), 18), ("UTC", date(2024, 7, 10), 1), ("-01:00", date(2024, 7, 9), 24)],
)
def test_trade_date_and_hour_ending_are_local(zone, trade_date, hour_ending):
    row = replay(rtd_only(timezone=zone), PLANT, load([100])).one("prices")
    assert (row["trade_date"], row["hour_ending"]) == (trade_date, hour_ending)


@pytest.mark.parametrize(
    ("midnight", "hours"),
    [
        ("2025-03-09T00:00:00-08:00", [1, 2, *range(4, 25)]),
        ("2024-11-03T00:00:00-07:00", [1, 2, 25, *range(3, 25)]),
    ],
)
def test_days_on_which_the_clocks_change_have_276_and_300_intervals(midnight, hours):
    out = replay(rtd_only(frp=NO_FRP), PLANT, load([100] * (len(hours) + 1), step_min=60, start=minutes(midnight)))
    rows = out.rows("prices", trade_date=date.fromisoformat(midnight[:10]))
    assert len({row["interval_start"] for row in rows}) == len(rows) == 12 * len(hours)
    assert list(Counter(row["hour_ending"] for row in rows).items()) == [(hour, 12) for hour in hours]
