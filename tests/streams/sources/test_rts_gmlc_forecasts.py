"""Forecasts, their error history, and outages: right, and known no sooner than they could be."""

import math
import random
from datetime import date, timedelta
from itertools import islice
from statistics import mean

import pytest

from schemas.events import Bid, Resource
from streams.sources.rts_gmlc.fleet import Unit
from streams.sources.rts_gmlc.outages import spells_out
from tests.streams.sources.small_system import FIRST_MIDNIGHT, START, imported, minutes, of_type, steady, write_system


def wavy(hour):
    sun = max(0, math.sin((hour % 24 - 6) / 12 * math.pi))
    return [200 + 50 * math.sin(hour / 4), 100 + hour, 40 + 30 * math.cos(hour / 5), 35 * sun, 8 * sun, 10]


def noisy(step):
    draws = random.Random(step)
    return [round(mw * draws.uniform(0.8, 1.2), 3) for mw in wavy(step // 12)]


def seen(forecasts, name, now, start):
    """The value for the five minutes from `start` that a run starting `now` takes: the latest that covers them."""
    for event in reversed(forecasts):
        if name in (event.area, event.resource) and event.at <= now:
            index = (start - event.start) // minutes(event.step_min)
            if 0 <= index < len(event.mw):
                return event.mw[index]
    return None


def test_the_day_ahead_run_has_all_it_needs_by_ten_on_the_day_before(tmp_path):
    events = imported(write_system(tmp_path, wavy, noisy), days=2)
    assert {event.at for event in events if event.type in ("network", "resource", "bid")} == {START - minutes(840)}
    forecasts = of_type(events, "forecast")
    for day in (0, 1):
        midnight = START + timedelta(days=day)
        values = [seen(forecasts, "S", midnight - minutes(840), midnight + minutes(60 * hour)) for hour in range(30)]
        assert values == [100 + 24 * (2 + day) + hour for hour in range(30)]


def test_the_day_ahead_forecast_is_interpolated_between_the_middles_of_hours(tmp_path):
    write_system(tmp_path, lambda hour: [12 * hour, 1, 1, 0, 0, 1], lambda step: [step - 5.5, 1, 1, 0, 0, 1])
    forecasts = of_type(imported(tmp_path), "forecast")
    values = [seen(forecasts, "N", START - minutes(7.5), START + minutes(5 * n)) for n in range(13)]
    assert values == [576 + n - 5.5 for n in range(13)]


def test_an_error_counts_once_its_interval_has_ended_and_then_decays(tmp_path):
    noon = START + minutes(720)
    write_system(tmp_path, actual=lambda step: [200, 100, 30, 16 * (step == 576 + 144), 0, 10])
    forecasts = of_type(imported(tmp_path), "forecast")
    assert seen(forecasts, "panel", noon + minutes(4.9), noon + minutes(90)) == 0
    assert seen(forecasts, "panel", noon + minutes(5), noon + minutes(90)) == 8  # one half-life
    assert seen(forecasts, "panel", noon + minutes(10), noon + minutes(90)) == 0


def test_forecasts_stay_within_a_units_limits(tmp_path):
    write_system(tmp_path, actual=lambda step: [200, 100, 500 if step % 2 else -500, 0, 0, 10])
    values = {mw for event in of_type(imported(tmp_path), "forecast") if event.resource == "wind" for mw in event.mw}
    assert (min(values), max(values)) == (0, 80)


def test_a_forecast_that_changes_nothing_is_not_written(tmp_path):
    forecasts = of_type(imported(write_system(tmp_path, steady, steady)), "forecast")
    assert [event.step_min for event in forecasts] == [60] * 6


@pytest.mark.parametrize("changed_from", [576 - 200, 576 - 5, 576 + 100])
def test_changing_later_actuals_changes_no_earlier_event(tmp_path, changed_from):
    def changed(step):
        return [mw * 0.5 + 3 for mw in noisy(step)] if step >= changed_from else noisy(step)

    before = imported(write_system(tmp_path / "before", wavy, noisy))
    after = imported(write_system(tmp_path / "after", wavy, changed))
    observed_at = FIRST_MIDNIGHT + minutes(5 * (changed_from + 1))
    assert [event for event in before if event.at < observed_at] == [event for event in after if event.at < observed_at]
    assert before != after


def test_history_holds_the_errors_that_runs_on_the_day_before_would_have_seen(tmp_path):
    write_system(tmp_path, wavy, noisy)
    forecasts = of_type(imported(tmp_path, date(2021, 3, 2)), "forecast")
    checked = 0
    for event in of_type(imported(tmp_path), "history"):
        parts = {"load": ["N"], "wind": ["wind"]} if event.area == "N" else {"load": ["S"], "solar": ["panel", "roof"]}
        assert {part for part in ("load", "wind", "solar") if getattr(event, part)} == parts.keys()
        for index in range(0, len(event.load.error_mw), 17):
            start = event.start + minutes(5 * index)
            if start < START - timedelta(days=1):
                continue
            quarter = start - minutes(start.minute % 15)
            for part, names in parts.items():
                binding = sum(seen(forecasts, name, start - minutes(7.5), start) for name in names)
                if event.run == "RTD":
                    advisory = sum(seen(forecasts, name, start - minutes(5 + 7.5), start) for name in names)
                elif event.run == "DAM":
                    run_at = START - timedelta(days=1, hours=14)
                    advisory = sum(seen(forecasts, name, run_at, start) for name in names)
                else:
                    run_at, steps = quarter - minutes(15 + 37.5), [quarter + minutes(n) for n in (0, 5, 10)]
                    advisory = sum(mean(seen(forecasts, name, run_at, step) for step in steps) for name in names)
                series = getattr(event, part)
                assert series.forecast_mw[index] == pytest.approx(advisory, abs=0.0051)
                assert series.error_mw[index] == pytest.approx(binding - advisory, abs=0.0051)
                checked += 1
    assert checked > 100


@pytest.mark.parametrize(("asked", "held"), [(0, 0), (1, 1), (180, 2)])
def test_history_covers_each_interval_before_the_start_once_it_has_ended(tmp_path, asked, held):
    starts = []
    for event in of_type(imported(write_system(tmp_path), history_days=asked), "history"):
        steps = len(event.load.error_mw)
        assert event.start + minutes(5 * steps) <= event.at <= START
        if (event.run, event.area) == ("FMM", "S"):
            starts += [event.start + minutes(5 * n) for n in range(steps)]
    assert starts == [START + minutes(5 * n) for n in range(-288 * held, 0)]


def test_an_outage_is_known_when_it_starts_and_its_end_when_it_ends(tmp_path):
    outages = of_type(imported(write_system(tmp_path), days=2), "outage")
    assert {event.end is None for event in outages} == {True, False}
    for event in outages:
        assert event.at == (event.end or max(event.start, START - minutes(840)))
    assert not of_type(imported(tmp_path, outages=False), "outage")


def test_a_days_outages_depend_on_the_seed_but_not_on_the_window(tmp_path):
    def during_the_day(events):
        return [event for event in of_type(events, "outage") if START <= event.at < START + timedelta(days=1)]

    alone = during_the_day(imported(write_system(tmp_path)))
    assert alone
    assert alone == during_the_day(imported(tmp_path, date(2021, 3, 1), days=4))
    assert alone != during_the_day(imported(tmp_path, seed=1))


def test_outages_match_the_forced_outage_rate_and_repair_time():
    resource = Resource(at=START, id="unit", bus="1", pmax_mw=1)
    unit = Unit(resource, Bid(at=START, resource="unit", start=START, energy=()), 0.1, repair_hours=50)
    spells = list(islice(spells_out(unit, seed=0, origin=0), 20_000))
    steps_out = sum(end - start for start, end in spells)
    assert steps_out / len(spells) / 12 == pytest.approx(50, rel=0.03)
    assert steps_out / spells[-1][1] == pytest.approx(0.1, rel=0.03)
    out_at_once = [next(spells_out(unit, seed, origin=0))[0] == 0 for seed in range(4000)]
    assert mean(out_at_once) == pytest.approx(0.1, abs=0.015)
