"""Whether topics that exist are fit for use. Nothing that could delete a record is ever changed for the user."""

import logging
from collections.abc import Mapping
from typing import Any, NamedTuple

from kafka.admin import ConfigResource

from streams.errors import RunError

DAY_MS = 86_400_000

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
        """Return the configuration with which to create the topic."""
        configs: dict[str, object] = {"max.message.bytes": self.record_bytes}
        if self.is_compacted:  # in small segments, as the open one is never compacted
            configs |= {"cleanup.policy": "compact", "segment.bytes": 16 * 2**20}
        else:
            configs |= {"cleanup.policy": "delete", "retention.ms": self.retention_ms or -1, "retention.bytes": -1}
        if self.insync_replicas:
            configs["min.insync.replicas"] = self.insync_replicas
        return {key: str(value) for key, value in configs.items()}


def check_topics(admin: Any, plans: Mapping[str, Plan], replicas: Mapping[str, int]) -> None:
    """Refuse what is unfit, then set the size limit or compaction that a topic lacks."""
    if not plans:
        return
    resources = [ConfigResource("topic", topic) for topic in plans]
    described = admin.describe_configs(resources, config_filter="all").get("topic", {})
    if hidden := [topic for topic in plans if not described.get(topic)]:
        raise RunError(f"the broker would not describe {hidden[0]}; this login needs DescribeConfigs on it")
    values = {topic: {key: entry["value"] for key, entry in described[topic].items()} for topic in plans}
    if faults := {topic: fault for topic in plans if (fault := _fault(plans[topic], values[topic], replicas[topic]))}:
        topic, fault = next(iter(faults.items()))
        others = f" ({len(faults)} topics are unfit in all)" if len(faults) > 1 else ""
        raise RunError(f"{topic} {fault}{others}")
    for topic, plan in plans.items():
        _amend(admin, topic, plan, values[topic])
        is_chosen = described[topic]["retention.ms"]["config_source"] == "DYNAMIC_TOPIC_CONFIG"
        if not (plan.is_compacted or is_chosen or values[topic]["retention.ms"] == "-1"):
            log.warning("%s keeps records %s, by the broker's default", topic, _span(values[topic]["retention.ms"]))


def _span(retention_ms: int | str) -> str:
    return "for ever" if int(retention_ms) < 0 else f"for {int(retention_ms) / DAY_MS:g} days"


def _fault(plan: Plan, values: Mapping[str, str], replicas: int) -> str | None:
    if not plan.is_compacted and "compact" in values["cleanup.policy"]:
        return "is compacted, which would keep only each market's last record; set its cleanup.policy to delete"
    if plan.replication not in (None, replicas):
        return f"has {replicas} replica(s), but FLEXREPLAY_KAFKA_REPLICATION is {plan.replication}; change either"
    if plan.insync_replicas not in (None, insync := int(values["min.insync.replicas"])):
        setting = f"FLEXREPLAY_KAFKA_MIN_INSYNC_REPLICAS is {plan.insync_replicas}"
        return f"has min.insync.replicas={insync}, but {setting}; change either"
    if plan.retention_ms not in (None, int(values["retention.ms"])):
        return (
            f"keeps records {_span(values['retention.ms'])}, but {plan.retention_setting} asks "
            f"{_span(plan.retention_ms or -1)}; change that, or set the topic's retention.ms to {plan.retention_ms}"
        )
    return None


def _amend(admin: Any, topic: str, plan: Plan, values: Mapping[str, str]) -> None:
    """A topic that some client's first request created has the broker's defaults."""
    wanted = {}
    if int(values["max.message.bytes"]) < plan.record_bytes:
        wanted["max.message.bytes"] = str(plan.record_bytes)
    if plan.is_compacted and values["cleanup.policy"] != "compact":
        wanted["cleanup.policy"] = "compact"
    if wanted:
        outcome = admin.alter_configs([ConfigResource("topic", topic, wanted)])["topic"][topic]
        if outcome != "OK":
            raise RunError(f"{topic} needs {wanted}, and the broker would not set that: {outcome}")
        log.info("set %s on %s", wanted, topic)
