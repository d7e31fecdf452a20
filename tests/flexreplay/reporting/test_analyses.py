"""CAISO's fast-start unit runs at its minimum of 100 MW beside a $20 base unit, for a load of 550 MW."""

import shutil

import numpy as np
import polars as pl
import pytest

import flexreplay
from flexreplay import analyses
from streams.tables.writer import TableWriter
from tests.blocks import T0_S, block
from tests.clearing.fast_start.test_fast_start import CONSTANT, STEPS
from tests.support import flatten, fmm_only, load, near, network, resource, rules, unit

FAST = "<b>FAST</b>"
TIMES = {"pmin_mw": 100, "min_up_min": 60, "startup_min": 10}
RISE = CONSTANT - 20


def fleet():
    costs = {"min_load_cost": 5000, "startup_cost": 2000}
    return network(), unit("BASE", 500, 20), unit(FAST, 450, STEPS, technology="<i>old", mw=0, **TIMES, **costs)


@pytest.fixture(scope="module")
def results():
    """Two quarters of an hour. The run for the second, at minute -22.5, finds the unit redefined."""
    redefined = resource(FAST, 450, at=-30, technology="new", **TIMES | {"startup_min": 45})
    settings = fmm_only(4, end=30, fast_start={"compare": True}, frp={"design": "none"})
    return flexreplay.replay(flatten(settings, fleet(), redefined, load([550] * 5, step_min=15)))


def test_profit_is_revenue_and_recovery_less_bid_cost_and_reconciles_with_settlement(results):
    units = analyses.unit_profits(results)
    figures = units.select("resource", "technology", "mwh", "energy", "revenue", "recovery", "bid_cost", "profit")
    # The unit's start and half an hour of minimum load cost 2000 + 2500, and its 50 MWh earn $20 each.
    assert figures.rows() == [
        (FAST, "<i>old, then new", 50, 1000, 1000, 3500, 4500, 0),
        ("BASE", "thermal", 225, 4500, 4500, 0, 4500, 0),
    ]
    assert results["settlement"].filter(party=FAST)["amount"].sum() == 4500
    assert analyses.unit_revenue(results, FAST).select("product", "charge", "amount").rows() == [
        ("energy", "fmm_energy", 1000),
        ("recovery", "real_time_bid_cost_recovery", 3500),
    ]


def test_an_interval_s_cost_counts_once_at_the_last_market_to_dispatch_it():
    # RTD covers five minutes, FMM a quarter, and the day-ahead market all 24 hours of 100 MW at $20.
    day = rules(start=0, end=5, day_ahead={"design": "sequential"}, frp={"design": "none"})
    out = flexreplay.replay(flatten(day, network(), unit("G", 200, 20), load([100] * 30, start=-1020, step_min=60)))
    assert set(out["runs"]["run"]) == {"DAM", "FMM", "RTD"}
    assert analyses.unit_profits(out).select("mwh", "energy", "bid_cost").row(0) == near((2400, 48_000, 48_000), 0.02)


@pytest.mark.parametrize(
    ("attribute", "groups"),
    [("technology", ["<i>old", "new"]), ("startup_min", ["up to 30 min", "over 30 min to 1 h"])],
)
def test_recovery_is_shared_between_definitions_by_their_bid_cost(results, attribute, groups):
    rows = analyses.recovery_by(results, attribute)
    assert rows["group"].to_list() == groups
    assert rows["real_time"].to_list() == near([3500 * 3250 / 4500, 3500 * 1250 / 4500])


def test_a_band_includes_its_upper_end(results):
    rows = analyses.recovery_by(results, "min_up_min")
    assert rows.drop("market").rows() == [("over 30 min to 1 h", 1, 0, 3500, 3500, 100)]


def test_fast_start_pricing_costs_load_more_than_the_recovery_that_it_saves(results):
    hourly = analyses.fast_start_by_hour(results).filter(variant="constant-60")
    assert hourly.select("hour_ending", "raised_percent", "ordinary_lmp", "change").row(0) == near((18, 100, 20, RISE))
    cost = dict(analyses.fast_start_cost(results).select("variant", "cost_to_load").rows())
    assert [cost["constant-30"], cost["constant-60"]] == near([0, 275 * RISE])
    settled = analyses.fast_start_recovery(results).filter(variant="constant-60").drop("market", "variant")
    assert settled.row(0) == near((275 * RISE, 3500, 50 * RISE, 225 * RISE), 0.02)


def test_no_saving_is_estimated_where_fast_start_prices_were_settled():
    settings = fmm_only(4, end=15, fast_start={"compare": True, "method": "constant"})
    out = flexreplay.replay(flatten(settings, fleet(), load([550] * 4, step_min=15)))
    assert (len(analyses.fast_start_cost(out)), len(analyses.fast_start_recovery(out))) == (4, 0)


@pytest.mark.parametrize("is_of_the_first_release", [False, True])
def test_ramp_prices_and_requirements_by_month(tmp_path, is_of_the_first_release):
    days = np.array(["2024-07-31"] * 5 + ["2024-08-01"] * 2, "datetime64[D]")
    prices = [0, 0.004, 10, 20, 60, 5, 999]
    key = {
        "interval_start": T0_S + 300 * np.arange(7),
        "trade_date": days,
        "area": "A",
        "binding": [True] * 6 + [False],
    }
    with TableWriter(tmp_path) as tables:
        highest = np.nan if is_of_the_first_release else prices
        needs = {"requirement_mw": 100, "effective_mw": [0, 0, 20, 40, 100, 7, 999]}
        tables.write(block("ramp", **key, **needs, direction="up", highest_price=highest))
        tables.write(block("prices", **key, fru_price=prices))
    figures = ["month", "intervals", "priced_percent", "mean_price", "price_p0", "price_p25", "price_p50", "price_p100"]
    assert analyses.ramp_prices(tmp_path).select(figures).rows() == [
        ("2024-07", 5, 60, 30, 10, 15, 20, 60),
        ("2024-08", 1, 100, 5, 5, 5, 5, 5),
    ]
    figures = ["zero_effective_percent", "requirement_p50_mw", "effective_p50_mw", "effective_p95_mw"]
    assert analyses.ramp_requirements(tmp_path).select(figures).row(0) == near((40, 100, 20, 88))


def test_the_report_has_the_sections_with_data_and_names_stay_text(results, tmp_path):
    page = flexreplay.report(results, tmp_path / "report.html").read_text()
    for title in ("Fast-start pricing", "Bid cost recovery", "One resource: &lt;b&gt;FAST&lt;/b&gt;"):
        assert f">{title}</h2>" in page
    assert [text for text in (FAST, "<i>old", "Ramp prices by month") if text in page] == []
    assert "One resource: BASE" in flexreplay.report(results, tmp_path / "report.html", resource="BASE").read_text()
    with pytest.raises(flexreplay.InputError, match=r"no resource 'BAS'.*BASE"):
        flexreplay.report(results, tmp_path / "report.html", resource="BAS")


def test_results_without_a_resources_table_have_profits_but_no_groups(results, tmp_path):
    folder = shutil.copytree(results.folder, tmp_path / "old", ignore=shutil.ignore_patterns("resources.*", "*.json"))
    assert analyses.unit_profits(folder).filter(pl.col("resource") == FAST)["recovery"].item() == 3500
    assert analyses.recovery_by(folder)["group"].to_list() == ["not known"]
    page = flexreplay.report(folder, tmp_path / "report.html").read_text()
    assert ("Revenue and profit" in page, ">Bid cost recovery</h2>" in page) == (True, False)
