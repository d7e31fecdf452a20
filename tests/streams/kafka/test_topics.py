"""Topics are created as the settings say, and those that exist are checked."""

from dataclasses import replace

import pytest
from kafka.admin import ConfigResource

from streams.errors import RunError
from streams.kafka.client.records import MAX_RECORD_BYTES
from streams.kafka.client.topic_settings import TopicSettings
from streams.kafka.client.topics import ensure_topics, find_topics
from tests.streams.kafka.harness import eventually


def ensure(site, **settings):
    return ensure_topics(replace(site.cluster, topic_settings=TopicSettings(**settings)))


def config(site, name, key):
    topic = site.cluster.topic(name)
    with site.cluster.admin() as admin:
        return admin.describe_configs([ConfigResource("topic", topic)], config_filter="all")["topic"][topic][key][
            "value"
        ]


def create(site, name, partitions=1, configs=None):
    with site.cluster.admin() as admin:
        topic = {"num_partitions": partitions, "configs": configs or {}}
        admin.create_topics({site.cluster.topic(name): topic}, wait_for_metadata=True)


def test_settings_shape_new_topics_and_must_match_old_ones(site):
    settings = {"partitions": 3, "input_partitions": 2, "replication": 1, "input_retention_days": 1.5}
    counts = ensure(site, **settings)
    assert [counts[name] for name in ("bids", "sequencer-checkpoints", "journal", "prices")] == [2, 2, 3, 3]
    assert [config(site, name, "retention.ms") for name in ("bids", "journal")] == [str(36 * 3_600_000), "-1"]
    assert ensure(site) == ensure(site, **settings) == counts
    for change, message in [
        ({"partitions": 8}, r"journal has 3 partition\(s\), but FLEXREPLAY_KAFKA_PARTITIONS is 8"),
        ({"replication": 3}, r"has 1 replica\(s\), but FLEXREPLAY_KAFKA_REPLICATION is 3"),
        ({"min_insync_replicas": 2}, "has min.insync.replicas=1, but"),
        ({"journal_retention_days": 2}, "journal keeps records for ever, but .* retention.ms to 172800000"),
    ]:
        with pytest.raises(RunError, match=message):
            ensure(site, **change)


def test_more_replicas_than_brokers(site):
    with pytest.raises(RunError, match=r"cannot create .*only 1 broker.*Lower FLEXREPLAY_KAFKA_REPLICATION"):
        ensure(site, replication=3)


def test_a_topic_that_would_lose_events_is_refused_before_anything_is_created(site):
    create(site, "bids", configs={"cleanup.policy": "compact"})
    with pytest.raises(RunError, match="bids is compacted"):
        ensure(site)
    create(site, "outages", partitions=2)
    with pytest.raises(RunError, match=r"same number of partitions, but .*outages has 2"):
        ensure(site)
    assert find_topics(site.cluster) == {"bids": 1, "outages": 2}


def test_topics_with_the_brokers_defaults_are_amended_but_keep_their_retention(site, caplog):
    create(site, "bids")
    create(site, "checkpoints")
    create(site, "outages", configs={"max.message.bytes": str(2 * MAX_RECORD_BYTES), "retention.ms": "60000"})
    ensure(site)
    eventually(lambda: config(site, "bids", "max.message.bytes") == str(MAX_RECORD_BYTES))
    eventually(lambda: config(site, "checkpoints", "cleanup.policy") == "compact")
    assert config(site, "outages", "max.message.bytes") == str(2 * MAX_RECORD_BYTES)
    warnings = [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]
    assert warnings == [f"{site.cluster.topic('bids')} keeps records for 7 days, by the broker's default"]


@pytest.mark.parametrize(("replication", "insync"), [(None, None), (1, 1), (2, 1), (3, 2), (5, 3)])
def test_writing_outlasts_the_loss_of_one_broker(replication, insync):
    assert TopicSettings(replication=replication).insync_replicas == insync
