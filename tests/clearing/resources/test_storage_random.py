"""Seeded random stores: against an independent MILP, and against physics when their orders contradict them."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.support import bid, event, load, near, network, outage, replay, requirement, rtd_only, rules, unit

HOURS, SPAN = 5 / 60, 6


def least_cost(loads, inflows, store, bids):
    """Columns by interval: wind, gas, discharge, charge, generating, pumping, spill. Levels are running sums."""
    eye, none, sums = np.eye(SPAN), np.zeros((SPAN, SPAN)), np.tril(np.ones((SPAN, SPAN))) * HOURS
    idle_mwh = store["initial_mwh"] + sums @ inflows
    gains = [none, none, -sums, store["efficiency"] * sums, none, none, -sums]
    rows = [
        ([eye, eye, eye, -eye, none, none, none], loads, loads),
        (gains, store["min_energy_mwh"] - idle_mwh, store["energy_mwh"] - idle_mwh),
        ([none, none, eye, none, -40 * eye, none, none], -np.inf, 0),
        ([none, none, eye, none, -store["min_generating_mw"] * eye, none, none], 0, np.inf),
        ([none, none, none, eye, none, -50 * eye, none], -np.inf, 0),
        ([none, none, none, eye, none, -store["min_pumping_mw"] * eye, none], 0, np.inf),
        ([none, none, none, none, eye, eye, none], 0, 1),
    ]
    return milp(
        np.repeat([-90, 60, bids[1], -bids[0], 0, 0, 0], SPAN) * HOURS,
        constraints=[LinearConstraint(np.hstack(blocks), low, high) for blocks, low, high in rows],
        integrality=np.repeat([0, 0, 0, 0, 1, 1, 0], SPAN),
        bounds=Bounds(0, np.append(np.repeat([150, 500, 40, 50, 1, 1], SPAN), inflows)),
        options={"mip_rel_gap": 0},
    ).fun


def random_store(rng):
    has_minimums = rng.random() < 0.4
    return {
        "kind": "storage",
        "pmin_mw": -50,
        "energy_mwh": 10,
        "min_energy_mwh": 1,
        "initial_mwh": float(rng.choice([1, 10, rng.uniform(1, 10)])),
        "efficiency": rng.uniform(0.5, 1),
        "min_generating_mw": rng.uniform(0, 30) * has_minimums,
        "min_pumping_mw": rng.uniform(0, 50) * has_minimums,
    }


@pytest.mark.parametrize("seed", range(25))
def test_the_cost_is_that_of_an_independent_formulation(seed):
    rng = np.random.default_rng(seed)
    store, bids = random_store(rng), sorted(rng.uniform(-20, 40, 2).tolist())
    loads, inflows = rng.uniform(50, 220, SPAN), rng.uniform(0, 30, SPAN) * (rng.random() < 0.3)
    out = replay(
        rtd_only(SPAN, end="2024-07-10T00:05:00Z", **{"solver.mip_gap": 0}),
        network(),
        [unit("W", 150, -90), unit("G", 500, 60), unit("B", 40, [[0, bids[0]], [40, bids[1]]], **store)],
        event("inflow", resource="B", start=0, step_min=5, mw=inflows.tolist()),
        load(loads.tolist()),
    )
    assert out.one("runs")["objective"] == near(least_cost(loads, inflows, store, bids), 0.01)


def contradictory_log(rng):
    store, ramp = random_store(rng), float(rng.choice([0, 0.5, 3, 100]))
    curve = [[0, 10], [40, 30]]
    log = [
        rules(**{"rtd.intervals": int(rng.choice([1, 5])), "fmm.intervals": 2}),
        network(),
        [unit("W", 100, -90, frp=False), unit("G", 500, 60, frp=False)],
        unit("B", 40, curve, ramp_mw_per_min=ramp, mw=rng.uniform(-60, 60), **store),
        unit(
            "H", 30, 5, kind="hydro", daily_energy_mwh=6, ramp_mw_per_min=ramp, mw=30, pmin_mw=int(rng.choice([0, 9]))
        ),
        event("end_of_hour_limit", resource="B", start=0, min_mwh=rng.uniform(0, 12)),
        outage(20, 25, resource="B", available_mw=rng.uniform(0, 60)),
        [requirement(30, direction, run=run) for direction in ("up", "down") for run in ("RTD", "FMM")],
        load(rng.uniform(50, 200, 9).tolist()),
    ]
    for start in rng.choice(range(0, 45, 5), 4).tolist():
        mw = rng.uniform(-50, 40)
        floor = bid("B", curve, start, end=start + 10, self_schedule_mw=mw)
        log.append(floor if rng.random() < 0.6 else bid("B", [[mw, 10]], start, end=start + 10))
    return store, log


@pytest.mark.parametrize("seed", range(15))
def test_every_run_clears_and_no_energy_comes_from_nowhere(seed):
    store, log = contradictory_log(np.random.default_rng(seed))
    out = replay(log)
    assert out.column("runs", "status") == ["optimal"] * 12
    mw = np.array(out.mw("B", run="RTD"))
    levels = store["initial_mwh"] - np.cumsum(np.where(mw > 0, mw, mw * store["efficiency"])) * HOURS
    assert out.column("awards", "stored_mwh", resource="B", run="RTD") == near(levels.tolist())
    assert ((mw == 0) | (mw > store["min_generating_mw"] - 1e-3) | (mw < 1e-3 - store["min_pumping_mw"])).all()
    assert sum(out.mw("H", run="RTD")) * HOURS < 6.001
