"""The nodal design by arithmetic. CHEAP bids $20 at A, and LOCAL $50 at B."""

import pytest

from tests.support import (
    areas,
    dc_line,
    event,
    forecast,
    line,
    load,
    near,
    network,
    outage,
    replay,
    requirement,
    rtd_only,
    unit,
)

RUN = rtd_only(2, end=5)
TIES = {
    "AB": network("AB", line("AB", 100)),
    "A->B": areas("AB", AB=100),
    "ABdc": network("AB", line("AB", 0.001, x=1), dc_lines=[dc_line("ABdc", 100)]),
}


def plants(holder):
    return [unit("CHEAP", 500, 20, frp=holder == "CHEAP"), unit("LOCAL", 500, 50, "B", frp=holder == "LOCAL")]


def ramp(out, area, *columns, direction="up"):
    row = out.one("ramp", area=area, direction=direction)
    return tuple(row[column] for column in columns)


def shadow_prices(out, constraint):
    rows = out.rows("constraints", constraint=constraint, interval_start=5, binding=None)
    return {row["scenario"]: row["shadow_price"] for row in rows if row["shadow_price"] > 0.005}


@pytest.mark.parametrize("tie", TIES)
def test_an_upward_award_behind_a_limit_needs_room_on_it(tie):
    out = replay(RUN, TIES[tie], plants("CHEAP"), load([80, 80], "B"), requirement(40))
    assert out.mw("CHEAP", binding=None) == near([80, 60])
    assert ramp(out, "SYSTEM", "procured_mw", "stranded_mw", "price") == near((40, 0, 30))
    assert out.column("prices", "fru_price") == near([0, 30])
    assert shadow_prices(out, tie) == near({"up": 30})
    assert out.one("constraints", constraint=tie, scenario="up", binding=None)["flow_mw"] == near(100)
    # Load at B costs $20 now and $50 next, and the movement between them is paid $30.
    assert out.lmp("B", binding=None) == near([20 + 30, 50 - 30])
    assert out.lmp("A", binding=None) == near([20, 20])


@pytest.mark.parametrize("tie", TIES)
def test_a_downward_award_that_would_draw_more_over_a_limit_needs_room_on_it(tie):
    # A quarter of the fall in load is at A, so 40 MW off LOCAL sends 10 MW more to B.
    out = replay(RUN, TIES[tie], plants("LOCAL"), load([100] * 2), load([300] * 2, "B"), requirement(40, "down"))
    assert out.mw("LOCAL", binding=None) == near([200, 210])
    assert ramp(out, "SYSTEM", "procured_mw", "price", direction="down") == near((40, 30 / 4))
    assert out.column("prices", "frd_price") == near([30, 0])
    assert shadow_prices(out, tie) == near({"down": 30})


def test_ramp_that_costs_more_to_deliver_than_it_is_worth_is_not_bought():
    out = replay(RUN, TIES["AB"], plants("CHEAP"), load([80, 80], "B"), requirement(40, curve=[[40, 12]]))
    assert ramp(out, "SYSTEM", "procured_mw", "relaxed_mw", "price") == near((20, 20, 12))
    assert shadow_prices(out, "AB") == near({"up": 12})
    assert out.one("prices", bus="B")["lmp"] - out.one("prices", bus="A")["lmp"] == near(12)


@pytest.mark.parametrize("tie", TIES)
@pytest.mark.parametrize("direction", ["up", "down"])
def test_congestion_of_the_base_case_is_no_ramp_price_when_awards_are_local(tie, direction):
    out = replay(RUN, TIES[tie], plants("LOCAL"), load([200] * 2, "B"), requirement(40, direction))
    assert out.column("prices", "fru_price") + out.column("prices", "frd_price") == near([0] * 4)
    assert shadow_prices(out, tie) == near({"base": 30})
    assert out.lmp("A", binding=None) + out.lmp("B", binding=None) == near([20, 20, 50, 50])


@pytest.mark.parametrize(("holder", "procured_mw"), [("LOCAL", 40), ("CHEAP", 0)])
def test_an_overload_of_the_base_case_may_stay_and_may_not_grow(holder, procured_mw):
    must_run = unit("MUST", 150, 0, pmin_mw=150, frp=False)
    out = replay(RUN, TIES["AB"], plants(holder), must_run, load([200] * 2, "B"), requirement(40))
    assert ramp(out, "SYSTEM", "procured_mw", "relaxed_mw") == near((procured_mw, 40 - procured_mw))
    flows_mw = out.column("constraints", "flow_mw", constraint="AB", binding=None)
    assert max(flows_mw) == near(150)


def test_no_overload_is_bought_only_to_make_room():
    # The line has room for 100 MW, and ramp is worth more than the penalty on an overload.
    cheap_overloads = rtd_only(2, end=5, penalties={"overload": 100})
    out = replay(cheap_overloads, TIES["AB"], plants("CHEAP"), load([80, 80], "B"), requirement(130))
    assert ramp(out, "SYSTEM", "procured_mw", "relaxed_mw", "price") == near((100, 30, 247))
    assert not out.rows("alerts", kind="overload")


def test_an_island_meets_only_its_share_of_the_error():
    loads = [load([100] * 2), load([300] * 2, "B")]
    out = replay(RUN, TIES["AB"], plants("CHEAP"), loads, outage(branch="AB"), requirement(40))
    assert ramp(out, "SYSTEM", "procured_mw", "relaxed_mw") == near((10, 30))
    assert out.column("prices", "fru_price") == near([0, 247])


def test_the_error_of_wind_is_met_where_the_wind_is():
    # All past errors were wind's, so the award at A replaces wind at A, and needs no room on the full line.
    wind = [unit("W", 100, 0, kind="wind", frp=False), forecast([50] * 2, resource="W")]
    errors = {"load": {"error_mw": [0] * 12}, "wind": {"error_mw": [-40] * 12}}
    history = [event("history", at=-60, run="RTD", area="main", start=-1440 * day, **errors) for day in (1, 5, 6)]
    out = replay(RUN, TIES["AB"], plants("CHEAP"), wind, history, load([200] * 2, "B"))
    assert ramp(out, "SYSTEM", "requirement_mw", "procured_mw", "price") == near((40, 40, 0))
    assert out.mw("CHEAP", binding=None) == near([50, 50])


def test_requirements_given_to_areas_are_pooled():
    needs = [requirement(30, area="A"), requirement(50, area="B")]
    out = replay(RUN, areas("AB"), plants("CHEAP"), load([50] * 2), load([50] * 2, "B"), needs)
    assert ramp(out, "SYSTEM", "requirement_mw", "procured_mw", "price") == near((80, 80, 0))
    assert ramp(out, "B", "effective_mw", "procured_mw") == near((0, 0))


@pytest.mark.parametrize(("room_mw", "relaxed_mw", "price"), [(60, [20, 0], 5), (10, [30, 40], 90), (0, [30, 50], 90)])
def test_a_pooled_requirement_is_relaxed_on_each_curve_no_further_than_it_goes(room_mw, relaxed_mw, price):
    needs = [requirement(30, area="A", curve=[[30, 5]]), requirement(50, area="B", curve=[[50, 90]])]
    out = replay(RUN, areas("AB"), unit("G", 100 + room_mw, 20), load([50] * 2), load([50] * 2, "B"), needs)
    assert out.column("ramp", "relaxed_mw", direction="up")[:2] == near(relaxed_mw)
    assert ramp(out, "SYSTEM", "price") == near((price,))
