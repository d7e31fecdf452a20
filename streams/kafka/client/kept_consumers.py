"""A cluster that keeps its consumers, for a command that looks at the topics again and again."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from typing import Any

from streams.kafka.client.cluster import Cluster, read_with


@contextmanager
def keeping_consumers(cluster: Cluster) -> Iterator[Cluster]:
    """The same cluster, but within the block `offsets` and `read` each connect only once. One `read` at a time."""
    keeping = _KeepingCluster(**{part.name: getattr(cluster, part.name) for part in fields(Cluster)})
    try:
        yield keeping
    finally:
        keeping.stop_keeping()


@dataclass(frozen=True)
class _KeepingCluster(Cluster):
    _kept: dict[str, Any] = field(default_factory=lambda: dict.fromkeys(("read_uncommitted", "read_committed")))
    """By isolation level, and None until it is needed. It is empty once the block has ended."""

    def _kept_consumer(self, isolation_level: str) -> Any:
        if self._kept[isolation_level] is None:
            self._kept[isolation_level] = self.consumer(isolation_level)
        return self._kept[isolation_level]

    def stop_keeping(self) -> None:
        while self._kept:
            if (consumer := self._kept.popitem()[1]) is not None:
                consumer.close()

    def offsets(self, partitions: Mapping[str, range]) -> dict[Any, range]:
        if not self._kept:
            return super().offsets(partitions)
        return self._offsets_with(self._kept_consumer("read_uncommitted"), partitions)

    def read(self, offsets: Mapping[Any, range], enough: Callable[[], bool] = lambda: False) -> Iterator[Any]:
        if not self._kept:
            yield from super().read(offsets, enough)
        elif any(offsets.values()):
            yield from read_with(self._kept_consumer("read_committed"), offsets, enough)
