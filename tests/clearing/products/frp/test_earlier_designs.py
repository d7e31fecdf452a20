"""The faults that CAISO's report of 29 March 2022 describes in its first two designs, and why a price is zero."""

import pytest

from tests.support import areas, line, load, near, network, replay, requirement, rtd_only, unit


def cleared(design, *log):
    return replay(rtd_only(2, end=5, frp={"design": design}), log)


def short_system(design, direction, holder="B"):
    """One area has 60 MW of room. B needs 20 MW worth $5, less 8 MW of help, and the system 100 MW worth $90.

    Returns the MW relaxed and the price, of B and then of the system.
    """
    fleet = [unit(bus, 120, 20, bus) if bus == holder else unit(bus, 60, 20, bus, self_schedule_mw=60) for bus in "AB"]
    grid = areas("AB", AB=8, BA=100) if direction == "up" else areas("AB", AB=100, BA=8)
    needs = [requirement(100, direction, curve=[[100, 90]]), requirement(20, direction, "B", curve=[[20, 5]])]
    out = cleared(design, grid, fleet, load([60] * 2), load([60] * 2, "B"), needs)
    rows = [out.one("ramp", area=area, direction=direction) for area in ("B", "SYSTEM")]
    return [row[column] for row in rows for column in ("relaxed_mw", "price")]


@pytest.mark.parametrize("direction", ["up", "down"])
@pytest.mark.parametrize(
    ("design", "expected"),
    [
        pytest.param("zonal-initial", [40, 0, 40, 5], id="the cheapest area relaxes for all"),
        pytest.param("zonal-bounded", [20 - 8, 5 - 90, 40, 90], id="a negative price offsets the system's"),
        pytest.param("zonal", [0, 0, 40, 90], id="the switch has neither fault"),
    ],
)
def test_an_area_that_can_meet_its_need_in_a_system_that_cannot(design, direction, expected):
    assert short_system(design, direction) == near(expected)


def test_under_the_switch_ramp_in_an_area_that_is_truly_short_earns_only_what_it_saves_there():
    assert short_system("zonal", "up", holder="A") == near([20 - 8, 5 - 90, 40, 90])


def causes(out):
    return {row["area"]: row["zero_price_cause"] for row in out.rows("ramp", direction="up")}


PLANTS = [unit("CHEAP", 500, 20), unit("LOCAL", 500, 50, "B", frp=False)]


def test_import_capability_cancels_a_requirement():
    out = cleared("zonal", areas("AB", AB=100), PLANTS, load([10] * 2, "B"), requirement(70, area="B"))
    assert causes(out) == {"A": "no_requirement", "B": "import_capability", "SYSTEM": "no_requirement"}


@pytest.mark.parametrize(
    ("design", "load_mw", "cause"),
    [
        ("zonal", 50, "no_opportunity_cost"),
        ("nodal", 50, "no_opportunity_cost"),
        ("zonal", 80, "stranded_capacity"),
        ("nodal", 80, None),
    ],
)
def test_free_ramp_is_stranded_or_costs_nothing(design, load_mw, cause):
    out = cleared(design, network("AB", line("AB", 100)), PLANTS, load([load_mw] * 2, "B"), requirement(40))
    assert causes(out)["SYSTEM"] == cause


@pytest.mark.parametrize("design", ["zonal", "nodal"])
def test_an_area_whose_ramp_earns_the_systems_price_is_not_called_free(design):
    needs = [requirement(70, area="main"), requirement(500)]
    out = cleared(design, network(), unit("G", 200, 20), load([60] * 2), needs)
    assert causes(out) == {"main": None, "SYSTEM": None}


def test_the_nodal_design_never_blames_import_capability():
    out = cleared("nodal", areas("AB"), PLANTS, load([10] * 2, "B"), requirement(70, area="B"), requirement(0))
    assert set(causes(out).values()) == {"no_requirement"}
