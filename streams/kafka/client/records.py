"""What travels to and from Kafka, free of any client."""

from typing import Any, NamedTuple

import orjson

from schemas import limits
from schemas.results import Reject

MAX_EVENT_BYTES = limits.MAX_EVENT_BYTES
MAX_RECORD_BYTES = 64 * 2**20
"""The limit of the topics that hold events whole. Results and checkpoints are split to suit Kafka's default."""
SPLIT_BYTES = 900_000
_NUMBER_HEADER = "n"
_HOPS_HEADER = "flexreplay-hops"


class Outgoing(NamedTuple):
    topic: str
    """Without the prefix."""
    key: bytes | None
    value: bytes | None
    number: int | None = None
    """Counts a market's records on this topic from 1, so that a reader can tell when one is missing."""
    partition: int | None = None
    """Where the key belongs, if not given."""
    hops: int | None = None
    """How many times a clock has been passed from one input partition to another."""

    @property
    def headers(self) -> list[tuple[str, bytes]]:
        if self.hops is not None:
            return [(_HOPS_HEADER, b"%d" % self.hops)]
        return [] if self.number is None else [(_NUMBER_HEADER, b"%d" % self.number)]


class Batch(NamedTuple):
    """The committed records of one partition of a topic, from offset `start` up to `end`."""

    topic: str
    start: int
    end: int
    records: list[Any]


def number_of(record: Any) -> int | None:
    return _count_in(record, _NUMBER_HEADER)


def hops_of(record: Any) -> int | None:
    return _count_in(record, _HOPS_HEADER)


def _count_in(record: Any, header: str) -> int | None:
    values = (value for name, value in record.headers if name == header and value)
    return next((int(value) for value in values if value.isdigit() and len(value) < 20), None)


def undecodable(topic: str, partition: int, offset: int, error: Exception) -> str:
    """Say which batch cannot be read. It is never skipped, since prices without its events would be wrong."""
    return (
        f"{topic}, partition {partition}: the records from offset {offset} cannot be decoded "
        f"({type(error).__name__}: {error})"
    )


def reject_record(reject: Reject, key: bytes | None = None) -> Outgoing:
    """Build a reject's record, cut to Kafka's default size limit so that no reject can block the topic."""
    value = orjson.dumps(reject.model_dump())
    if len(value) > SPLIT_BYTES:
        reason = f"{reject.reason[:2000]} (too large to repeat, so only its start is here)"
        value = orjson.dumps(
            reject.model_dump() | {"event": reject.event[:100_000], "field": reject.field[:1000], "reason": reason}
        )
    return Outgoing("rejects", key, value, partition=0)
