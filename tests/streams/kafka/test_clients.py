"""What is built on kafka-python's internals, against the real broker."""

from contextlib import closing

import pytest
from kafka.errors import KafkaError

from streams.kafka.client import rereader
from streams.kafka.client.records import Outgoing, number_of
from streams.kafka.client.sending import send_all
from streams.kafka.client.topics import ensure_topics


def commit(cluster, records):
    partitions = ensure_topics(cluster)
    with closing(cluster.producer(cluster.prefix)) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        send_all(producer, cluster, partitions, records)
        producer.commit_transaction()


def numbered(topic, count, size):
    return [Outgoing(topic, b"m", b"%*d" % (size, number), number, partition=0) for number in range(1, count + 1)]


def test_a_transaction_of_many_batches_arrives_whole_and_in_order(site):
    bids, outages = numbered("bids", 4000, 1000), numbered("outages", 4000, 5)
    bids[2000] = bids[2000]._replace(value=b"x" * 2**21)  # more than a batch
    bids[2002] = bids[2002]._replace(value=None)
    commit(site.cluster, [record for pair in zip(bids, outages, strict=True) for record in pair])
    for topic, sent in ("bids", bids), ("outages", outages):
        found = site.cluster.read(site.cluster.offsets({topic: range(1)}))
        assert [Outgoing(topic, one.key, one.value, number_of(one), 0) for one in found] == sent


def test_a_refused_record_without_a_receipt_of_its_own_stops_the_commit(site):
    records = numbered("progress", 5, 10)
    records[3] = records[3]._replace(key=None)  # which a compacted topic refuses
    with pytest.raises(KafkaError):
        commit(site.cluster, records)


def test_one_consumer_rereads_back_and_forth_and_across_topics(site, monkeypatch):
    monkeypatch.setattr(rereader, "_REREAD_BYTES", 1000)
    commit(site.cluster, numbered("bids", 30, 99) + numbered("outages", 3, 99))
    with closing(rereader.Rereader(site.cluster, 0)) as reader:
        for topic, start, stop, end in [
            ("bids", 0, 30, 10),
            ("bids", 25, 30, 30),
            ("bids", 5, 8, 8),
            ("outages", 1, 3, 3),
            ("bids", 8, 30, 18),
        ]:
            batch = reader.read(topic, start, stop)
            assert (batch.end, [int(one.value) for one in batch.records]) == (end, list(range(start + 1, end + 1)))
        reader.close()
        assert len(reader.read("outages", 0, 3).records) == 3
