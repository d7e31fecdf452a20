"""The engine with real markets and no broker."""

import queue
import time
from types import SimpleNamespace

import pytest

from schemas.codec import dump_event
from streams.errors import RunError
from streams.kafka.client.records import Batch
from streams.kafka.engine import engine as engine_module
from streams.kafka.engine import market_runner
from streams.kafka.engine.engine import Engine
from streams.kafka.engine.stopwatch import Stopwatch
from streams.kafka.stage import Start
from tests.streams.kafka.harness import eventually, in_market
from tests.support import bid, clock, load, network, parse, replay, rtd_only, unit

LOG = [network(), unit("G", 100, 20), load([80] * 12), clock(60)]


def journal(*markets):
    numbered = [(number, event) for log in markets for number, event in enumerate(parse(log), 1)]
    records = [
        SimpleNamespace(key=event.market.encode(), value=dump_event(event), offset=offset, headers=[("n", b"%d" % n)])
        for offset, (n, event) in enumerate(numbered)
    ]
    return Batch("journal", 0, len(records), records)


@pytest.fixture
def engine():
    engine = Engine(Start(0, {"journal": 0}, {}, lambda: None, None, {}))
    yield engine
    engine.close()


def test_a_gap_in_the_journal_is_loud(engine):
    whole = journal(LOG)
    with pytest.raises(RunError, match="events 1 to 2 of market 'main' are missing"):
        engine.take(whole._replace(records=whole.records[2:]))


def test_a_failed_market_holds_its_place_and_stops_no_other(engine):
    engine.take(journal(in_market("bad", bid("nobody", [[1, 1]])), in_market("good", rtd_only(), LOG)))
    steps = []

    def both_have_ended():
        if (step := engine.step()) is None:
            return False
        steps.append(step)
        for action in step.after_commit:
            action()
        markets = step.progress["markets"]
        return markets["bad"]["failure"] and markets["good"]["applied"] == 6

    eventually(both_have_ended)
    assert sum(record.topic == "runs" for step in steps for record in step.records) == 12
    assert steps[-1].progress["offsets"] == {"journal": 0}


@pytest.mark.parametrize("other", [rtd_only(), bid("nobody", [[1, 1]])], ids=["running", "failed"])
def test_a_long_journal_stays_in_kafka_until_its_market_has_room(monkeypatch, other):
    monkeypatch.setattr(engine_module, "MAX_BACKLOG_BYTES", 300)
    clocks = [clock(at) for at in range(-100, 60)]
    whole = journal(in_market("other", other, clocks), [rtd_only(), LOG, clocks])

    def reread(topic, start, stop):
        return Batch(topic, start, min(stop, start + 20), whole.records[start : min(stop, start + 20)])

    engine, records = Engine(Start(0, {"journal": 0}, {}, lambda: None, reread, {})), []
    engine.take(whole)
    applied, deadline = 0, time.monotonic() + 60
    while applied < 166:
        assert time.monotonic() < deadline
        assert all(lane.backlog_bytes < 600 for lane in engine._lanes.values())
        if step := engine.step():
            records += step.records
            applied = step.progress["markets"]["main"]["applied"]
            for action in step.after_commit:
                action()
        time.sleep(0.001)
    engine.close()
    assert [record.number for record in records if (record.topic, record.key) == ("runs", b"main")] == [*range(1, 13)]


def test_a_due_step_with_nothing_to_publish_is_passed_over(monkeypatch):
    advance = market_runner.Market.advance
    monkeypatch.setattr(market_runner.Market, "advance", lambda *given: (r for r in advance(*given) if not r.blocks))
    events, done = parse(rtd_only(), LOG), queue.SimpleQueue()
    runner = market_runner.MarketRunner("main", None, done.put, Stopwatch("main", 60))
    runner.offer([dump_event(event) for event in events])
    while (work := done.get(timeout=60)).tally.applied < len(events):
        assert work.failure is None
        for action in work.after_commit:
            action()
    runner.close()
    assert work.tally.records == {}


def test_every_cut_is_one_that_a_stop_clock_reproduces(monkeypatch):
    """FMM and RTD runs start at the same moments, and a commit can fall between them."""
    monkeypatch.setattr(market_runner, "_COMMIT_EVERY_S", -1)
    events, done = parse(LOG), queue.SimpleQueue()
    runner = market_runner.MarketRunner("main", None, done.put, Stopwatch("main", 60))
    runner.offer([dump_event(event) for event in events])
    run_times_s = [
        block.run_at_s for result in replay(events).results for block in result.blocks if block.table == "runs"
    ]
    assert len(run_times_s) == 16 > len(set(run_times_s))
    tallies = []
    while not tallies or tallies[-1].applied < len(events):
        work = done.get(timeout=60)
        tallies.append(work.tally)
        for action in work.after_commit:
            action()
    runner.close()
    assert [tally.cut["records"].get("runs", 0) for tally in tallies] == [
        sum(time_s <= tally.cut["time_s"] for time_s in run_times_s) for tally in tallies
    ]
    assert any(tally.cut["records"] != tally.records for tally in tallies)
