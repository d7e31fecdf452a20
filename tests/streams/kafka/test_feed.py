from types import SimpleNamespace

import pytest

from clearing.book.catalog import Catalog
from streams.kafka import feed
from streams.logs.survey import Outline
from tests.streams.kafka.harness import in_market
from tests.support import event, load, minutes, network, parse, rtd_only


def outlines_of(events):
    outlines = {item.market: Outline(Catalog()) for item in events}
    for item in events:
        outlines[item.market].admit(item)
    return outlines


@pytest.fixture
def slept(monkeypatch):
    waits = []
    monkeypatch.setattr(feed, "time", SimpleNamespace(monotonic=lambda: sum(waits), sleep=waits.append))
    return waits


@pytest.mark.parametrize("speed", [None, 1, 60, 1e9])
def test_clocks_keep_their_promise_and_end_at_the_last_run_or_the_stop(speed, slept):
    day = [rtd_only(), network(), [load([80] * 3, start=at + 10, at=at) for at in (-10, 0, 0, 0.25, 5)]]
    events = parse(day, in_market("stopped", day, event("clock", at=7, stop=True)))
    outlines = outlines_of(events)
    sent = feed.with_clocks(events, outlines) if speed is None else feed.paced(events, outlines, speed)
    clocks, facts = {}, []
    for item in filter(None, sent):
        at = minutes(item.at.timestamp())
        if item.type == "clock":
            assert at >= clocks.get(item.market, at)
            clocks[item.market] = at
        else:
            assert at > clocks.get(item.market, at - 1)
            facts.append(item)
    assert facts == events[:-1]
    assert clocks == {"main": 30, "stopped": 7}


def test_pacing_begins_at_the_first_run(slept):
    events = parse(rtd_only(), network(), load([80] * 12))
    list(feed.paced(events, outlines_of(events), 60))
    assert sum(slept) == pytest.approx(7.5 + 60)
