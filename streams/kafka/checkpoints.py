"""State in a compacted topic: named parts, compressed and cut into chunks, of which only changes are written."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import orjson
import zstandard

from schemas import limits
from streams.errors import RunError
from streams.kafka.client.records import SPLIT_BYTES, Outgoing

CHECKPOINT_FORMAT = 2
MAX_STATE_BYTES = limits.MAX_STATE_BYTES
"""Of one market, before compression."""
Parts = Mapping[str, bytes]


def require_storable(parts: Parts) -> None:
    if (size := sum(map(len, parts.values()))) > MAX_STATE_BYTES:
        raise RunError(f"its state takes {size:,} bytes; the limit is {MAX_STATE_BYTES:,}")


class Checkpoint:
    """What one partition of a checkpoint topic holds. Each owner, such as a market, has its own parts."""

    def __init__(self, topic: str, partition: int, records: Iterable[Any] = ()) -> None:
        self._topic, self._partition = topic, partition
        self.parts: dict[str, dict[str, bytes]] = {}
        self._chunk_counts: dict[tuple[str, str], int] = {}
        self._older_keys: dict[str, list[bytes]] = defaultdict(list)
        latest: dict[bytes, bytes] = {}
        for record in records:
            if record.value is None:
                latest.pop(record.key, None)
            else:
                latest[record.key] = record.value
        chunks: dict[tuple[str, str], dict[int, bytes]] = defaultdict(dict)
        for key, value in latest.items():
            version, *address = orjson.loads(key)
            if version > CHECKPOINT_FORMAT:
                raise RunError(
                    f"{topic}, partition {partition}: the checkpoint has format {version}, newer than this "
                    f"flexreplay reads ({CHECKPOINT_FORMAT}); run the release that wrote it, or a later one"
                )
            owner, name, index = address
            chunks[owner, name][index] = value
            if version < CHECKPOINT_FORMAT:
                self._older_keys[owner].append(key)
        for (owner, name), pieces in chunks.items():
            try:
                part = zstandard.decompress(b"".join(pieces[index] for index in range(len(pieces))))
            except (KeyError, zstandard.ZstdError) as error:
                raise RunError(f"{topic}, partition {partition}: part {name!r} of {owner!r} is damaged") from error
            self.parts.setdefault(owner, {})[name] = part
            self._chunk_counts[owner, name] = len(pieces)

    def replace(self, owner: str, parts: Parts) -> list[Outgoing]:
        """The records that make these the owner's parts. They must be committed together."""
        before, self.parts[owner] = self.parts.get(owner, {}), dict(parts)
        if not parts:
            del self.parts[owner]
        # The format is in the key, so compaction would keep an older format's records for ever.
        older = [Outgoing(self._topic, key, None, partition=self._partition) for key in self._older_keys.pop(owner, [])]
        changed = [name for name, part in parts.items() if older or before.get(name) != part]
        gone = [name for name in before if name not in parts]
        return older + [record for name in changed + gone for record in self._write(owner, name, parts.get(name))]

    def _write(self, owner: str, name: str, part: bytes | None) -> Iterator[Outgoing]:
        packed = b"" if part is None else zstandard.ZstdCompressor(level=1, write_checksum=True).compress(part)
        chunks = [packed[start : start + SPLIT_BYTES] for start in range(0, len(packed), SPLIT_BYTES)]
        for index in range(max(len(chunks), self._chunk_counts.pop((owner, name), 0))):
            key = orjson.dumps([CHECKPOINT_FORMAT, owner, name, index])
            yield Outgoing(self._topic, key, chunks[index] if index < len(chunks) else None, partition=self._partition)
        if chunks:
            self._chunk_counts[owner, name] = len(chunks)
