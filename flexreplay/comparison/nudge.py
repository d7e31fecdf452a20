"""A tiny seeded change to load, under which a replay shows how much of its result is chance."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from hashlib import blake2b

from schemas.events import Event, Forecast
from streams.errors import InputError

LARGEST_SHARE = 0.0002
"""Nudges are spread evenly between this share of load and its negative, so their mean size is 0.01%."""


@dataclass(frozen=True)
class Nudge:
    """Moves the load of each area or bus by one share for each hour. Seed 0 changes nothing.

    The share depends on the seed, the place and the hour alone. So every case, every window of a log and every revision
    of a forecast gets the same one.
    """

    seed: int

    def __call__(self, events: Iterable[Event]) -> Iterator[Event]:
        return map(self.nudged, events)

    def nudged(self, event: Event) -> Event:
        if not (self.seed and isinstance(event, Forecast) and (place := event.area or event.bus)):
            return event
        start_s, step_s = event.start.timestamp(), event.step_min * 60
        hours = (int((start_s + step * step_s) // 3600) for step in range(len(event.mw)))
        nudged_mw = tuple(mw * (1 + _share(self.seed, place, hour)) for mw, hour in zip(event.mw, hours, strict=True))
        return event.model_copy(update={"mw": nudged_mw})


def nudges(repeats: int) -> list[Nudge]:
    """Return the nudge of each repeat. The replay that has none is not among them."""
    if repeats < 0:
        raise InputError(f"repeats is {repeats}, and must be 0 or more")
    return [Nudge(seed) for seed in range(1, repeats + 1)]


@lru_cache(maxsize=65_536)
def _share(seed: int, place: str, hour: int) -> float:
    draw = int.from_bytes(blake2b(f"{seed} {hour} {place}".encode(), digest_size=8).digest()) / 2**64
    return LARGEST_SHARE * (2 * draw - 1)
