"""Awards that the network could not deliver. Only CHEAP, at A, may hold them."""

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

RUN = rtd_only(2, end=5, frp={"design": "zonal"})
PLANTS = [unit("CHEAP", 500, 20), unit("LOCAL", 500, 50, "B", frp=False)]


def stranded_mw(out, direction="up"):
    return out.one("ramp", area="SYSTEM", direction=direction)["stranded_mw"]


def alerts(out):
    return out.rows("alerts", kind="undeliverable_ramp")


@pytest.mark.parametrize(("next_mw", "expected_mw"), [(50, 0), (60.5, 0.5), (80, 20), (150, 40)])
def test_what_passes_the_room_on_a_line_in_the_next_interval_is_stranded(next_mw, expected_mw):
    out = replay(RUN, network("AB", line("AB", 100)), PLANTS, load([10, next_mw], "B"), requirement(40))
    assert stranded_mw(out) == near(expected_mw)
    assert [(row["subject"], row["mw"]) for row in alerts(out)] == [("AB", near(expected_mw))] * (expected_mw > 1)
    assert all("CHEAP" in row["message"] and "LOCAL" not in row["message"] for row in alerts(out))


def test_the_error_is_spread_over_buses_like_load():
    # A quarter of any error is at B, and the line has room for 5 MW.
    out = replay(RUN, network("AB", line("AB", 100)), PLANTS, load([285] * 2), load([95] * 2, "B"), requirement(40))
    assert stranded_mw(out) == near(40 / 4 - 5)


def test_downward_ramp_is_stranded_where_backing_off_would_overload_a_line():
    # A quarter of any fall in load is at A, which sends that much more down a full line.
    plants = [unit("CHEAP", 500, 20, frp=False), unit("LOCAL", 500, 50, "B")]
    loads = [load([100] * 2), load([300] * 2, "B")]
    out = replay(RUN, network("AB", line("AB", 100)), plants, loads, requirement(40, "down"))
    assert stranded_mw(out, "down") == near(40 / 4)
    assert [row["subject"] for row in alerts(out)] == ["AB"]


def test_a_transfer_limit_strands_ramp():
    out = replay(RUN, areas("AB", AB=100), PLANTS, load([90] * 2, "B"), requirement(40))
    assert stranded_mw(out) == near(30)
    assert [row["subject"] for row in alerts(out)] == ["A->B"]


def test_a_dc_line_carries_what_it_has_room_for():
    grid = network("AB", line("AB1", 50), dc_lines=[dc_line("AB2", 50)])
    assert stranded_mw(replay(RUN, grid, PLANTS, load([75] * 2, "B"), requirement(40))) == near(15)


@pytest.mark.parametrize(("available_mw", "expected_mw"), [(60, 30), (0, 40)])
def test_an_outage_in_the_next_interval_strands_ramp(available_mw, expected_mw):
    cut = outage(5, branch="AB", available_mw=available_mw)
    out = replay(RUN, network("AB", line("AB", 100)), PLANTS, load([50] * 2, "B"), requirement(40), cut)
    assert stranded_mw(out) == near(expected_mw)


def test_an_overload_in_the_plan_does_not_strand_ramp_that_spares_the_line():
    plants = [unit("MUST", 150, 20, pmin_mw=150, self_schedule_mw=150), unit("LOCAL", 500, 50, "B")]
    out = replay(RUN, network("AB", line("AB", 100)), plants, load([200] * 2, "B"), requirement(40))
    assert out.rows("alerts", kind="overload")
    assert stranded_mw(out) == near(0)


def test_a_relaxed_requirement_is_tested_against_an_error_as_large_as_the_awards():
    # CHEAP has room for 40 of the 100 MW, and a quarter of those 40 would have to cross the full line.
    plants = [unit("CHEAP", 440, 20), unit("LOCAL", 500, 50, "B", frp=False)]
    loads, need = [load([375] * 2), load([125] * 2, "B")], requirement(100, curve=[[100, 1]])
    assert stranded_mw(replay(RUN, network("AB", line("AB", 25)), plants, loads, need)) == near(10)


@pytest.mark.parametrize(("wind_mw", "expected_mw"), [(150, 0), (100, 40), (90, 30)])
def test_extra_output_at_a_curtailed_plant_calls_for_no_ramp(wind_mw, expected_mw):
    # All the uncertainty is the wind's, which is behind a 100 MW line.
    days, errors = 30, [-10, 10] * 144
    series = {"load": {"error_mw": [0] * 288 * days}, "wind": {"error_mw": errors * days}}
    history = event("history", run="RTD", area="main", start=-(days + 4) * 1440, **series)
    plants = [unit("W", 200, 0, kind="wind", frp=False), forecast([wind_mw] * 2, resource="W"), unit("G", 500, 50, "B")]
    out = replay(RUN, network("AB", line("AB", 100)), plants, history, load([300] * 2, "B"), requirement(40, "down"))
    assert stranded_mw(out, "down") == near(expected_mw)


def test_an_areas_resources_earn_the_prices_of_their_buses():
    # B's 20 MW are not enough, so the line is kept free at 50 - 20 = $30, which only the award at B earns.
    plants = [*PLANTS, unit("NEAR", 20, 90, "B")]
    out = replay(rtd_only(2, end=5), network("AB", line("AB", 100)), plants, load([150] * 2, "B"), requirement(50))
    for area in ("main", "SYSTEM"):
        row = out.one("ramp", area=area, direction="up")
        assert (row["earned_price"], row["highest_price"]) == near((20 * 30 / 50, 30))
