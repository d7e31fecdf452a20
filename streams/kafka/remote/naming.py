"""A replay's market is named `study-DIGEST-N`. The digest is of its content, and N chooses its partition."""

import hashlib
from collections.abc import Iterable
from itertools import count

import orjson

from schemas.settings import merged
from streams.kafka.client.topics import home_partition
from streams.tables.replay_record import ReplayRecord


def stem_of(record: ReplayRecord, market: str) -> str:
    """Return the name up to N. It is the same wherever the same events meet the same settings and version."""
    content = [record.events_sha256, merged(record.overrides), record.version, market]
    return f"study-{hashlib.sha256(orjson.dumps(content, option=orjson.OPT_SORT_KEYS)).hexdigest()[:24]}-"


def latest_name(stem: str, names: Iterable[str]) -> str | None:
    own = (name for name in names if name.startswith(stem) and name.removeprefix(stem).isdecimal())
    return max(own, key=lambda name: int(name.removeprefix(stem)), default=None)


def next_name(stem: str, taken: Iterable[str], partition: int, partitions: int) -> str:
    """Return the first name after those taken that Kafka puts in this partition."""
    latest = latest_name(stem, taken)
    names = (f"{stem}{number}" for number in count(int(latest.removeprefix(stem)) + 1 if latest else 0))
    return next(name for name in names if home_partition(name.encode(), partitions) == partition)
