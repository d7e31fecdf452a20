import math

import numpy as np
import pytest

from streams.shadow.caiso.smoothing import by_five_minutes, filled, refined

NAN = math.nan


def test_an_hourly_forecast_keeps_its_means_and_loses_its_steps():
    hourly_mw = np.array([0, 0, 1200, 6000, 10_800, 12_000, 12_000.0])
    mw = by_five_minutes(hourly_mw)
    assert mw.reshape(-1, 12).mean(axis=1) == pytest.approx(hourly_mw)
    assert not mw[:24].any()
    assert np.abs(np.diff(mw)).max() < 1.25 * 4800 / 12


def test_short_holes_are_bridged_and_long_ones_repeat_the_day_before():
    hourly_mw = np.concatenate([np.arange(24.0), 100 + np.arange(24.0), np.full(24, NAN)])
    hourly_mw[[26, 27, 28, 34, 35, 36, 37]] = NAN
    mw = filled(hourly_mw, longest_bridged_hours=3)
    assert mw[26:29].tolist() == [102, 103, 104]
    assert mw[34:38].tolist() == [10, 11, 12, 13]
    assert mw[48:].tolist() == mw[24:48].tolist()


def test_a_finer_forecast_holds_where_it_is_known_and_then_fades():
    mw = refined(np.full(6, 1000.0), np.array([NAN, 1100, NAN, 1300, NAN, NAN]), fade_min=5)
    assert mw == pytest.approx([1000, 1100, 1200, 1300, 1000 + 300 / math.e, 1000 + 300 / math.e**2])


def test_extra_sun_does_not_outlast_the_sunset():
    mw = refined(np.array([1000, 500, 0.0]), np.array([1200, NAN, NAN]), fade_min=1e9)
    assert mw == pytest.approx([1200, 600, 0])
