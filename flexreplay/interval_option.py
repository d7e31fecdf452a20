"""The `--interval` of `explain` and `report`: a time with an offset, or one on the market's own clock."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import Any

from schemas.base import FieldError
from schemas.codec import parse_event
from schemas.events import Rules
from schemas.settings import Settings, resolve, time_zone
from streams.errors import InputError
from streams.logs.log_text import read_lines
from streams.sources.reading.local_time import readings, to_utc
from streams.tables.replay_record import ReplayRecord


def moment_of(
    interval: datetime | str, zone: Callable[[], tzinfo] | None = None, option: str = "--interval"
) -> datetime:
    """Return the moment that the option names, in UTC.

    Text with no offset is read in `zone`, which is looked up only then. A naive `datetime` is refused, since to Python
    it is on the computer's clock.
    """
    try:
        moment = datetime.fromisoformat(interval.strip().upper()) if isinstance(interval, str) else interval
    except ValueError:
        examples = "'2024-07-09 17:05' or 2024-07-10T00:05:00Z"
        raise InputError(f"{option}: {interval!r} is not a time such as {examples}") from None
    if not 1970 < moment.year < 2200:
        raise InputError(f"{option}: the year {moment.year} is outside 1971 to 2199")
    if moment.utcoffset() is not None:
        return moment.astimezone(UTC)
    if zone is None or not isinstance(interval, str):
        raise InputError(f"{option}: {interval} has no time zone; add Z for UTC, or an offset such as -07:00")
    market_zone = zone()
    try:
        return to_utc(moment, market_zone)
    except ValueError as error:
        advice = "" if readings(moment, market_zone) else ". Give a time before or after that hour, or one in UTC"
        raise InputError(f"{option}: {error}{advice}") from None


def zone_of(folders: Iterable[Path], logs: Sequence[Path] = ()) -> tzinfo:
    """Return the time zone that these results folders share. `logs` stand in for those that they recorded."""
    names = set()
    for folder in folders:
        record = ReplayRecord.read(folder) or ReplayRecord(logs=[], overrides={})
        recorded = [(folder.resolve() / log).resolve() for log in record.logs]
        kept = recorded if all(log.is_file() for log in recorded) else []
        names.add(record.overrides.get("timezone") or settings_in(logs or kept, record.overrides).timezone)
    if len(names) != 1:
        raise InputError("--interval: these results are in different time zones; give a time with Z or an offset")
    return time_zone(names.pop())


def settings_in(logs: Sequence[Path], overrides: Mapping[str, Any], market: str | None = None) -> Settings:
    """Return the settings that the logs' rules end with, at the cost of parsing only those events."""
    if not logs or any(log.exists() and not log.is_file() for log in logs):
        raise InputError("a local time or --run-at needs the market's log in a file; give a time with Z or an offset")
    found: list[Rules] = []
    for log in logs:
        for _, text in read_lines(log):
            with suppress(FieldError, UnicodeEncodeError):  # bad events are for the replay to report
                if '"rules"' in text and isinstance(event := parse_event(text.encode()), Rules):
                    found.append(event)
    layers: dict[str, list[Mapping[str, Any]]] = {}
    for rules in sorted(found, key=lambda rules: rules.at):
        if market in (None, rules.market):
            with suppress(FieldError):
                resolve(*(earlier := layers.setdefault(rules.market, [])), rules.settings, overrides)
                earlier.append(rules.settings)
    try:
        by_market = [resolve(*own, overrides) for own in layers.values()] or [resolve(overrides)]
    except FieldError as error:
        raise InputError(f"settings: {error}") from None
    if len({settings.timezone for settings in by_market}) > 1:
        raise InputError("the log's markets are in different time zones; give a time with Z or an offset")
    return by_market[0]
