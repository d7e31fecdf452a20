"""A replay's events with its settings written into them, since the service takes no settings from a sender."""

from collections.abc import Iterator, Mapping
from typing import Any

from schemas.codec import parse_event
from schemas.events import Clock, Event, Rules
from schemas.settings import Settings, resolve
from streams.errors import InputError
from streams.logs.event_log import MergedLogs
from streams.logs.survey import Outline, admitted_events


def with_pinned_rules(logs: MergedLogs, overrides: Mapping[str, Any], outlines: dict[str, Outline]) -> Iterator[Event]:
    """Each market begins with a `rules` event, and each such event spells out all that a replay would have in force."""
    begun: set[str] = set()
    for event in admitted_events(logs, overrides, outlines, lambda _: None):
        if isinstance(event, Clock) and event.silent:  # the service writes its own clocks, so the alert would be lost
            raise InputError("the logs hold a journal's clock with `silent`, which only a local replay can repeat")
        if isinstance(event, Rules):
            pinned = _rules(event, outlines[event.market].settings)
            yield pinned.model_copy(update={"original_at": event.original_at})
        else:
            if event.market not in begun:
                yield _rules(event, resolve(overrides))
            yield event
        begun.add(event.market)


def _rules(at: Event, settings: Settings) -> Event:
    data = {"type": "rules", "at": at.at.isoformat(), "market": at.market}
    return parse_event(data | settings.model_dump(mode="json"))
