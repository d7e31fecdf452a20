"""Ramp rates by direction, range and configuration, and start-up and shut-down limits."""

import random
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from schemas.base import FieldError
from schemas.errors import validated
from schemas.events import Resource
from tests.support import (
    bid,
    event,
    fmm_only,
    load,
    near,
    network,
    outage,
    replay,
    requirement,
    resource,
    rtd_only,
    telemetry,
    unit,
)

BACKUP = unit("B", 500, 30)


def ranges(*rows):
    return [dict(zip(("from_mw", "to_mw", "up_mw_per_min", "down_mw_per_min"), row, strict=True)) for row in rows]


SLOW_THEN_FAST = ranges((0, 60, 2, 1), (60, 100, 4, 3))
FAST_THEN_SLOW = ranges((0, 60, 4, 3), (60, 100, 1, 1))


def first_plan(out, name):
    return out.mw(name, binding=None, run_at=out.tables["runs"][0]["run_at"])


@pytest.mark.parametrize("intervals", [1, 3])
@pytest.mark.parametrize(
    ("rates", "price", "expected"),
    [
        ({"ramp_up_mw_per_min": 2, "ramp_down_mw_per_min": 1}, 20, [60, 70, 80]),
        ({"ramp_up_mw_per_min": 2, "ramp_down_mw_per_min": 1}, 40, [45, 40, 35]),
        ({"ramp_mw_per_min": 3, "ramp_down_mw_per_min": 1}, 20, [65, 80, 95]),
        ({"ramp_down_mw_per_min": 1}, 20, [100, 100, 100]),
        ({"ramp_ranges": SLOW_THEN_FAST}, 20, [60, 80, 100]),
        ({"ramp_ranges": FAST_THEN_SLOW}, 20, [62.5, 67.5, 72.5]),  # 10 MW take 2.5 minutes, and 2.5 are left
        ({"ramp_ranges": FAST_THEN_SLOW}, 40, [35, 20, 5]),
    ],
)
def test_a_unit_moves_at_the_rate_of_its_direction_and_range(rates, price, expected, intervals):
    log = rtd_only(intervals), network(), unit("A", 100, price, mw=50, **rates), BACKUP, load([200] * 3)
    assert replay(log, restart=True).mw("A") == near(expected)


@pytest.mark.parametrize(("curve", "up", "down"), [(SLOW_THEN_FAST, 18, 5), (FAST_THEN_SLOW, 6.5, 15)])
def test_ramp_awards_cross_ranges(curve, up, down):
    """From 58 MW: 2 MW in one minute and 4 * 4 more, or in half a minute and 4.5 more."""
    needs = [requirement(50, way, curve=[[50, 5]]) for way in ("up", "down")]
    out = replay(rtd_only(2), network(), unit("A", 100, 20, mw=58, ramp_ranges=curve), load([58, 58]), needs)
    row = out.one("awards", interval_start=0)
    assert (row["fru_mw"], row["frd_mw"]) == near((up, down))


def spinning(name):
    return [
        event("capacity_bid", resource=name, product="spinning", start=-1440, mw=100, price=1),
        event("capacity_requirement", area="SYSTEM", product="spinning", start=0, mw=90),
    ]


def test_reserves_are_what_the_ranges_deliver_in_ten_minutes():
    plant = unit("A", 100, 20, mw=52, ramp_ranges=FAST_THEN_SLOW)
    out = replay(rtd_only(**{"reserves.ramp_share": 0}), network(), plant, load([52]), spinning("A"))
    assert out.column("capacity_awards", "mw") == near([8 + 8])


def test_a_self_schedule_is_cut_at_the_rate_of_each_range():
    plant = unit("A", 100, 0, mw=66, self_schedule_mw=66, ramp_ranges=SLOW_THEN_FAST)
    line = {"id": "AB", "from": "A", "to": "B", "x": 0.1, "limit_mw": 10}
    log = rtd_only(3), network("AB", line), plant, unit("B", 500, 30, "B"), load([200] * 3, "B")
    assert first_plan(replay(log), "A") == near([57, 52, 47])


def test_a_cut_does_not_speed_a_later_rise():
    """The line takes 16 MW. Load at A then rises, and the unit gets one ramp from where it was cut to."""
    plant = unit("A", 100, 0, mw=20, self_schedule_mw=20, ramp_mw_per_min=1)
    line = {"id": "AB", "from": "A", "to": "B", "x": 0.1, "limit_mw": 16}
    log = rtd_only(2), network("AB", line), plant, unit("B", 500, 30, "B"), load([200] * 2, "B"), load([0, 200])
    log += (unit("LOCAL", 500, 90),)
    assert first_plan(replay(log), "A") == near([16, 21])


def staged(low, high, mw, configuration, price=20):
    stages = [{"id": "low", "pmin_mw": 20, "pmax_mw": 70} | low, {"id": "high", "pmin_mw": 60, "pmax_mw": 200} | high]
    return [
        resource("A", 200, configurations=stages, min_down_min=600),
        [bid("A", [[stage["pmax_mw"], price]], configuration=stage["id"]) for stage in stages],
        telemetry("A", mw, configuration=configuration),
    ]


@pytest.mark.parametrize("high", [{"ramp_mw_per_min": 4}, {}])
def test_a_multi_stage_unit_ramps_as_its_configuration_does(high):
    log = network(), staged({"ramp_up_mw_per_min": 0.5}, high, 30, "low"), BACKUP
    assert first_plan(replay(rtd_only(3), log, load([300] * 3)), "A") == near([32.5, 35, 37.5])
    assert replay(fmm_only(2), log, load([300] * 3, step_min=15), restart=True).mw("A") == near([37.5, 45, 52.5])
    out = replay(rtd_only(**{"reserves.ramp_share": 0}), log, load([30]), spinning("A"))
    assert out.column("capacity_awards", "mw") == near([5])


def test_the_faster_configuration_keeps_its_own_rate():
    log = network(), staged({"ramp_mw_per_min": 1}, {"ramp_mw_per_min": 4}, 100, "high"), BACKUP
    assert first_plan(replay(rtd_only(3), log, load([300] * 3)), "A") == near([120, 140, 160])


def test_a_start_and_an_ordered_stop_keep_to_their_limits_in_both_markets():
    plant = unit("A", 100, 20, mw=0, pmin_mw=40, ramp_mw_per_min=4, startup_limit_mw=45, shutdown_limit_mw=50)
    orders = event("exceptional_dispatch", resource="A", start=45, end=120, fixed_mw=0)
    out = replay(network(), plant, BACKUP, orders, load([200] * 12), restart=True)
    assert out.mw("A", run="FMM") == near([45, 100, 50, 0])
    assert out.mw("A", run="RTD") == near([45, 65, 85, 100, 100, 100, 90, 70, 50, 0, 0, 0])


@pytest.mark.parametrize(("mw", "expected"), [(60, [0, 0]), (61, [40, 0])])
def test_a_unit_above_its_shutdown_limit_cannot_stop_at_once(mw, expected):
    plant = unit("A", 100, 90, mw=mw, pmin_mw=40, min_load_cost=9000, shutdown_limit_mw=60)
    assert first_plan(replay(fmm_only(2), network(), plant, BACKUP, load([200] * 2, step_min=15)), "A") == expected


def test_an_outage_does_not_wait_for_the_shutdown_limit():
    plant = unit("A", 100, 20, mw=100, pmin_mw=40, shutdown_limit_mw=40)
    log = fmm_only(2), network(), plant, BACKUP, outage(15, resource="A"), load([200] * 2, step_min=15)
    assert replay(log).mw("A") == [100, 0]


def test_a_consumer_that_may_be_offline_keeps_within_its_bid():
    consumer = unit("C", 90, [[-20, 20]], pmin_mw=-30, ramp_mw_per_min=0.5, min_load_cost=-100, mw=55)
    out = replay(fmm_only(), network(), unit("G", 100, 10), consumer, load([50], step_min=15))
    assert (out.online("C"), out.mw("C")) == ([True], [-20])


def test_a_consumer_too_slow_to_stop_keeps_within_its_bid():
    consumer = unit("C", 0, [[-60, 5]], pmin_mw=-90, ramp_mw_per_min=0.5, min_load_cost=-100, mw=-40)
    out = replay(fmm_only(), network(), unit("G", 200, 10), consumer, load([50], step_min=15))
    assert out.mw("C") == [-60]


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        ({"startup_limit_mw": 10}, "startup_limit_mw", "below its pmin_mw of 20"),
        ({"shutdown_limit_mw": 10}, "shutdown_limit_mw", "below its pmin_mw of 20"),
        ({"pmin_mw": -5, "shutdown_limit_mw": 10}, "shutdown_limit_mw", "draws power"),
        ({"ramp_ranges": ranges((20, 50, 1, 1), (60, 100, 1, 1))}, "ramp_ranges[1].from_mw", "gap"),
        ({"ramp_ranges": ranges((60, 100, 1, 1), (20, 60, 1, 1))}, "ramp_ranges[1].from_mw", "out of order"),
        ({"ramp_ranges": ranges((100, 20, 1, 1))}, "ramp_ranges[0].to_mw", "does not rise"),
        ({"ramp_ranges": ranges((30, 100, 1, 1))}, "ramp_ranges[0].from_mw", "no rate from its pmin_mw"),
        ({"ramp_ranges": ranges((20, 90, 1, 1))}, "ramp_ranges[0].to_mw", "to its pmax_mw"),
        ({"ramp_ranges": ranges((20, 100, 0, 1))}, "ramp_ranges[0].up_mw_per_min", "0"),
        ({"ramp_ranges": SLOW_THEN_FAST, "ramp_mw_per_min": 1}, "ramp_ranges", "one or the other"),
    ],
)
def test_impossible_input_is_refused_by_name(fields, field, words):
    with pytest.raises(FieldError, match=words) as caught:
        validated(Resource, resource("A", 100, **{"pmin_mw": 20} | fields))
    assert caught.value.field == field


def planned_cost(plant, price, loads_mw, fixed_cost=0):
    """A's plan against a backup at $30, with no surplus: $/h summed over the intervals, less the cost without A."""
    out = replay(
        fmm_only(len(loads_mw), **{"solver.mip_gap": 0}), network(), plant, BACKUP, load(loads_mw, step_min=15)
    )
    return sum((price - 30) * mw + fixed_cost * (mw > 0) for mw in first_plan(out, "A"))


@pytest.mark.parametrize("seed", range(8))
def test_ranges_match_an_enumeration_of_the_range_of_each_interval(seed):
    rng = random.Random(seed)
    edges = [0, *sorted(rng.sample(range(10, 100, 10), 2)), 100]
    up, down = ([rng.choice([0.3, 0.7, 1.5, 3]) for _ in range(3)] for _ in range(2))
    start_mw = rng.randrange(5, 60)
    loads_mw = [150, 150, rng.randrange(start_mw, 80), 150]
    best = np.inf
    for chosen in product(range(3), repeat=4):
        rows, limits = [], []
        for sign, rates in ((1, up), (-1, down)):
            clock = np.append(0, np.cumsum(np.diff(edges) / rates))
            slope, offset = [1 / rates[k] for k in chosen], [clock[k] - edges[k] / rates[k] for k in chosen]
            rows += list(sign * (np.diag(slope) - np.diag(slope[:-1], -1)))
            limits += list(15 - sign * np.diff([np.interp(start_mw, edges, clock), *offset]))
        bounds = [(edges[k], min(edges[k + 1], mw)) for k, mw in zip(chosen, loads_mw, strict=True)]
        if (
            all(low <= high for low, high in bounds)
            and (found := linprog([-10] * 4, rows, limits, bounds=bounds)).success
        ):
            best = min(best, found.fun)
    plant = unit("A", 100, 20, mw=start_mw, ramp_ranges=ranges(*zip(edges, edges[1:], up, down, strict=False)))
    assert planned_cost(plant, 20, loads_mw) == near(best, 0.01)


@pytest.mark.parametrize("seed", range(14))
def test_switching_limits_match_an_enumeration_of_the_pglib_uc_model(seed):
    rng = random.Random(seed)
    up, down, startup, shutdown = (rng.choice([0, 15, 30, 45, 60]) for _ in range(4))  # MW above a Pmin of 40
    up, down, start_mw, min_up = up or 90, down or 90, rng.choice([0, 0, 40, 55]), rng.choice([1, 1, 2])
    loads_mw = [rng.choice([150, 70]), *(rng.choice([10, 150, 150]) for _ in range(4))]
    loads_mw[2] = max(loads_mw[2], 150 * (seed % 2))
    best, before = np.inf, max(start_mw - 40, 0)
    for plan in product((0, 1), repeat=5):
        on = [start_mw > 0, *plan, 1]
        starts, stops = ([t for t in range(5) if on[t + 1] - on[t] == change] for change in (1, -1))
        if any(not all(plan[t : t + min_up]) for t in starts) or (0 in stops and before > shutdown):
            continue
        most = [
            min(
                60 * plan[t],
                loads_mw[t] - 40 * plan[t],
                startup if t in starts else 60,
                shutdown if t + 1 in stops else 60,
            )
            for t in range(5)
        ]
        moves, limits = np.eye(5) - np.eye(5, k=-1), [up + before, *[up] * 4, down - before, *[down] * 4]
        if min(most) >= 0:
            found = linprog([-10] * 5, [*moves, *-moves], limits, bounds=[(0, mw) for mw in most])
            best = min(best, found.fun - 10 * 40 * sum(plan) + 450 * sum(plan)) if found.success else best
    limits = {"startup_limit_mw": 40 + startup, "shutdown_limit_mw": 40 + shutdown, "min_up_min": 15 * min_up}
    rates = {"ramp_up_mw_per_min": up / 15, "ramp_down_mw_per_min": down / 15}
    plant = unit("A", 100, [[60, 20], [100, 20]], mw=start_mw, pmin_mw=40, min_load_cost=1250, **limits, **rates)
    assert planned_cost(plant, 20, loads_mw, fixed_cost=450) == near(best, 0.01)
