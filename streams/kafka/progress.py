"""How far the service has come, by the summary that each of its transactions includes."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import orjson

from schemas.events import INPUT_TOPICS
from streams.errors import RunError
from streams.kafka.client.cluster import Cluster
from streams.kafka.client.topics import PROGRESS

_LOOK_EVERY_S = 0.2


@dataclass
class Progress:
    cluster: Cluster
    partitions: Mapping[str, int]
    _summaries: dict[str, Any] = field(default_factory=dict)
    _read_to: dict[Any, int] = field(default_factory=dict)

    def refresh(self) -> None:
        spans = self.cluster.offsets({PROGRESS: range(self.partitions[PROGRESS])})
        unread = {key: range(max(span.start, self._read_to.get(key, 0)), span.stop) for key, span in spans.items()}
        latest = {record.key.decode(): record.value for record in self.cluster.read(unread)}
        self._summaries |= {name: orjson.loads(summary) for name, summary in latest.items()}
        self._read_to = {key: span.stop for key, span in spans.items()}

    def markets(self, stage: str) -> dict[str, dict[str, Any]]:
        return {
            market: state
            for name, summary in sorted(self._summaries.items())
            if name.startswith(f"{stage}-")
            for market, state in summary["markets"].items()
        }

    def failures(self) -> dict[str, str]:
        """Why each market that has stopped, in either stage, did so."""
        states = (item for stage in ("sequencer", "engine") for item in self.markets(stage).items())
        return {market: state["failure"] for market, state in states if state.get("failure")}

    def input_offsets(self) -> dict[Any, range]:
        return self.cluster.offsets({name: range(self.partitions[name]) for name in INPUT_TOPICS})

    def backlog(self, inputs: Mapping[Any, range]) -> str | None:
        """What the service has yet to do with these input records. A failed market has nothing more to do."""
        for (topic, partition), span in inputs.items():
            offsets = self._summaries.get(f"sequencer-{partition}", {}).get("offsets", {})
            if (unread := span.stop - offsets.get(topic.removeprefix(self.cluster.topic("")), span.start)) > 0:
                return f"{unread:,} records of {topic} are unread"
        cleared = self.markets("engine")
        for market, sequenced in self.markets("sequencer").items():
            if sequenced.get("rereads"):
                return f"market {market!r} has records of {sequenced['rereads'][0]} to read"
            state = cleared.get(market, {"applied": 0, "failure": None})
            if (left := sequenced["journalled"] - state["applied"]) > 0 and not state["failure"]:
                return f"market {market!r} has {left:,} events of its journal to apply"
        return None

    def wait(self, timeout_s: float) -> None:
        """Until the service has done all it can with what was published before this call."""
        deadline = time.monotonic() + timeout_s
        # With several partitions, a first round may move records to the one that their market belongs in.
        for _ in range(1 if self.partitions[INPUT_TOPICS[0]] == 1 else 2):
            inputs = self.input_offsets()
            self.refresh()
            while backlog := self.backlog(inputs):
                if time.monotonic() > deadline:
                    raise RunError(f"after {timeout_s:g} s, {backlog}; is `flexreplay serve` running on this prefix?")
                time.sleep(_LOOK_EVERY_S)
                self.refresh()
