"""Whether topics that exist are fit for use. Nothing that could delete a record is ever changed for the user."""

import logging
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

from kafka.admin import ConfigResource

from streams.errors import RunError
from streams.kafka.client.topic_limits import LEAST_RECORD_BYTES, RECORD_SIZES_BYTES, SEGMENT_SIZES_BYTES

DAY_MS = 86_400_000
_SIZE = "max.message.bytes"
_SPREAD_S = 3  # how long a broker may take to hear of a topic that another has just created

log = logging.getLogger(__name__)


class Plan(NamedTuple):
    """The settings that one topic should have. None accepts the topic's own, or the broker's default."""

    is_compacted: bool
    record_bytes: int
    retention_ms: int | None
    retention_setting: str
    replication: int | None
    insync_replicas: int | None

    def configs(self) -> dict[str, str]:
        """Return the configuration with which to create the topic, if the broker allows it."""
        configs: dict[str, object] = {_SIZE: self.record_bytes}
        if self.is_compacted:
            configs |= {"cleanup.policy": "compact", "segment.bytes": SEGMENT_SIZES_BYTES[0]}
        else:
            configs |= {"cleanup.policy": "delete", "retention.ms": self.retention_ms or -1, "retention.bytes": -1}
        if self.insync_replicas:
            configs["min.insync.replicas"] = self.insync_replicas
        return {key: str(value) for key, value in configs.items()}

    def choices(self) -> list[dict[str, str]]:
        """Return the configurations to try in turn. The last leaves both sizes to the broker."""
        best = self.configs()
        bare = {key: value for key, value in best.items() if key not in (_SIZE, "segment.bytes")}
        if self.is_compacted:
            return [*(best | {"segment.bytes": str(size)} for size in SEGMENT_SIZES_BYTES), bare]
        return [*(best | {_SIZE: str(size)} for size in RECORD_SIZES_BYTES if size <= self.record_bytes), bare]


def check_topics(admin: Any, plans: Mapping[str, Plan], replicas: Mapping[str, int]) -> dict[str, int]:
    """Refuse what is unfit, set the size limit or compaction that a topic lacks, and return each size limit."""
    if not plans:
        return {}
    described = _describe_configs(admin, list(plans))
    values = {topic: {key: entry["value"] for key, entry in described[topic].items()} for topic in plans}
    if faults := {topic: fault for topic in plans if (fault := _fault(plans[topic], values[topic], replicas[topic]))}:
        topic, fault = next(iter(faults.items()))
        others = f" ({len(faults)} topics are unfit in all)" if len(faults) > 1 else ""
        raise RunError(f"{topic} {fault}{others}")
    for topic, plan in plans.items():
        if plan.is_compacted and values[topic]["cleanup.policy"] != "compact":
            _amend(admin, topic, {"cleanup.policy": "compact"})
        is_chosen = described[topic]["retention.ms"]["config_source"] == "DYNAMIC_TOPIC_CONFIG"
        if not (plan.is_compacted or is_chosen or values[topic]["retention.ms"] == "-1"):
            log.warning("%s keeps records %s, by the broker's default", topic, _span(values[topic]["retention.ms"]))
    return _raise_size_limits(admin, plans, {topic: int(values[topic][_SIZE]) for topic in plans})


def _describe_configs(admin: Any, topics: list[str]) -> dict[str, Any]:
    deadline_s = time.monotonic() + _SPREAD_S
    while True:
        resources = [ConfigResource("topic", topic) for topic in topics]
        described: dict[str, Any] = admin.describe_configs(resources, config_filter="all").get("topic", {})
        if not (hidden := [topic for topic in topics if not described.get(topic)]):
            return described
        if time.monotonic() > deadline_s:
            raise RunError(f"the broker would not describe {hidden[0]}; this login needs DescribeConfigs on it")
        time.sleep(0.1)


def _span(retention_ms: int | str) -> str:
    return "for ever" if int(retention_ms) < 0 else f"for {int(retention_ms) / DAY_MS:g} days"


def _fault(plan: Plan, values: Mapping[str, str], replicas: int) -> str | None:
    if not plan.is_compacted and "compact" in values["cleanup.policy"]:
        return "is compacted, which would keep only each market's last record; set its cleanup.policy to delete"
    if plan.replication not in (None, replicas):
        return f"has {replicas} replica(s), but FLEXREPLAY_KAFKA_REPLICATION is {plan.replication}; change either"
    # Redpanda has no such setting: it always writes to a majority.
    if (insync := values.get("min.insync.replicas")) and plan.insync_replicas not in (None, int(insync)):
        setting = f"FLEXREPLAY_KAFKA_MIN_INSYNC_REPLICAS is {plan.insync_replicas}"
        return f"has min.insync.replicas={insync}, but {setting}; change either"
    if plan.retention_ms not in (None, int(values["retention.ms"])):
        return (
            f"keeps records {_span(values['retention.ms'])}, but {plan.retention_setting} asks "
            f"{_span(plan.retention_ms or -1)}; change that, or set the topic's retention.ms to {plan.retention_ms}"
        )
    return None


def _raise_size_limits(admin: Any, plans: Mapping[str, Plan], limits_bytes: dict[str, int]) -> dict[str, int]:
    """Raise each limit as near to its plan as the broker allows. A topic that a client created has the default."""
    refusals = {}
    for size in RECORD_SIZES_BYTES:
        if low := [topic for topic, plan in plans.items() if limits_bytes[topic] < size <= plan.record_bytes]:
            for topic, outcome in _alter(admin, low, {_SIZE: str(size)}).items():
                if outcome == "OK":
                    limits_bytes[topic] = size
                    log.info("set %s=%d on %s", _SIZE, size, topic)
                else:
                    refusals[topic] = outcome
    for topic, limit_bytes in limits_bytes.items():
        if limit_bytes < LEAST_RECORD_BYTES:
            raise RunError(
                f"{topic} has {_SIZE}={limit_bytes} and needs at least {LEAST_RECORD_BYTES}, "
                f"but the broker would not raise it: {refusals[topic]}"
            )
    return limits_bytes


def _amend(admin: Any, topic: str, wanted: dict[str, str]) -> None:
    if (outcome := _alter(admin, [topic], wanted)[topic]) != "OK":
        raise RunError(f"{topic} needs {wanted}, and the broker would not set that: {outcome}")
    log.info("set %s on %s", wanted, topic)


def _alter(admin: Any, topics: list[str], wanted: dict[str, str]) -> dict[str, str]:
    """Return "OK", or the broker's refusal, for each topic."""
    resources = [ConfigResource("topic", topic, dict(wanted)) for topic in topics]
    # The client's own check raises for a setting that the broker calls read-only.
    return dict(admin.alter_configs(resources, raise_on_unknown=False)["topic"])
