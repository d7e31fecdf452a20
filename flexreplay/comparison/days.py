"""Clear each trade date of a study apart, and put the days' tables together."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, time, timedelta
from hashlib import sha256
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from clearing.core.horizon import DAY_S
from flexreplay.comparison.replays import Case
from schemas.base import rfc3339
from schemas.events import Event, Forecast, PublishedPrice
from schemas.results import TABLES
from schemas.settings import merged, resolve, time_zone
from schemas.settlement import Meter
from streams.errors import InputError
from streams.logs.event_log import MergedLogs
from streams.logs.survey import Survey
from streams.tables.arrow import REJECTS
from streams.tables.formats import RESULTS_FORMAT
from streams.tables.replay_record import ReplayRecord
from streams.tables.results_reader import ResultsFolder
from streams.tables.writer import TableWriter
from streams.versions import package_version


class Period(NamedTuple):
    """Logs that can be replayed with no others, and the time that they clear."""

    logs: Sequence[Path]
    start_s: float
    end_s: float
    timezone: str


class Day(NamedTuple):
    name: str
    start_s: float
    end_s: float

    def overrides(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        return merged(settings, {"start": rfc3339(self.start_s), "end": rfc3339(self.end_s)})

    def needs(self, events: Iterable[Event]) -> Iterator[Event]:
        """Leave out what comes after the day, and old forecasts, so that a day of a long log is quick to read."""
        last_old: dict[tuple[str | None, ...], Event] = {}  # a lapsed forecast's last value stays in use
        for event in events:
            if isinstance(event, Forecast) and event.end_s < self.start_s - DAY_S:
                last_old[event.market, event.area, event.bus, event.resource] = event
            elif (event.start if isinstance(event, Meter | PublishedPrice) else event.at).timestamp() <= self.end_s:
                yield event
        yield from last_old.values()


def periods_of(logs: Sequence[Path], settings: Mapping[str, Any]) -> list[Period]:
    """Return a period for each log if each is a whole market on dates of its own, and otherwise one for them all."""
    unbounded = {key: value for key, value in settings.items() if key not in ("start", "end")}
    apart = [period for log in logs if (period := _period([log], unbounded))]
    if len(apart) == len(logs):
        apart.sort(key=lambda period: period.start_s)
        names = [day.name for period in apart for day in days_of(period, {})]
        if len(set(names)) == len(names) and all(one.end_s <= later.start_s for one, later in pairwise(apart)):
            return apart
    return [together] if (together := _period(logs, unbounded)) else []


def _period(logs: Sequence[Path], settings: Mapping[str, Any]) -> Period | None:
    with MergedLogs(logs) as events, Survey(events, settings) as survey:
        outlines = [outline for outline in survey.outlines.values() if not outline.obstacle()]
    if not outlines:
        return None
    starts_s, ends_s = zip(*(outline.span_s for outline in outlines), strict=True)
    return Period(logs, min(starts_s), max(ends_s), outlines[0].settings.timezone)


def days_of(period: Period, settings: Mapping[str, Any]) -> list[Day]:
    """Return the trade dates of the period that lie between the settings' `start` and `end`."""
    asked, zone = resolve(settings), time_zone(period.timezone)
    start_s = max(period.start_s, asked.start.timestamp() if asked.start else -math.inf)
    end_s = min(period.end_s, asked.end.timestamp() if asked.end else math.inf)
    days = []
    while start_s < end_s:
        date = datetime.fromtimestamp(start_s, zone).date()
        midnight_s = datetime.combine(date + timedelta(days=1), time(), zone).timestamp()
        days.append(Day(date.isoformat(), start_s, min(midnight_s, end_s)))
        start_s = midnight_s
    return days


def require_room_for_days(whole: Case) -> None:
    """Raise `InputError` if the days' tables would replace, unasked, those of one unbroken replay."""
    record = ReplayRecord.read(whole.folder)
    if record and record.logs and not whole.force:
        raise InputError(f"{whole.folder}: holds the results of one unbroken replay; add --force to replace them")


def join_days(whole: Case, days: Sequence[Case]) -> None:
    """Write the days' tables as one set. Their record names no log, since no one replay gives them."""
    records = [ReplayRecord.read(day.folder) for day in days]
    digest = sha256("".join(record.model_dump_json() for record in records if record).encode()).hexdigest()
    record = ReplayRecord(
        logs=[], overrides={}, events_sha256=digest, version=package_version(), results_format=RESULTS_FORMAT
    )
    if record == ReplayRecord.read(whole.folder) and (whole.folder / f"runs.{whole.format}").is_file():
        return
    with TableWriter(whole.folder, whole.format, force=True) as tables:
        for day in days:
            for table in (table for table in TABLES if table != REJECTS):
                for block in ResultsFolder(day.folder).blocks(table):
                    tables.write(block)
    record.write(whole.folder)
