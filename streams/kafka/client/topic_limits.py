"""The sizes to ask a broker for, best first. A managed service refuses some, and no request tells which."""

from schemas.base import rfc3339
from schemas.events import Event
from streams.errors import InputError
from streams.kafka.client.records import MAX_EVENT_BYTES, MAX_RECORD_BYTES

_MIB = 2**20
RECORD_SIZES_BYTES = (MAX_RECORD_BYTES, *(size * _MIB for size in (32, 20, 16, 10, 8, 4, 2, 1)))
SEGMENT_SIZES_BYTES = (16 * _MIB, 50 * _MIB)
"""Of compacted topics. They are small because the open segment is never compacted."""
LEAST_RECORD_BYTES = 1_000_000
"""Results, rejects and checkpoints are split or cut to fit this."""
_FRAMING_BYTES = 4096  # a topic's limit also counts the key, the headers and the batch's own fields


def event_limit_bytes(record_bytes: int) -> int:
    """Return the size of the largest event that fits topics with this `max.message.bytes`."""
    return min(MAX_EVENT_BYTES, record_bytes - _FRAMING_BYTES)


def describe_limit(limit_bytes: int) -> str:
    cause = ", set by the topics' max.message.bytes" if limit_bytes < MAX_EVENT_BYTES else ""
    return f"the limit is {limit_bytes:,}{cause}"


def require_fit(event: Event, line: bytes, limit_bytes: int) -> None:
    """Refuse to send an event whose line is too large for the topics."""
    if len(line) > limit_bytes:
        raise InputError(
            f"market {event.market!r}, at {rfc3339(event.at.timestamp())}: "
            f"a {event.type} event has {len(line):,} bytes; {describe_limit(limit_bytes)}"
        )
