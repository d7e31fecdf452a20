"""Short-term unit commitment through `explain` and `audit`."""

import random
from pathlib import Path

import pytest

import flexreplay
from tests.clearing.runs.test_short_term import BASE, rise, settings, slow, staged
from tests.support import load, outage, rules, time, unit, write_jsonl


def test_explain_names_the_order_and_the_audit_accepts_the_start(cli):
    log = write_jsonl(Path("log.jsonl"), rules(start=90, end=210), BASE, slow(startup_cost=700), rise(180))
    cli("replay", log, "-o", "out")
    assert flexreplay.audit("out").passed
    order = "P was committed by short-term unit commitment (STUC): at 2024-07-09 17:52:30 PDT it was ordered to be"
    assert (
        f"{order} online from 2024-07-09 20:00 PDT." in cli("explain", "out", "--interval", time(190), "--bus", "A").out
    )
    assert "STUC" not in cli("explain", "out", "--interval", time(150), "--bus", "A").out


def test_the_audit_accepts_a_slow_transition(cli):
    cli("replay", write_jsonl(Path("log.jsonl"), settings(), staged(90, "1x1"), rise(180, 30)), "-o", "out")
    assert flexreplay.audit("out").passed


@pytest.mark.parametrize("seed", range(4))
def test_the_audit_accepts_a_random_slow_fleet(cli, seed):
    draw = random.Random(seed)
    fleet = [
        unit(
            f"U{number}",
            40,
            draw.uniform(30, 90),
            pmin_mw=10,
            startup_min=draw.choice([20, 70, 100, 150]),
            min_up_min=draw.choice([0, 45, 90]),
            min_down_min=draw.choice([0, 60, 150]),
            min_load_cost=draw.uniform(400, 900),
            startup_cost=draw.uniform(0, 500),
            mw=draw.choice([0, 10]),
        )
        for number in range(4)
    ]
    forecasts = [load([draw.uniform(80, 330) for _ in range(10)], step_min=45, at=at) for at in (-100, 100)]
    trip = outage(draw.uniform(120, 240), 250, resource=draw.choice(["U0", "CC"]), at=110)
    log = write_jsonl(Path("log.jsonl"), settings(end=330), staged(90, "1x1"), fleet, forecasts, trip)
    assert "run_failed" not in cli("replay", log, "-o", "out").out
    assert flexreplay.audit("out").passed
