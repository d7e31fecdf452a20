"""The stages' decisions, which need no broker."""

import random

import pytest

from clearing.book.catalog import Catalog
from schemas.codec import apply_order, parse_event
from schemas.events import EVENT_TYPES, INPUT_TOPICS
from streams.errors import RunError
from streams.kafka.checkpoints import Checkpoint
from streams.kafka.client.records import SPLIT_BYTES
from streams.kafka.sequencer import market_order
from tests.streams.kafka.bench import Bench, limit_room
from tests.streams.kafka.harness import in_market
from tests.support import bid, clock, load, minutes, network, outage, resource, rules, time

BASE = [network(), resource("G", 100)]


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("room_bytes", [200, 2**20])
def test_any_interleaving_and_any_restarts_give_the_order_of_a_file(seed, room_bytes, monkeypatch):
    limit_room(monkeypatch, room_bytes)
    chance = random.Random(seed)
    log = [*BASE]
    for at in range(12):
        facts = [
            bid("G", [[100, at]], at=at),
            bid("G", [[90, at]], at=at),
            load([at], at=at),
            outage(resource="G", at=at),
        ]
        log += [*chance.sample(facts, 4), *[clock(at)] * (at % 4 == 3)]
    unsent = {topic: [data for data in log if topic in EVENT_TYPES[data["type"]].topics] for topic in INPUT_TOPICS}
    bench = Bench()
    while topics := [topic for topic in unsent if unsent[topic]]:
        topic, count = chance.choice(topics), chance.randint(1, 4)
        bench.send(unsent[topic][:count], only=[topic])
        del unsent[topic][:count]
        if chance.random() < 0.5:
            bench.restart()
    assert bench.facts() == sorted((parse_event(data) for data in log if data["type"] != "clock"), key=apply_order)


def test_the_lowest_clock_rules():
    bench = Bench().send(BASE, clock(60), only=["reference"]).send(clock(30), only=["bids", "forecasts"])
    assert bench.journal == []
    bench.send(clock(45), only=["outages"])
    assert bench.journal[-1] == {"type": "clock", "at": time(30)}


def test_a_repeat_is_dropped_only_if_it_changes_nothing():
    a, b, other = bid("G", [[100, 20]]), bid("G", [[100, 30]]), bid("H", [[100, 40]])
    bench = Bench().send(BASE, resource("H", 100), a, other, a, other, b, a, clock(0))
    bench.restart()
    bench.send(b, clock(5))
    assert [event.energy[0][1] for event in bench.facts()[3:]] == [20, 40, 30, 20]


@pytest.mark.parametrize("clock_at", ["2024-07-10T00:02:30Z", "2024-07-10T00:02:29.999999Z"])
def test_late_events_follow_the_clock_and_leave_the_journal_sorted(clock_at):
    bench = Bench().send(BASE, clock(clock_at)).send(bid("G", [[100, 20]], at=-9), resource("H", 5, at=-8))
    bench.restart()
    bench.send(clock(5))
    journal = [parse_event(data) for data in bench.journal]
    assert journal == sorted(journal, key=apply_order)
    late = [event for event in journal if event.original_at]
    assert sorted(minutes(event.original_at.timestamp()) for event in late) == [-9, -8]
    assert all(0 < minutes(event.at.timestamp()) - minutes(clock_at) < 1e-6 for event in late)


def test_the_services_settings_win_in_the_journal_until_a_restart_drops_them():
    def settings():
        catalog = Catalog()
        for event in bench.facts():
            catalog.admit(event)
        return catalog.settings.rtd.intervals, catalog.settings.bids.cap, catalog.settings.frp.design

    bench = Bench(rtd={"intervals": 2}, bids={"cap": 2000})
    bench.send(BASE, bid("G", [[100, 1500]]), rules(at=0, rtd={"intervals": 5}, frp={"design": "none"}), clock(0))
    assert (settings(), bench.rejects) == ((2, 2000, "none"), [])
    bench.restart()
    bench.send(clock(5))
    assert settings() == (5, 1000, "none")


@pytest.mark.parametrize("clocked", [True, False])
def test_a_topic_that_runs_ahead_stays_in_kafka_and_holds_back_no_other_market(monkeypatch, clocked):
    limit_room(monkeypatch, 1000)
    ahead = [[bid("G", [[100, at]], at=at), [clock(at)] * clocked] for at in range(200)]
    bench = Bench().send(in_market("abandoned", network()), BASE).send(ahead, clock(200), only=["bids"])
    assert bench.markets["main"]["waiting"] < 15
    bench.send(in_market("west", BASE, bid("G", [[100, 20]]), clock(0)))
    assert [event.type for event in bench.facts()] == ["network", "resource", "bid"]
    bench.restart()
    for at in range(0, 201, 20):
        bench.send(clock(at), only=["reference", "forecasts", "outages"])
        assert bench.markets["main"]["waiting"] < 15
    assert [event.energy[0][1] for event in bench.facts()[5:]] == list(range(200))


@pytest.mark.parametrize("seed", range(20))
def test_events_in_any_order_between_distant_clocks_are_never_late(seed, monkeypatch):
    limit_room(monkeypatch, 500)
    chance, bench, log = random.Random(seed), Bench().send(BASE), []
    for start in (0, 100):
        order = sorted(range(start + 1, start + 101), key=lambda at: at + chance.uniform(0, 5 * seed))
        log += [*(bid("G", [[100, at]], at=at) for at in order), clock(start + 100)]
    for at in range(0, 230, 10):
        bench.send(log[at : at + 10], only=["bids"])
        bench.send(clock(at - chance.randint(0, 20)), only=["reference", "forecasts", "outages"])
        if chance.random() < 0.3:
            bench.restart()
    assert [(event.energy[0][1], event.original_at) for event in bench.facts()[2:]] == [
        (at, None) for at in range(1, 201)
    ]


def test_a_market_that_fails_loses_nothing_and_stops_no_other(monkeypatch):
    def fail_in_the_west(event):
        assert event.market != "west", "a fault"
        return event.type

    bench = Bench().send(in_market("west", network()))
    with monkeypatch.context() as patch:
        patch.setattr(market_order, "subject", fail_in_the_west)
        bench.send(in_market("west", BASE[1], bid("nobody", [[1, 1]]), clock(0)), BASE, clock(0))
    assert [event.market for event in bench.facts()] == ["main", "main"]
    assert "a fault" in bench.markets["west"]["failure"]
    bench.restart()
    assert [event.market for event in bench.settle().facts()] == ["main", "main", "west", "west"]
    assert [reject["field"] for reject in bench.rejects] == ["resource"]


@pytest.mark.parametrize("clocked", [True, False])
def test_a_market_whose_unread_records_were_deleted_stops_alone(monkeypatch, clocked):
    def deleted(*_):
        raise RunError("records were deleted")

    limit_room(monkeypatch, 1000)
    ahead = [[bid("G", [[100, at]], at=at), [clock(at)] * clocked] for at in range(50)]
    bench = Bench().send(in_market("west", BASE, ahead), only=["reference", "bids"])
    monkeypatch.setattr(bench, "_reread", deleted)
    bench.restart()
    bench.send(in_market("west", clock(50)), BASE, clock(0))
    assert "records were deleted" in bench.markets["west"]["failure"]
    assert [event.type for event in bench.facts() if event.market == "main"] == ["network", "resource"]


def test_a_busy_sequencer_puts_off_a_checkpoint_but_not_for_long_and_never_an_output(monkeypatch):
    now_s = 2e9
    monkeypatch.setattr("streams.kafka.sequencer.sequencer.time.time", lambda: now_s)
    bench = Bench()
    bench.busy = True
    assert not bench.send(BASE).stored
    now_s += 1.5
    assert bench.settle().markets["main"]["waiting"] == 2
    assert [event.type for event in bench.send(clock(0)).facts()] == ["network", "resource"]
    assert len(bench.send(bid("unknown", [[100, 20]], at=1), clock(1)).rejects) == 1


def test_a_checkpoint_writes_only_changes_in_chunks():
    large = random.Random(0).randbytes(2 * SPLIT_BYTES)
    checkpoint = Checkpoint("checkpoints", 0)
    stored = checkpoint.replace("main", {"large": large, "same": b"", "gone": b"1"})
    assert len(stored) == 5
    assert max(len(record.value) for record in stored) <= SPLIT_BYTES
    checkpoint = Checkpoint("checkpoints", 0, stored)
    assert checkpoint.parts["main"]["large"] == large
    changes = checkpoint.replace("main", {"large": b"shrunk", "same": b""})
    assert [record.value is None for record in changes] == [False, True, True, True]
    assert Checkpoint("checkpoints", 0, stored + changes).parts == {"main": {"large": b"shrunk", "same": b""}}
    with pytest.raises(RunError, match="damaged"):
        Checkpoint("checkpoints", 0, stored[1:])
