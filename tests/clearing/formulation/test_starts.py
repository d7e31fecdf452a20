"""Hot, warm and cold starts, and the limit on starts in a day."""

import json

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from flexreplay.auditing import audit_results
from schemas.base import FieldError
from streams.sources.notes import Notes
from streams.sources.pglib_uc import Options, import_events
from tests.clearing.products.ancillary.test_reserves import need, offer
from tests.flexreplay.cli.test_audit import replayed
from tests.support import (
    T0,
    bid,
    fmm_only,
    load,
    near,
    network,
    parse,
    replay,
    resource,
    rules,
    schedule,
    telemetry,
    unit,
    write_jsonl,
)

TIERS = {"startup_cost": 90, "hot_startup_costs": [[30, 10], [60, 40]]}
DAY_AHEAD = {"timezone": "UTC", "fmm.enabled": False, "rtd.enabled": False, "frp.design": "none"}


def quarters(*mw):
    return [network(), unit("BASE", 100, 20), unit("DEAR", 200, 300), load(mw, step_min=15)]


def turbine(staged=False, since=None, **fields):
    """At 50 MW it costs $500 a quarter, and DEAR $3,750."""
    costs = {key: fields.pop(key) for key in TIERS if key in fields} | {"min_load_cost": 2000}
    if not staged:
        return unit("CT", 50, 40, pmin_mw=50, mw=0, since=since, **costs, **fields)
    return [
        resource("CT", 50, configurations=[{"id": "1", "pmin_mw": 50, "pmax_mw": 50}], **fields),
        bid("CT", [[50, 40]], configuration="1", **costs),
        telemetry("CT", 0),
    ]


@pytest.mark.parametrize("staged", [False, True])
@pytest.mark.parametrize("run", ["FMM", "RTD"])
def test_each_start_costs_what_its_time_offline_gives(staged, run):
    log = rules(timezone="UTC"), quarters(150, 90, 150, 90, 90, 150), turbine(staged, **TIERS)
    costs = replay(log, restart=True).column("awards", "bid_cost", resource="CT", run=run)
    assert np.reshape(costs, (6, -1)).sum(axis=1).tolist() == near([590, 0, 510, 0, 0, 540], 0.02)


@pytest.mark.parametrize(("since", "first"), [(-60, 0), (-600, 2)])
def test_a_cold_unit_needs_more_notice(since, first):
    ct = turbine(since=since, startup_min=60, hot_startup_times=[[120, 10]])
    assert replay(fmm_only(4), quarters(*[150] * 4), ct).online("CT").index(True) == first


def test_fast_start_pricing_keeps_a_hot_starts_cost_through_the_minimum_up_time():
    ct = unit("CT", 50, 40, pmin_mw=50, min_load_cost=2000, min_up_min=60, mw=0, since=-45, **TIERS)
    log = fmm_only(4, fast_start={"method": "min-average", "threshold_min": 60}), quarters(*[140] * 4), ct
    assert replay(log, restart=True).lmp() == near([(2000 + 40) / 50] * 4)


@pytest.mark.parametrize(
    ("fields", "held_mw"), [({"since": -60}, 30), ({"since": -600}, 0), ({"since": -60, "max_starts_per_day": 0}, 0)]
)
def test_offline_reserve_needs_a_quick_start_to_spare(fields, held_mw):
    ct = turbine(startup_min=60, hot_startup_times=[[120, 5]], **fields)
    offers = offer("CT", "non_spinning", 50, 1), offer("DEAR", "non_spinning", 50, 9), need("non_spinning", 30)
    tables = replay(fmm_only(), quarters(90), ct, offers)
    assert sum(tables.column("capacity_awards", "mw", resource="CT")) == near(held_mw)


@pytest.mark.parametrize("staged", [False, True])
def test_starts_are_counted_across_runs_and_restarts_until_local_midnight(staged):
    log = fmm_only(timezone="-03:00"), quarters(*[150, 40] * 7), turbine(staged, max_starts_per_day=2)
    online = replay(log, schedule("CT", 0, 15, online=True), restart=True).online("CT")
    assert np.flatnonzero(online).tolist() == [0, 2, 12]


@pytest.mark.parametrize("staged", [False, True])
@pytest.mark.parametrize(("limit", "started"), [(0, [4, 6]), (2, [4, 6]), (3, [0, 4, 6])])
def test_schedules_come_first_and_win_over_the_limit(staged, limit, started):
    schedules = schedule("CT", 60, 75, online=True), schedule("CT", 90, 105, online=True)
    log = quarters(150, 40, 150, 40, 150, 40, 150), turbine(staged, max_starts_per_day=limit), schedules
    dropped = schedule("CT", 75, 90, online=False), rules(timezone="UTC", fmm={"intervals": 1}, rtd={"enabled": False})
    tables = replay(log, dropped)
    assert set(tables.column("runs", "status")) == {"optimal"}
    assert [t for t in np.flatnonzero(tables.online("CT")).tolist() if t % 2 == 0] == started


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        (TIERS | {"max_starts_per_day": 3}, None),
        (TIERS | {"max_starts_per_day": 2}, "starts more often in a day than its limit allows"),
        (TIERS | {"hot_startup_costs": [[15, 10], [60, 40]]}, "starts without its start-up cost"),
    ],
)
def test_the_audit_holds_results_to_the_logs_tiers_and_limit(tmp_path, fields, reason):
    log = rules(timezone="UTC"), quarters(150, 90, 150, 90, 90, 150)
    path = write_jsonl(tmp_path / "log.jsonl", log, turbine(max_starts_per_day=3, **TIERS))
    results = replayed(path, tmp_path / "results")
    write_jsonl(path, log, turbine(**fields))
    reasons = {breach.reason for breach in audit_results([path], results).breaches}
    assert reason in reasons if reason else not reasons


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"startup_cost": 5, "hot_startup_costs": [[60, 9]]}, r"hot_startup_costs\[0\].*must not cost more.*'CT'"),
        ({"startup_min": 5, "hot_startup_times": [[60, 9]]}, r"hot_startup_times\[0\].*must not take longer.*'CT'"),
        ({"startup_cost": 9, "hot_startup_costs": [[60, 1], [60, 2]]}, r"hot_startup_costs\[1\].*must rise"),
    ],
)
def test_impossible_tiers_are_refused_by_name(fields, message):
    with pytest.raises(FieldError, match=message):
        parse(turbine(**fields))


def random_case(seed, hours=12):
    rng, units = np.random.default_rng(seed), {}
    for name in "ABCD":
        on, down, price, ramps = seed % 2 == (name < "C"), *rng.integers([1, 10], [3, 40]).tolist(), (25, 40, 80)
        lags, costs = (down + np.cumsum([0, *rng.integers(1, 3, 2)])).tolist(), sorted(rng.uniform(0, 900, 3))
        units[name] = {
            "power_output_minimum": 20,
            "power_output_maximum": 100,
            **{f"ramp_{way}_limit": int(rng.choice(ramps)) for way in ("up", "down", "startup", "shutdown")},
            "time_up_minimum": 1,
            "time_down_minimum": down,
            "unit_on_t0": on,
            "power_output_t0": 50 * on,
            "time_up_t0": 5 * on,
            "time_down_t0": 0 if on else down + int(rng.integers(3)),
            "startup": [{"lag": lag, "cost": cost} for lag, cost in zip(lags, costs, strict=True)],
            "piecewise_production": [{"mw": 20, "cost": 1200}, {"mw": 100, "cost": 1200 + 80 * price}],
        }
    sun = {"power_output_minimum": [0] * hours, "power_output_maximum": (300 * (rng.random(hours) < 0.5)).tolist()}
    points = [{"mw": 0, "cost": 0}, {"mw": 400, "cost": 400 * 150}]
    dear = {"power_output_minimum": 0, "power_output_maximum": 400, "piecewise_production": points}
    return {
        "time_periods": hours,
        "demand": rng.uniform(120, 280, hours).tolist(),
        "thermal_generators": units | {"DEAR": dear},
        "renewable_generators": {"PV": sun},
    }


def least_cost(case, most_starts):
    """A start pays for each lag that no earlier hour online falls within (Carrión and Arroyo, 2006)."""
    hours, rows = case["time_periods"], []
    x = np.eye(22 * hours).reshape(22, hours, -1)
    cost, upper, supply = 150 * x[20].sum(axis=0), np.full(22 * hours, np.inf), x[20] + x[21]
    upper[21 * hours :] = case["renewable_generators"]["PV"]["power_output_maximum"]
    upper[: 12 * hours] = 1
    for index, name in enumerate("ABCD"):
        given, (on, start, stop, above, paid) = case["thermal_generators"][name], x[index:20:4]
        price = (given["piecewise_production"][1]["cost"] - 1200) / 80
        cost, supply = cost + (1200 * on + price * above + paid).sum(axis=0), supply + 20 * on + above
        was_on = int(given["unit_on_t0"])
        rows += [(start.sum(axis=0), 0, most_starts), (stop[0] * 50 * was_on, 0, given["ramp_shutdown_limit"])]
        for t in range(hours):
            first = was_on * (t == 0)
            rows += [
                (on[t] - on[t - 1] * (t > 0) - start[t] + stop[t], first, first),
                (start[t] - on[t], -1, 0),
                (stop[max(0, t + 1 - given["time_down_minimum"]) : t + 1].sum(axis=0) + on[t], 0, 1),
                (80 * on[t] - above[t] - (100 - given["ramp_startup_limit"]) * start[t], 0, np.inf),
                (
                    above[t] - above[t - 1] * (t > 0),
                    30 * first - given["ramp_down_limit"],
                    30 * first + given["ramp_up_limit"],
                ),
            ]
            if t + 1 < hours:
                rows.append((80 * on[t] - above[t] - (100 - given["ramp_shutdown_limit"]) * stop[t + 1], 0, np.inf))
            for tier in given["startup"]:
                if t + given["time_down_t0"] >= tier["lag"]:
                    recent = on[max(0, t - tier["lag"]) : t].sum(axis=0)
                    rows.append((paid[t] - tier["cost"] * (start[t] - recent), 0, np.inf))
    rows += [(supply[t], mw, mw) for t, mw in enumerate(case["demand"])]
    constraints = LinearConstraint(*map(np.array, zip(*rows, strict=True)))
    is_integer = np.arange(22 * hours) < 12 * hours
    options = {"mip_rel_gap": 0}
    return milp(cost, constraints=constraints, integrality=is_integer, bounds=Bounds(0, upper), options=options).fun


@pytest.mark.parametrize(("seed", "most_starts"), [(0, 24), (1, 24), (2, 1), (3, 2)])
def test_an_imported_case_clears_at_the_optimum_of_an_independent_programme(tmp_path, seed, most_starts):
    (path := tmp_path / "case.json").write_text(json.dumps(case := random_case(seed)))
    events = [
        one.model_copy(update={"max_starts_per_day": most_starts}) if one.type == "resource" else one
        for one in import_events(path, Options(start=T0), Notes())
    ]
    tables, expected = replay(events, overrides=DAY_AHEAD | {"day_ahead.mip_gap": 0}), least_cost(case, most_starts)
    assert tables.one("runs")["objective"] == near(expected, 0.5)
    assert sum(tables.column("awards", "bid_cost")) == near(expected, 0.5)
