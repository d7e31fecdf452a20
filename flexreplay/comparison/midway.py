"""Make a case's changes from the middle of a replay, so that it can start from a kept state."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from clearing.core.horizon import HOUR_S
from flexreplay.comparison.additions import subject_of
from flexreplay.comparison.study import Change, changed_by
from schemas.events import Event, Forecast, History, Network, Outage, Resource, Rules, Span, Telemetry
from schemas.settings import Settings
from streams.replay.window import longest_lead_s

Facts = dict[tuple[object, ...], list[Event]]


def changes_begin(settings: Settings) -> datetime:
    """Return the last whole hour at which bids for the window are open, and none of its runs has started."""
    assert settings.start is not None
    hour_s = settings.start.timestamp() // HOUR_S * HOUR_S
    latest_s = min(hour_s - settings.bids.close_min * 60, settings.start.timestamp() - longest_lead_s(settings))
    return datetime.fromtimestamp(latest_s // HOUR_S * HOUR_S, UTC)


@dataclass(frozen=True)
class Midway:
    """Events before `moment` stay as they were. Those still in force are then sent again, if the changes alter them."""

    changes: tuple[Change, ...]
    moment: datetime

    def __call__(self, events: Iterable[Event]) -> Iterator[Event]:
        past, at_the_moment = deque[Event](), list[Event]()
        before: Facts = defaultdict(list)
        after: Facts = defaultdict(list)

        def noting_the_past() -> Iterator[Event]:
            for event in events:
                if event.at < self.moment:
                    past.append(event)
                    self._note(before, event)
                yield event

        for event in changed_by(self.changes, noting_the_past()):
            while past:
                yield past.popleft()
            if event.at < self.moment:
                self._note(after, event)
            elif event.at == self.moment:
                at_the_moment.append(event)
            else:
                yield event
        yield from past
        yield from (event.model_copy(update={"at": self.moment}) for event in _news(before, after))
        yield from at_the_moment

    def _note(self, facts: Facts, event: Event) -> None:
        key = event.market, event.type, *subject_of(event)
        if isinstance(event, Network | Resource | Outage):
            facts[key] = [event]
        elif isinstance(event, Telemetry):
            facts[*key, event.resource] = [event]
        elif isinstance(event, History):
            facts[*key, event.run, event.area].append(event)
        elif isinstance(event, Forecast):
            if event.end_s > self.moment.timestamp():
                facts[key].append(event)
        elif isinstance(event, Rules) or (isinstance(event, Span) and not (event.end and event.end <= self.moment)):
            facts[key].append(event)


def _news(before: Mapping[Any, list[Event]], after: Facts) -> Iterator[Event]:
    for key, events in after.items():
        is_outdated = isinstance(events[0], Telemetry) and key in before  # the state knows its output better
        if events != before.get(key) and not is_outdated:
            yield from events
