"""What became of an award of 40 MW once the next interval was dispatched."""

import pytest

from tests.support import (
    areas,
    forecast,
    line,
    load,
    near,
    network,
    outage,
    replay,
    requirement,
    rtd_only,
    rules,
    unit,
)

RUN = rtd_only(2, end=10, frp={"design": "zonal"})
PARTS = ("deployed", "unneeded", "congestion", "economics", "resource")
PLANTS = [unit("BASE", 100, 20, frp=False), unit("HOLDER", 200, 50)]


def surprise(planned_mw, actual_mw, bus="A"):
    return [load([planned_mw] * 3, bus), load([actual_mw] * 2, bus, start=5, at=-5)]


def split(out, name="HOLDER", **where):
    row = out.one("deployment", resource=name, interval_start=0, **where)
    return {part: row[f"{part}_mw"] for part in PARTS if abs(row[f"{part}_mw"]) > 1e-4}


@pytest.mark.parametrize(
    ("direction", "error_mw", "expected"),
    [
        ("up", 25, {"deployed": 25, "unneeded": 15}),
        ("up", 45, {"deployed": 40}),
        ("up", -5, {"unneeded": 40}),
        ("down", -25, {"deployed": 25, "unneeded": 15}),
        ("down", 5, {"unneeded": 40}),
    ],
)
def test_an_award_is_deployed_as_far_as_the_error_calls_for_it(direction, error_mw, expected):
    out = replay(RUN, network(), PLANTS, surprise(150, 150 + error_mw), requirement(40, direction))
    assert split(out, direction=direction) == near(expected)


def test_rows_belong_to_the_run_that_made_the_award_and_wait_for_the_next_dispatch():
    row = replay(RUN, network(), PLANTS, surprise(150, 160), requirement(40), restart=True).one("deployment")
    assert (row["run"], row["run_at"], row["interval_start"], row["area"]) == ("RTD", -7.5, 0, "main")


def test_planned_movement_is_not_deployment():
    assert split(replay(RUN, network(), PLANTS, load([110, 140, 140]), requirement(40))) == near({"unneeded": 40})


def test_a_fall_in_wind_calls_for_upward_ramp():
    wind = [unit("W", 100, 0, kind="wind", frp=False), forecast([50] * 3, resource="W")]
    fall = forecast([25] * 2, resource="W", start=5, at=-5)
    out = replay(
        RUN,
        network(),
        unit("HOLDER", 100, 200),
        unit("B", 500, 20, frp=False),
        wind,
        fall,
        load([200] * 3),
        requirement(40),
    )
    assert split(out) == near({"economics": 25, "unneeded": 15})


def test_an_award_behind_a_full_line_is_lost_to_congestion():
    plants = [unit("HOLDER", 300, 20), unit("LOCAL", 200, 50, "B", frp=False)]
    out = replay(RUN, network("AB", line("AB", 100)), plants, surprise(150, 175, "B"), requirement(40))
    assert split(out) == near({"congestion": 25, "unneeded": 15})


def test_an_award_behind_a_full_transfer_is_lost_to_congestion():
    plants = [unit("HOLDER", 300, 20), unit("LOCAL", 200, 50, "B", frp=False)]
    out = replay(RUN, areas("AB", AB=100), plants, surprise(150, 175, "B"), requirement(40))
    assert split(out) == near({"congestion": 25, "unneeded": 15})


def test_awards_bid_above_the_price_share_what_was_called_for_pro_rata():
    plants = [unit("BASE", 500, 20, frp=False), unit("HOLDER", 30, 200), unit("SMALL", 10, 300)]
    out = replay(RUN, network(), plants, surprise(150, 170), requirement(40))
    assert split(out) == near({"economics": 15, "unneeded": 15})
    assert split(out, "SMALL") == near({"economics": 5, "unneeded": 5})


def test_a_downward_award_bid_below_the_price_is_lost_to_economics():
    plants = [unit("HOLDER", 100, 5), unit("B", 500, 50, frp=False)]
    out = replay(RUN, network(), plants, surprise(200, 175), requirement(40, "down"))
    assert split(out) == near({"economics": 25, "unneeded": 15})


def test_an_award_of_a_unit_since_derated_is_lost_to_a_resource_limit():
    derate = outage(5, resource="HOLDER", available_mw=60, at=-5)
    out = replay(RUN, network(), PLANTS, unit("B", 500, 80, frp=False), surprise(150, 175), requirement(40), derate)
    assert split(out) == near({"deployed": 10, "resource": 15, "unneeded": 15})


@pytest.mark.parametrize("restart", [False, True])
def test_an_fmm_award_is_judged_at_the_rtd_interval_with_the_largest_error(restart):
    loads = [load([150] * 9), load([155, 175, 140], start=15, at=-30)]
    log = [rules(end=30, fmm={"intervals": 2}), network(), PLANTS, loads]
    out = replay(log, requirement(40, run="FMM"), requirement(40, "down", run="FMM"), restart=restart)
    assert split(out, run="FMM", direction="up") == near({"deployed": 25, "unneeded": 15})
    assert split(out, run="FMM", direction="down") == near({"deployed": 10, "unneeded": 30})


def test_resources_fall_into_four_classes():
    kinds = ["wind", "solar", "hydro", "demand_response", "thermal", "intertie"]
    fleet = [unit(kind, 10, 100, kind=kind) for kind in kinds]
    weather = [forecast([10] * 3, resource=kind) for kind in ("wind", "solar")]
    out = replay(RUN, network(), unit("B", 500, 20, frp=False), fleet, weather, load([100] * 3), requirement(60))
    classes = {row["resource"]: row["resource_class"] for row in out.rows("deployment")}
    assert (classes["wind"], classes["thermal"]) == (classes["solar"], classes["intertie"])
    assert len(set(classes.values())) == 4


def test_each_row_has_the_part_that_its_run_found_stranded():
    plants = [unit("HOLDER", 300, 20), unit("LOCAL", 200, 50, "B", frp=False)]
    out = replay(RUN, network("AB", line("AB", 100)), plants, surprise(90, 115, "B"), requirement(40), restart=True)
    assert out.one("deployment")["stranded_mw"] == near(30)
    assert split(out) == near({"deployed": 10, "congestion": 15, "unneeded": 15})


def test_a_unit_that_stays_although_its_price_beats_its_bid_is_at_a_limit_of_its_own():
    # The price is $50 and HOLDER bids $0, but its 5 MWh are worth more in the third interval, at $200.
    store = unit("HOLDER", 100, 0, kind="storage", pmin_mw=-100, energy_mwh=5, initial_mwh=5)
    plants = [unit("BASE", 200, 50, frp=False), unit("PEAK", 500, 200, frp=False), store]
    loads = [load([150, 150, 400]), load([175], start=5, at=-5)]
    out = replay(rtd_only(3, end=10, frp={"design": "zonal"}), network(), plants, loads, requirement(40, end=5))
    assert split(out) == near({"resource": 25, "unneeded": 15})


def test_a_ramp_price_in_one_area_is_not_congestion():
    # From minute 5, B's scarce ramp adds to B's price alone. No limit binds on the way from A.
    plants = [unit("HOLDER", 300, 20), unit("FIRST", 175, 19, frp=False)]
    needs = [requirement(40, end=5), requirement(5000, area="B", start=5, curve=[[5000, 100]])]
    out = replay(RUN, areas("AB", AB=1000, BA=1000), plants, surprise(150, 170, "B"), needs)
    assert split(out).keys() == {"economics", "unneeded"}


def test_extra_wind_at_a_curtailed_plant_calls_for_no_award():
    wind = [unit("W", 300, 0, kind="wind", frp=False), forecast([150] * 3, resource="W")]
    gust = forecast([180] * 2, resource="W", start=5, at=-5)
    log = [RUN, network("AB", line("AB", 100)), wind, gust, unit("HOLDER", 500, 50, "B"), load([300] * 3, "B")]
    assert split(replay(log, requirement(40, "down"))) == near({"unneeded": 40})
