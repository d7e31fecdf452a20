"""Join a case's own events to those of the study."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import chain, groupby
from pathlib import Path
from typing import Any, NamedTuple

from clearing.book.catalog import Catalog
from schemas.base import FieldError
from schemas.codec import apply_order
from schemas.events import Event, Forecast, Network, Outage, Resource, Span
from schemas.results import Reject
from streams.errors import InputError
from streams.logs.event_log import read_logs
from streams.sources.case_times import DEFINED_AT


class Own(NamedTuple):
    """An event, and where it was written. Those of the study's logs have no place."""

    event: Event
    place: str = ""


@dataclass(frozen=True)
class Adding:
    """Dated events take their turn. An undated one holds once its names are defined, and wins over the log's."""

    logs: tuple[Path, ...] = ()
    events: tuple[Own, ...] = ()
    place: str = "logs"
    settings: Mapping[str, Any] = field(default_factory=dict)

    def __call__(self, events: Iterable[Event]) -> Iterator[Event]:
        logged = read_logs(self.logs, self._refuse) if self.logs else ()
        from_logs = (Own(line.event, f"{self.place}: {line.source}:{line.line}") for line in logged)
        own = heapq.merge(from_logs, sorted(self.events, key=_order), key=_order)
        undated: list[Own] = []
        dated: Iterable[Own] = ()
        for one in own:
            if one.event.at > DEFINED_AT:
                dated = chain([one], own)
                break
            undated.append(one)
        markets: dict[str, _Market] = {}
        together = heapq.merge(map(Own, events), dated, key=_order)
        for at, batch in groupby(together, lambda one: one.event.at):
            by_market: dict[str, list[Own]] = defaultdict(list)
            for one in batch:
                by_market[one.event.market].append(one)
            for name, arrived in by_market.items():
                if name not in markets:
                    markets[name] = _Market(name, undated, self.settings, self.place)
                yield from markets[name].joined(at, arrived)
        for index, (event, place) in enumerate(undated):
            if not any(index in market.holding for market in markets.values()):
                faults = (market.faults[index] for market in markets.values() if index in market.faults)
                raise InputError(f"{place}: {next(faults, f'market: unknown market {event.market!r}')}")

    def _refuse(self, reject: Reject) -> None:
        fault = FieldError(reject.field, reject.reason)
        raise InputError(f"{self.place}: {reject.source}:{reject.position}: {fault}")


class _Market:
    def __init__(self, name: str, undated: list[Own], settings: Mapping[str, Any], place: str) -> None:
        self._catalog, self._place = Catalog(settings), place
        self._waiting = {
            index: event.model_copy(update={"market": name})
            for index, (event, _) in enumerate(undated)
            if event.market == name or "market" not in event.model_fields_set
        }
        self._by_subject: dict[tuple[object, ...], list[Event]] = defaultdict(list)
        self.holding: set[int] = set()
        self.faults: dict[int, FieldError] = {}

    def joined(self, at: datetime, arrived: list[Own]) -> Iterator[Event]:
        """Yield the events of one moment. Each undated one follows those that it must win over."""
        waiting = (Own(event.model_copy(update={"at": at}), str(index)) for index, event in self._waiting.items())
        turns = [(one, False) for one in arrived] + [(one, True) for one in waiting]
        network: Network | None = None
        for (event, place), is_undated in sorted(turns, key=lambda turn: _order(turn[0])):
            if is_undated:
                yield from self._if_admitted(int(place), event, network)
                continue
            try:
                self._catalog.admit(event)
            except FieldError as error:
                where = place or f"{self._place}: the log's {event.type} of {at.isoformat()} does not fit the case's"
                raise InputError(f"{where}: {error}") from None
            network = event if isinstance(event, Network) else network
            yield event
            for winner in () if place or not self._by_subject else self._by_subject.get(subject_of(event), ()):
                if again := _over(winner, event):
                    self._catalog.admit(again)
                    yield again

    def _if_admitted(self, index: int, event: Event, network: Network | None) -> Iterator[Event]:
        if not (isinstance(event, Network) and network and _is_implied(event, network)):
            try:
                self._catalog.admit(event)
            except FieldError as error:
                self.faults[index] = error
                return
            if subject := subject_of(event):
                self._by_subject[subject].append(event)
            yield event
        self.holding.add(index)
        del self._waiting[index]


def _order(one: Own) -> tuple[float, int]:
    return apply_order(one.event)


def _is_implied(own: Network, network: Network) -> bool:
    """`import tables` lists the buses of a fleet that has no network, and those must not replace the real one."""
    has_lines = own.branches or own.dc_lines or own.transfers or own.aggregates
    return not has_lines and {bus.id for bus in own.buses} < {bus.id for bus in network.buses}


def subject_of(event: Event) -> tuple[object, ...]:
    """Return what two events share if the later replaces the earlier."""
    if isinstance(event, Resource | Outage):
        return event.type, event.id
    if isinstance(event, Forecast):
        return event.type, event.area, event.bus, event.resource
    if isinstance(event, Span):
        return event.type, *event.key
    return (event.type,) if isinstance(event, Network) else ()


def _over(winner: Event, rival: Event) -> Event | None:
    """Return the part of `winner` that `rival` has replaced, as an event that follows it."""
    update: dict[str, Any] = {"at": rival.at}
    if isinstance(winner, Forecast) and isinstance(rival, Forecast):
        step_s, start_s = winner.step_min * 60, winner.start.timestamp()
        first = max(int((rival.start.timestamp() - start_s) // step_s), 0)
        if not (mw := winner.mw[first : max(math.ceil((rival.end_s - start_s) / step_s), 0)]):
            return None
        update |= {"start": winner.start + timedelta(seconds=first * step_s), "mw": mw}
    elif isinstance(winner, Span) and isinstance(rival, Span) and winner.type not in ("outage", "inflow"):
        start, end = max(winner.start, rival.start), min(filter(None, (winner.end, rival.end)), default=None)
        if end and end <= start:
            return None
        update |= {"start": start, "end": end}
    return winner.model_copy(update=update)
