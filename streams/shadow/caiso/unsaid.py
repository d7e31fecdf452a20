"""Of the events that describe the open days, pick those that the event log does not yet say."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby

import orjson

from clearing.book.spans import bounds_s
from schemas.codec import event_data
from schemas.events import Bid, Event
from streams.shadow.feeds import HOUR_S
from streams.shadow.model import moment
from streams.shadow.store import Store

_NAMING_FIELDS = ("type", "id", "resource", "bus", "run")


def unsaid(store: Store, events: Iterable[Event]) -> Iterator[Event]:
    """Within a transaction, yield each event that differs from the last one with its subject and start."""
    for event in events:
        data = event_data(event)
        subject = " ".join(str(data[name]) for name in _NAMING_FIELDS if name in data)
        start = getattr(event, "start", None)
        if _is_new(store, subject, int(start.timestamp()) if start else 0, _digest(event, "at")):
            yield event


def unsaid_bids(store: Store, bids: Iterable[Bid], from_s: int) -> Iterator[Bid]:
    """Within a transaction, yield the hours from `from_s` on whose bid has changed. Of two, the later bid holds."""
    by_resource: dict[str, dict[int, tuple[bytes, Bid]]] = defaultdict(dict)
    for bid in bids:
        start_s, end_s = map(int, bounds_s(bid))
        terms = _digest(bid, "at", "start", "end"), bid
        by_resource[bid.resource] |= dict.fromkeys(range(max(start_s, from_s), end_s, HOUR_S), terms)
    for resource, by_hour in by_resource.items():
        changed = [
            hour_s for hour_s in sorted(by_hour) if _is_new(store, f"bid {resource}", hour_s, by_hour[hour_s][0])
        ]
        stretch_of = {hour_s: (hour_s - n * HOUR_S, by_hour[hour_s][0]) for n, hour_s in enumerate(changed)}
        for _, stretch in groupby(changed, key=stretch_of.__getitem__):
            hours_s = list(stretch)
            span = {"start": moment(hours_s[0]), "end": moment(hours_s[-1] + HOUR_S)}
            yield by_hour[hours_s[0]][1].model_copy(update=span)


def _digest(event: Event, *ignored: str) -> bytes:
    data = {name: value for name, value in event_data(event).items() if name not in ignored}
    return hashlib.blake2b(orjson.dumps(data), digest_size=16).digest()


def _is_new(store: Store, subject: str, start_s: int, digest: bytes) -> bool:
    query = "SELECT value FROM seen WHERE subject = ? AND start_s = ?"
    if store.database.execute(query, (subject, start_s)).fetchone() == (digest,):
        return False
    store.database.execute("REPLACE INTO seen VALUES (?, ?, 0, ?)", (subject, start_s, digest))
    return True
