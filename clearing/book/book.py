"""The facts that events have given, such as resources, bids and forecasts, by subject and time."""

import math
from collections.abc import Iterable, Mapping
from copy import copy
from typing import Any

import orjson

from clearing.book.series import Series
from clearing.book.spans import Spans, bounds_s
from clearing.core.arrays import pack, unpack
from schemas import events
from schemas.codec import event_data, parse_event

Key = tuple[str, ...]


class Book:
    """The book holds three kinds of fact.

    A definition, such as a resource, stands until another of the same name replaces it. A span, such as a bid, holds
    from a start to an end. A forecast is a step function of time.

    Each event type is one part of the saved state, and is written out again only after it changes.
    """

    def __init__(self) -> None:
        self._definitions: dict[str, dict[str, Any]] = {}
        self._spans: dict[str, dict[Key, Spans[Any]]] = {}
        self.forecasts: dict[str, dict[str, Series]] = {"area": {}, "bus": {}, "resource": {}}
        self._saved: dict[str, bytes] = {}
        self._memos: dict[str, dict[Any, Any]] = {}

    @property
    def network(self) -> events.Network | None:
        return self.definitions("network").get("")

    @property
    def resources(self) -> Mapping[str, events.Resource]:
        return self.definitions("resource")

    @property
    def outages(self) -> Mapping[str, events.Outage]:
        return self.definitions("outage")

    def definitions(self, event_type: str) -> Mapping[str, Any]:
        return self._definitions.get(event_type, {})

    def spans(self, event_type: str) -> Mapping[Key, Spans[Any]]:
        return self._spans.get(event_type, {})

    def memo(self, event_type: str) -> dict[Any, Any]:
        """Return a cache for values derived from one type's spans. It is emptied when they change, and never saved."""
        return self._memos.setdefault(event_type, {})

    def define(self, event: events.Event, name: str = "") -> None:
        self._definitions.setdefault(event.type, {})[name] = event
        self._saved.pop(event.type, None)

    def lay(self, event: events.Event, key: Key, start_s: float, end_s: float) -> None:
        """Put the event in force for this span, in place of whatever held for the same key."""
        if start_s < end_s:
            self._spans.setdefault(event.type, {}).setdefault(key, Spans()).lay(start_s, end_s, event)
            self._saved.pop(event.type, None)
            self._memos.pop(event.type, None)

    def with_copies_of(self, event_types: Iterable[str]) -> "Book":
        """Return a book in which spans of these types may be laid without changing this one. It shares the rest."""
        book = copy(self)
        copies = {kind: {key: spans.copy() for key, spans in self.spans(kind).items()} for kind in event_types}
        book._spans, book._saved, book._memos = self._spans | copies, {}, dict(self._memos)
        return book

    def add_forecast(self, forecast: events.Forecast) -> None:
        subject = "resource" if forecast.resource else "bus" if forecast.bus else "area"
        by_name, name = self.forecasts[subject], getattr(forecast, subject)
        if name in by_name:
            by_name[name].overlay(Series.of(forecast))
        else:
            by_name[name] = Series.of(forecast)

    def forget_before(self, time_s: float) -> None:
        self._memos.clear()
        for event_type, by_key in self._spans.items():
            if sum(spans.forget_before(time_s) for spans in by_key.values()):
                self._saved.pop(event_type, None)
                # A restored book has no empty subjects, and features ask whether there are any.
                self._spans[event_type] = {key: spans for key, spans in by_key.items() if spans}
        for name in [name for name, outage in self.outages.items() if bounds_s(outage)[1] <= time_s]:
            del self._definitions["outage"][name]
            self._saved.pop("outage", None)
        for by_name in self.forecasts.values():
            for series in by_name.values():
                series.forget_before(time_s)

    def save(self) -> dict[str, bytes]:
        for event_type, by_name in self._definitions.items():
            if event_type not in self._saved:
                self._saved[event_type] = orjson.dumps({name: event_data(event) for name, event in by_name.items()})
        for event_type, by_key in self._spans.items():
            if event_type not in self._saved:
                self._saved[event_type] = orjson.dumps(
                    [
                        (key, start_s, end_s, event_data(event))
                        for key in sorted(by_key)
                        for start_s, end_s, event in by_key[key].after(-math.inf)
                    ]
                )
        forecasts = {
            subject: {name: (pack(series.edges_s), pack(series.mw)) for name, series in by_name.items()}
            for subject, by_name in self.forecasts.items()
        }
        return {
            **{f"definitions/{name}": self._saved[name] for name in self._definitions},
            **{f"spans/{name}": self._saved[name] for name in self._spans},
            "forecasts": orjson.dumps(forecasts),
        }

    @classmethod
    def restore(cls, parts: Mapping[str, bytes]) -> "Book":
        book = cls()
        for part, content in parts.items():
            kind, _, event_type = part.partition("/")
            if kind == "definitions":
                book._definitions[event_type] = {name: parse_event(e) for name, e in orjson.loads(content).items()}
            elif kind == "spans":
                book._spans[event_type] = {}
                for key, start_s, end_s, data in orjson.loads(content):
                    book.lay(parse_event(data), tuple(key), start_s, math.inf if end_s is None else end_s)
        for subject, by_name in orjson.loads(parts["forecasts"]).items():
            book.forecasts[subject] = {name: Series(*map(unpack, packed)) for name, packed in by_name.items()}
        return book
