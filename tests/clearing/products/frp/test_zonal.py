"""Ramp requirements of several areas. GA bids $20 in A, and GB $50 in B."""

import pytest

from tests.support import areas, load, near, network, replay, requirement, rtd_only, rules, unit

RUN = rtd_only(2, end=5, frp={"design": "zonal"})


def plants(a_mw=500, b_mw=500, b_holds=True):
    return [unit("GA", a_mw, 20), unit("GB", b_mw, 50, "B", frp=b_holds)]


def ramp(out, area, *columns, direction="up"):
    row = out.one("ramp", area=area, direction=direction)
    return tuple(row[column] for column in columns)


def test_unused_import_capability_of_the_next_interval_lowers_an_upward_requirement():
    out = replay(RUN, areas("AB", AB=100, BA=7), plants(), load([10, 60], "B"), requirement(70, area="B"))
    assert ramp(out, "B", "requirement_mw", "effective_mw", "procured_mw", "price") == near((70, 30, 30, 0))


def test_unused_export_capability_lowers_a_downward_requirement():
    out = replay(RUN, areas("AB", AB=100, BA=7), plants(), load([10, 60], "B"), requirement(70, "down", "A"))
    assert ramp(out, "A", "effective_mw", "procured_mw", "price", direction="down") == near((30, 30, 0))


def test_exports_add_to_import_capability():
    out = replay(RUN, areas("AB", AB=100, BA=7), plants(), load([60, 60], "B"), requirement(70, area="A"))
    assert ramp(out, "A", "effective_mw", "procured_mw") == near((70 - 7 - 60, 3))


def test_the_market_may_import_less_to_meet_a_requirement():
    out = replay(RUN, areas("AB", AB=100), plants(b_holds=False), load([60, 60], "B"), requirement(70, area="B"))
    assert out.mw("GB", binding=None) == near([0, 30])
    assert ramp(out, "B", "effective_mw", "relaxed_mw", "price") == near((0, 0, 30))
    assert out.column("prices", "fru_price") == near([0, 30])
    assert out.lmp("A") + out.lmp("B") == near([20, 20 + 30])


def test_without_listed_transfers_import_capability_is_unlimited():
    out = replay(RUN, areas("AB"), plants(), load([60, 60], "B"), requirement(70, area="B"))
    assert ramp(out, "B", "effective_mw", "procured_mw") == near((0, 0))


def test_a_lone_area_has_no_import_capability():
    out = replay(RUN, network(), unit("G", 500, 20), load([60, 60]), requirement(70, area="main"))
    assert ramp(out, "main", "effective_mw", "procured_mw") == near((70, 70))


def test_a_lone_area_may_hold_all_that_the_system_needs():
    needs = [requirement(70, area="main"), requirement(100)]
    out = replay(RUN, network(), unit("G", 500, 20), load([60, 60]), needs)
    assert ramp(out, "SYSTEM", "procured_mw", "price") == near((100, 0))


def test_an_area_holds_no_more_than_its_requirement_plus_what_it_can_export():
    # A may hold 10 + (100 - exports), so 100 MW needs exports cut from 60 to 10, at $30 each.
    needs = [requirement(100), requirement(10, area="A")]
    out = replay(RUN, areas("AB", AB=100), plants(b_holds=False), load([60, 60], "B"), needs)
    assert out.mw("GA", binding=None) == near([60, 10])
    assert ramp(out, "SYSTEM", "procured_mw", "price") == near((100, 30))
    assert out.column("prices", "fru_price") == near([0, 30])


def test_an_area_with_no_requirement_has_no_such_bound():
    out = replay(RUN, areas("AB", AB=100), plants(b_holds=False), load([60, 60], "B"), requirement(100))
    assert ramp(out, "SYSTEM", "procured_mw", "price") == near((100, 0))


@pytest.mark.parametrize("direction", ["up", "down"])
def test_an_area_that_meets_its_own_need_lends_no_cheap_surplus_to_the_system(direction):
    fleet = [
        unit("GA", 100, 20, self_schedule_mw=40),
        unit("GB", 100, 50 if direction == "up" else 10, "B", self_schedule_mw=40),
    ]
    grid = areas("AB", BA=1000) if direction == "up" else areas("AB", AB=1000)
    needs = [requirement(100, direction, curve=[[100, 90]]), requirement(20, direction, "B", curve=[[20, 5]])]
    out = replay(RUN, grid, fleet, load([70, 70]), load([70, 70], "B"), needs)
    assert ramp(out, "B", "procured_mw", "relaxed_mw", "price", direction=direction) == near((30, 0, 0))
    assert ramp(out, "SYSTEM", "procured_mw", "relaxed_mw", "price", direction=direction) == near((60, 40, 90))


def test_an_area_shortfall_counts_toward_the_system_and_is_not_bought_elsewhere():
    needs = [requirement(85), requirement(50, area="B", curve=[[50, 40]])]
    out = replay(RUN, areas("AB", AB=0, BA=0), plants(b_mw=100), load([70, 70]), load([70, 70], "B"), needs)
    assert ramp(out, "B", "procured_mw", "relaxed_mw", "price") == near((30, 20, 40))
    assert ramp(out, "SYSTEM", "procured_mw", "relaxed_mw", "price") == near((65, 20, 0))
    assert out.column("prices", "fru_price") == near([0, 40])


def test_a_resource_earns_the_price_of_its_area_plus_that_of_the_system():
    needs = [requirement(200, curve=[[200, 15]]), requirement(50, area="B", curve=[[50, 40]])]
    out = replay(RUN, areas("AB", AB=0, BA=10), plants(100, 100), load([70, 70]), load([70, 70], "B"), needs)
    assert ramp(out, "B", "price") + ramp(out, "SYSTEM", "price") == near((25, 15))
    assert out.column("prices", "fru_price") == near([15, 40])


@pytest.mark.parametrize(
    ("a_mw", "b_mw", "system_mw", "enforced_in", "minimum_mw"),
    [
        pytest.param(80, 40, 90, ["RTD"], 80 * 90 / 120, id="diversity factor"),
        pytest.param(70, 10, 100, ["RTD"], 70, id="the factor is at most 1"),
        pytest.param(60, 50, 100, ["RTD"], 0, id="60% is not over 60%"),
        pytest.param(80, 40, 90, ["FMM"], 0, id="another run's"),
    ],
)
def test_a_dominant_area_has_a_minimum_requirement(a_mw, b_mw, system_mw, enforced_in, minimum_mw):
    needs = [requirement(system_mw), requirement(a_mw, area="A"), requirement(b_mw, area="B")]
    setting = rules(frp={"minimum_requirement": enforced_in})
    out = replay(RUN, setting, areas("AB"), plants(a_mw=100), load([110, 110]), needs)
    assert ramp(out, "A", "minimum_mw", "effective_mw", "procured_mw") == near((minimum_mw,) * 3)
    assert ramp(out, "A", "price") == near((30 if minimum_mw else 0,))
    assert ramp(out, "SYSTEM", "procured_mw") == near((system_mw,))
