"""Take resources and lines out of service."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from hashlib import sha256
from typing import Self

from pydantic import model_validator

from flexreplay.comparison.selection import Search, Selection
from schemas.base import FieldError, NonNegative, Time
from schemas.events import Event, Network, Outage, Resource
from streams.sources.case_times import DEFINED_AT


class Out(Selection):
    """Lines if it names a `branch`, and otherwise resources."""

    start: Time | None = None
    end: Time | None = None
    at: Time | None = None
    available_mw: NonNegative = 0

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if not self.selectors:
            raise FieldError("resource", "say what is out, with resource, technology, bus, area or branch")
        if self.branch and (self.resource or self.technology):
            raise FieldError("branch", "give lines and resources an entry each")
        if self.end and self.end <= (self.start or self.at or DEFINED_AT):
            raise FieldError("end", "is not after start")
        return self


@dataclass(frozen=True)
class TakingOut:
    """The change that one entry of `outages` or `remove` makes. `place` names the entry in errors."""

    out: Out
    place: str = "outages"

    def __call__(self, events: Iterable[Event]) -> Iterator[Event]:
        search, done = Search(self.out), set[tuple[str, str, str]]()
        for event, places in search.follow(events):
            yield event
            subjects: list[tuple[str, str]] = []
            if isinstance(event, Resource) and not self.out.branch and search.takes(places.of_resource(event.id)):
                subjects = [("resource", event.id)]
            elif isinstance(event, Network) and self.out.branch:
                lines = [("branch", line.id) for line in event.branches]
                lines += [("branch", line.id) for line in event.dc_lines]
                lines += [("transfer", path.id) for path in event.transfers]
                subjects = [(kind, name) for kind, name in lines if search.takes(places.lines[name])]
            for kind, name in subjects:
                if (event.market, kind, name) not in done:
                    done.add((event.market, kind, name))
                    yield self._outage(event, kind, name)
        search.require_found(self.place, "line" if self.out.branch else "resource")

    def _outage(self, definition: Event, kind: str, name: str) -> Outage:
        """It is named by its content, so that it replaces none of the log's outages, nor another entry's."""
        out = self.out
        mark = sha256(f"{kind} {name} {out.start} {out.end} {out.available_mw}".encode()).hexdigest()[:6]
        return Outage.model_validate(
            {
                "at": max(definition.at, out.at or definition.at),
                "market": definition.market,
                "id": f"{name[:150]} (what-if {mark})",
                kind: name,
                "start": out.start or out.at or DEFINED_AT,
                "end": out.end,
                "available_mw": out.available_mw,
            }
        )
