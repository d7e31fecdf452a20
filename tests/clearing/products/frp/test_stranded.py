"""Awards that the network could not deliver. Only CHEAP, at A, may hold them."""

import pytest

from tests.support import areas, dc_line, line, load, near, network, outage, replay, requirement, rtd_only, unit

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
    assert stranded_mw(out) == near(40 - 5 * 4)


def test_downward_ramp_is_stranded_where_backing_off_would_overload_a_line():
    # A quarter of any fall in load is at A, which sends that much more down a full line.
    plants = [unit("CHEAP", 500, 20, frp=False), unit("LOCAL", 500, 50, "B")]
    loads = [load([100] * 2), load([300] * 2, "B")]
    out = replay(RUN, network("AB", line("AB", 100)), plants, loads, requirement(40, "down"))
    assert stranded_mw(out, "down") == near(40)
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
    plants = [unit("MUST", 150, 20, self_schedule_mw=150), unit("LOCAL", 500, 50, "B")]
    out = replay(RUN, network("AB", line("AB", 100)), plants, load([200] * 2, "B"), requirement(40))
    assert out.rows("alerts", kind="overload")
    assert stranded_mw(out) == near(0)
