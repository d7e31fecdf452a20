"""CAISO's unit of December 2023, beside a $20 base unit of 500 MW."""

import numpy as np
import pytest

from clearing.core.alerts import RunFailedError
from clearing.fast_start import run
from clearing.fast_start.curves import adjusted_prices, amortisation_h, average_costs
from clearing.inputs.offers import Curves
from clearing.runs import runner
from tests.support import (
    bid,
    event,
    fmm_only,
    line,
    load,
    near,
    network,
    replay,
    requirement,
    rtd_only,
    rules,
    schedule,
    unit,
)

STEPS = [[200, 35], [300, 40], [400, 55], [450, 80]]
CONSTANT = 35 + 7000 / 450
MIN_AVERAGE = (7000 + 100 * 35 + 100 * 40) / 300


def fleet(bus="A", **fields):
    given = {"pmin_mw": 100, "min_up_min": 60, "startup_min": 10, "min_load_cost": 5000, "startup_cost": 2000, "mw": 0}
    return [unit("BASE", 500, 20), unit("FAST", 450, STEPS, bus, **given | fields)]


def quarter(method="constant", **fast_start):
    return fmm_only(4, end=15, fast_start={"method": method, **fast_start})


def flat(mw, quarters=4, bus="A"):
    return load([mw] * quarters, bus, step_min=15)


def test_the_published_figures():
    curves = Curves(*np.array(STEPS, dtype=float).T)
    terms = curves, np.array(100.0), np.array(450.0), np.array(5000 + 2000 / amortisation_h(3600, 900))
    assert adjusted_prices("constant", *terms) - [35, 35, 40, 55, 80] == near([15.55] * 5, 0.01)
    assert average_costs(*terms)[1][0] == near(70)
    assert adjusted_prices("min-average", *terms) == near([MIN_AVERAGE] * 3 + [55, 80])


@pytest.mark.parametrize(
    ("method", "load_mw", "lmp"),
    [
        ("constant", 550, CONSTANT),
        ("constant", 750, 40 + 7000 / 450),
        ("constant", 925, 80 + 7000 / 450),
        ("min-average", 550, MIN_AVERAGE),
        ("min-average", 750, MIN_AVERAGE),
        ("min-average", 850, 55),
    ],
)
def test_each_part_of_the_adjusted_curve_sets_the_price(method, load_mw, lmp):
    out = replay(quarter(method), network(), fleet(), flat(load_mw))
    assert out.lmp() == near([lmp])
    assert out.mw("FAST") == near([max(100, load_mw - 500)])


@pytest.mark.parametrize(("load_mw", "lmp"), [(550, 70), (650, 90)])
def test_a_unit_that_is_cheapest_at_its_minimum_keeps_its_bid_above_it(load_mw, lmp):
    assert replay(
        quarter("min-average"),
        network(),
        fleet(),
        bid("FAST", [[450, 90]], -600, min_load_cost=5000, startup_cost=2000),
        flat(load_mw),
    ).lmp() == near([lmp])


@pytest.mark.parametrize("method", ["constant", "min-average"])
def test_a_block_loaded_unit_sets_its_average_cost(method):
    block = unit("CT", 100, [], pmin_mw=100, min_up_min=30, min_load_cost=6000, startup_cost=500, mw=0)
    assert replay(quarter(method), network(), unit("BASE", 500, 20), block, flat(550)).lmp() == near([70])


@pytest.mark.parametrize(("min_up_min", "hours"), [(0, 0.25), (15, 0.25), (20, 0.5), (46, 1)])
def test_the_minimum_up_time_is_rounded_up_to_intervals(min_up_min, hours):
    out = replay(quarter(), network(), fleet(min_up_min=min_up_min), flat(550))
    assert out.lmp() == near([35 + (5000 + 2000 / hours) / 450])


@pytest.mark.parametrize(
    ("threshold_min", "startup_min", "min_up_min", "lmp"),
    [
        (30, 10, 60, 20),
        (59.9, 10, 60, 20),
        (20, 25, 15, 20),
        (25, 25, 15, 35 + 13000 / 450),
        (120, 0, 120, 35 + 6000 / 450),
    ],
)
def test_both_times_must_be_within_the_threshold(threshold_min, startup_min, min_up_min, lmp):
    units = fleet(startup_min=startup_min, min_up_min=min_up_min)
    assert replay(quarter(threshold_min=threshold_min), network(), units, flat(550)).lmp() == near([lmp])


@pytest.mark.parametrize("restart", [False, True])
def test_costs_are_amortised_from_the_start_to_the_end_of_the_minimum_up_time(restart):
    """Started at 15 for 20 minutes: half an hour of FMM's intervals, and 20 minutes of RTD's."""
    settings = rules(end=60, rtd={"intervals": 2}, fast_start={"method": "constant"})
    out = replay(settings, network(), fleet(min_up_min=20), load([400] + [550] * 7, step_min=15), restart=restart)
    assert out.online("FAST", run="FMM") == [False, True, True, True]
    assert out.lmp(run="FMM") == near([20, 35 + 9000 / 450, 35 + 9000 / 450, 20])
    assert out.lmp(run="RTD") == near([20] * 3 + [35 + 11000 / 450] * 4 + [20] * 5)


def test_a_measured_start_is_amortised_for_the_rest_of_its_time():
    out = replay(rtd_only(**{"fast_start.method": "constant"}), network(), fleet(mw=100, since=-50), load([550] * 4))
    assert out.lmp() == near([CONSTANT, CONSTANT, 20, 20])


def test_the_start_is_amortised_at_the_cost_bid_for_it():
    later = bid("FAST", STEPS, 0, min_load_cost=5000, startup_cost=90_000)
    out = replay(quarter(), network(), fleet(mw=100, since=-45), later, flat(550))
    assert out.lmp() == near([CONSTANT])


@pytest.mark.parametrize("mw", [100, None])
def test_a_unit_with_no_known_start_has_nothing_to_amortise(mw):
    assert replay(quarter(), network(), fleet(mw=mw), flat(550)).lmp() == near([20])


@pytest.mark.parametrize(
    "order",
    [
        schedule("FAST", 0, 15, online=True),
        bid("FAST", STEPS, 0, end=15, min_load_cost=5000, startup_cost=2000, self_schedule_mw=100),
        event("exceptional_dispatch", resource="FAST", start=0, end=15, min_mw=100),
    ],
    ids=["schedule", "self-schedule", "operator"],
)
def test_a_start_that_was_not_the_markets_never_qualifies(order):
    out = replay(fmm_only(2, end=45, fast_start={"method": "constant"}), network(), fleet(), order, flat(550))
    assert (out.mw("FAST"), out.lmp()) == (near([100] * 3), near([20] * 3))


def test_a_day_ahead_start_qualifies_in_real_time_only():
    settings = rules(
        start=0, end=90, timezone="UTC", day_ahead={"design": "sequential"}, fast_start={"method": "constant"}
    )
    out = replay(settings, fmm_only(1), network(), fleet(), load([400] + [550] * 23, step_min=60))
    assert out.lmp(run="DAM")[:2] == near([20, 20])
    assert out.lmp(run="FMM") == near([20] * 4 + [CONSTANT] * 2)


def test_a_limit_that_only_the_pricing_run_reaches_holds_there():
    out = replay(quarter(), network("AB", line("AB", 480)), fleet("B"), flat(550, bus="B"))
    assert out.lmp("A") + out.lmp("B") == near([20, CONSTANT])
    limit = out.one("constraints")
    assert (limit["flow_mw"], limit["shadow_price"]) == near((450, CONSTANT - 20))


def test_ramp_is_priced_in_the_same_run():
    """To hold 30 MW, the base unit gives up output that the fast unit makes."""
    need = requirement(30, run="FMM", end=15, curve=[[30, 200]])
    prices = replay(quarter(), network(), fleet(frp=False), need, flat(550)).one("prices")
    assert (prices["fru_price"], prices["lmp"]) == near((CONSTANT - 20, 2 * CONSTANT - 20))


@pytest.mark.parametrize(("direction", "mw"), [("up", 390), ("down", 440)])
def test_the_range_below_the_minimum_is_room_for_ramp(direction, mw):
    need = requirement(mw, direction, run="FMM", curve=[[mw, 100]])
    prices = replay(quarter(), network(), fleet(), need, flat(550)).one("prices")
    assert (prices["fru_price"], prices["frd_price"], prices["lmp"]) == near((0, 0, CONSTANT))


def test_reserves_are_priced_in_the_same_run():
    offer = event("capacity_bid", resource="BASE", product="spinning", mw=100, price=2, start=-600)
    need = event("capacity_requirement", area="SYSTEM", product="spinning", mw=30, start=0)
    for method, price in (("none", 2), ("constant", 2 + CONSTANT - 20)):
        out = replay(quarter(method), network(), fleet(), offer, need, flat(550))
        assert out.one("capacity_prices", product="spinning", area="SYSTEM")["price"] == near(price)


def test_no_adder_carries_a_price_past_the_shortage_price():
    dear = unit("CT", 100, 50, pmin_mw=90, startup_cost=30_000, mw=0)
    out = replay(quarter(), network(), unit("BASE", 500, 20), dear, flat(595))
    assert (out.mw("CT"), out.lmp()) == (near([95]), near([1000]))


@pytest.mark.parametrize(("min_up_min", "solves"), [(30, 2), (60, 2), (90, 0)])
def test_one_replay_prices_all_variants_and_solves_only_those_that_differ(min_up_min, solves, monkeypatch):
    calls, price = [], run.price
    monkeypatch.setattr(run, "price", lambda *given: calls.append(given) or price(*given))
    out = replay(quarter("none", compare=True), network(), fleet(min_up_min=min_up_min), flat(550))
    fixed_cost_per_h = 5000 + 2000 * 60 / min_up_min
    adjusted = {"constant": 35 + fixed_cost_per_h / 450, "min-average": (fixed_cost_per_h + 7500) / 300}
    expected = {f"{name}-{at}": lmp if min_up_min <= at else 20 for name, lmp in adjusted.items() for at in (30, 60)}
    assert {row["variant"]: row["lmp"] for row in out.rows("fast_start_prices")} == near({"none": 20} | expected)
    assert (out.lmp(), len(calls)) == (near([20]), solves)


def test_a_cleared_run_keeps_each_variants_prices_and_adders(monkeypatch):
    runs, clear = [], runner.clear
    monkeypatch.setattr(runner, "clear", lambda *given: runs.append(clear(*given)) or runs[-1])
    replay(quarter(compare=True), network(), fleet(), flat(550))
    (cleared,) = runs
    assert cleared.fast_start["constant-60"].adder[:, 0] == near([0, 7000 / 450])
    assert cleared.fast_start["min-average-60"].priced.prices.lmp[0, 0] == near(MIN_AVERAGE)
    assert (cleared.ordinary.prices.lmp[0, 0], cleared.prices.lmp[0, 0]) == near((20, CONSTANT))


def test_a_failed_pricing_run_is_reported_and_leaves_the_dispatch(monkeypatch):
    def fail(*_):
        raise RunFailedError("no answer")

    monkeypatch.setattr("clearing.fast_start.fast_start.price_variant", fail)
    out = replay(quarter(), network(), fleet(), flat(550))
    assert (out.mw("FAST"), out.lmp()) == (near([100]), near([20]))
    assert out.one("alerts", kind="fast_start_failed")["subject"] == "constant-60"
