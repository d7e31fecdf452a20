"""The service's topics: created where they are missing, checked where they are not."""

import time
from typing import Any, NamedTuple

from kafka.errors import (
    InvalidConfigurationError,
    InvalidReplicationFactorError,
    InvalidRequestError,
    NoError,
    PolicyViolationError,
    TopicAlreadyExistsError,
    for_code,
)
from kafka.partitioner import murmur2

from schemas.events import INPUT_TOPICS
from schemas.results import TABLES
from streams.errors import RunError
from streams.kafka.client.cluster import Cluster
from streams.kafka.client.records import MAX_RECORD_BYTES
from streams.kafka.client.topic_checks import DAY_MS, Plan, check_topics
from streams.kafka.client.topic_limits import event_limit_bytes

JOURNAL, REJECTS, PROGRESS = "journal", "rejects", "progress"
ENGINE_CHECKPOINTS, SEQUENCER_CHECKPOINTS = "checkpoints", "sequencer-checkpoints"

# One partition keeps the order of any producer, whatever its keys. The solving is shared out by the journal's.
INPUT_PARTITIONS = 1
JOURNAL_PARTITIONS = 8

_COMPACTED = (ENGINE_CHECKPOINTS, SEQUENCER_CHECKPOINTS, PROGRESS)
_OF_WHOLE_EVENTS = (*INPUT_TOPICS, JOURNAL, REJECTS)
_SPLIT_RECORD_BYTES = 2**20  # results and checkpoints are split to fit
ALL_TOPICS = (*_OF_WHOLE_EVENTS, *_COMPACTED, *TABLES)
_PARTITIONED_ALIKE = {
    "input_partitions": ((*INPUT_TOPICS, SEQUENCER_CHECKPOINTS), INPUT_PARTITIONS),
    "partitions": ((JOURNAL, ENGINE_CHECKPOINTS), JOURNAL_PARTITIONS),
}
_REFUSED_SETTINGS = (PolicyViolationError, InvalidConfigurationError, InvalidRequestError)
_CREATE_TIMEOUT_S = 30


class Topics(NamedTuple):
    partitions: dict[str, int]
    max_event_bytes: int
    """The largest event that the input topics and the journal all hold."""


def home_partition(key: bytes, partitions: int) -> int:
    """Where Kafka's Java client puts this key."""
    return (murmur2(key) & 0x7FFFFFFF) % partitions if partitions > 1 else 0


def find_topics(cluster: Cluster) -> dict[str, int]:
    """How many partitions each of the service's topics has, of those that exist."""
    with cluster.admin() as admin:
        return {name: len(partitions) for name, partitions in _describe(cluster, admin).items()}


def ensure_topics(cluster: Cluster) -> dict[str, int]:
    """Make every topic fit for use, and return how many partitions each has."""
    return prepare_topics(cluster).partitions


def prepare_topics(cluster: Cluster) -> Topics:
    """Make every topic fit for use, within what the broker allows."""
    with cluster.admin() as admin:
        found = _describe(cluster, admin)
        planned = _partition_counts(cluster, found)
        limits_bytes = _check(cluster, admin, found)
        if missing := {name: planned[name] for name in ALL_TOPICS if name not in found}:
            _create(cluster, admin, missing)
            found = _describe_when_all_exist(cluster, admin)
            # Another command may have created some first, and a broker may change what it was asked for.
            _partition_counts(cluster, found)
            limits_bytes |= _check(cluster, admin, {name: found[name] for name in missing})
    record_bytes = min(limits_bytes[cluster.topic(name)] for name in (*INPUT_TOPICS, JOURNAL))
    return Topics({name: len(partitions) for name, partitions in found.items()}, event_limit_bytes(record_bytes))


def _check(cluster: Cluster, admin: Any, found: dict[str, list[Any]]) -> dict[str, int]:
    replicas = {cluster.topic(name): min(len(part["replica_nodes"]) for part in found[name]) for name in found}
    return check_topics(admin, {cluster.topic(name): _plan(cluster, name) for name in found}, replicas)


def _describe_when_all_exist(cluster: Cluster, admin: Any) -> dict[str, list[Any]]:
    """Any broker may answer, and each hears of new topics in its own time."""
    deadline_s = time.monotonic() + _CREATE_TIMEOUT_S
    while len(found := _describe(cluster, admin)) < len(ALL_TOPICS):
        if time.monotonic() > deadline_s:
            absent = next(name for name in ALL_TOPICS if name not in found)
            raise RunError(f"{cluster.topic(absent)} was created, but the broker does not list it")
        time.sleep(0.1)
    return found


def _describe(cluster: Cluster, admin: Any) -> dict[str, list[Any]]:
    partitions = {topic["name"]: topic["partitions"] for topic in admin.describe_topics()}
    return {name: partitions[cluster.topic(name)] for name in ALL_TOPICS if partitions.get(cluster.topic(name))}


def _partition_counts(cluster: Cluster, found: dict[str, list[Any]]) -> dict[str, int]:
    """What each topic should have, if those that exist agree with each other and with the settings."""
    planned = {REJECTS: 1, PROGRESS: 1}
    for setting, (group, default) in _PARTITIONED_ALIKE.items():
        counts = {cluster.topic(name): len(found[name]) for name in group if name in found}
        if len(set(counts.values())) > 1:
            listed = ", ".join(f"{topic} has {count}" for topic, count in counts.items())
            raise RunError(f"these topics need the same number of partitions, but {listed}")
        chosen = getattr(cluster.topic_settings, setting)
        for topic, count in counts.items():
            if chosen not in (None, count):
                raise RunError(
                    f"{topic} has {count} partition(s), but FLEXREPLAY_KAFKA_{setting.upper()} is {chosen}; "
                    "a market cannot move to another partition, so a new count needs a new --prefix"
                )
        planned |= dict.fromkeys(group, next(iter(counts.values()), chosen or default))
    return planned | dict.fromkeys(TABLES, planned[JOURNAL])


def _plan(cluster: Cluster, name: str) -> Plan:
    settings = cluster.topic_settings
    setting = f"{'input' if name in INPUT_TOPICS else 'journal' if name == JOURNAL else 'result'}_retention_days"
    days = None if name in _COMPACTED else getattr(settings, setting)
    return Plan(
        is_compacted=name in _COMPACTED,
        record_bytes=MAX_RECORD_BYTES if name in _OF_WHOLE_EVENTS else _SPLIT_RECORD_BYTES,
        retention_ms=round(days * DAY_MS) if days else None,
        retention_setting=f"FLEXREPLAY_KAFKA_{setting.upper()}",
        replication=settings.replication,
        insync_replicas=settings.min_insync_replicas,
    )


def _create(cluster: Cluster, admin: Any, partition_counts: dict[str, int]) -> None:
    """Create each topic with the first of its plan's choices that the broker accepts."""
    settings = cluster.topic_settings
    counts = {cluster.topic(name): count for name, count in partition_counts.items()}
    untried = {
        cluster.topic(name): _plan(cluster, name)._replace(insync_replicas=settings.insync_replicas).choices()
        for name in partition_counts
    }
    while untried:
        topics = {
            topic: {
                "num_partitions": counts[topic],
                "replication_factor": settings.replication or -1,
                "configs": choices.pop(0),
            }
            for topic, choices in untried.items()
        }
        for outcome in admin.create_topics(topics, raise_errors=False)["topics"]:
            topic, error = outcome["name"], for_code(outcome["error_code"])
            if error in (NoError, TopicAlreadyExistsError):  # another command may be creating them too
                del untried[topic]
            elif error not in _REFUSED_SETTINGS or not untried[topic]:
                advice = " Lower FLEXREPLAY_KAFKA_REPLICATION." if error is InvalidReplicationFactorError else ""
                raise RunError(f"cannot create {topic}: {outcome['error_message'] or error.__name__}{advice}")
    admin.wait_for_topics(list(counts), timeout_ms=_CREATE_TIMEOUT_S * 1000)
