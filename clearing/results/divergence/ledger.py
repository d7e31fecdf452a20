"""Our prices and published ones, by run and interval, saved an hour to a part."""

import heapq
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import orjson

from clearing.core.arrays import pack, unpack
from clearing.core.horizon import HOUR_S
from clearing.results.divergence.ours import OurPrices, Places
from schemas.base import PricedRun

Key = tuple[int, PricedRun]
"""An interval's start, and its run."""

Components = list[float | None]
"""A published price's `COMPONENTS`, with None for one that was not published."""

_BUSES_FOR_OWN_PART = 256


@dataclass(slots=True)
class Entry:
    ours: OurPrices | None = None
    published: dict[str, tuple[float, int]] = field(default_factory=dict)
    """By location, the latest price and its revision. They have been matched if there are prices of ours."""
    components: dict[str, Components] = field(default_factory=dict)
    """Those of the latest price, where any was published. Once matched, only an aggregate's are kept."""


class Ledger:
    """Only the hours that changed are written out again. A large network's bus prices are written once."""

    def __init__(self) -> None:
        self._hours: dict[int, dict[Key, Entry]] = {}
        self._saved: dict[int, dict[str, bytes]] = {}
        self._waiting: set[Key] = set()
        self._with_all_buses: list[tuple[Key, int]] = []  # a heap, with the number of buses
        self._bus_prices = 0

    def get(self, key: Key) -> Entry | None:
        return self._hours.get(key[0] // HOUR_S, {}).get(key)

    def edit(self, key: Key) -> Entry:
        self._saved.pop(key[0] // HOUR_S, None)
        entry = self._hours.setdefault(key[0] // HOUR_S, {}).setdefault(key, Entry())
        if entry.ours is None:
            self._waiting.add(key)
        return entry

    def add_ours(self, key: Key, ours: OurPrices) -> Entry:
        entry = self.edit(key)
        entry.ours = ours
        self._waiting.remove(key)
        if ours.bus_lmp is not None:
            heapq.heappush(self._with_all_buses, (key, len(ours.bus_lmp)))
            self._bus_prices += len(ours.bus_lmp)
        return entry

    @property
    def waiting(self) -> Collection[Key]:
        """The intervals with published prices and none of ours."""
        return self._waiting

    def give_up(self, key: Key) -> Entry:
        hour = key[0] // HOUR_S
        self._waiting.remove(key)
        self._saved.pop(hour, None)
        entry = self._hours[hour].pop(key)
        if not self._hours[hour]:
            del self._hours[hour]
        return entry

    def trim(self, kept_from_s: int, most_bus_prices: int, locations: Collection[str]) -> None:
        """Forget the hours before `kept_from_s`. Beyond `most_bus_prices`, the oldest keep only `locations`' buses."""
        heap = self._with_all_buses
        while heap and (self._bus_prices > most_bus_prices or heap[0][0][0] < kept_from_s):
            key, buses = heapq.heappop(heap)
            self._bus_prices -= buses
            if ours := self.edit(key).ours:
                ours.keep_only(locations)
        while self._hours and (hour := min(self._hours)) < kept_from_s // HOUR_S:
            self._waiting -= self._hours.pop(hour).keys()
            self._saved.pop(hour, None)

    def save(self) -> dict[str, bytes]:
        for hour in self._hours.keys() - self._saved.keys():
            self._saved[hour] = dict(self._parts_of(hour))
        return {name: part for hour in sorted(self._saved) for name, part in self._saved[hour].items()}

    def _parts_of(self, hour: int) -> Iterator[tuple[str, bytes]]:
        entries = []
        for (start_s, run), entry in sorted(self._hours[hour].items()):
            data: dict[str, Any] = {"start_s": start_s, "run": run, "published": entry.published}
            if entry.components:
                data["components"] = entry.components
            if ours := entry.ours:
                yield f"divergence/places/{ours.places.id}", ours.places.saved
                data["ours"] = [ours.run_at_s, ours.places.id, pack(ours.area_lmp), ours.kept_bus_lmp]
                if ours.at_aggregates is not None:
                    data["aggregates"] = pack(ours.at_aggregates)
                if ours.bus_lmp is not None and len(ours.bus_lmp) >= _BUSES_FOR_OWN_PART:
                    yield f"divergence/buses/{start_s}/{run}", orjson.dumps(pack(ours.bus_lmp))
                elif ours.bus_lmp is not None:
                    data["buses"] = pack(ours.bus_lmp)
            entries.append(data)
        yield f"divergence/hours/{hour * HOUR_S}", orjson.dumps(entries, option=orjson.OPT_SORT_KEYS)

    @classmethod
    def restore(cls, parts: Mapping[str, bytes]) -> "Ledger":
        def named(prefix: str) -> Iterator[Any]:
            return (orjson.loads(part) for name, part in parts.items() if name.startswith(prefix))

        ledger, networks = cls(), [Places(*fields) for fields in named("divergence/places/")]
        places = {each.id: each for each in networks}
        for data in (data for entries in named("divergence/hours/") for data in entries):
            key = start_s, run = data["start_s"], data["run"]
            ledger.edit(key).published = {name: (lmp, revision) for name, (lmp, revision) in data["published"].items()}
            ledger.edit(key).components = data.get("components", {})
            if "ours" in data:
                run_at_s, places_id, areas, kept = data["ours"]
                buses = data.get("buses") or orjson.loads(parts.get(f"divergence/buses/{start_s}/{run}", b"null"))
                bus_lmp = unpack(buses) if buses else None
                ours = OurPrices(run_at_s, places[places_id], unpack(areas), bus_lmp, kept)
                if "aggregates" in data:
                    ours.at_aggregates = unpack(data["aggregates"]).reshape(len(ours.places.aggregates), -1)
                ledger.add_ours(key, ours)
        return ledger
