"""Three real brokers with replication 3, under the limits of a managed service.

With FLEXREPLAY_TEST_PLAIN_CLUSTER=1 the brokers have no limits, which suits only the test that kills them.
"""

import json
import os
import shutil
import subprocess
import uuid
from dataclasses import replace
from pathlib import Path

import pytest
from kafka import KafkaAdminClient

from streams.errors import RunError
from streams.kafka.client.topic_settings import TopicSettings
from streams.kafka.client.topics import home_partition, prepare_topics
from streams.kafka.local_broker import fetch_jars, missing_tools
from streams.kafka.local_cluster import LocalCluster
from tests.streams.kafka.conftest import lacking
from tests.streams.kafka.harness import Site, eventually, in_market
from tests.streams.kafka.test_faults import EIGHT_MARKETS, market, markets_of
from tests.streams.kafka.test_topics import config, create, ensure
from tests.streams.kafka.trial import Trial
from tests.support import clock, network, write_jsonl

MIB = 2**20
QUICK_ELECTIONS = {"broker.session.timeout.ms": 3000, "broker.heartbeat.interval.ms": 300}


@pytest.fixture(scope="module")
def brokers(tmp_path_factory):
    if reason := missing_tools() or (None if shutil.which("javac") else "`javac` is not on the PATH"):
        lacking(reason)
    folder = tmp_path_factory.mktemp("cluster")
    source = Path(__file__).with_name("ManagedLimits.java")
    subprocess.run(["javac", "-proc:none", "-cp", fetch_jars() / "*", "-d", folder / "policy", source], check=True)
    limits = dict.fromkeys(("create.topic.policy.class.name", "alter.config.policy.class.name"), "ManagedLimits")
    properties = QUICK_ELECTIONS | {"auto.create.topics.enable": "false"}
    properties |= {} if os.environ.get("FLEXREPLAY_TEST_PLAIN_CLUSTER") else limits
    with LocalCluster(folder, properties, [folder / "policy"]) as cluster:
        yield cluster


@pytest.fixture
def site(brokers, cli, tmp_path, monkeypatch):
    for node in brokers.nodes.values():
        if node.process is None:  # an earlier test killed it
            node.start()
    monkeypatch.setenv("FLEXREPLAY_KAFKA_PARTITIONS", "2")
    site = Site(brokers.address, f"test-{uuid.uuid4().hex[:8]}", cli, tmp_path)
    site.cluster = replace(site.cluster, topic_settings=TopicSettings(partitions=2))
    yield site
    site.close()


def test_topics_take_what_the_broker_allows(site, monkeypatch):
    with pytest.raises(RunError, match=r"cannot create .*: Topic replication factor must be 3"):
        ensure(site, replication=2)
    create(site, "bids")
    assert prepare_topics(site.cluster).max_event_bytes == 8 * MIB - 4096
    for name in ("bids", "journal"):
        eventually(lambda name=name: config(site, name, "max.message.bytes") == str(8 * MIB))
    assert config(site, "checkpoints", "segment.bytes") == str(50 * MIB)

    describe = KafkaAdminClient.describe_configs

    def as_redpanda_does(*arguments, **options):
        described = describe(*arguments, **options)
        for configs in described["topic"].values():
            del configs["min.insync.replicas"]
        return described

    monkeypatch.setattr(KafkaAdminClient, "describe_configs", as_redpanda_does)
    assert ensure(site, replication=3, min_insync_replicas=2)["journal"] == 2


def test_a_limit_that_is_too_low_and_cannot_be_raised_is_named(site):
    site.cluster = replace(site.cluster, prefix="frozen")
    create(site, "bids", configs={"max.message.bytes": "500000"})
    with pytest.raises(RunError, match=r"frozen\.bids has max.message.bytes=500000 .* cannot be altered"):
        prepare_topics(site.cluster)


def large_network(name, size_mib):
    buses = [{"id": f"{number:0200}"} for number in range(int(size_mib * MIB) // 210)]
    return in_market(name, network() | {"buses": buses})


def test_an_event_that_is_too_large_is_refused_by_name_and_holds_nothing_up(site):
    refused = site.cli("publish", write_jsonl(site.folder / "large.jsonl", large_network("wide", 8.1)), *site.options)
    assert refused.status == 2
    assert "market 'wide'" in refused.err
    assert "a network event has" in refused.err
    assert "the limit is 8,384,512, set by the topics' max.message.bytes" in refused.err

    # Compressed, it gets past the broker: once as its market's first event, and once as a later one.
    site.serve()
    large = large_network("wide", 8.1)
    site.send(large, in_market("wide", network()), large, compression_type="zstd", max_request_size=16 * MIB)
    site.send(in_market("wide", clock(0)))
    rejects = eventually(lambda: len(found := site.records("rejects")) == 2 and found)
    assert all("the limit is 8,384,512" in json.loads(record.value)["reason"] for record in rejects)
    assert [json.loads(record.value)["type"] for record in site.records("journal")] == ["network", "clock"]


def partitions_of(site, topic):
    with site.cluster.admin() as admin:
        return {part["partition_index"]: part for part in admin.describe_topics([topic])[0]["partitions"]}


def is_replicated(site):
    with site.cluster.admin() as admin:
        return all(len(part["isr_nodes"]) == 3 for topic in admin.describe_topics() for part in topic["partitions"])


def test_the_journals_leader_and_then_the_coordinator_are_killed_in_mid_transaction(brokers, site):
    names = EIGHT_MARKETS[:2]
    trial = Trial(site, [market(18, name, extra_mw=5 * number) for number, name in enumerate(names)])
    workers = [trial.serve(options=()) for _ in range(2)]  # a quick takeover would mend a stuck stage, and so hide it
    eventually(lambda: {worker.metric("flexreplay_partitions") for worker in workers} == {1, 2})
    trial.send_until(15)
    trial.catch_up()
    assert [len(markets_of(worker.solved())) for worker in workers] == [1, 1]

    def kill(topic, partition, point, written, minutes):
        """Kill this partition's leader while a transaction is open, and see the other two finish the work."""
        abandoned = trial.uncommitted(written)
        for worker in workers:
            worker.arm(f"{point} {written} hold")
        trial.send_until(minutes)
        eventually(lambda: any(f"trapped {point}" in worker.log.read_text() for worker in workers))
        assert trial.uncommitted(written) > abandoned
        victim = partitions_of(site, topic)[partition]["leader_id"]
        brokers.nodes[victim].process.kill()
        brokers.nodes[victim].stop()
        for worker in workers:
            worker.release()
        trial.catch_up()
        assert partitions_of(site, topic)[partition]["leader_id"] not in (victim, -1)
        return brokers.nodes[victim]

    journal = site.cluster.topic("journal"), home_partition(names[0].encode(), 2)
    kill(*journal, "mid-transaction", "journal", 40).start()
    eventually(lambda: is_replicated(site))
    # This topic has one partition, whose leader coordinates every transaction. That broker stays dead.
    coordinator = kill("__transaction_state", 0, "before-commit", "runs", 65)
    trial.finish()
    assert coordinator.process is None
    assert [worker.process.poll() for worker in workers] == [None, None]
    for worker in workers:
        worker.stop()
    site.serve().said("ready")  # although one address of --broker is dead
