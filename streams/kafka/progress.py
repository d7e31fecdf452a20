"""How far the service has come, by the summary that each of its transactions includes."""

import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import orjson

from schemas.events import INPUT_TOPICS
from streams.errors import RunError
from streams.kafka.client.cluster import Cluster
from streams.kafka.client.records import SPLIT_BYTES, Outgoing
from streams.kafka.client.topics import PROGRESS

_LOOK_EVERY_S = 0.2
_FAILURE_CHARACTERS = 2000


def progress_records(session: str, summary: Mapping[str, Any]) -> list[Outgoing]:
    """One record; or, if that would be too large, pages of markets under `SESSION/N` and then one that counts them."""
    if len(value := orjson.dumps(summary)) <= SPLIT_BYTES:
        return [Outgoing(PROGRESS, session.encode(), value)]
    markets = [
        (name, state | {"failure": state["failure"][:_FAILURE_CHARACTERS]} if state.get("failure") else state)
        for name, state in summary["markets"].items()
    ]
    pages = {f"{session}/{number}": page for number, page in enumerate(_pages(markets))}
    pages[session] = orjson.dumps({**summary, "markets": {}, "pages": len(pages)})
    # In one partition, so that they are read in this order.
    return [Outgoing(PROGRESS, key.encode(), page, partition=0) for key, page in pages.items()]


def _pages(markets: list[tuple[str, Any]]) -> Iterator[bytes]:
    page = orjson.dumps({"markets": dict(markets)})
    if len(page) <= SPLIT_BYTES or len(markets) == 1:
        yield page
    else:
        yield from _pages(markets[: len(markets) // 2])
        yield from _pages(markets[len(markets) // 2 :])


@dataclass
class Progress:
    cluster: Cluster
    partitions: Mapping[str, int]
    _summaries: dict[str, Any] = field(default_factory=dict)
    _read_to: dict[Any, int] = field(default_factory=dict)
    _pages: dict[str, bytes] = field(default_factory=dict)

    def refresh(self) -> None:
        spans = self.cluster.offsets({PROGRESS: range(self.partitions[PROGRESS])})
        unread = {key: range(max(span.start, self._read_to.get(key, 0)), span.stop) for key, span in spans.items()}
        self._take(self.cluster.read(unread))
        self._read_to = {key: span.stop for key, span in spans.items()}

    def _take(self, records: Iterable[Any]) -> None:
        latest: dict[str, tuple[bytes, dict[str, bytes]]] = {}
        for record in records:
            if "/" in (name := record.key.decode()):
                self._pages = self._pages | {name: record.value}  # a copy, since earlier summaries keep their pages
            else:
                latest[name] = record.value, self._pages
        for name, (value, pages) in latest.items():
            summary = self._summaries[name] = orjson.loads(value)
            for number in range(summary.get("pages", 0)):
                if page := pages.get(f"{name}/{number}"):
                    summary["markets"] |= orjson.loads(page)["markets"]

    def turned_away(self) -> int:
        """How many markets were refused at the limit on their number."""
        return sum(summary.get("turned_away", 0) for summary in self._summaries.values())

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

    def unread(self, inputs: Mapping[Any, range]) -> str | None:
        """Say which of these input records the service has yet to read, if any."""
        for (topic, partition), span in inputs.items():
            offsets = self._summaries.get(f"sequencer-{partition}", {}).get("offsets", {})
            if (unread := span.stop - offsets.get(topic.removeprefix(self.cluster.topic("")), span.start)) > 0:
                return f"{unread:,} records of {topic} are unread"
        return None

    def backlog(self, inputs: Mapping[Any, range]) -> str | None:
        """What the service has yet to do with these input records. A failed market has nothing more to do."""
        if unread := self.unread(inputs):
            return unread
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
        # With several partitions, each round may move records on, and a clock visits them all.
        count, inputs = self.partitions[INPUT_TOPICS[0]], None
        for _ in range(1 if count == 1 else count + 1):
            before, inputs = inputs, self.input_offsets()
            if inputs == before:
                return
            self.refresh()
            while backlog := self.backlog(inputs):
                if time.monotonic() > deadline:
                    raise RunError(f"after {timeout_s:g} s, {backlog}; is `flexreplay serve` running on this prefix?")
                time.sleep(_LOOK_EVERY_S)
                self.refresh()
