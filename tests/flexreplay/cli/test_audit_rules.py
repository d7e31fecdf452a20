"""The audit names a breach of each market rule, once sound results have been tampered with."""

import csv

import numpy as np
import pytest

from flexreplay.auditing import audit_results
from tests.clearing.busy_markets import busy_market
from tests.clearing.products.ancillary.test_reserves import need, offer
from tests.clearing.random_logs import odd_log
from tests.clearing.resources.test_storage import battery
from tests.clearing.resources.test_storage_random import contradictory_log
from tests.flexreplay.cli.test_audit import replayed
from tests.support import (
    areas,
    event,
    fmm_only,
    forecast,
    line,
    load,
    minutes,
    network,
    rtd_only,
    rules,
    schedule,
    time,
    unit,
    write_jsonl,
)

SHARES = {"regulation_up": 0.05, "spinning": 0.1, "non_spinning": 0.2, "regulation_down": 0.1, "by_area": ["spinning"]}
CHEAP, DEAR = unit("G", 100, 20), unit("P", 200, 90)
# G makes 80 MW and holds 20, all that its ramp gives in ten minutes. P makes 70 MW, and holds the other 10 of its 15.
RESERVES = [
    rtd_only(2),
    network(),
    unit("G", 100, 20, ramp_mw_per_min=2),
    unit("P", 200, 21),
    unit("OFF", 50, 30, pmin_mw=10, startup_min=30, mw=0),
    load([150, 150]),
    offer("G", "spinning", 40, 1),
    offer("P", "spinning", 15, 9),
    need("spinning", 30),
]
# B gives 60 MW, or 5 MWh an interval, so it holds 45, 40 and 35 MWh. H's 8 MWh allow 60, 36 and 0 MW.
STORED = [rtd_only(), network(), DEAR, battery(50), unit("H", 60, 5, kind="hydro", daily_energy_mwh=8), load([200] * 3)]


def turbine(**fields):
    return unit("CT", 50, 30, **{"pmin_mw": 20, "min_load_cost": 800, "startup_cost": 100} | fields)


def quarters(*mw):
    return [fmm_only(), network(), CHEAP, DEAR, load(mw, step_min=15)]


# CT starts for a quarter at its minimum, which costs 100 + 800 / 4 and earns 20 * $20 / 4. It is due $200.
STARTED = [fmm_only(), network(), CHEAP, turbine(mw=0), load([90, 110, 90], step_min=15)]
# The day-ahead run leaves CT off in hour 0, and the load then rises.
AFTER_DAY_AHEAD = [
    fmm_only(start=15, end=30, timezone="UTC", day_ahead={"design": "sequential", "extra_hours": 0}),
    network(),
    CHEAP,
    turbine(),
    load([90], step_min=60),
    load([110], step_min=60, at=-200),
]
CUT = [rtd_only(), network("AB", line("AB", 60)), unit("S", 100, 20, self_schedule_mw=100), unit("P", 200, 90, "B")]


@pytest.fixture
def trial(tmp_path):
    """Replay a log, see it pass, change it or its results, and return the breaches."""

    def breaches(log, *changes, more=()):
        path = write_jsonl(tmp_path / "log.jsonl", log)
        results = replayed(path, tmp_path / "results")
        assert audit_results([path], results).breaches == []
        for change in changes:
            tamper(results, *change)
        found = audit_results([write_jsonl(path, log, more)], results).breaches
        return {(b.check, b.subject, minutes(b.interval_start_s), b.reason): round(b.size, 2) for b in found}

    return breaches


def tamper(folder, table, where, cells):
    """Give the last binding row that matches these cells, or drop it if there are none."""
    with (folder / f"{table}.csv").open(newline="") as file:
        reader = csv.DictReader(file)
        rows = list(reader)
    row = [row for row in rows if where.items() <= row.items() and row.get("binding") != "false"][-1]
    with (folder / f"{table}.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, reader.fieldnames)
        writer.writeheader()
        writer.writerows(one | cells if one is row else one for one in rows if cells or one is not row)


def at(minute, **where):
    return where | {"interval_start": time(minute)}


@pytest.mark.parametrize(
    "log",
    [busy_market(seed).log(runs=3) for seed in range(6)]
    + [[odd_log(seed), rules(**{"reserves.load_share": SHARES})] for seed in (3, 6, 12, 28)]
    + [contradictory_log(np.random.default_rng(20))[1]],
)
def test_sound_results_raise_no_breach(trial, log):
    assert trial(log) == {}


@pytest.mark.parametrize(
    ("table", "where", "cells", "subject", "reason", "size"),
    [
        ("awards", {"resource": "G"}, {"mw": 83}, "G", "upward reserves are more than its headroom", 3),
        (
            "capacity_awards",
            {"resource": "G"},
            {"mw": 24},
            "G",
            "upward reserves are more than it can ramp in the response time",
            4,
        ),
        ("capacity_awards", {"resource": "P"}, {"mw": 17}, "P", "spinning is more than it bid", 2),
        (
            "capacity_awards",
            {"resource": "P"},
            {"resource": "OFF"},
            "OFF",
            "spinning is more than it can give from offline",
            10,
        ),
        ("capacity_awards", {"resource": "P"}, {}, "SYSTEM", "spinning: procured_mw is not its awards", 10),
        (
            "capacity_prices",
            {"area": "SYSTEM"},
            {"short_mw": 5},
            "SYSTEM",
            "spinning: short_mw is not the requirement less what was procured",
            5,
        ),
        (
            "capacity_prices",
            {"area": "SYSTEM"},
            {"requirement_mw": 24},
            "SYSTEM",
            "spinning: requirement_mw is not the log's",
            6,
        ),
    ],
)
def test_reserves(trial, table, where, cells, subject, reason, size):
    assert trial(RESERVES, (table, at(0, **where), cells))["reserves", subject, 0, reason] == size


def test_reserves_share_the_ramp_rate(trial):
    # From 70 to 80 MW takes all of G's ramp, and its 20 MW of reserve take a third of theirs in five minutes.
    found = trial(RESERVES, ("awards", at(0, resource="G"), {"mw": 70}))
    assert found["reserves", "G", 5, "upward reserves take ramp that its move uses"] == round(20 / 3, 2)


@pytest.mark.parametrize(
    ("minute", "name", "cells", "reason", "size"),
    [
        (0, "B", {"stored_mwh": 47}, "stored_mwh does not follow from its output and inflow", 2),
        (10, "B", {"stored_mwh": 34}, "stored_mwh does not follow from its output and inflow", 1),
        (10, "B", {"mw": -60}, "stored_mwh does not follow from its output and inflow", 5 + 5 * 0.8),
        (5, "B", {"stored_mwh": 103}, "holds more than its energy_mwh", 3),
        (5, "B", {"stored_mwh": -2}, "holds less than its min_energy_mwh", 2),
        (10, "H", {"mw": 24}, "generates beyond its daily energy limit", 2),
    ],
)
def test_stored_energy(trial, minute, name, cells, reason, size):
    assert trial(STORED, ("awards", at(minute, resource=name), cells))["stored energy", name, minute, reason] == size


def test_an_inflow_may_fill_a_store_by_no_more_than_itself(trial):
    log = STORED, event("inflow", resource="B", start=0, step_min=15, mw=[24])
    found = trial(log, ("awards", at(10, resource="B"), {"stored_mwh": 50 - 15 + 6 + 1}))
    assert found == {("stored energy", "B", 10, "stored_mwh does not follow from its output and inflow"): 1}


@pytest.mark.parametrize(
    "log",
    [STARTED, AFTER_DAY_AHEAD, [STARTED[:3], rules(start=15), turbine(), schedule("CT", online=False), STARTED[-1]]],
    ids=["the last run", "the day-ahead run", "a schedule"],
)
def test_a_start_is_paid_for_from_the_known_state(trial, log):
    found = trial(log, ("awards", at(15, resource="CT", run="FMM"), {"bid_cost": 800 / 4}))
    assert found["starts", "CT", 15, "starts without its start-up cost"] == 100


def test_a_start_is_paid_for_once(trial):
    found = trial([quarters(120, 120), turbine(mw=0)], ("awards", at(15, resource="CT"), {"bid_cost": 300}))
    assert found["starts", "CT", 15, "bid_cost is not what its bid gives"] == 100


def test_a_start_takes_its_start_up_time(trial):
    found = trial([quarters(120), turbine(mw=0)], more=turbine(mw=0, startup_min=60))
    assert found["starts", "CT", 0, "starts sooner than its start-up time allows"] == 60 - 37.5


def test_minimum_times_count_from_a_measurement(trial):
    found = trial([quarters(120), turbine(mw=0, since=-40)], more=turbine(min_down_min=60))
    assert found == {("minimum times", "CT", 0, "starts inside its minimum down time"): 20}


def test_congestion_needs_a_constraint(trial):
    log = rtd_only(), network("AB", line("AB", 60)), CHEAP, unit("P", 200, 90, "B"), load([100], "B")
    found = trial(log, ("constraints", {"constraint": "AB"}, {}))
    assert found == {("congestion", "A", 0, "has congestion, though no constraint has a shadow price"): 70}


@pytest.mark.parametrize(("mw", "kind", "price"), [(130, "shortage", 1000), (-30, "surplus", -155)])
@pytest.mark.parametrize(("grid", "subject"), [(network(), "main"), (areas("AB"), "SYSTEM")])
def test_shortage_and_surplus_are_priced_at_the_penalty(trial, grid, subject, mw, kind, price):
    changes = [("prices", {"bus": bus["id"]}, {"lmp": price - 47, "energy": price - 47}) for bus in grid["buses"]]
    found = trial([rtd_only(), grid, CHEAP, load([mw])], *changes)
    assert found["penalties", subject, 0, f"its load-weighted price is not the {kind} price of {price}"] == 47


def test_a_cut_self_schedule_needs_its_alert(trial):
    found = trial([CUT, load([150], "B")], ("alerts", {"kind": "self_schedule_cut"}, {"mw": 25}))
    assert found == {("limits", "S", 0, "is outside the range of its bid or schedule"): 100 - 60 - 25}


@pytest.mark.parametrize(("amount", "word"), [(230, "more"), (170, "less")])
def test_recovery_is_the_days_shortfall(trial, amount, word):
    found = trial(STARTED, ("settlement", {"charge": "real_time_bid_cost_recovery"}, {"amount": amount}))
    assert found["recovery", "CT", -17 * 60, f"real_time_bid_cost_recovery is {word} than is due"] == 30


def test_no_recovery_is_due_to_a_unit_that_was_scheduled_online(trial):
    found = trial(STARTED, more=schedule("CT", 15, 30, online=True))
    assert found == {("recovery", "CT", -17 * 60, "real_time_bid_cost_recovery is more than is due"): 200}


def test_no_recovery_is_due_for_wind_that_did_not_blow(trial):
    # It bids $10 and buys back 60 MWh at $90.
    wind = unit("W", 100, 10, kind="wind"), forecast([100], 60, resource="W"), forecast([40], 60, resource="W", at=-200)
    settings = fmm_only(end=60, timezone="UTC", day_ahead={"design": "sequential", "extra_hours": 0})
    log = settings, network(), DEAR, wind, load([150], step_min=60), rules(**{"settlement.recover_undelivered": True})
    found = trial(log, more=rules(**{"settlement.recover_undelivered": False}))
    assert found == {("recovery", "W", 0, "real_time_bid_cost_recovery is more than is due"): 60 * (90 - 10)}
