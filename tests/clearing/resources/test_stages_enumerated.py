"""Multi-stage units on seeded random cases: against every path of configurations, and under contradictory orders."""

import itertools
import math
import random

import pytest

from tests.support import (
    bid,
    fmm_only,
    load,
    near,
    network,
    outage,
    replay,
    requirement,
    resource,
    rules,
    schedule,
    telemetry,
    unit,
)

INTERVALS, RUN_AT = 5, -37.5
BALANCER = unit("BALANCER", 1000, [[0, 5], [1000, 70]], pmin_mw=-1000)


def random_unit(rng):
    """All MW are multiples of 10, so some cheapest dispatch is too."""
    configurations, pmin_mw = [], rng.choice([10, 30])
    for name in "ABC"[: rng.choice([2, 3, 3])]:
        pmax_mw = pmin_mw + rng.choice([20, 40, 60])
        ends = {"can_start": name == "A" or rng.random() < 0.3, "can_stop": name == "A" or rng.random() < 0.3}
        configurations.append(
            {"id": name, "pmin_mw": pmin_mw, "pmax_mw": pmax_mw, "min_up_min": rng.choice([0, 20, 45]), **ends}
        )
        pmin_mw = pmax_mw + rng.choice([-10, 0, 20, 50])
    transitions = [
        {"from": a["id"], "to": b["id"], "cost": rng.choice([0, 40, 200]), "time_min": rng.choice([0, 10, 30, 50])}
        for a, b in itertools.permutations(configurations, 2)
        if abs(ord(a["id"]) - ord(b["id"])) == 1 or rng.random() < 0.3
    ]
    definition = resource(
        "CC",
        pmax_mw,
        configurations=configurations,
        transitions=transitions,
        ramp_mw_per_min=rng.choice([None, 2 / 3, 2]),
        min_up_min=rng.choice([0, 30]),
        min_down_min=rng.choice([0, 30]),
    )
    bids = [
        bid(
            "CC",
            [[given["pmin_mw"] + 10, (price := rng.randint(10, 50))], [given["pmax_mw"], price + rng.randint(0, 30)]],
            configuration=given["id"],
            min_load_cost=given["pmin_mw"] * rng.randint(15, 45),
            startup_cost=rng.choice([0, 150]),
        )
        for given in configurations
    ]
    return definition, bids


class Enumeration:
    """docs/market/multi-stage.md, written out path by path. None is offline."""

    def __init__(self, definition, bids, was, was_mw, since, load_mw):
        self.unit, self.was, self.was_mw, self.since, self.load_mw = definition, was, was_mw, since, load_mw
        self.given = {given["id"]: given for given in definition["configurations"]}
        self.listed = {(move["from"], move["to"]): move for move in definition["transitions"]}
        self.bids = {offer["configuration"]: offer for offer in bids}

    def least_cost(self):
        paths = itertools.product([None, *self.given], repeat=INTERVALS)
        return min(cost + self.dispatch_cost(path) for path in paths if (cost := self.moving_cost(path)) < math.inf)

    def moving_cost(self, path):
        cost, entered, switched = 0, self.since, self.since
        for t, (old, new) in enumerate(itertools.pairwise([self.was, *path])):
            now = 15 * t
            if old == new:
                continue
            if old is None:
                allowed = self.given[new]["can_start"] and now - switched >= self.unit["min_down_min"]
                cost, switched = cost + self.bids[new]["startup_cost"], now
            elif new is None:
                allowed = self.given[old]["can_stop"] and now - switched >= self.unit["min_up_min"]
                switched = now
            else:
                move = self.listed.get((old, new), {"time_min": math.inf, "cost": 0})
                allowed, cost = now - max(entered, RUN_AT) >= move["time_min"], cost + move["cost"]
            if not allowed or (old and now - entered < self.given[old]["min_up_min"]):
                return math.inf
            entered = now
        return cost

    def dispatch_cost(self, path):
        ramp_mw, lowest_mw = round(15 * self.unit.get("ramp_mw_per_min", 1000)), self.given["A"]["pmin_mw"]
        best = {self.was_mw: 0}
        for name, load_mw in zip(path, self.load_mw, strict=True):
            low, high = (self.given[name]["pmin_mw"], self.given[name]["pmax_mw"]) if name else (0, 0)
            reached = {}
            for before_mw, cost in best.items():
                least, most = (min(max((before_mw or lowest_mw) + move, low), high) for move in (-ramp_mw, ramp_mw))
                for mw in range(least, most + 1, 10):
                    cost_per_h = (load_mw - mw) * (70 if load_mw > mw else 5) + self.running_cost(name, mw)
                    reached[mw] = min(reached.get(mw, math.inf), cost + cost_per_h / 4)
            best = reached
        return min(best.values())

    def running_cost(self, name, mw):
        if name is None:
            return 0
        (bend_mw, first), (_, second) = self.bids[name]["energy"]
        energy = first * (min(mw, bend_mw) - self.given[name]["pmin_mw"]) + second * max(mw - bend_mw, 0)
        return self.bids[name]["min_load_cost"] + energy


@pytest.mark.parametrize("seed", range(40))
def test_fmm_finds_the_cheapest_of_all_paths(seed):
    rng = random.Random(seed)
    definition, bids = random_unit(rng)
    given = rng.choice([None, *definition["configurations"]])
    was, was_mw = (given["id"], rng.randrange(given["pmin_mw"], given["pmax_mw"] + 1, 10)) if given else (None, 0)
    since, load_mw = rng.choice([-40, -600]), [rng.randrange(0, 300, 10) for _ in range(INTERVALS)]
    state = telemetry("CC", was_mw, configuration=was, since=since, at=-38)
    settings = fmm_only(INTERVALS, start=0, end=15, solver={"mip_gap": 0})
    out = replay(settings, network(), BALANCER, definition, bids, state, load(load_mw, step_min=15))

    paths = Enumeration(definition, bids, was, was_mw, since, load_mw)
    path = out.column("awards", "configuration", resource="CC", binding=None)
    assert len(path) == INTERVALS
    assert paths.moving_cost(path) + paths.dispatch_cost(path) == near(paths.least_cost(), 0.02)
    assert sum(out.column("awards", "bid_cost", binding=None)) == near(paths.least_cost(), 0.02)


def random_day(rng, is_disturbed):
    definition, bids = random_unit(rng)
    names = [given["id"] for given in definition["configurations"]]
    definition["startup_min"] = rng.choice([0, 60, 300] if is_disturbed else [0, 60])
    settings = {"fmm.intervals": rng.choice([2, 5]), "rtd.intervals": rng.choice([1, 4])}
    log = [network(), BALANCER, definition, load([rng.randrange(0, 300, 10) for _ in range(16)], step_min=15)]
    log += [requirement(40, direction, run=run) for direction in ("up", "down") for run in ("FMM", "RTD")]
    if not is_disturbed:
        return definition, [rules(start=0, end=120, **settings), log, bids, telemetry("CC", 0)]
    for offer in bids:
        log.append(offer | rng.choice([{}, {}, {"self_schedule_mw": rng.randrange(0, 200)}]))
        log[-1] = rng.choice([log[-1]] * 4 + [[], bid("CC", offer["energy"], 30, configuration=offer["configuration"])])
    for index in range(rng.randint(1, 6)):
        start, name = rng.randrange(-30, 80, 5), rng.choice(names)
        span, at = (start, start + rng.choice([5, 20, 60])), start - rng.choice([3, 100])
        disturbances = [
            outage(*span, id=f"o{index}", resource="CC", available_mw=rng.choice([0, 40, 100]), at=at),
            schedule("CC", *span, configuration=name, at=at),
            schedule("CC", *span, mw=rng.choice([0, 0, 75, 150]), at=at),
            telemetry("CC", rng.randint(1, 200), configuration=rng.choice([name, None]), at=start),
            telemetry("CC", 0, since=start, at=start),
        ]
        log.append(rng.choice(disturbances))
    settings["fmm.enabled"] = rng.random() < 0.75
    return definition, [rules(start=0, end=75, **settings), log]


def assert_within_configurations(out, definition):
    limits = {given["id"]: (given["pmin_mw"], given["pmax_mw"]) for given in definition["configurations"]}
    assert set(out.column("runs", "status")) == {"optimal"}
    rows = out.rows("awards", resource="CC", binding=None)
    for before, row in itertools.pairwise(rows):
        low, high = limits.get(row["configuration"], (0, 0))
        up, down = (before["fru_mw"], before["frd_mw"]) if before["run_at"] == row["run_at"] else (0, 0)
        assert row["online"] == (row["configuration"] is not None)
        assert low - 1e-4 <= row["mw"] - down <= row["mw"] + up <= high + 1e-4


@pytest.mark.parametrize("seed", range(4))
def test_rolling_runs_keep_every_timer_and_rtd_follows(seed):
    definition, log = random_day(random.Random(seed), is_disturbed=False)
    out = replay(log)
    assert_within_configurations(out, definition)
    fmm, rtd = (out.column("awards", "configuration", resource="CC", run=run) for run in ("FMM", "RTD"))
    assert rtd == [name for name in fmm for _ in range(3)]
    bids = [{"configuration": given["id"], "startup_cost": 0} for given in definition["configurations"]]
    assert Enumeration(definition, bids, None, 0, -600, []).moving_cost(fmm) < math.inf


@pytest.mark.parametrize("seed", range(8))
def test_no_orders_make_a_run_infeasible(seed):
    definition, log = random_day(random.Random(seed), is_disturbed=True)
    out = replay(log)
    assert_within_configurations(out, definition)
    if seed % 5 == 0:
        assert replay(log, restart=True).tables == out.tables
