"""Notice the intervals that a sound reply lacks, and ask again where it seems to have been cut short."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from clearing.results.divergence.ours import STEP_S
from schemas.base import rfc3339
from schemas.events import Forecast, PublishedPrice
from streams.shadow.client import OasisClient
from streams.shadow.feeds import DAY_S, HOUR_S, Request
from streams.shadow.model import subject_of
from streams.shadow.news import Sighting

_SLOT_S = 300
_OVERDUE_S = HOUR_S
_ORDINARY_POLL_S = 4 * HOUR_S  # the next poll overlaps one so short, so it needs no second request


class Reading(NamedTuple):
    sightings: list[Sighting]
    recovered_s: set[int]
    """The starts of the five-minute slots that a first reply lacked and a further request gave."""
    missing_s: set[int]
    """Those that are overdue, and that some node or forecast still lacks."""


def read_whole(client: OasisClient, request: Request, wanted: range, now_s: float) -> Reading:
    """Fetch the request, and then either end of it that the reply lacks, for as long as that brings more rows."""
    asked = range(max(request.start_s, wanted.start) // _SLOT_S * _SLOT_S, min(request.end_s, wanted.stop), _SLOT_S)
    due = range(asked.start, min(asked.stop, int(now_s - _OVERDUE_S) // HOUR_S * HOUR_S), _SLOT_S)
    sightings = _fetch(client, request)
    first = held = _whole_slots_s(sightings).intersection(asked)
    while held and (ends := list(_lacking_ends(request, asked, due, held))):
        sightings += [sighting for end in ends for sighting in _fetch(client, end)]
        before, held = held, _whole_slots_s(sightings).intersection(asked)
        if len(held) <= len(before):
            break
    return Reading(sightings, held - first, set(due) - held)


def spelt(slots_s: Iterable[int], most: int = 3) -> str:
    """Name the first few unbroken spans of these slots."""
    spans = _spans(slots_s)
    named = ", ".join(f"{rfc3339(span.start)} to {rfc3339(span.stop)}" for span in spans[:most])
    return named + (f" and {len(spans) - most:,} more" if len(spans) > most else "")


def _fetch(client: OasisClient, request: Request) -> list[Sighting]:
    return [
        Sighting(request.feed, reply.seen_s, event)
        for reply in client.fetch(request)
        for event in reply.events
        if isinstance(event, PublishedPrice) or (isinstance(event, Forecast) and not request.feed.is_price)
    ]


def _lacking_ends(request: Request, asked: range, due: range, held: set[int]) -> Iterator[Request]:
    first_s, end_s = min(held), max(held) + _SLOT_S
    is_long = due.stop - due.start > _ORDINARY_POLL_S
    if is_long and first_s > due.start:
        yield request._replace(end_s=-(-first_s // HOUR_S) * HOUR_S)
    # Rows for the future are never overdue, but replies that stop after exactly whole days look cut.
    looks_cut = (end_s - request.start_s) % DAY_S == 0 and end_s < asked.stop
    if (is_long and end_s < due.stop) or looks_cut:
        yield request._replace(start_s=end_s // HOUR_S * HOUR_S)


def _whole_slots_s(sightings: Iterable[Sighting]) -> set[int]:
    """Return the starts of the five-minute slots in which every node or forecast that was seen has a value."""
    by_subject: dict[str, set[int]] = defaultdict(set)
    for _, _, event in sightings:
        start_s = int(event.start.timestamp())
        if isinstance(event, Forecast):
            by_subject[subject_of(event)].update(range(start_s, int(event.end_s), _SLOT_S))
        else:
            by_subject[event.location].update(range(start_s, start_s + STEP_S[event.run], _SLOT_S))
    return set.intersection(*by_subject.values()) if by_subject else set()


def _spans(slots_s: Iterable[int]) -> list[range]:
    unbroken = groupby(enumerate(sorted(slots_s)), key=lambda pair: pair[1] - pair[0] * _SLOT_S)
    starts_s = ([start_s for _, start_s in pairs] for _, pairs in unbroken)
    return [range(each[0], each[-1] + _SLOT_S) for each in starts_s]
