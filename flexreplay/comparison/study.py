"""What a study is made of: cases, each with its settings, its own events and its changes to the events."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from schemas.events import Event

Change = Callable[[Iterable[Event]], Iterable[Event]]
"""It maps accepted events, in the order in which they apply, to those of a case.

It must pickle, and give the same events each time. It may raise `InputError`, which comes before anything is cleared.
"""


@dataclass(frozen=True)
class WhatIf:
    """One case of a study. Its `logs` join the study's, and its `changes` then apply to them all, in order."""

    settings: Mapping[str, Any] = field(default_factory=dict)
    logs: tuple[Path, ...] = ()
    changes: tuple[Change, ...] = ()
