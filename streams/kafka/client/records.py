"""What travels to and from Kafka, free of any client."""

from typing import Any, NamedTuple

import orjson

from schemas.results import Reject

MAX_EVENT_BYTES = 32 * 2**20
MAX_RECORD_BYTES = 64 * 2**20
"""The limit of the topics that hold events whole. Results and checkpoints are split to suit Kafka's default."""
SPLIT_BYTES = 900_000
_NUMBER_HEADER = "n"


class Outgoing(NamedTuple):
    topic: str
    """Without the prefix."""
    key: bytes | None
    value: bytes | None
    number: int | None = None
    """Counts a market's records on this topic from 1, so that a reader can tell when one is missing."""
    partition: int | None = None
    """Where the key belongs, if not given."""

    @property
    def headers(self) -> list[tuple[str, bytes]]:
        return [] if self.number is None else [(_NUMBER_HEADER, b"%d" % self.number)]


class Batch(NamedTuple):
    """The committed records of one partition of a topic, from offset `start` up to `end`."""

    topic: str
    start: int
    end: int
    records: list[Any]


def number_of(record: Any) -> int | None:
    return next((int(value) for name, value in record.headers if name == _NUMBER_HEADER and value.isdigit()), None)


def reject_record(reject: Reject, key: bytes | None = None) -> Outgoing:
    """Build a reject's record, cut to Kafka's default size limit so that no reject can block the topic."""
    value = orjson.dumps(reject.model_dump())
    if len(value) > SPLIT_BYTES:
        reason = f"{reject.reason[:2000]} (too large to repeat, so only its start is here)"
        value = orjson.dumps(
            reject.model_dump() | {"event": reject.event[:100_000], "field": reject.field[:1000], "reason": reason}
        )
    return Outgoing("rejects", key, value, partition=0)
