"""The flexible ramping product in one area: awards, prices, and the shift in the energy price."""

import pytest

from tests.support import (
    fmm_only,
    forecast,
    load,
    near,
    network,
    outage,
    replay,
    requirement,
    rtd_only,
    rules,
    schedule,
    unit,
)

TWO_INTERVALS = [rtd_only(2, end=5), network()]


def system(out, direction="up", **where):
    return out.one("ramp", area="SYSTEM", direction=direction, **where)


def award(out, name, column="fru_mw"):
    return out.one("awards", resource=name)[column]


@pytest.mark.parametrize(("direction", "column"), [("up", "fru_mw"), ("down", "frd_mw")])
def test_no_more_is_bought_than_is_required_and_none_in_the_last_interval(direction, column):
    out = replay(rtd_only(3, end=5), network(), unit("G", 500, 20), load([200] * 3), requirement(40, direction))
    assert out.column("awards", column, binding=None) == near([40, 40, 0])
    assert system(out, direction)["price"] == near(0)
    assert out.lmp(binding=None) == near([20] * 3)


@pytest.mark.parametrize(
    ("direction", "next_mw", "fields", "expected_mw"),
    [
        ("up", 130, {}, 200 - 130),
        ("up", 130, {"ramp_mw_per_min": 10}, 50 - 30),
        ("up", 70, {"ramp_mw_per_min": 10}, 50 + 30),
        ("up", 100, {"frp": False}, 0),
        ("down", 70, {"pmin_mw": 25}, 70 - 25),
        ("down", 70, {"self_schedule_mw": 60}, 70 - 60),
        ("down", 70, {"ramp_mw_per_min": 10}, 50 - 30),
        ("down", 130, {"ramp_mw_per_min": 10}, 50 + 30),
    ],
)
def test_an_award_is_room_in_the_next_interval_beyond_planned_movement(direction, next_mw, fields, expected_mw):
    need = requirement(300, direction, curve=[[300, 10]])
    row = system(replay(TWO_INTERVALS, unit("G", 200, 20, **fields), load([100, next_mw]), need), direction)
    assert (row["procured_mw"], row["relaxed_mw"], row["price"]) == near((expected_mw, 300 - expected_mw, 10))


def test_fmm_awards_reach_fifteen_minutes_of_ramp_and_use_fmm_requirements():
    needs = [requirement(100, run="FMM", curve=[[100, 10]]), requirement(5, run="RTD")]
    out = replay(fmm_only(2, end=15), network(), unit("G", 500, 20, ramp_mw_per_min=2), load([100] * 6), needs)
    assert award(out, "G") == near(30)


def test_the_buffer_holds_awards():
    # Each interval with awards is 10 MW short at $40, so $100; energy costs $500 an interval.
    need = requirement(30, run="FMM", curve=[[30, 40]])
    out = replay(fmm_only(2, end=30), network(), unit("G", 120, 20), load([100] * 9), need)
    assert out.column("runs", "objective") == near([2 * 500 + 100, 3 * 500 + 2 * 100])


@pytest.mark.parametrize("limit", [outage(5, resource="G", available_mw=120), forecast([200, 120], resource="G")])
def test_room_is_measured_against_the_limit_of_the_next_interval(limit):
    out = replay(TWO_INTERVALS, unit("G", 200, 20, kind="wind"), limit, load([100, 100]), requirement(50))
    assert award(out, "G") == near(20)


@pytest.mark.parametrize(("start", "end"), [(-60, 5), (5, 60)], ids=["stopping", "starting"])
def test_only_a_unit_online_in_both_intervals_holds_an_award(start, end):
    plan = [schedule("G", -60, online=False), schedule("G", start, end, online=True)]
    plants = [unit("G", 200, 20, pmin_mw=10, mw=10 if start < 0 else 0), unit("B", 500, 10, frp=False)]
    out = replay(TWO_INTERVALS, plants, plan, load([100, 100]), requirement(50))
    assert out.online("G", binding=None) == [start < 0, start > 0]
    assert award(out, "G") == near(0)


def test_fmm_starts_a_unit_to_hold_ramp():
    plants = [unit("BASE", 100, 20), unit("PEAK", 100, 40, pmin_mw=10, min_load_cost=400, mw=0)]
    out = replay(fmm_only(2, end=15), network(), plants, load([100] * 6), requirement(50, run="FMM"))
    assert out.online("PEAK") == [True]
    assert system(out)["procured_mw"] == near(50)


def test_a_requirement_holds_for_awards_in_its_own_intervals():
    needs = [requirement(10), requirement(30, start=5, end=10)]
    out = replay(rtd_only(4, end=5), network(), unit("G", 500, 20), load([100] * 4), needs)
    assert out.column("awards", "fru_mw", binding=None) == near([10, 30, 10, 0])


def test_design_none_buys_nothing():
    out = replay(TWO_INTERVALS, rules(frp={"design": "none"}), unit("G", 110, 20), load([100] * 2), requirement(50))
    assert (award(out, "G"), out.one("prices")["fru_price"], *out.lmp()) == near((0, 0, 20))


def test_upward_scarcity_raises_the_binding_price():
    # Room is 130 MW plus G2's first output, so each MW costs 30 - 25. Load costs 25, then 25 + 5.
    plants = [unit("G1", 500, 25, mw=400), unit("G2", 500, 30, ramp_mw_per_min=10, mw=0)]
    out = replay(TWO_INTERVALS, plants, load([420, 420]), requirement(170))
    assert out.column("prices", "fru_price", binding=None) == near([5, 0])
    assert out.lmp(binding=None) == near([25 + 5, 30 - 5])


def test_downward_scarcity_lowers_the_binding_price():
    # Room is 470 MW less G1's first output, so each MW costs 30 - 25. Load costs 30, then 25 - 5.
    plants = [unit("G1", 500, 25, ramp_mw_per_min=10, mw=400), unit("G2", 500, 30)]
    out = replay(TWO_INTERVALS, plants, load([420, 420]), requirement(80, "down"))
    assert out.mw("G1") == near([390])
    assert out.column("prices", "frd_price", binding=None) == near([5, 0])
    assert out.lmp(binding=None) == near([30 - 5, 20 + 5])


@pytest.mark.parametrize(
    ("direction", "cap", "price"), [("up", 1000, 247), ("up", 2000, 494), ("down", 1000, 155), ("down", 2000, 310)]
)
def test_a_requirement_without_a_curve_is_relaxed_at_the_cap(direction, cap, price):
    log = [TWO_INTERVALS, rules(bids={"cap": cap}), unit("G", 200, 20), load([100] * 2), requirement(150, direction)]
    row = system(replay(log), direction)
    assert (row["relaxed_mw"], row["price"]) == near((50, price))


@pytest.mark.parametrize("direction", ["up", "down"])
def test_with_nothing_to_buy_the_price_is_the_top_of_the_curve(direction):
    need = requirement(50, direction, curve=[[20, 10], [50, 60]])
    row = system(replay(TWO_INTERVALS, unit("G", 200, 20, frp=False), load([100] * 2), need), direction)
    assert (row["relaxed_mw"], row["price"]) == near((50, 60))


@pytest.mark.parametrize(("direction", "load_mw", "price"), [("up", 120, 1000), ("down", 40, -155)])
def test_the_shift_never_carries_a_price_past_a_penalty(direction, load_mw, price):
    plant = unit("G", 100, 20, self_schedule_mw=50)
    out = replay(TWO_INTERVALS, plant, load([load_mw, 75]), requirement(60, direction))
    assert system(out, direction)["price"] > 100
    assert out.lmp() == near([price])


def test_the_last_step_sets_the_price_when_nothing_is_bought():
    # Room on G would cost 200 a MW, so all 40 MW are relaxed, and one more would be worth the curve's 90.
    units = unit("G", 100, 20), unit("DEAR", 100, 220, frp=False)
    out = replay(rtd_only(2, end=5), network(), units, load([150, 150]), requirement(40, curve=[[40, 90]]))
    ramp = out.one("ramp", area="SYSTEM", direction="up")
    assert (ramp["relaxed_mw"], ramp["price"]) == near((40, 90))
