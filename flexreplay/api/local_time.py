"""The column that frames add to a table: the interval's start on the market's own clock."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import polars as pl
from polars import col

from clearing.core.horizon import trade_hour
from flexreplay.interval_option import settings_in
from schemas.settings import Settings, time_zone
from streams.errors import InputError
from streams.tables.replay_record import ReplayRecord, recorded_logs
from streams.tables.results_reader import ResultsFolder

LOCAL_START = "interval_start_local"


class ZoneChange(NamedTuple):
    market: str
    run_at: datetime
    zone: str | None


def zone_changes(folder: ResultsFolder) -> list[ZoneChange]:
    """Each market's time zone from its first run, and again from each run at which it changed."""
    columns = ["market", "run_at", "timezone", "interval_start", "trade_date", "hour_ending"]
    try:
        frames = [pl.DataFrame(batch) for batch in folder.batches("runs", columns)]
    except InputError:  # the other tables can still be read, and asking for this one names the fault
        return []
    changes = []
    for (market,), runs in pl.concat(frames).group_by("market", maintain_order=True) if frames else ():
        if len(unstated := runs.filter(col("timezone").is_null())):
            runs = runs.with_columns(col("timezone").fill_null(pl.lit(_fitting_zone(folder, unstated), pl.String)))
        firsts = runs.filter(col("timezone").rle_id().is_first_distinct())
        changes += [ZoneChange(str(market), *row) for row in firsts.select("run_at", "timezone").rows()]
    return changes


def _fitting_zone(folder: ResultsFolder, runs: pl.DataFrame) -> str | None:
    """Release 0.1 did not store the zone. Return the first likely one that gives the runs' trade dates and hours."""
    hours = runs.select(col("interval_start").dt.epoch("s"), "trade_date", "hour_ending").rows()
    for name in _likely_zones(folder.folder, runs["market"][0]):
        zone = time_zone(name)
        if all(trade_hour(start_s, zone) == (day, hour) for start_s, day, hour in hours):
            return name
    return None


def _likely_zones(folder: Path, market: str) -> Iterator[str]:
    with suppress(InputError):
        if record := ReplayRecord.read(folder):
            yield record.overrides.get("timezone") or settings_in(recorded_logs(folder), {}, market).timezone
    yield Settings().timezone


def with_local_start(rows: pl.DataFrame, changes: Sequence[ZoneChange]) -> pl.DataFrame:
    """A column can carry only one zone, so with several it holds each market's clock time with none."""
    if "interval_start" not in rows.columns:
        return rows
    if len(zones := {change.zone for change in changes}) == 1 and (zone := zones.pop()):
        return rows.with_columns(local_start(zone))
    local, seen = pl.lit(None, pl.Datetime("us")), set()
    for market, run_at, name in changes:
        holds = (col("market") == market) & ((col("run_at") >= run_at) | (market not in seen))
        local = pl.when(holds).then(local_start(name).dt.replace_time_zone(None) if name else None).otherwise(local)
        seen.add(market)
    return rows.with_columns(local.alias(LOCAL_START))


def local_start(zone: str) -> pl.Expr:
    start, offset = col("interval_start").alias(LOCAL_START), time_zone(zone).utcoffset(None)
    if offset is None or zone[0] not in "+-":
        return start.dt.convert_time_zone(zone)
    hours, rest = divmod(offset, timedelta(hours=1))
    if rest or not -12 <= hours <= 14:  # Polars knows only the zones that have a name
        return start.dt.replace_time_zone(None) + offset
    return start.dt.convert_time_zone(f"Etc/GMT{-hours:+d}")  # these names have the opposite sign
