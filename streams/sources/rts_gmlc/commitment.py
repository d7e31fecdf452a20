"""A given commitment: a `time` column, and a column of 0 and 1 for each unit, as in NREL's PLEXOS solution."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise
from pathlib import Path

from schemas.base import suggestion
from schemas.events import Schedule
from streams.errors import InputError
from streams.sources.notes import Notes
from streams.sources.reading.table import Row, Table, folded
from streams.sources.rts_gmlc.fleet import Fleet
from streams.sources.rts_gmlc.timeline import (
    DAY_AHEAD_LEAD,
    DAY_AHEAD_SPAN,
    HOUR,
    STEP_MIN,
    ZONE,
    Window,
    local,
    moment,
)

_WORDS = {"true": True, "on": True, "yes": True, "false": False, "off": False, "no": False}


@dataclass(frozen=True)
class Commitment:
    """Period i runs from the step `edges[i]` to `edges[i + 1]`."""

    edges: list[int]
    online: dict[str, list[bool]]

    def schedules(self, window: Window) -> Iterator[Schedule]:
        """For each day-ahead run, the spans in which each unit is on or off over that run's horizon."""
        for start in window.midnights:
            end = min(start + DAY_AHEAD_SPAN, self.edges[-1])
            periods = range(bisect_right(self.edges, start) - 1, bisect_left(self.edges, end))
            for name, states in self.online.items():
                for online, group in groupby(periods, states.__getitem__):
                    alike = list(group)
                    yield Schedule(
                        at=moment(start - DAY_AHEAD_LEAD),
                        resource=name,
                        start=moment(max(self.edges[alike[0]], start)),
                        end=moment(min(self.edges[alike[-1] + 1], end)),
                        online=online,
                    )


def read_commitment(path: Path, fleet: Fleet, window: Window, notes: Notes) -> Commitment:
    table = Table(path, ["time"], notes)
    known = [resource.id for resource in fleet.resources] + fleet.left_out
    known_columns = {"", "time", *map(folded, known)}
    rows, edges = _rows_in_order(table)
    for position, column in enumerate(table.columns):
        if folded(column) not in known_columns:
            if all(row.cells[position].strip().casefold() in {"0", "1", *_WORDS} for row in rows):
                raise table.header_error(column, f"is no unit of gen.csv{suggestion(column, known)}")
            notes.left_out.append(f"Column {column!r} of {path.name}, which is no unit of gen.csv.")
    if edges[0] > window.start or edges[-1] < window.end:
        needed = _span(window.start, window.end)
        raise InputError(f"{path}: covers {_span(edges[0], edges[-1])}, but the days asked for need {needed}")
    thermal = [resource.id for resource in fleet.resources if resource.kind == "thermal"]
    online = {name: [_is_online(row, name) for row in rows] for name in thermal if name in table}
    if not online:
        raise InputError(f"{path}: has a column for no thermal unit")
    notes.read.append(f"Commitment: {len(online)} thermal units, {_span(edges[0], edges[-1])}.")
    if absent := [name for name in thermal if name not in online]:
        notes.assumed.append(f"{path.name} lacks {', '.join(absent)}, which the day-ahead run commits itself.")
    if edges[-1] < window.midnights[-1] + DAY_AHEAD_SPAN:
        notes.assumed.append(f"The last day-ahead run commits units itself in its hours after {path.name} ends.")
    if others := sum(name in table for name in known) - len(online):
        notes.left_out.append(f"The commitment of {others} units that are not thermal.")
    return Commitment(edges, online)


def _rows_in_order(table: Table) -> tuple[list[Row], list[int]]:
    by_step: dict[int, Row] = {}
    for row, time in zip(table, table.times("time"), strict=True):
        step, seconds_over = divmod(round(time.replace(tzinfo=time.tzinfo or ZONE).timestamp()), STEP_MIN * 60)
        if seconds_over or not 1971 <= time.year <= 2198:
            raise row.error("time", f"{row.text('time')!r} is not on a five-minute mark between 1971 and 2198")
        if step in by_step:
            raise row.error("time", f"{row.text('time')!r} is also on line {by_step[step].line}")
        by_step[step] = row
    if not by_step:
        raise InputError(f"{table.path}: has no rows")
    steps = sorted(by_step)
    period = min((later - earlier for earlier, later in pairwise(steps)), default=HOUR)
    for earlier, later in pairwise(steps):
        if later - earlier > period:
            raise by_step[later].error("time", f"no row covers {_span(earlier + period, later)}")
    return [by_step[step] for step in steps], [*steps, steps[-1] + period]


def _is_online(row: Row, name: str) -> bool:
    if (word := row.text(name).casefold()) in _WORDS:
        return _WORDS[word]
    value = row.number(name)
    if min(abs(value), abs(value - 1)) > 1e-4:  # a solver's integers are not exact
        raise row.error(name, f"{value:g} is neither 0 nor 1")
    return value > 0.5


def _span(start: int, end: int) -> str:
    return f"{local(start):%Y-%m-%d %H:%M} to {local(end):%Y-%m-%d %H:%M}"
