"""What the sequencer and the engine have in common. A stage touches no broker: its `Session` does."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from streams.kafka.checkpoints import Parts
from streams.kafka.client.records import Batch, Outgoing
from streams.kafka.live import TopicEnd


@dataclass
class Step:
    """What one transaction publishes, with the state that follows from it."""

    records: list[Outgoing] = field(default_factory=list)
    parts: dict[str, Parts] = field(default_factory=dict)
    """All the parts of each market that changed."""
    progress: dict[str, Any] = field(default_factory=dict)
    """`offsets` from which to resume, by topic, and a summary of `markets`."""
    after_commit: list[Callable[[], None]] = field(default_factory=list)


class Start(NamedTuple):
    """What a stage starts from."""

    partition: int
    offsets: Mapping[str, int]
    markets: Mapping[str, Parts]
    wake: Callable[[], None]
    """Asks, from any thread, for `step` to be called soon."""
    reread: Callable[[str, int, int], Batch]
    """A topic's records from one offset towards another: all, or the first few megabytes."""
    ends: Mapping[str, TopicEnd]
    """By topic, and kept up to date."""
    is_busy: Callable[[], bool] = lambda: False
    """Whether `step` will be called again at once."""


class Stage(Protocol):
    def take(self, batch: Batch) -> None: ...

    def step(self) -> Step | None:
        """All that has happened since the last step. If it cannot be committed, the stage is thrown away."""

    def close(self) -> None: ...


class StageKind(NamedTuple):
    name: str
    inputs: tuple[str, ...]
    checkpoints: str
    build: Callable[[Start], Stage]
