"""What one market may hold, and what `/healthz` says of a session, at limits made small."""

from types import SimpleNamespace

import pytest

from streams.errors import RunError
from streams.kafka import checkpoints
from streams.kafka.live import TopicEnd
from streams.kafka.sequencer import limits
from streams.kafka.worker.vitals import Vitals
from tests.streams.kafka.bench import Bench
from tests.streams.kafka.harness import in_market
from tests.support import clock, load, network, unit


def test_definitions_past_a_limit_are_rejected_by_name(monkeypatch):
    monkeypatch.setattr("schemas.limits.MAX_RESOURCES", 1)
    monkeypatch.setattr("schemas.limits.MAX_BUSES", 1)
    larger = network("AB", {"id": "L", "from": "A", "to": "B", "x": 0.1}, at=-5)
    bench = Bench().send(network(), unit("G", 1, 1)[0], unit("H", 1, 1)[0], unit("G", 2, 1)[0], larger, clock(0))
    assert [reject["reason"] for reject in bench.rejects] == [
        "'H' is one too many: a market may have 1 resources",
        "has 2 entries; a market may have 1 buses",
    ]
    assert [fact.pmax_mw for fact in bench.facts()[1:]] == [1, 2]


def test_events_past_what_may_wait_are_rejected_and_the_clock_still_moves(monkeypatch):
    monkeypatch.setattr(limits, "MAX_HELD_BYTES", 1000)
    bench = Bench().send(network(), load([1] * 400), load([2]), clock(0))
    assert [fact.type for fact in bench.facts()] == ["network", "forecast"]
    assert ["over 1,000 bytes" in reject["reason"] for reject in bench.rejects] == [True]


def test_state_past_its_limit_is_refused(monkeypatch):
    monkeypatch.setattr(checkpoints, "MAX_STATE_BYTES", 3)
    with pytest.raises(RunError, match="takes 4 bytes; the limit is 3"):
        checkpoints.require_storable({"a": b"12", "b": b"34"})


def test_a_market_that_gave_way_stays_out_after_a_restart():
    bench = Bench().send([in_market(f"m{number}", network()) for number in range(limits.MAX_MARKETS + 1)])
    assert "m0" not in bench.markets
    bench.restart()
    before = len(bench.rejects)
    bench.send(in_market("m0", load([1])), in_market("newcomer", network(), clock(0)))
    assert ["'m0' was turned away" in reject["reason"] for reject in bench.rejects[before:]] == [True]
    assert [fact.market for fact in bench.facts()] == ["newcomer"]


def test_a_stuck_or_dead_stage_is_a_fault_and_a_stopped_market_or_unread_topic_a_notice():
    now_s = 1
    vitals = Vitals(lambda: now_s)
    session = SimpleNamespace(name="engine-0", resume_at={}, turned_at_s=1, has_died=lambda: False)
    session.read_to, session.ends = {"journal": 5}, {"journal": TopicEnd(9, 0)}
    session.committed = {"markets": {"good": {"failure": None}, "bad": {"failure": "why"}}}
    assert list(vitals.faults([session])) == []
    assert list(vitals.notices([session])) == ["market 'bad' has stopped in engine-0: why"]
    now_s = 302
    assert list(vitals.faults([session])) == ["engine-0 has been stuck in one step for 301 s"]
    assert "nothing of journal beyond offset 5 for 301 s" in list(vitals.notices([session]))[1]
    session.has_died = lambda: True
    assert list(vitals.faults([session])) == ["the thread of engine-0 has ended"]
