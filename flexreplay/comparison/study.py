"""What a study is made of: cases, each with its settings and its changes to the events."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from schemas.events import Event

Change = Callable[[Iterable[Event]], Iterable[Event]]
"""It maps accepted events, in the order in which they apply, to those of a case.

It must pickle, and give the same events each time. It may raise `InputError`, which comes before anything is cleared.
"""


def changed_by(changes: Iterable[Change], events: Iterable[Event]) -> Iterable[Event]:
    for change in changes:
        events = change(events)
    return events


@dataclass(frozen=True)
class WhatIf:
    """One case of a study. Its `changes` apply to the study's events, in order."""

    settings: Mapping[str, Any] = field(default_factory=dict)
    changes: tuple[Change, ...] = ()
