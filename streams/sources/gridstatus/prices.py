"""A table of prices, with a row for each location and interval."""

from collections.abc import Collection, Iterator
from datetime import tzinfo
from typing import NamedTuple

from streams.sources.gridstatus.columns import column_of
from streams.sources.gridstatus.intervals import Interval, intervals, spacing_s
from streams.sources.notes import Notes
from streams.sources.reading.table import Row, Table, folded

RUN_BY_LENGTH_S = {3600: "DAM", 900: "FMM", 300: "RTD"}
LENGTH_S = {"DAM": 3600, "HASP": 900, "FMM": 900, "RTD": 300}
_RUNS = {
    **dict.fromkeys(("day ahead hourly", "dam"), "DAM"),
    **dict.fromkeys(("real time 15 min", "fmm", "rtpd"), "FMM"),
    **dict.fromkeys(("real time 5 min", "rtd"), "RTD"),
    "hasp": "HASP",
}
_COMPONENTS = ("lmp", "energy", "congestion", "loss", "ghg")
_ROUNDING = 0.02  # $/MWh, of four components that were each rounded to the cent


class Price(NamedTuple):
    interval: Interval
    run: str
    location: str
    components: dict[str, float]


def read_prices(
    table: Table, zone: tzinfo, notes: Notes, only: Collection[str] | None = None, day_first: bool | None = None
) -> Iterator[Price]:
    """The rows that have an LMP. `only` names the locations to read, in capitals."""
    location, market = column_of(table, "location") or "", column_of(table, "market")
    columns = {part: column for part in _COMPONENTS if (column := column_of(table, part))}
    rows = [row for row in table if only is None or row.name(location).upper() in only]
    found = intervals(table, rows, zone, notes, day_first)
    spacing = spacing_s(found)
    blank = unexplained = 0
    for interval in found:
        row = interval.row
        parts = {part: row.number(column) for part, column in columns.items() if row.has(column)}
        if "lmp" not in parts:
            blank += 1
            continue
        run = _named_run(row, market) if market else _run_by_length(row, interval.length_s or spacing)
        if interval.start_s % LENGTH_S[run] or interval.length_s not in (None, LENGTH_S[run]):
            reason = f"does not begin one interval of {run}, which has {LENGTH_S[run] // 60} minutes; was it resampled?"
            raise row.error(column_of(table, "start") or "", reason)
        if parts.keys() >= {"energy", "congestion", "loss"}:
            unexplained += abs(2 * parts["lmp"] - sum(parts.values())) > _ROUNDING
        yield Price(interval, run, row.name(location), parts)
    if not market and rows:
        notes.assumed.append(f"{table.label}: names no market, so 5, 15 and 60 minutes mean RTD, FMM and DAM.")
    if blank:
        notes.left_out.append(f"{table.label}: {blank:,} rows with no LMP.")
    if unexplained:
        cause = "" if "ghg" in columns else " The table has no GHG column, which may be the rest."
        notes.read.append(f"{table.label}: {unexplained:,} LMPs are not the sum of their components.{cause}")


def _named_run(row: Row, column: str) -> str:
    text = row.text(column)
    if run := _RUNS.get(folded(text).removeprefix("markets.")):
        return run
    known = "REAL_TIME_5_MIN, REAL_TIME_15_MIN, DAY_AHEAD_HOURLY, RTD, FMM, HASP or DAM"
    raise row.error(column, f"{text[:40]!r} is not {known}")


def _run_by_length(row: Row, length_s: int | None) -> str:
    if run := RUN_BY_LENGTH_S.get(length_s or 0):
        return run
    raise row.table.header_error("market", "is missing, and the intervals are not of 5, 15 or 60 minutes")
