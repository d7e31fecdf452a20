"""On random logs under every design, money is conserved and nobody who follows dispatch ends below bid cost."""

import os
import random
from collections import Counter
from typing import get_args

import pytest

from schemas.capacity import DESIGN_PRODUCTS
from schemas.day_ahead import DayAheadDesign
from tests.support import event, flatten, forecast, line, load, network, replay, requirement, rules, time, unit

DESIGNS = [design for design in get_args(DayAheadDesign) if design != "none"]
SEEDS = int(os.environ.get("SETTLEMENT_SEEDS", "12"))
RESERVES = ("spinning", "regulation_down")
MINUTES = 120
STEPS = MINUTES // 5
STRAYS = "G1"
"""The one resource whose meter differs from its dispatch."""


def random_log(seed):
    """The design turns with each seed, and losses and fast-start pricing with each round of designs."""
    draw, design, round_ = random.Random(seed), DESIGNS[seed % len(DESIGNS)], seed // len(DESIGNS)
    between = draw.randint
    settings = rules(
        timezone="UTC",
        end=time(MINUTES),
        day_ahead={"design": design, "extra_hours": 0, "step_min": draw.choice([15, 60])},
        rtd={"intervals": 2},
        fmm={"intervals": 3},
        frp={"design": draw.choice(["zonal", "nodal"])},
        network={"losses": (seed + round_) % 2 == 0},
        fast_start={"method": draw.choice(["constant", "min-average"]) if round_ % 2 else "none"},
        reserves={"load_share": {"spinning": 0.04, "regulation_down": 0.02}},
    )
    lines = [line(name, between(25, 70)) | {"r": 0.01} for name in ("AB", "BC", "CA")]
    log = [settings, network("ABC", *lines), unit("G0", 220, between(10, 25), "A", ramp_mw_per_min=between(2, 6))]
    for number, bus in enumerate("BCBC", start=1):
        price, pmin_mw = between(25, 70), between(10, 30)
        costs = {"min_load_cost": pmin_mw * between(30, 80), "startup_cost": between(0, 600)}
        limits = {"pmin_mw": pmin_mw, "min_up_min": draw.choice([0, 30, 60]), "ramp_mw_per_min": between(3, 12)}
        curve = [[50, price], [90, price + between(0, 20)]]
        log.append(unit(f"G{number}", 90, curve, bus, mw=0, coordinator=draw.choice("XY"), **costs, **limits))
    store = {"kind": "storage", "pmin_mw": -20, "energy_mwh": 60, "initial_mwh": 30, "efficiency": 0.85}
    log += [
        unit("STORE", 20, [[0, between(15, 30)], [20, between(35, 60)]], "C", **store),
        unit("WIND", 60, -5, "A", kind="wind", coordinator="X"),
        forecast([between(10, 60), between(10, 60)], 60, resource="WIND"),
        forecast([between(10, 60) for _ in range(STEPS // 3)], 15, resource="WIND", at=-200),
        event("demand_bid", party="LSE", coordinator="X", bus="B", start=0, self_schedule_mw=60, energy=[[110, 55]]),
        event("meter", resource=STRAYS, start=0, step_min=30, mw=[between(0, 60) for _ in range(3)], at=95),
        event("meter", bus="B", start=15, step_min=15, mw=[between(70, 140) for _ in range(6)], at=110),
        [requirement(between(5, 40), way, run=run) for way in ("up", "down") for run in ("FMM", "RTD")],
    ]
    for bus in "BC":
        hourly_mw = [between(70, 130), between(70, 130)]
        actual_mw = [hourly_mw[step // 12] + between(-12, 20) for step in range(STEPS)]
        log += [load(hourly_mw, bus, step_min=60), load(actual_mw, bus, at=-200)]
    for side in ("supply", "demand"):
        curve = [[between(5, 30), between(20, 60)]]
        log.append(event("virtual_bid", party="V", side=side, bus=draw.choice("ABC"), energy=curve, start=0))
    for product in (*RESERVES, *DESIGN_PRODUCTS[design]):
        if not product.startswith(("imbalance_5min", "mileage")):
            for name in ("G0", "G2", "G3", "G4", "STORE"):
                log.append(event("capacity_bid", resource=name, product=product, mw=30, price=between(1, 9), start=0))
    return list(flatten(log))


def bid_cost(log, out, name):
    """From the log's bids, for RTD's dispatch and reserves, and for the day-ahead products."""
    own = [data for data in log if name in (data.get("id"), data.get("resource"))]
    plant, offer = (next(data for data in own if data["type"] == type_) for type_ in ("resource", "bid"))
    pmin_mw = plant.get("pmin_mw", 0)

    def area_to(mw):
        starts_mw = [pmin_mw, *(end_mw for end_mw, _ in offer["energy"][:-1])]
        steps = zip(starts_mw, offer["energy"], strict=True)
        return sum(price * (min(max(mw, start_mw), end_mw) - start_mw) for start_mw, (end_mw, price) in steps)

    cost, was_online = 0.0, False
    for mw, online in zip(out.mw(name, run="RTD"), out.online(name, run="RTD"), strict=True):
        if online:
            cost += (area_to(mw) - area_to(0) + offer.get("min_load_cost", 0)) / 12
            cost += 0 if was_online else offer.get("startup_cost", 0)
        was_online = online
    prices = {data["product"]: data["price"] for data in own if data["type"] == "capacity_bid"}
    for row in out.rows("capacity_awards", resource=name):
        run, step_min = ("RTD", 5) if row["product"] in RESERVES else ("DAM", log[0]["day_ahead"]["step_min"])
        cost += row["mw"] * prices.get(row["product"], 0) * step_min / 60 if row["run"] == run else 0
    return cost


@pytest.mark.parametrize("seed", range(SEEDS))
def test_money_is_conserved_and_nobody_ends_below_bid_cost(seed):
    log = random_log(seed)
    out = replay(log)
    assert len(out.lmp(run="RTD")) == STEPS
    assert "failed" not in out.column("runs", "status")
    by_interval, by_party, by_charge = Counter(), Counter(), Counter()
    for row in out.rows("settlement"):
        cents = round(row["amount"] * 100)
        assert row["amount"] == cents / 100
        by_interval[row["interval_start"]] += cents
        by_charge[row["charge"]] += abs(cents)
        # Wind is charged for its forecast error, which is no cost of following dispatch.
        by_party[row["party"]] += 0 if row["party"] == "WIND" and row["charge"].endswith("tier_1") else cents
        # The books must balance by themselves: neither of these two rows may hide a hole.
        assert row["charge"] != "unallocated"
        assert row["charge"] != "rounding" or abs(cents) <= 25
    assert by_charge["dam_energy"]
    assert set(by_interval.values()) == {0}
    for name in {data["id"] for data in log if data["type"] == "resource"} - {STRAYS}:
        assert by_party[name] / 100 >= bid_cost(log, out, name) - 0.02, name
