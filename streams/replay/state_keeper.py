"""Keep a market's state at each whole hour of a replay, and put the states in the results folder."""

import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from clearing.core.horizon import HOUR_S
from clearing.market import Market
from schemas.codec import dump_event
from schemas.events import Event
from streams.driving import Published, drive_before
from streams.errors import naming_file
from streams.replay.state_file import STATES_FOLDER, StateWriter, state_path, state_paths


def hour_of(time_s: float) -> int:
    return int(time_s // HOUR_S * HOUR_S)


class StateKeeper:
    """The state of an hour has taken in every event, and cleared every run, from before that hour."""

    def __init__(self, folder: Path, market: Market) -> None:
        self._market, self._file = market, StateWriter(state_path(folder, market.name))
        self._next_s = hour_of(market.now_s) + HOUR_S
        self._events_hour_s = 0
        self._lines: list[bytes] = []

    def keep_first(self, time_s: int, market: Market) -> None:
        """Keep the state from which the replay began, so that every run has a state before it."""
        self._file.add_state(time_s, market.save())
        self._next_s = max(self._next_s, time_s + HOUR_S)

    def note(self, event: Event) -> None:
        """Store an event. Every event must be noted, including those that a restored market already has."""
        if (hour_s := hour_of(event.at.timestamp())) != self._events_hour_s:
            self._store_events()
            self._events_hour_s = hour_s
        self._lines.append(dump_event(event))

    def keep_until(self, time_s: float) -> Iterator[Published]:
        """Clear up to each whole hour that is no later than this time, and keep it if a run is due within it."""
        market = self._market
        while (hour_s := self._next_s) <= time_s:
            yield from drive_before(market, hour_s)
            if market.next_due_s < hour_s + HOUR_S:
                self._file.add_state(hour_s, market.save())
            self._next_s = max(hour_s + HOUR_S, hour_of(min(market.next_due_s, time_s)))

    def finish(self) -> None:
        self._store_events()
        end = self._market.settings.end
        self._file.finish({"market": self._market.name, "end_s": end.timestamp() if end else None})

    def _store_events(self) -> None:
        if self._lines:
            self._file.add_events(self._events_hour_s, self._lines)
            self._lines = []


def remove_states(folder: Path) -> None:
    for path in state_paths(folder):
        path.unlink()
        path.with_name(f"{path.name}-journal").unlink(missing_ok=True)
    with suppress(OSError):  # it is not there, or holds a user's files
        (folder / STATES_FOLDER).rmdir()


def copy_states(source: Path, target: Path) -> None:
    """They are copied, and not moved, so that a replay that is stopped here still has them when it resumes."""
    for path in state_paths(source):
        with naming_file(copy := target / STATES_FOLDER / path.name):
            copy.parent.mkdir(exist_ok=True)
            shutil.copyfile(path, copy)
