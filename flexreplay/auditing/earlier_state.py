"""Whether each unit was online just before a run, as far as the log and earlier runs settle it."""

import math
from dataclasses import dataclass

import numpy as np

from flexreplay.auditing.facts import MEMORY_S
from flexreplay.auditing.run import Run
from schemas.events import Schedule

_MARK_S = 300


@dataclass(frozen=True)
class State:
    online: bool | None = None
    """None where nothing says, or where two sources disagree."""
    since_s: float = -math.inf
    """When it last started or stopped; minus infinity where that is not known."""


def is_scheduled_online(schedule: Schedule) -> bool:
    return schedule.mw != 0 if schedule.online is None else schedule.online


class Commitments:
    """Keeps each market's binding commitment, by five-minute mark."""

    def __init__(self) -> None:
        self._online: dict[str, dict[int, list[bool | None]]] = {"DAM": {}, "FMM": {}, "RTD": {}}
        self._ran_s: dict[str, int] = {}
        self.first_real_time_s = math.inf

    def record(self, run: Run) -> None:
        marks, online = self._online[run.kind], run.awards["online"].astype(object)
        # Residual commitment shows only as an award to a unit that is offline.
        online[~run.awards["online"] & (run.by_resource("capacity_awards", product="reliability_up") > 0)] = None
        for t, start_s in enumerate(run.edges_s[: run.binding].astype(int).tolist()):
            marks |= dict.fromkeys(range(start_s, start_s + run.step_s, _MARK_S), online[:, t].tolist())
        while marks and (oldest_s := next(iter(marks))) < run.at_s - MEMORY_S:
            del marks[oldest_s]
        self._ran_s[run.kind] = run.at_s
        if run.kind != "DAM":
            self.first_real_time_s = min(self.first_real_time_s, run.at_s)

    def at(self, kind: str, row: int, time_s: float) -> list[bool | None]:
        """The market's commitment of a unit at this time, as a list of one or none."""
        return self._online[kind].get(int(time_s // _MARK_S * _MARK_S), [])[row : row + 1]

    def before(self, run: Run, row: int) -> State:
        name, before_s = run.names[row], run.edges_s[0] - 1
        if last := self.at(run.kind, row, before_s):
            is_stale = run.facts.restated_s[name] > self._ran_s[run.kind]
            return State(None if is_stale or (run.kind == "FMM" and self._may_be_overruled(run, row)) else last[0])
        if run.kind in self._ran_s or (run.kind == "DAM" and self._ran_s):
            return State()  # after a gap, or a real-time run whose projection is the start
        planned = self._planned(run, row)
        if not (measured := run.facts.telemetry.get(name)):
            return State(planned[0] if planned else None)
        online = measured.mw != 0 if measured.online is None else measured.online
        if measured.at.timestamp() > self.first_real_time_s or any(other != online for other in planned):
            return State()
        is_timed = measured.since and measured.since <= measured.at and "DAM" not in self._ran_s
        return State(online, measured.since.timestamp() if measured.since and is_timed else -math.inf)

    def _planned(self, run: Run, row: int) -> list[bool | None]:
        """What the plans say of the moment before a market's first run, or else of its first interval."""
        start_s = run.edges_s[0]
        if committed := self.at("FMM", row, start_s - 1):
            return committed
        for time_s in (start_s - 1, start_s):
            (schedule,) = run.facts.in_force(np.array([time_s]), "schedule", run.names[row])
            planned = {*self.at("DAM", row, time_s), *([is_scheduled_online(schedule)] if schedule else [])}
            if planned:
                return [planned.pop() if len(planned) == 1 else None]
        return []

    def _may_be_overruled(self, run: Run, row: int) -> bool:
        """Whether FMM's unpublished buffer may differ from what its last run committed for that interval."""
        name, start_s = run.names[row], run.edges_s[0]
        if name in run.facts.derates_mw("resource", np.array([start_s - run.step_s, start_s])):
            return True
        if any(run.facts.in_force(np.array([start_s - run.step_s]), "exceptional_dispatch", name)):
            return True
        marks_s = range(run.at_s - run.step_s, int(start_s), _MARK_S)
        return any(self.at("RTD", row, at_s) not in ([], self.at("FMM", row, at_s)) for at_s in marks_s)
