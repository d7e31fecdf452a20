"""Taps, phase shifters, transfer outages, interfaces and contingencies. GA bids $20 at A, and GB $50 at B."""

import math
import re

import numpy as np
import pytest

from clearing.network import lodf
from clearing.network.grid import Grid
from schemas.base import FieldError
from tests.clearing.network.angle_reference import random_case, secure_dispatch
from tests.support import (
    areas,
    dc_line,
    line,
    load,
    near,
    network,
    outage,
    parse,
    replay,
    requirement,
    rtd_only,
    rules,
    unit,
)

PLANTS = [unit("GA", 500, 20), unit("GB", 500, 50, "B")]
EVERY_BRANCH = rules(network={"contingencies": "all"})
PAIR = line("AB1", 100) | {"emergency_limit_mw": 120}, line("AB2", 100) | {"emergency_limit_mw": 130}


def limits(out, *names, **where):
    names = names or ("scenario", "constraint", "flow_mw", "limit_mw", "shadow_price")
    return [tuple(row[name] for name in names) for row in out.rows("constraints", **where)]


def interface(limit_mw, **fields):
    return {"id": "path", "branches": [{"id": "AB"}, {"id": "BA", "weight": -1}], "limit_mw": limit_mw} | fields


def loss_of(*branches):
    return {"id": "+".join(branches), "branches": list(branches)}


@pytest.mark.parametrize("change", [{"shift_deg": math.degrees(0.02)}, {"tap_ratio": 1.5}])
def test_a_phase_shift_or_a_tap_moves_flow_to_the_parallel_line(change):
    grid = network("AB", line("AB1", 60.000001), line("AB2", 40.000001) | change)
    out = replay(rtd_only(), grid, PLANTS, load([100], "B"))
    assert dict(limits(out, "constraint", "flow_mw")) == near({"AB1": 60, "AB2": 40})


def test_a_phase_shifter_that_is_out_shifts_nothing():
    grid = network("AB", line("AB1", 60), line("AB2") | {"shift_deg": 5})
    assert replay(rtd_only(), grid, outage(branch="AB2"), PLANTS, load([100], "B")).mw("GA") == near([60])


def test_a_transfer_is_derated_in_one_direction_and_for_a_time():
    outages = [
        outage(5, 15, transfer="A->B", available_mw=30),
        outage(10, 15, transfer="A->B", id="o2"),
        outage(transfer="B->A", id="o3"),
    ]
    out = replay(rtd_only(), areas("AB", AB=80, BA=80), outages, PLANTS, load([100] * 4, "B"))
    assert out.mw("GA") == near([80, 30, 0, 80])


@pytest.mark.parametrize(
    ("cheap", "dear", "fields", "flow_mw"),
    [("A", "B", {"reverse_limit_mw": 30}, 90), ("B", "A", {"reverse_limit_mw": 30}, -30), ("B", "A", {}, -90)],
)
def test_an_interface_limits_a_sum_of_flows_in_each_direction(cheap, dear, fields, flow_mw):
    grid = network("AB", line("AB"), line("BA", x=0.3), interfaces=[interface(90, **fields)])
    out = replay(rtd_only(), grid, unit("G1", 500, 20, cheap), unit("G2", 500, 50, dear), load([200], dear))
    assert limits(out) == [("base", "path", near(flow_mw), abs(flow_mw), near(30))]


@pytest.mark.parametrize("design", ["nodal", "zonal"])
def test_ramp_must_fit_through_an_interface(design):
    grid = network("AB", line("AB"), line("BA"), interfaces=[interface(110)])
    log = grid, unit("GA", 500, 20), unit("GB", 500, 50, "B", frp=False), load([100, 100], "B"), requirement(30)
    out = replay(rtd_only(2, frp={"design": design}, end="2024-07-10T00:05:00Z"), log)
    if design == "nodal":
        assert out.mw("GA", binding=False) == near([80])
        assert limits(out, binding=False) == [("up", "path", near(110), 110, near(30))]
    else:
        alert = out.one("alerts", kind="undeliverable_ramp")
        assert (alert["subject"], alert["mw"]) == ("path", near(20))


def test_a_contingency_holds_flow_to_the_emergency_rating_of_what_is_left():
    grid = network("AB", *PAIR, contingencies=[loss_of("AB1")])
    out = replay(rtd_only(), grid, PLANTS, load([300], "B"))
    assert limits(out) == [("AB1", "AB2", near(130), 130, near(30))]
    assert out.lmp("A") + out.lmp("B") == near([20, 50])
    ignored = replay(rtd_only(network={"contingencies": "none"}), grid, PLANTS, load([300], "B"))
    assert ignored.mw("GA") == near([200])


def test_a_derate_lowers_the_emergency_rating_too():
    log = network("AB", *PAIR), outage(branch="AB2", available_mw=70), PLANTS, load([300], "B")
    assert replay(rtd_only(), EVERY_BRANCH, log).mw("GA") == near([70])


def test_a_branch_of_zero_reactance_can_be_lost():
    grid = network("AB", line("AB1", x=0), line("AB2", 80))
    assert limits(replay(rtd_only(), EVERY_BRANCH, grid, PLANTS, load([300], "B"))) == [
        ("AB1", "AB2", near(80), 80, near(30))
    ]


def test_a_branch_named_like_a_scenario_is_told_apart():
    grid = network("AB", line("AB") | {"id": "base"}, line("AB2", 80, x=1))
    assert limits(replay(rtd_only(), EVERY_BRANCH, grid, PLANTS, load([300], "B")), "scenario") == [("base out",)]


def test_an_overload_is_paid_once_however_many_contingencies_cause_it():
    grid = network("AB", line("AB1", 100), line("AB2"), line("AB3"))
    out = replay(rtd_only(), EVERY_BRANCH, grid, unit("GA", 500, 20), load([240], "B"))
    assert out.lmp("B") == near([20 + 1000 / 2])
    assert {(row["subject"], row["mw"]) for row in out.rows("alerts", kind="overload")} == {("AB1", 20)}


def test_a_contingency_that_splits_the_network_is_skipped_and_reported_once():
    grid = network("ABC", *PAIR, line("BC", 50), contingencies=[loss_of("BC"), loss_of("AB1", "AB2")])
    log = EVERY_BRANCH, grid, outage(10, 15, branch="AB2"), PLANTS, load([300] * 6, "B"), load([10] * 6, "C")
    out = replay(log)
    assert out.mw("GA", run="RTD") == near([120, 120, 100, 120, 120, 120])
    assert sorted(out.column("alerts", "subject", kind="contingency_skipped")) == ["AB1", "AB1+AB2", "BC"]
    assert replay(log, restart=True).tables == out.tables


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_dispatch_and_prices_agree_with_explicit_angles_on_each_outaged_network(seed, is_large, monkeypatch):
    if is_large:
        for name, count in (("_FACTORS_KEPT", 0), ("_VALUES_AT_ONCE", 40), ("_LARGEST_KEPT_PER_BRANCH", 3)):
            monkeypatch.setattr(lodf, name, count)
    case, together = random_case(seed), [("L0", "L6"), ("L3", "L7", "L8")]
    out = replay(rtd_only(), EVERY_BRANCH, case.log(contingencies=[loss_of(*lost) for lost in together]))
    output_mw, prices = secure_dispatch(case, [(branch["id"],) for branch in case.branches] + together)
    assert set(out.column("constraints", "scenario")) - {"base"}
    assert out.column("awards", "mw") == near(output_mw)
    assert out.column("prices", "lmp") == near(prices)


@pytest.mark.parametrize("seed", range(10))
def test_a_single_branch_splits_the_network_just_when_its_outage_adds_an_island(seed):
    rng = np.random.default_rng(seed)
    names = ["".join(rng.choice(list("ABCDEFGHIJKL"), 2, False)) + str(index) for index in range(12)]
    grid = Grid(*parse(network("ABCDEFGHIJKL", *map(line, names))))
    islands = grid.topology().islands
    expected = [name for index, name in enumerate(names) if grid.topology(frozenset([index])).islands > islands]
    assert grid.outage_factors(grid.topology(), True).splitting == expected


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (network("AB", line("AB", 100) | {"emergency_limit_mw": 90}), "'AB' has 90, below its limit_mw of 100"),
        (network("AB", line("AB") | {"emergency_limit_mw": 90}), "'AB' has no limit_mw"),
        (network("AB", line("AB") | {"tap_ratio": 0}), "branches[0].tap_ratio"),
        (network("AB", line("AB", x=0) | {"shift_deg": 1}), "'AB' has no reactance"),
        (network("AB", line("AB"), interfaces=[interface(1)]), "interfaces[0].branches: unknown branch 'BA'"),
        (network("AB", line("AB"), line("BA"), interfaces=[interface(1, id="AB")]), "'AB' is listed 2 times"),
        (network("AB", line("AB"), contingencies=[loss_of("AB", "AB")]), "'AB' is listed 2 times"),
        (network("AB", line("AB"), contingencies=[loss_of("AB") | {"id": "up"}]), "'up' names a scenario"),
        (network("AB", dc_lines=[dc_line("AB", 1)], contingencies=[loss_of("AB")]), "'AB' is a DC line"),
        ([areas("AB", AB=1), outage(transfer="B->A")], "unknown transfer 'B->A'"),
    ],
)
def test_impossible_input_is_rejected_by_name(bad, message):
    with pytest.raises(FieldError, match=re.escape(message)):
        replay(bad)
