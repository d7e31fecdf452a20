import pytest

from clearing.runs.load_gaps import gaps_after_forecast
from tests.support import load, network, replay, rules, unit

YEAR = 365 * 1440
HOUR_S = 3600
PLANT = (network(), unit("G", 100, 20))


def rtd_starts(out):
    return out.column("runs", "interval_start", run="RTD")


@pytest.mark.parametrize("known", [{}, {"at": YEAR - 120}])
@pytest.mark.parametrize("design", ["none", "sequential"])
def test_forecasts_a_year_apart_give_one_alert(known, design):
    settings = rules(rtd={"intervals": 1}, fmm={"enabled": True}, day_ahead={"design": design})
    out = replay(settings, *PLANT, load([50] * 3), load([50] * 3, start=YEAR, **known))
    assert out.column("alerts", "interval_start", kind="no_forecast") == [15]
    assert rtd_starts(out) == [0, 5, 10, YEAR, YEAR + 5, YEAR + 10]


def test_a_gap_that_is_filled_in_time_is_cleared():
    forecasts = load([50]), load([50], start=YEAR), load([50], start=5, at=-5)
    out = replay(rules(rtd={"intervals": 1}, fmm={"enabled": False}), *PLANT, *forecasts)
    assert rtd_starts(out) == [0, 5, YEAR]
    assert out.column("alerts", "interval_start", kind="no_forecast") == [10]


def test_a_start_long_before_the_forecasts_gives_one_alert():
    out = replay(rules(start=0, rtd={"intervals": 1}), *PLANT, load([50] * 3, start=YEAR))
    assert out.column("alerts", "interval_start", kind="no_forecast") == [0]


def test_a_forecast_splits_a_gap_and_short_parts_are_dropped():
    gaps = gaps_after_forecast([(HOUR_S, 20 * HOUR_S)], 0, 21 * HOUR_S, 2 * HOUR_S, 5 * HOUR_S)
    assert gaps == [(5 * HOUR_S, 20 * HOUR_S)]
