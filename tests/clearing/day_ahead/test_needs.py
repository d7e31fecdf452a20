"""Day-ahead needs. In UTC, the trade day is a Wednesday that begins at minute 0, and its run starts at -840."""

import pytest

from clearing.day_ahead.needs import DayAheadNeeds
from schemas.base import FieldError
from tests.support import areas, event, forecast, load, near, network, parse, replay, rules, unit

DAY = 1440
SETTINGS = {"timezone": "UTC", "fmm.enabled": False, "rtd.enabled": False, "day_ahead.extra_hours": 0}
SYSTEM = [rules(**SETTINGS), rules(day_ahead={"design": "separate-requirements"}), network(), unit("G", 900, 20)]
HOUR_OF_100 = load([100], step_min=60)


@pytest.fixture
def needs_of(monkeypatch):
    """Replay a log, and give its rows and each day-ahead run's needs."""
    found, carry = [], DayAheadNeeds.carry

    def note(self, cleared):
        found.append(self.of(cleared.inputs))
        carry(self, cleared)

    def run(*log, **options):
        found.clear()
        return replay(*log, **options), list(found)

    monkeypatch.setattr(DayAheadNeeds, "carry", note)
    return run


def needs(**settings):
    return rules(day_ahead={"needs": settings})


def history(days_back, error_mw, area="SYSTEM", at=-1000, forecast_mw=None):
    series = {"error_mw": error_mw} | ({"forecast_mw": [forecast_mw] * len(error_mw)} if forecast_mw else {})
    return event("history", run="DAM", area=area, start=-days_back * DAY, load=series, at=at)


def adjustment(mw, area="SYSTEM", direction="up", **fields):
    return event("need_adjustment", area=area, direction=direction, mw=mw, start=0, **fields)


def test_the_histogram_takes_percentiles_of_the_hour_on_like_days(needs_of):
    # 0 to 35 less 10: the 97.5th percentile is 0.975 * 35 - 10. Each quarter strays by -1, 0 and 1 from its mean.
    past = [history(back, list(range(first, first + 12))) for back, first in ((1, -10), (2, 2), (5, 14))]
    _, (found,) = needs_of(SYSTEM, HOUR_OF_100, past, history(3, [500] * 12))
    assert [found[sign].uncertainty_mw[-1, 0] for sign in (1, -1)] == near([24.125, 9.125])
    assert [found[sign].five_minute_mw[-1, 0] for sign in (1, -1)] == near([1, 1])


def test_errors_that_offset_each_other_lower_the_systems_need(needs_of):
    past = [history(back, [mw] * 12, area) for back in (1, 2, 5) for area, mw in (("A", 30), ("B", -10))]
    _, (found,) = needs_of(SYSTEM[:2], areas("AB", AB=500, BA=500), SYSTEM[3], HOUR_OF_100, past)
    assert found[1].uncertainty_mw[:, 0] == near([30, 0, 20])
    assert found[-1].uncertainty_mw[:, 0] == near([0, 10, 0])


def test_history_that_comes_after_the_run_is_not_used(needs_of):
    _, (found,) = needs_of(SYSTEM, HOUR_OF_100, [history(back, [50] * 12, at=-839) for back in (1, 2, 5)])
    assert found[1].uncertainty_mw[-1, 0] == near(3)


def test_the_regression_follows_the_forecast(needs_of):
    past = [history(back, [back] * 12, forecast_mw=10 * back) for back in range(1, 26)]
    _, (found,) = needs_of(SYSTEM, needs(method="mosaic"), HOUR_OF_100, past)
    assert [found[sign].uncertainty_mw[-1, 0] for sign in (1, -1)] == near([10, 0])


def test_shares_of_the_forecasts_stand_in_with_one_alert(needs_of):
    wind = [unit("W", 50, 0, kind="wind"), forecast([40] * 48, 60, resource="W")]
    out, found = needs_of(SYSTEM, wind, load([100] * 48, step_min=60))
    down = found[1][-1]
    assert [down.uncertainty_mw[-1, 0], down.five_minute_mw[-1, 0], down.reliability_mw[-1, 0]] == near([7, 0.7, 1])
    assert len(out.rows("alerts", kind="need_fallback")) == 1


def test_the_operator_scales_and_adjusts_but_not_below_zero(needs_of):
    changes = [adjustment(5, end=60), adjustment(-50, direction="down"), adjustment(4, need="reliability")]
    _, (found,) = needs_of(SYSTEM, needs(scale=2), load([100] * 2, step_min=60), changes)
    assert found[1].uncertainty_mw.ravel() == near([11, 6, 11, 6])
    assert found[1].reliability_mw[-1] == near([6, 6])
    assert not found[-1].uncertainty_mw.any()


def test_an_event_wins_over_estimates_and_adjustments(needs_of):
    given = [
        event("capacity_requirement", area="SYSTEM", product=f"{family}_{direction}", mw=2, start=0)
        for family in ("imbalance", "reliability")
        for direction in ("up", "down")
    ]
    out, (found,) = needs_of(SYSTEM, HOUR_OF_100, given, adjustment(5))
    assert found[1].uncertainty_mw[:, 0] == near([0, 2])
    assert not out.rows("alerts", kind="need_fallback")


@pytest.mark.parametrize("restart", [False, True])
def test_the_replay_learns_from_its_own_days(needs_of, restart):
    """Real time is 12 MW over the forecast, and a virtual bid displaces 7 MW of physical supply."""
    virtual = event("virtual_bid", party="V", bus="A", side="supply", energy=[[7, 1]], start=0, end=DAY)
    days = [load([100] * 25, step_min=60), load([112], step_min=60, at=-100), virtual]
    quick = rules(fmm={"enabled": True, "intervals": 1}), rules(fmm={"enabled": False}, at=30)
    _, found = needs_of(SYSTEM, needs(min_samples=12), quick, days, restart=restart)
    assert [day[1].uncertainty_mw[-1, 0] for day in found] == near([3, 12])
    assert [day[1].reliability_mw[-1, 0] for day in found] == near([1, 7])


def test_an_adjustment_names_a_known_area():
    with pytest.raises(FieldError, match="unknown area 'North'"):
        replay(parse(SYSTEM, adjustment(5, "North")))
