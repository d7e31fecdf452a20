"""Minimum online constraints. B serves the load at $20; X, Y and Z would never run for their energy."""

import pytest

from schemas.base import FieldError
from tests.support import event, fmm_only, load, near, network, outage, replay, rules, unit

DAY_AHEAD = {"timezone": "UTC", "day_ahead": {"design": "sequential", "mip_gap": 0}}
ALONE = rules(**DAY_AHEAD, fmm={"enabled": False}, rtd={"enabled": False})


def system(**x_fields):
    return [
        network(),
        unit("B", 500, 20),
        unit("X", 100, 60, pmin_mw=10, min_load_cost=500, mw=0, **x_fields),
        unit("Y", 60, 60, pmin_mw=10, min_load_cost=400, mw=0, startup_min=300),
        unit("Z", 200, 60, pmin_mw=10, min_load_cost=2000, mw=0),
        load([200] * 3, step_min=60),
    ]


def minimum(mw, resources="XYZ", **fields):
    return event("minimum_online", id="BAY", resources=list(resources), mw=mw, **{"start": 0, "end": 120} | fields)


def test_the_cheapest_units_that_reach_it_are_committed():
    out = replay(ALONE, system(), minimum(150), minimum(0, start=60))
    assert [out.mw(name) for name in "XYZ"] == [near([10, 0, 0]), near([10, 0, 0]), near([0, 0, 0])]
    assert out.lmp() == near([20] * 3)
    row = out.one("constraints")
    assert (row["constraint"], row["flow_mw"], row["limit_mw"], row["shadow_price"]) == ("BAY", 160, 150, 0)
    assert out.rows("alerts") == []


def test_a_derated_unit_counts_for_what_is_left():
    out = replay(ALONE, system(), minimum(150), outage(0, 60, resource="X", available_mw=80))
    assert out.online("Z") == [True, False, False]


def test_a_minimum_out_of_reach_is_relaxed_with_an_alert():
    out = replay(ALONE, system(), minimum(400, end=60))
    alert, row = out.one("alerts"), out.one("constraints")
    assert (alert["kind"], alert["subject"], alert["mw"]) == ("minimum_online", "BAY", 40)
    assert (row["flow_mw"], row["shadow_price"], out.lmp()[0]) == near((360, 1000, 20))


def test_a_low_penalty_is_paid_rather_than_a_dear_unit():
    # Net of the energy that they displace, X costs $3 a MW of capacity, Y $3.33 and Z $9.
    out = replay(ALONE, rules(operations={"minimum_online_penalty": 5}), system(), minimum(360, end=60))
    assert out.one("alerts")["mw"] == near(200)


@pytest.mark.parametrize("restart", [False, True])
def test_real_time_keeps_slow_units_and_is_free_to_drop_fast_ones(restart):
    out = replay(fmm_only(**DAY_AHEAD, end=120), system(min_up_min=120), minimum(150, end=60), restart=restart)
    assert out.online("X", run="DAM") == [True, True, False]
    assert out.online("X", run="FMM") == [False] * 8
    assert out.online("Y", run="FMM") == [True] * 4 + [False] * 4
    assert out.rows("constraints", run="FMM") == []


@pytest.mark.parametrize(("resources", "message"), [("XQ", "unknown resource 'Q'"), ("XX", "'X' is listed 2 times")])
def test_a_wrong_member_is_rejected_by_name(resources, message):
    with pytest.raises(FieldError, match=message):
        replay(ALONE, system(), minimum(10, resources))
