"""`shadow --model caiso`. Minute 0 is noon on 10 July in California, so minute 720 is midnight."""

from datetime import date

import pytest

from streams.sources.caiso.model import built_in
from streams.sources.caiso.names import HUB_NODES
from tests.streams.kafka.harness import rows
from tests.streams.shadow import caiso_days
from tests.streams.shadow.oasis_server import T0, at, pacific
from tests.streams.shadow.rig import minute

RTD_ALONE = ["day_ahead.design=none", "fmm.enabled=false", "rtd.intervals=1", "frp.design=none"]
QUICK = ["--assume", "compared_days=1", *(word for setting in RTD_ALONE for word in ("--set", setting))]
BIDDING = -22 * 60


@pytest.fixture
def follow(rig):
    caiso_days.play(rig.oasis, runs=["DAM"])
    rig.clock.time_s = 0

    def follow(now, *arguments, start=0, model=("--model", "caiso"), status=0):
        rig.clock.time_s = max(rig.clock.time_s, T0 + now * 60)
        place = ["--url", rig.oasis.url, "--outlook-url", rig.oasis.outlook_url, "--out", rig.out, "--port", 0]
        outcome = rig.cli("shadow", *model, *place, "--start", at(start), *arguments)
        assert outcome.status == status, outcome.err
        return outcome.err

    return follow


def forecast_mw(rig, suffix, start, known):
    """The sum of the buses' (with no suffix) or the resources' forecasts for a minute, as known at another."""
    latest = {}
    for event in rig.events("forecast"):
        step = int(minute(event["start"]) - start) // -5
        is_wanted = suffix in event.get("resource", "") if suffix else "bus" in event
        if is_wanted and minute(event["at"]) <= known and 0 <= step < len(event["mw"]):
            latest[event.get("bus") or event["resource"]] = event["mw"][step]
    return sum(latest.values())


def gas_bid_minutes(rig):
    gas = {event["id"] for event in rig.events("resource", technology="gas_cc")}
    return sorted({minute(bid["at"]) for bid in rig.events("bid") if bid["resource"] in gas})


def test_it_starts_late_in_a_day_crosses_midnight_and_restarts_with_no_options(rig, follow):
    quicker = ["--assume", "compared_days=1", "--set", "rtd.intervals=3"]
    follow(700, "--once", "--end", at(735), *quicker, start=705)
    follow(800, "--end", at(735), start=705, model=())
    runs = rows(rig.out, "runs")
    assert [minute(run["run_at"]) for run in runs if run["run"] == "DAM"] == [BIDDING, BIDDING + 1440]
    assert list(rig.prices()) == list(range(705, 735, 5))
    assert {alert["kind"] for alert in rows(rig.out, "alerts")} <= {"unknown_start", "price_divergence"}

    compared = rows(rig.out, "divergence")
    assert {row["location"] for row in compared} == set(HUB_NODES.values())
    assert [sum(row["run"] == run for row in compared) for run in ("DAM", "FMM", "RTD")] == [3 * 48, 3 * 2, 3 * 6]
    for row in compared:
        parts = [float(row[f"{part}_error"]) for part in ("energy", "congestion", "loss")]
        assert sum(parts) == pytest.approx(float(row["error"]), abs=1e-4)
    assert len(rig.events("history")) == 2


def test_hourly_forecasts_are_smoothed_and_converted_to_the_fuel_mix(rig, follow):
    follow(0, "--once", *QUICK)
    for start in range(-60, 360, 5):  # an hourly step would be up to 500 MW off
        demand_mw = caiso_days.load_mw(T0 + start * 60) + caiso_days.UNFORECAST_DEMAND_MW
        assert forecast_mw(rig, "", start, known=BIDDING) == pytest.approx(demand_mw, abs=25)
    assert forecast_mw(rig, "WIND", 0, known=0) == pytest.approx(caiso_days.WIND_RATIO * caiso_days.WIND_MW, abs=1)
    assert forecast_mw(rig, "MUST_TAKE", 0, known=0) == pytest.approx(sum(caiso_days.MUST_TAKE_MW.values()), abs=1)
    limits = rig.events("daily_energy_limit", start=at(-720))
    assert sum(limit["mwh"] for limit in limits) == pytest.approx(24 * caiso_days.HYDRO_MW, abs=1)


def test_a_catch_up_uses_nothing_before_it_was_public(rig, follow):
    rig.oasis.values["gas DAM"] = lambda start_s: 8 if pacific(start_s).day == 10 else 4
    rig.oasis.changed["load RTD", 20] = caiso_days.load_mw(T0 + 1200) + 3000
    rig.oasis.fuel_mix = lambda start_s: caiso_days.fuel_mix(start_s, Nuclear=2200 if start_s < T0 - 3600 else 0)
    said = follow(600, "--end", at(25), *QUICK)
    assert "bid 2024-07-10 with gas at $4/MMBtu" in said
    assert gas_bid_minutes(rig) == [BIDDING, -14 * 60]
    demand_mw = caiso_days.load_mw(T0 + 1200) + caiso_days.UNFORECAST_DEMAND_MW
    assert forecast_mw(rig, "", 20, known=12) == pytest.approx(demand_mw, abs=30)
    assert forecast_mw(rig, "", 20, known=12.5) == pytest.approx(demand_mw + 3000, abs=30)
    assert forecast_mw(rig, "MUST_TAKE", 20, known=-60) == pytest.approx(3700, abs=1)
    assert forecast_mw(rig, "MUST_TAKE", 20, known=0) == pytest.approx(3700 - 2200, abs=1)


def test_late_day_ahead_prices_anchor_the_hours_still_open(rig, follow):
    rig.oasis.daily_hour["price DAM"] = 15
    said = follow(BIDDING + 50, "--once", "--anchor", *QUICK)
    assert "lacks day-ahead prices of 2024-07-10, so its bids have no anchor" in said
    said = follow(BIDDING + 70, "--once", "--anchor", *QUICK)
    assert "bid 2024-07-10 again with gas at $5/MMBtu, anchored" in said
    assert len(gas_bid_minutes(rig)) == 2
    follow(0, "--once", model=())
    assert list(rig.prices()) == [0, 5]
    rig.assert_sound()
    assert "began with it" in follow(0, "--once", status=2)
    (other := rig.folder / "other.toml").write_text(built_in().to_toml().replace("efficiency = 0.", "efficiency = 0.7"))
    assert "began with another" in follow(0, "--once", "--anchor", model=("--model", other), status=2)


def test_what_is_missing_has_a_stand_in_that_is_named(rig, follow):
    def until(day, value):
        return lambda start_s: value(start_s) if pacific(start_s).date() < day else None

    values = rig.oasis.values
    values["gas DAM"] = until(date(2024, 7, 8), lambda _: 6)
    values["load DAM"] = until(date(2024, 7, 10), values["load DAM"])
    rig.oasis.fuel_mix = until(date(2024, 7, 9), caiso_days.fuel_mix)
    said = follow(0, "--once", *QUICK)
    assert "no gas price for 2024-07-10, so that of 2024-07-07 stands in: $6" in said
    assert "forecast of load lacks 24 hour(s) of 2024-07-10" in said
    assert "no fuel mix for 2024-07-09" in said
    assert "the fuel mix ends at 2024-07-08 23:55 Pacific" in said
    demand_mw = caiso_days.load_mw(T0) + caiso_days.UNFORECAST_DEMAND_MW
    assert forecast_mw(rig, "", 0, known=BIDDING) == pytest.approx(demand_mw, abs=25)
    assert list(rig.prices()) == [0, 5]


def test_with_nothing_to_stand_in_no_run_clears(rig, follow):
    wind_mw, rig.oasis.fuel_mix = rig.oasis.values.pop("wind DAM"), lambda _: None
    del rig.oasis.values["gas DAM"]
    assert "no run clears; give one with --gas" in follow(0, "--once", *QUICK, status=1)
    assert "no day-ahead forecast of wind" in follow(0, "--once", "--gas", 4, *QUICK, status=1)
    rig.oasis.values["wind DAM"] = wind_mw
    assert "Today's Outlook has no fuel mix" in follow(0, "--once", "--gas", 4, *QUICK, status=1)
    assert rig.events() == []


def test_the_day_on_which_the_clocks_go_back_has_25_hours(rig, follow):
    midnight = int(minute("2024-11-03T00:00-07:00"))
    follow(midnight + 180, "--once", *QUICK, start=midnight + 180)
    limits = rig.events("daily_energy_limit", start=at(midnight), end=at(midnight + 25 * 60))
    assert sum(limit["mwh"] for limit in limits) == pytest.approx(25 * caiso_days.HYDRO_MW, abs=1)
    assert list(rig.prices()) == [midnight + 180, midnight + 185]


@pytest.mark.parametrize(
    ("arguments", "logs", "message"),
    [
        (["--model", "caiso"], [], "--outlook-url: is needed beside --url"),
        (["--model", "caiso"], None, "takes no LOG"),
        (["--model", "ciaso"], [], "is neither 'caiso' nor a file"),
        (["--model", "caiso", "--gas", "0"], [], "--gas: 0 is not a gas price"),
        (["--model", "caiso", "--assume", "fade_mins=3"], [], "fade_min"),
        (["--model", "caiso", "--assume", "fade_min=0"], [], "--assume fade_min:"),
        (["--anchor"], None, "need --model"),
    ],
)
def test_bad_options_are_named_before_any_request(rig, arguments, logs, message):
    assert message in rig.run("--once", *arguments, logs=logs, status=2).err
    assert not rig.oasis.requests + rig.oasis.fuel_mixes_asked
