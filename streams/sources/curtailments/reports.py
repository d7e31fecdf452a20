"""The reports' rows as segments of outages, each moment of an outage counted once."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, time, timedelta
from pathlib import Path

from streams.errors import InputError
from streams.sources.notes import Notes
from streams.sources.reading import spellings
from streams.sources.reading.local_time import PACIFIC, readings
from streams.sources.reading.table import Row, Table

NO_END = datetime.max.replace(tzinfo=UTC)

_OUTAGE, _RESOURCE, _TYPE = "OUTAGE MRID", "RESOURCE ID", "OUTAGE TYPE"
_START, _END = "CURTAILMENT START DATE TIME", "CURTAILMENT END DATE TIME"
_LOST, _PMAX = "CURTAILMENT MW", "RESOURCE PMAX MW"
COLUMNS = (_OUTAGE, _RESOURCE, _START, _END, _LOST, _PMAX)
FIRST_YEAR, LAST_YEAR = 2001, 2198


@dataclass(frozen=True)
class Segment:
    outage: str
    resource: str
    is_planned: bool
    start: datetime
    end: datetime
    lost_mw: float
    pmax_mw: float


def read_outages(paths: Sequence[Path], notes: Notes) -> list[list[Segment]]:
    """Each outage's segments, in order and without overlap. The order of `paths` does not matter."""
    reports = [rows for path in sorted(paths) if (rows := list(read_report(path, notes)))]
    if not reports:
        raise InputError(f"{', '.join(map(str, paths))}: there are no rows below the header")
    outages = merged([(_latest_start(rows), rows) for rows in reports])
    _describe(reports, outages, notes)
    return [segments for segments in outages if segments]


def merged(reports: Sequence[tuple[datetime, Sequence[Segment]]]) -> list[list[Segment]]:
    """Each outage's segments, from reports that are given as their latest start and their rows."""
    outages: dict[tuple[str, str], list[Segment]] = defaultdict(list)
    last_listed: dict[tuple[str, str], datetime] = {}
    for latest_start, rows in sorted(reports, key=lambda report: report[0]):
        listed: dict[tuple[str, str], dict[datetime, Segment]] = defaultdict(dict)
        for row in _with_repeated_hour(rows):
            listed[row.resource, row.outage][row.start] = row
        day_start = _midnight_before(latest_start)
        for key, segments in outages.items():
            # A report lists all that is still out, so an open outage that it omits was over by its day.
            if key not in listed and segments and segments[-1].end == NO_END and last_listed[key] < day_start:
                segments[-1] = replace(segments[-1], end=day_start)
        for key, latest_by_start in listed.items():
            first_start, last_listed[key] = min(latest_by_start), day_start
            kept = [replace(old, end=min(old.end, first_start)) for old in outages[key] if old.start < first_start]
            for start in sorted(latest_by_start):
                kept = _laid_over(kept, latest_by_start[start])
            outages[key] = kept
    return [segments for _, segments in sorted(outages.items())]


def _with_repeated_hour(rows: Sequence[Segment]) -> Iterator[Segment]:
    """When clocks go back, a row from 01:00 to 01:00 is the first such hour, and its twin from 01:00 the second."""
    hour = timedelta(hours=1)
    first_passes = {
        (row.resource, row.outage, row.start): row
        for row in rows
        if row.start == row.end and (row.start + hour).astimezone(PACIFIC).fold
    }
    twinned = {(row.resource, row.outage, row.start) for row in rows if row.start < row.end} if first_passes else set()
    for row in rows:
        key = (row.resource, row.outage, row.start)
        if key not in first_passes or key not in twinned or row.start < row.end <= row.start + hour:
            yield row
        elif row.start < row.end:
            yield replace(first_passes[key], end=row.start + hour)
            yield replace(row, start=row.start + hour)


def _laid_over(earlier: Sequence[Segment], new: Segment) -> list[Segment]:
    """`new` wins where they overlap. A segment with no end stops where the next begins."""
    before = [replace(old, end=min(old.end, new.start)) for old in earlier]
    after = [replace(old, start=max(old.start, new.end)) for old in earlier if old.end != NO_END]
    return [segment for segment in (*before, new, *after) if segment.start < segment.end]


def _latest_start(rows: Sequence[Segment]) -> datetime:
    """A report lists what had begun by its day's end, so this dates it."""
    return max(row.start for row in rows)


def _midnight_before(moment: datetime) -> datetime:
    return datetime.combine(moment.astimezone(PACIFIC).date(), time(), PACIFIC).astimezone(UTC)


def read_report(path: Path, notes: Notes, data: bytes | None = None) -> Iterator[Segment]:
    """One report's rows as they stand. `data` stands in for the file's content."""
    table = Table(path, COLUMNS, notes, data=data, sheet="PREV_DAY_OUTAGES")
    rows = list(table)
    day_first = spellings.day_comes_first(row.text(name) for row in rows for name in (_START, _END) if row.has(name))
    unclear_rows = 0
    for row in rows:
        written_start = _written_time(row, _START, day_first)
        start, end = _earliest(written_start), NO_END
        written = [written_start]
        if row.has(_END):
            written.append(_written_time(row, _END, day_first))
            end = _earliest(written[1])
            if end < start:
                end = max(readings(written[1], PACIFIC), default=end)
            if end < start and readings(written_start, PACIFIC):
                raise row.error(_END, f"{row.text(_END)} is before the start, {row.text(_START)}")
        unclear_rows += any(len(readings(one, PACIFIC)) != 1 for one in written)
        yield Segment(
            outage=row.name(_OUTAGE),
            resource=row.name(_RESOURCE),
            is_planned=row.has(_TYPE) and row.text(_TYPE).casefold() == "planned",
            start=start,
            end=max(start, end),
            lost_mw=row.number(_LOST, least=0),
            pmax_mw=row.number(_PMAX, least=0),
        )
    if unclear_rows:
        notes.assumed.append(
            f"{path.name}: {unclear_rows} rows have a time that the clock repeats or skips. It is read as before the "
            "change, unless the row would then end before it starts."
        )


def _written_time(row: Row, column: str, day_first: bool | None) -> datetime:
    try:
        written = spellings.parse_time(row.text(column), day_first)
    except ValueError as error:
        raise row.error(column, str(error)) from None
    if not FIRST_YEAR <= written.year <= LAST_YEAR:
        raise row.error(column, f"{row.text(column)} is not within the years {FIRST_YEAR} to {LAST_YEAR}")
    return written


def _earliest(written: datetime) -> datetime:
    return (written if written.tzinfo else written.replace(tzinfo=PACIFIC)).astimezone(UTC)


def _describe(reports: Sequence[Sequence[Segment]], outages: Sequence[Sequence[Segment]], notes: Notes) -> None:
    rows = [row for report in reports for row in report]
    resources = {row.resource for row in rows}
    notes.read.append(f"{len(rows):,} rows: {len(outages):,} outages of {len(resources):,} resources.")
    notes.assumed.append("Times are Pacific. Where rows of one outage overlap, the later report or row holds.")
    if endless := sum(segment.end == NO_END for segments in outages for segment in segments):
        notes.assumed.append(f"{endless:,} outages have no end in the last report, and last for ever.")
