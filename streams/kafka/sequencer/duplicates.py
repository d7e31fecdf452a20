"""Tell an event that was sent twice from one that says something new."""

from collections.abc import Hashable
from hashlib import blake2b

from schemas.events import Event, Outage, Resource
from streams.kafka.checkpoints import Parts

_DIGEST_BYTES = 12
_PART_DIGESTS = 1024
REMEMBERED_EVENTS = 500 * _PART_DIGESTS
_SUBJECT_FIELDS = ("resource", "bus", "area", "location", "run", "direction")


def digest(line: bytes) -> bytes:
    return blake2b(line, digest_size=_DIGEST_BYTES).digest()


def subject(event: Event) -> Hashable:
    """Return the event's type and what it describes. Events with different subjects never replace one another."""
    if isinstance(event, Outage | Resource):
        return event.type, event.id
    return event.type, *map(event.__dict__.get, _SUBJECT_FIELDS)


class Seen:
    """The digests of a market's latest events, in parts of which only the last changes."""

    def __init__(self, parts: Parts) -> None:
        numbered = {int(name[5:]): part for name, part in parts.items() if name.startswith("seen/")}
        self._parts = dict(sorted(numbered.items())) or {0: b""}
        self._index: set[bytes] | None = None  # only late events are looked up, so it is seldom needed

    def __contains__(self, wanted: bytes) -> bool:
        if self._index is None:
            self._index = {
                part[start : start + _DIGEST_BYTES]
                for part in self._parts.values()
                for start in range(0, len(part), _DIGEST_BYTES)
            }
        return wanted in self._index

    def add(self, new: bytes) -> None:
        last = next(reversed(self._parts))
        if len(self._parts[last]) == _PART_DIGESTS * _DIGEST_BYTES:
            last += 1
            if self._parts.pop(last - REMEMBERED_EVENTS // _PART_DIGESTS - 1, None):
                self._index = None
        self._parts[last] = self._parts.get(last, b"") + new
        if self._index is not None:
            self._index.add(new)

    def save(self) -> dict[str, bytes]:
        return {f"seen/{number}": part for number, part in self._parts.items()}
