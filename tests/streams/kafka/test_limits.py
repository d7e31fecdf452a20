"""Bad records, large ones and backlogs, against a real broker."""

import json

import pytest

from schemas.events import INPUT_TOPICS
from streams.kafka.client.records import MAX_EVENT_BYTES, MAX_RECORD_BYTES
from streams.kafka.client.topics import ensure_topics
from streams.kafka.progress import Progress
from streams.kafka.sequencer.market_order import MAX_WAITING_BYTES
from tests.streams.kafka.harness import in_market, rows
from tests.support import clock, load, network, rtd_only, time, unit

BASE = [rtd_only(), network(), unit("G", 100, 20), load([80] * 3)]


def text(data):
    return json.dumps(data).encode()


def caught_up(site):
    progress = Progress(site.cluster, ensure_topics(site.cluster))
    progress.wait(90)
    return progress.markets("sequencer")


def test_bad_records_move_no_clock_and_a_network_of_80_000_buses_gets_through(site):
    worker = site.serve()
    worker.said("ready")
    site.send(BASE, clock(-7.5))
    caught_up(site)
    everywhere = {
        "not JSON": text(clock(30))[:-1],
        "format version 99 is newer": text(clock(30) | {"v": 99}),
        "more than 50 years ahead": text(clock("2199-01-01T00:00:00Z")),
        "1970 to 2199": text(clock("9999-12-31T00:00:00Z")),
        "more than 400 days after": text(clock(500 * 1440)),
    }
    once = {
        f"the limit is {MAX_EVENT_BYTES:,}": text(clock(30)) + b" " * MAX_EVENT_BYTES,
        "": text(clock(30))[:-1] + b', "note": ' + b"[" * 5000 + b"]" * 5000 + b"}",
    }
    bad = [(topic, value, why) for topic in INPUT_TOPICS for why, value in everywhere.items()]
    bad += [("bids", value, why) for why, value in once.items()]
    site.produce([(topic, b"main", value) for topic, value, _ in bad], max_request_size=MAX_RECORD_BYTES)
    site.produce((topic, b"main", text(clock(30))) for topic in INPUT_TOPICS if topic != "bids")
    caught_up(site)
    assert json.loads(site.records("journal")[-1].value)["at"] == time(-7.5)
    rejects = sorted((json.loads(record.value) for record in site.records("rejects")), key=lambda r: r["position"])
    for topic in INPUT_TOPICS:
        reasons = [reject["reason"] for reject in rejects if reject["source"] == f"{site.cluster.topic(topic)}/0"]
        expected = [why for sent_to, _, why in bad if sent_to == topic]
        assert all(why in reason for why, reason in zip(expected, reasons, strict=True)), reasons

    buses = [{"id": f"SUBSTATION {number:05} 230", "area": f"AREA {number % 50}"} for number in range(80_000)]
    branches = [
        {
            "id": f"LINE {n:06}",
            "from": buses[n % 80_000]["id"],
            "to": buses[n // 2]["id"],
            "x": 0.01234,
            "limit_mw": 987.6,
        }
        for n in range(1, 105_000)
    ]
    site.send(in_market("large", network(buses, *branches), clock(0)), max_request_size=MAX_RECORD_BYTES)
    site.send(clock(30))
    exported = site.export()
    assert [float(row["lmp"]) for row in rows(exported, "prices")] == pytest.approx([20] * 3, abs=0.005)
    [large] = [json.loads(record.value) for record in site.records("journal") if len(record.value) > 2**20]
    assert (len(large["buses"]), len(large["branches"])) == (len(buses), len(branches))
    assert worker.metric("flexreplay_rejects_total") == len(bad)


def test_a_month_ahead_stays_in_kafka_and_is_not_taken_for_silence(site):
    """Forecasts for an unknown bus: each is checked in its turn, which shows the order and leaves nothing to solve."""
    padding = b" " * 2**14
    month = [text(load([1], bus="nowhere", at=hour * 60, start=hour * 60)) + padding for hour in range(1, 721)]
    most_waiting = MAX_WAITING_BYTES * 3 // 2 // len(padding) + 1
    assert len(month) > 1.8 * most_waiting
    ensure_topics(site.cluster)
    site.send(network(), clock(0))
    abandoned = [value.replace(b"{", b'{"market": "abandoned", ', 1) for value in month]
    site.produce(("forecasts", None, value) for value in [*abandoned, *month, text(clock(720 * 60))])
    first = site.serve()
    others = [topic for topic in INPUT_TOPICS if topic != "forecasts"]
    site.produce((topic, None, text(clock(300 * 60))) for topic in others)
    markets = caught_up(site)
    assert max(market["waiting"] for market in markets.values()) <= most_waiting
    assert len(site.records("rejects")) == 300
    assert first.stop() == 0

    site.produce((topic, None, text(clock(720 * 60))) for topic in others)
    site.serve("--grace", "0.2")
    assert caught_up(site)["abandoned"]["waiting"] <= most_waiting
    assert [json.loads(json.loads(record.value)["event"])["at"] for record in site.records("rejects")] == [
        time(hour * 60) for hour in range(1, 721)
    ]
    assert not any(b"silent" in record.value for record in site.records("journal"))
