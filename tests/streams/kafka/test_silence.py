"""What the sequencer decides by the wall clock, with a clock that the test turns."""

from types import SimpleNamespace

import pytest

from schemas.events import INPUT_TOPICS
from streams.kafka.sequencer import sequencer
from tests.streams.kafka.bench import Bench, limit_room
from tests.support import T0, bid, clock, minutes, network, outage, resource, rtd_only, time

BASE = [rtd_only(), network(), resource("G", 100)]
SPEAKING = ["reference", "bids", "forecasts"]
GRACE_S = 10


@pytest.fixture
def wall(monkeypatch):
    """A year after the logs' time, unless a test sets it."""
    wall = SimpleNamespace(now_s=T0.timestamp() + 365 * 86_400)
    monkeypatch.setattr(sequencer, "time", SimpleNamespace(time=lambda: wall.now_s))

    def wait(bench, seconds):
        for _ in range(seconds):
            wall.now_s += 1
            bench.settle()
        return bench.journal[-1]

    wall.wait = wait
    return wall


def test_a_silent_topic_is_passed_after_the_grace_period_and_then_delays_no_more(wall):
    bench = Bench(GRACE_S).send(BASE, clock(0)).send(clock(5), only=SPEAKING)
    assert wall.wait(bench, GRACE_S - 1) == clock(0)
    assert wall.wait(bench, 2) == clock(5) | {"silent": ["outages"]}
    assert wall.wait(bench.send(clock(10), only=SPEAKING), 1) == clock(10) | {"silent": ["outages"]}
    assert bench.send(clock(15)).journal[-1] == clock(15)


def test_without_a_grace_period_a_silent_topic_is_awaited(wall):
    bench = Bench().send(BASE, clock(0)).send(clock(5), only=SPEAKING)
    assert wall.wait(bench, 1000) == clock(0)


def test_a_backlog_is_not_silence(wall):
    bench = Bench(GRACE_S).send(BASE, clock(0)).produce(outage(resource="G", at=1), clock(5))
    assert wall.wait(bench.send(only=SPEAKING), 10 * GRACE_S) == clock(0)
    assert bench.send().journal[-1] == clock(5)
    assert bench.facts()[-1].original_at is None


def test_a_broker_that_was_away_is_not_silence(wall):
    bench = Bench(GRACE_S).send(BASE, clock(0)).send(clock(5), only=SPEAKING)
    wall.now_s += 600
    assert wall.wait(bench, GRACE_S) == clock(0)
    assert wall.wait(bench, 2)["at"] == time(5)


def test_a_market_in_the_present_runs_a_grace_period_late_though_every_topic_is_silent(wall):
    wall.now_s = T0.timestamp()
    bench = Bench(GRACE_S).send(BASE, clock(0))
    assert wall.wait(bench, 150 + GRACE_S - 1) == clock(0)
    assert wall.wait(bench, 1) == clock(2.5) | {"silent": list(INPUT_TOPICS)}


def test_a_market_in_the_past_is_not_brought_up_to_date(wall):
    assert wall.wait(Bench(GRACE_S).send(BASE, clock(0)), 1000) == clock(0)


def test_a_topic_far_ahead_that_sends_no_clock_is_passed_without_holding_or_losing_its_events(wall, monkeypatch):
    limit_room(monkeypatch, 1000)
    bench = Bench(GRACE_S).send(BASE, clock(0)).send([bid("G", [[100, at]], at=at) for at in range(1, 201)])
    for at in (50, 200):
        assert minutes(wall.wait(bench.send(clock(at), only=["reference", "forecasts", "outages"]), 30)["at"]) == at
        assert bench.markets["main"]["waiting"] < 15
    assert [(event.energy[0][1], event.original_at) for event in bench.facts()[3:]] == [
        (at, None) for at in range(1, 201)
    ]
