"""Which resources, buses and lines a change is about."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from schemas.base import Name, Strict, suggestion
from schemas.events import Event, Network, Resource
from streams.errors import InputError


def one_or_many(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


Names = Annotated[tuple[Name, ...], BeforeValidator(one_or_many), Field(min_length=1)]
_SELECTORS = ("area", "bus", "resource", "technology", "branch")


class Selection(Strict):
    """A thing is selected if it fits every selector that is given, and it fits a selector by any of its names."""

    area: Names = ()
    bus: Names = ()
    resource: Names = ()
    technology: Names = ()
    branch: Names = ()

    @property
    def selectors(self) -> dict[str, tuple[str, ...]]:
        return {key: names for key in _SELECTORS if (names := getattr(self, key))}


Traits = dict[str, set[str]]
"""The names by which each selector would find one thing."""


class Places:
    """What one market has defined so far."""

    def __init__(self) -> None:
        self.area_of: dict[str, str] = {}
        self.resources: dict[str, Resource] = {}
        self.lines: dict[str, Traits] = {}

    def note(self, event: Event) -> None:
        if isinstance(event, Resource):
            self.resources[event.id] = event
        elif isinstance(event, Network):
            self.area_of = {bus.id: bus.area for bus in event.buses}
            ends = {line.id: {line.from_, line.to} for line in event.branches}
            ends |= {line.id: {line.from_, line.to} for line in event.dc_lines}
            for interface in event.interfaces:
                ends[interface.id] = {bus for member in interface.branches for bus in ends[member.id]}
            self.lines = {name: self.of_buses(*buses) | {"branch": {name}} for name, buses in ends.items()}
            self.lines |= {path.id: {"area": {path.from_, path.to}, "branch": {path.id}} for path in event.transfers}

    def of_buses(self, *buses: str) -> Traits:
        return {"bus": set(buses), "area": {self.area_of[bus] for bus in buses if bus in self.area_of}}

    def of_resource(self, name: str) -> Traits:
        resource = self.resources[name]
        technologies = {resource.kind, resource.technology or resource.kind}
        return self.of_buses(resource.bus) | {"resource": {name}, "technology": technologies}


class Search:
    """One pass over the events, which remembers the names that found something to change."""

    def __init__(self, selection: Selection) -> None:
        self._selectors = selection.selectors
        self._known: Traits = defaultdict(set)
        self._used: Traits = defaultdict(set)
        self._found = False

    def follow(self, events: Iterable[Event]) -> Iterator[tuple[Event, Places]]:
        markets: dict[str, Places] = defaultdict(Places)
        for event in events:
            places = markets[event.market]
            places.note(event)
            if isinstance(event, Resource):
                _add(self._known, places.of_resource(event.id))
            elif isinstance(event, Network):
                _add(self._known, places.of_buses(*places.area_of) | {"branch": set(places.lines)})
            yield event, places

    def selects(self, traits: Traits) -> bool:
        return all(not traits.get(key, set()).isdisjoint(names) for key, names in self._selectors.items())

    def takes(self, traits: Traits) -> bool:
        """Return whether the thing is selected, and count it as changed if so."""
        if is_selected := self.selects(traits):
            self._found = True
            _add(self._used, traits)
        return is_selected

    def require_found(self, place: str, things: str) -> None:
        """Raise `InputError` if a name is unknown or found none of `things`, since the case would answer wrongly."""
        for key, names in self._selectors.items():
            for name in names:
                if name not in (known := self._known[key]):
                    hint = suggestion(name, sorted(known))
                    if not hint and 0 < len(known) <= 10:
                        hint = f"; the log has {', '.join(sorted(known))}"
                    raise InputError(f"{place}.{key}: unknown {key} {name!r}{hint}")
        for key, names in self._selectors.items():
            for name in names:
                if name not in self._used[key]:
                    others = " and ".join(other for other in self._selectors if other != key)
                    together = f" with the {others} given" if others else ""
                    raise InputError(f"{place}.{key}: {name!r} matches no {things}{together}")
        if not self._found:
            raise InputError(f"{place}: the log has no {things}")


def _add(names: Traits, more: Traits) -> None:
    for key, found in more.items():
        names[key] |= found
