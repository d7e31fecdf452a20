"""Forecasts, from long tables (a row to a value) and wide ones (a column to a series)."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

from schemas.base import rfc3339
from schemas.events import Forecast
from streams.sources.case_times import DEFINED_AT
from streams.sources.notes import Notes, listed
from streams.sources.reading.local_time import SeriesClock
from streams.sources.reading.table import folded
from streams.sources.user_tables.columns import FORECASTS, key
from streams.sources.user_tables.quantities import quantity
from streams.sources.user_tables.records import Faults, Record, UserTable

Subject = tuple[str, str]
"""The event's field (`area`, `bus` or `resource`) and the name."""
_FIELDS = ("area", "bus", "resource")
_PREFIXED = re.compile(r"(area|bus|resource)\s*:\s*(.+)", re.IGNORECASE)
_UNIT = re.compile(r"[ _]*[(\[]MW[)\]]$|[ _]MW$", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class _Point:
    record: Record
    step: timedelta | None
    mw: float | None


class Forecasts:
    """Gathers the values of all tables, so that a series may span files and a repeated time is noticed."""

    def __init__(self, known: Mapping[str, set[str]], faults: Faults) -> None:
        """`known` has the names that the other tables define, by field."""
        self._known, self._faults = known, faults
        self._series: dict[tuple[Subject, datetime], dict[datetime, _Point]] = defaultdict(dict)

    def names(self, field: str) -> list[str]:
        return sorted({name for (its_field, name), _ in self._series if its_field == field})

    def read_long(self, source: UserTable) -> None:
        clocks: dict[tuple[Subject, datetime], SeriesClock] = defaultdict(lambda: SeriesClock(source.zone))
        for record in source.records:
            with self._faults.gathered():
                named = [field for field in _FIELDS if record.has(field)]
                if len(named) != 1:
                    field = named[1] if named else next(filter(source.columns.__contains__, _FIELDS), "area")
                    raise record.error(field, "give exactly one of area, bus and resource")
                series = (named[0], record.value(named[0])), record.time("at") or DEFINED_AT
                start, step = _interval(record, clocks[series])
                self._add(series, start, _Point(record, step, record.value("mw")))

    def read_wide(self, source: UserTable, notes: Notes) -> None:
        subjects = {column: found for column in source.unread if (found := self._subject(source, column))}
        if not subjects:
            reason = "names no area, bus or resource of these tables; write it as area:NAME, bus:NAME or resource:NAME"
            raise source.table.header_error(source.unread[0], reason)
        columns: dict[Subject, str] = {}
        for column, (subject, _) in subjects.items():
            if columns.setdefault(subject, column) != column:
                raise source.table.header_error(column, f"is the same series as {columns[subject]!r}")
            if subject[1] != column:
                notes.assumed.append(f"{source.table.label}: column {column!r} is for {subject[0]} {subject[1]}.")
        source.unread = [column for column in source.unread if column not in subjects]
        clocks: dict[datetime, SeriesClock] = defaultdict(lambda: SeriesClock(source.zone))
        for record in source.records:
            values: dict[Subject, float | None] = dict.fromkeys(columns)
            for column, (subject, factor) in subjects.items():
                with self._faults.gathered():
                    if record.row.has(column):
                        values[subject] = quantity(record.row, column, FORECASTS.columns["mw"], factor, source.said)
            with self._faults.gathered():
                at = record.time("at") or DEFINED_AT
                start, step = _interval(record, clocks[at])
                for subject, mw in values.items():
                    with self._faults.gathered():
                        self._add((subject, at), start, _Point(record, step, mw))

    def events(self, notes: Notes) -> Iterator[tuple[Record, Forecast]]:
        """One event for each stretch of a series that has one step and no gap."""
        starts: dict[Subject, set[datetime]] = defaultdict(set)
        for (subject, _), points in self._series.items():
            starts[subject].update(points)
        steps = {subject: _least_step(times) for subject, times in starts.items()}
        gaps: list[str] = []
        for (subject, at), points in sorted(self._series.items()):
            with self._faults.gathered():
                for record, values in _stretches(points, _least_step(points) or steps[subject], subject[1], gaps):
                    yield record, record.build(Forecast, {"at": at, subject[0]: subject[1]} | values)
        if gaps:
            notes.left_out.append(f"Gaps in forecasts, which were not filled: {listed(gaps)}.")

    def _add(self, series: tuple[Subject, datetime], start: datetime, point: _Point) -> None:
        earlier = self._series[series].setdefault(start, point)
        if earlier is not point:
            raise point.record.error("start", f"repeats the series and time of {earlier.record.place}")

    def _subject(self, source: UserTable, column: str) -> tuple[Subject, float] | None:
        """What a wide table's column is for, and the factor to MW."""
        prefixed = _PREFIXED.fullmatch(column)
        for spelt in [prefixed[2]] if prefixed else [column, _UNIT.sub("", column)]:
            mapped = {
                "area": source.names.find("area", spelt),
                "bus": source.names.find("node", spelt),
                "resource": source.names.find("resource", spelt),
            }
            if prefixed:
                return (prefixed[1].lower(), mapped[prefixed[1].lower()] or spelt), 1
            found = [(field, name) for field, name in mapped.items() if name] or [
                (field, name)
                for field in _FIELDS
                for name in sorted({spelt} & self._known[field] or self._known[field])
                if folded(name) == folded(spelt)
            ]
            if len(found) > 1:
                choices = " or ".join(f"{field}:{name}" for field, name in found)
                raise source.table.header_error(column, f"is ambiguous; write {choices}")
            if found:
                return found[0], 1
        field, _, factor = FORECASTS.spellings.get(key(column), ("", 0, None))
        if field != "mw" or factor is None:
            return None
        if not re.search("load|demand", key(column + source.name)) and re.search("wind|solar|renew", key(source.name)):
            raise source.table.header_error(column, "does not say whose output it is; write it as resource:NAME")
        if len(self._known["area"]) > 1:
            raise source.table.header_error(column, "does not say whose load it is; write it as area:NAME")
        return ("area", min(self._known["area"], default="main")), factor


def _interval(record: Record, clock: SeriesClock) -> tuple[datetime, timedelta | None]:
    start, end = record.span(clock.to_utc)
    if start is None:
        raise record.error("start", "is empty")
    if end is not None:
        if end <= start:
            raise record.error("end", "is not after start")
        return start, end - start
    if not record.has("step_min"):
        return start, None
    if not 1 / 60 <= (step_min := record.value("step_min")) <= 527_040:
        raise record.error("step_min", f"{step_min:g} minutes is not between a second and a year")
    return start, timedelta(minutes=step_min)


def _least_step(times: Iterable[datetime]) -> timedelta | None:
    return min((later - earlier for earlier, later in pairwise(sorted(times))), default=None)


def _stretches(
    points: Mapping[datetime, _Point], usual_step: timedelta | None, name: str, gaps: list[str]
) -> list[tuple[Record, dict[str, Any]]]:
    stretches: list[tuple[Record, dict[str, Any]]] = []
    first, end = min(points), None
    for start, point in sorted(points.items()):
        if (step := point.step or usual_step) is None:
            raise point.record.error("start", f"{name!r} has one time only; give `end` or `step_min` for its length")
        if end is not None and start < end:
            raise point.record.error("start", f"is before the end of the previous value for {name!r}")
        if point.mw is None:
            continue
        if start > (end or first):
            gaps.append(f"{name} from {rfc3339((end or first).timestamp())} to {rfc3339(start.timestamp())}")
        step_min = step.total_seconds() / 60
        if start != end or step_min != stretches[-1][1]["step_min"]:
            stretches.append((point.record, {"start": start, "step_min": step_min, "mw": []}))
        stretches[-1][1]["mw"].append(point.mw)
        end = start + step
    if points[max(points)].mw is None:
        gaps.append(f"{name} from {rfc3339((end or first).timestamp())} on")
    return stretches
