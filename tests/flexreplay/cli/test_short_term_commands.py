"""Short-term unit commitment through `explain` and `audit`."""

from pathlib import Path

import flexreplay
from tests.clearing.runs.test_short_term import BASE, rise, settings, slow, staged
from tests.support import rules, time, write_jsonl


def test_explain_names_the_order_and_the_audit_accepts_the_start(cli):
    log = write_jsonl(Path("log.jsonl"), rules(start=90, end=210), BASE, slow(startup_cost=700), rise(180))
    cli("replay", log, "-o", "out")
    assert flexreplay.audit("out").passed
    order = f"P was committed by short-term unit commitment (STUC): at {time(52.5)} it was ordered to be online from"
    assert f"{order} {time(180)}." in cli("explain", "out", "--interval", time(190), "--bus", "A").out
    assert "STUC" not in cli("explain", "out", "--interval", time(150), "--bus", "A").out


def test_the_audit_accepts_a_slow_transition(cli):
    cli("replay", write_jsonl(Path("log.jsonl"), settings(), staged(90, "1x1"), rise(180, 30)), "-o", "out")
    assert flexreplay.audit("out").passed
