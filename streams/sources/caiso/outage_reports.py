"""What the curtailed-generator reports say of one day. Of a year's rows, only the day's are merged."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import polars as pl

from streams.sources.caiso.series import midnight_s
from streams.sources.caiso.source_file import SourceFile
from streams.sources.curtailments.reports import COLUMNS, FIRST_YEAR, LAST_YEAR, NO_END, Segment, merged, read_report
from streams.sources.notes import Notes
from streams.sources.reading.local_time import PACIFIC
from streams.sources.reading.table import folded

_KEY = ["resource", "outage"]
_SCHEMA = pl.Schema(
    {
        "outage": pl.String,
        "resource": pl.String,
        "is_planned": pl.Boolean,
        "start_s": pl.Int64,
        "end_s": pl.Int64,
        "lost_mw": pl.Float64,
        "pmax_mw": pl.Float64,
    }
)
_NO_END_S = 2**62
_DAY_S, _STANDARD_OFFSET_S = 86_400, 8 * 3600
# CAISO's report has about 1,500 rows that begin on its day, and a few long outages that began on each day before.
_FULL_REPORT_ROWS, _LEAST_SHARE_OF_ROWS = 100, 0.2


class OutageReports:
    def __init__(self, files: Sequence[SourceFile], notes: Notes) -> None:
        self._reports = [rows for file in files if (rows := _read(file, notes)).height]
        self._is_given = bool(files)
        self._usual_rows_a_day = max(map(_usual_rows_a_day, self._reports), default=0)

    def on(self, day: date, notes: Notes) -> tuple[Segment, ...] | None:
        """The segments that touch the day, cut to it. None if no report covers the day."""
        start_s, end_s = midnight_s(day), midnight_s(day + timedelta(days=1))
        segments = self._between(start_s, end_s) if self._covers(start_s, end_s) else ()
        if self._is_given and not segments:
            notes.assumed.append(f"The outage reports do not cover {day}, so it is replayed as if none were given.")
        return segments or None

    def rows(self) -> list[Segment]:
        """Every row of every report, repeats included."""
        return [
            Segment(outage, resource, is_planned, _moment(from_s), _moment(to_s), lost_mw, pmax_mw)
            for rows in self._reports
            for outage, resource, is_planned, from_s, to_s, lost_mw, pmax_mw in rows.iter_rows()
        ]

    def _covers(self, start_s: int, end_s: int) -> bool:
        """The few long outages that reach back from a later report are not the list of an earlier day."""
        begun = sum(rows["start_s"].is_between(start_s, end_s, closed="left").sum() for rows in self._reports)
        is_full = self._usual_rows_a_day >= _FULL_REPORT_ROWS
        return bool(self._reports) and (not is_full or begun >= _LEAST_SHARE_OF_ROWS * self._usual_rows_a_day)

    def _between(self, start_s: int, end_s: int) -> tuple[Segment, ...]:
        touches = (pl.col("start_s") < end_s) & (pl.col("end_s") > start_s)
        outages = pl.concat([rows.filter(touches).select(_KEY) for rows in self._reports]).unique()
        # An outage's other rows matter too: a later one may end it early.
        reports = [
            (_moment(rows.select(pl.max("start_s")).item()), _segments(rows, outages, end_s)) for rows in self._reports
        ]
        start, end = _moment(start_s), _moment(end_s)
        return tuple(
            replace(segment, start=max(segment.start, start), end=min(segment.end, end))
            for segments in merged(reports)
            for segment in segments
            if segment.start < end and segment.end > start
        )


def _segments(rows: pl.DataFrame, outages: pl.DataFrame, end_s: int) -> list[Segment]:
    """These outages' rows, less those that ended over a day before and cannot bear on a row that had not."""
    own = rows.filter(pl.col("outage").is_in(outages["outage"].implode()))
    is_recent = pl.col("end_s") > end_s - 2 * _DAY_S
    first_recent_s = pl.col("start_s").filter(is_recent).min().over(_KEY)
    is_first = pl.col("start_s") == pl.col("start_s").min().over(_KEY)
    bears = is_first | ((pl.col("start_s") >= first_recent_s) & (pl.col("start_s") < end_s))
    return [
        Segment(outage, resource, is_planned, _moment(from_s), _moment(to_s), lost_mw, pmax_mw)
        for outage, resource, is_planned, from_s, to_s, lost_mw, pmax_mw in own.filter(bears).iter_rows()
    ]


def _moment(time_s: int) -> datetime:
    return NO_END if time_s == _NO_END_S else datetime.fromtimestamp(time_s, UTC)


def _usual_rows_a_day(rows: pl.DataFrame) -> int:
    """How many rows begin on the day of the median row."""
    day = (pl.col("start_s") - _STANDARD_OFFSET_S) // _DAY_S
    return int(rows.select(day.alias("day")).select(pl.len().over("day").median()).item())


def _read(file: SourceFile, notes: Notes) -> pl.DataFrame:
    rows = _read_quickly(file)
    return _read_by_row(file, notes) if rows is None else rows


def _read_by_row(file: SourceFile, notes: Notes) -> pl.DataFrame:
    rows = [
        (
            row.outage,
            row.resource,
            row.is_planned,
            round(row.start.timestamp()),
            _NO_END_S if row.end == NO_END else round(row.end.timestamp()),
            row.lost_mw,
            row.pmax_mw,
        )
        for row in read_report(file.path, notes, file.packed)
    ]
    return pl.DataFrame(rows, _SCHEMA, orient="row")


def _read_quickly(file: SourceFile) -> pl.DataFrame | None:
    """None where any cell needs the careful reader, which also words the errors."""
    cells = file.plain_cells([*COLUMNS, "OUTAGE TYPE"])
    if cells is None:
        return None
    outage, resource, start, end, lost, pmax = (pl.col(folded(column)) for column in COLUMNS)
    try:
        rows = cells.select(
            outage=outage.cast(pl.Int64).cast(pl.String),
            resource=resource.str.strip_chars(),
            is_planned=pl.col("outage type").str.strip_chars().str.to_lowercase().eq_missing("planned"),
            start_s=_posix_s(start),
            end_s=_posix_s(end).fill_null(_NO_END_S),
            lost_mw=lost.cast(pl.Float64),
            pmax_mw=pmax.cast(pl.Float64),
        )
    except pl.exceptions.PolarsError:
        return None
    first_s, last_s = midnight_s(date(FIRST_YEAR, 1, 1)), midnight_s(date(LAST_YEAR, 12, 31))
    is_sound = pl.all_horizontal(
        pl.all().is_not_null(),
        pl.col("start_s").is_between(first_s, last_s),
        pl.col("end_s").is_between(pl.col("start_s"), last_s) | (pl.col("end_s") == _NO_END_S),
        pl.col("lost_mw", "pmax_mw").is_between(0, 1e9),
    )
    return rows if rows.select(is_sound.all()).item() else None


def _posix_s(text: pl.Expr) -> pl.Expr:
    """A time that the clock repeats or skips is read as before the change."""
    wall = text.str.to_datetime("%Y-%m-%d %H:%M:%S")
    placed = wall.dt.replace_time_zone(PACIFIC.key, ambiguous="earliest", non_existent="null")
    return placed.dt.epoch("s").fill_null(wall.dt.epoch("s") + _STANDARD_OFFSET_S)
