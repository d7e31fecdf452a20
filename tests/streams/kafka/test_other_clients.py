"""Other people's clients against the real broker: every codec and partitioner must give the file replay's tables."""

from itertools import cycle

import pytest
from kafka.admin import ConfigResource

from streams.kafka.client.topics import ALL_TOPICS, JOURNAL_PARTITIONS, ensure_topics
from streams.kafka.sequencer.market_order import MAX_WAITING_BYTES
from tests.streams.kafka.harness import assert_same_tables, in_market, rows
from tests.streams.kafka.other_clients import consume, produce, records_of
from tests.support import bid, clock, load, network, rtd_only, unit, write_jsonl

CODECS = ("gzip", "snappy", "lz4", "zstd")
PARTITIONERS = ("consistent", "consistent_random", "murmur2", "murmur2_random", "fnv1a", "fnv1a_random", "random")
TWO_UNITS = [rtd_only(), network(), unit("G", 100, 20), unit("B", 500, 50), load([80, 150])]
PADDING = 2**18
# More than a market may hold, so that the rest is scouted and read again. The last revision sets the second price.
REVISIONS = [bid("B", [[500, 31 + n]], at=-110 + n) for n in range(MAX_WAITING_BYTES // PADDING + 8)]


def binding_prices(site):
    found = {}
    for record in consume(site.cluster, "prices", JOURNAL_PARTITIONS):
        if record["binding"]:
            found.setdefault(record["market"], []).extend(record["lmp"])
    return found


def configure(site, settings_by_topic):
    resources = [ConfigResource("TOPIC", site.cluster.topic(name), new) for name, new in settings_by_topic.items()]
    with site.cluster.admin() as admin:
        admin.alter_configs(resources)


def test_each_codec_of_a_producer_or_a_topic_on_every_path(site):
    ensure_topics(site.cluster)
    ours = [name for name in ALL_TOPICS if name != "bids"]
    configure(site, {name: {"compression.type": codec} for name, codec in zip(ours, cycle(CODECS))})
    configure(site, {"checkpoints": {"compression.type": "lz4"}, "progress": {"compression.type": "snappy"}})
    first = site.serve()
    for codec in CODECS:
        revisions = records_of(in_market(codec, REVISIONS), PADDING)
        produce(site.cluster, records_of(in_market(codec, TWO_UNITS, clock(-120))), revisions, compression_type=codec)
    assert not rows(site.export(), "runs")
    assert first.stop() == 0

    site.serve()
    site.send([in_market(codec, clock(10)) for codec in CODECS])
    log = write_jsonl(site.folder / "log.jsonl", [in_market(codec, TWO_UNITS, REVISIONS) for codec in CODECS])
    assert_same_tables(site.export(), site.replay(log))
    assert binding_prices(site) == dict.fromkeys(CODECS, pytest.approx([20, 30 + len(REVISIONS)], abs=0.005))


def test_events_by_each_partitioner_and_clocks_by_javas_in_four_partitions(site):
    with site.cluster.admin() as admin:
        admin.create_topics({site.cluster.topic("bids"): {"num_partitions": 4}}, wait_for_metadata=True)
    ensure_topics(site.cluster)
    logs = {name: in_market(name, TWO_UNITS) for name in PARTITIONERS}
    for (name, log), codec in zip(logs.items(), cycle(CODECS)):
        produce(site.cluster, records_of(log), partitioner=name, compression_type=codec, enable_idempotence=True)
    logs["backlog"] = in_market("backlog", TWO_UNITS, REVISIONS)
    produce(
        site.cluster,
        records_of(logs["backlog"], PADDING),
        records_of(in_market("backlog", [clock(minute) for minute in range(-110, 11, 5)])),
        aborted=records_of(in_market("backlog", bid("G", [[100, 1]], at=-8))),
        transactional_id=site.cluster.prefix,
        partitioner="murmur2",
        compression_type="lz4",
    )
    clocks = records_of([data for name in PARTITIONERS for data in in_market(name, clock(10))])
    produce(site.cluster, clocks, partitioner="murmur2")
    worker = site.serve()
    assert_same_tables(site.export(), site.replay(write_jsonl(site.folder / "log.jsonl", list(logs.values()))))
    expected = dict.fromkeys(PARTITIONERS, (20, 50)) | {"backlog": (20, 30 + len(REVISIONS))}
    assert binding_prices(site) == {name: pytest.approx(prices, abs=0.005) for name, prices in expected.items()}
    assert worker.metric("flexreplay_events_total", outcome="late") == 0
