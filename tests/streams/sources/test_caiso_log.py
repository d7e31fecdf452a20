"""The log of a real CAISO day: its network, bids and forecasts, and the command that writes it."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from typer.testing import CliRunner

from flexreplay.cli import app
from schemas.codec import dump_event
from streams.sources.caiso.forecast_errors import ForecastErrors
from streams.sources.caiso.forecasts import error_history, forecasts
from streams.sources.caiso.importer import Options, import_events
from streams.sources.caiso.log import day_bids, definitions, log_events
from streams.sources.caiso.offered import DayOffers, HourlyBid, Offer, PathLimit
from streams.sources.caiso.series import day_starts_s
from streams.sources.notes import Notes
from tests.streams.sources.caiso_layouts import eia_mix, eia_prices, mix_rows, starts
from tests.support import near, replay

DAY, SPRING, AUTUMN = date(2022, 6, 7), date(2022, 3, 13), date(2022, 11, 6)
EXACT = ForecastErrors(load=0, wind=0, solar=0)


def offers(day, northward_mw=5000, zp26_loss=0.0):
    """All 1,500 MW of load are in the north, with a $50 unit. A $20 unit is in the south."""
    starts_s, hours_s = day_starts_s(day), day_starts_s(day, 3600)
    units = tuple(
        Offer(zone, zone, "thermal", "gas_cc", 3000, (HourlyBid(((3000, price),)),) * len(hours_s))
        for zone, price in (("NP15", 50), ("SP15", 20))
    )
    paths = PathLimit("Path 15", "ZP26", "NP15", northward_mw, 10), PathLimit("Path 26", "SP15", "ZP26", 5000, 10)
    losses = {"NP15": 0, "ZP26": zp26_loss, "SP15": zp26_loss}
    return DayOffers(day, starts_s, hours_s, units, {"NP15": np.full(len(starts_s), 1500.0)}, paths, losses)


def cleared(events, start):
    span = {"start": start.isoformat(), "end": (start + timedelta(minutes=15)).isoformat()}
    return replay([event.model_dump(mode="json", exclude_none=True) for event in events], overrides=span)


def hub_prices(tables, hub, column="lmp", run="RTD"):
    return tables.column("aggregate_prices", column, run=run, location=f"TH_{hub}_GEN-APND", binding=True)


@pytest.mark.parametrize(("day", "hours"), [(SPRING, 23), (AUTUMN, 25)])
def test_the_last_runs_of_a_day_see_a_whole_horizon_and_a_full_path(day, hours):
    tables = cleared(log_events([offers(day, northward_mw=1000)], ForecastErrors()), starts(day)[-3])
    assert hub_prices(tables, "NP15") == near([50] * 3)
    assert hub_prices(tables, "SP15", "congestion") == near([-30] * 3)
    assert hub_prices(tables, "ZP26", run="DAM") == near([20] * hours)
    assert tables.column("runs", "intervals", run="RTD") == [13] * 3


def test_a_typical_flow_parts_prices_by_the_zones_loss_shares():
    tables = cleared(log_events([offers(DAY, zp26_loss=-0.04)], EXACT), starts(DAY)[0])
    assert hub_prices(tables, "SP15", "loss") == near([-0.04 * 20] * 3, 0.05)
    assert hub_prices(tables, "SP15", "congestion") == near([0] * 3)


def test_a_lower_defined_minimum_leaves_the_days_cost_as_it_is():
    def day_with(day, pmin_mw):
        bids = (HourlyBid(((300, 30),), min_load_cost=5000),) * 24
        return replace(offers(day), resources=(Offer("G", "NP15", "thermal", "gas_cc", 300, bids, pmin_mw),))

    days = [day_with(DAY, 100), day_with(DAY + timedelta(days=1), 80)]
    [bid] = day_bids(days[0], definitions(days))
    assert bid.min_load_cost + (100 - 80) * 30 == 5000
    assert bid.at < bid.start - timedelta(hours=14)  # the day-ahead run is at 10:00


def test_errors_have_the_stated_size_and_no_step_at_midnight():
    starts_s = day_starts_s(DAY)[0] + 300 * np.arange(200 * 288)
    shares = ForecastErrors().day_ahead_error("load", starts_s)
    assert shares.std() == pytest.approx(0.018, rel=0.07)
    assert np.abs(np.diff(shares)).max() < 0.018 / 2
    assert ForecastErrors().day_ahead_error("load", starts_s[500:600]).tolist() == shares[500:600].tolist()


def test_history_has_the_errors_that_the_replay_itself_goes_on_to_make():
    issued = list(forecasts([offers(DAY)], ForecastErrors()))
    by_start = {event.start: event.mw for event in issued[1:]}
    marks = starts(DAY)[1:]
    assert {by_start[start][0] for start in marks[1:]} == {1500}
    made_mw = [1500 - by_start[start - timedelta(minutes=5)][1] for start in marks[1:]]
    history = next(error_history(offers(DAY + timedelta(days=2)), ForecastErrors()))
    assert (history.run, list(history.load.error_mw[-286:])) == ("RTD", near(made_mw, 0.56))
    assert np.std(history.load.error_mw) == pytest.approx(1500 * 0.018 * 0.14, rel=0.15)


def test_neither_real_time_prices_nor_the_output_that_answers_to_them_reach_the_log(tmp_path):
    def log_of(rows, *more):
        paths = [tmp_path / f"{number}.csv" for number in range(1 + len(more))]
        for path, content in zip(paths, (eia_mix(rows), *more), strict=True):
            path.write_text(content)
        return [dump_event(event) for event in import_events(paths, Options(DAY, gas=4), Notes())]

    other = [row | {"Natural Gas": 7000, "Batteries": 600, "Imports": 5300} for row in mix_rows(DAY)]
    assert log_of(mix_rows(DAY)) == log_of(other, eia_prices(DAY, 15), eia_prices(DAY, 60))


def test_a_fuel_mix_and_a_gas_price_replay_and_pass_the_audit(tmp_path):
    (tmp_path / "mix.csv").write_text(eia_mix(mix_rows(DAY)))
    log, out = tmp_path / "day.jsonl", tmp_path / "out"
    commands = [
        ["import", "caiso", tmp_path / "mix.csv", "--gas", "4", "--day", DAY, "-o", log],
        ["replay", log, "--out", out, "--end", starts(DAY)[3].isoformat()],
        ["audit", "--results", out],
    ]
    done = [CliRunner().invoke(app, list(map(str, command))) for command in commands]
    assert [one.exit_code for one in done] == [0, 0, 0], [one.output for one in done]
    assert "demand peaks at 20,287 MW" in done[0].output
    assert all(words in done[1].output for words in ("3 RTD, 1 FMM and 1 DAM", "TH_ZP26_GEN-APND", "no shortage"))
