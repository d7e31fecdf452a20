"""The times given to facts that carry none of their own, such as a test case or a fleet."""

from datetime import UTC, date, datetime, time, timedelta

from pydantic import TypeAdapter, ValidationError

from schemas.base import Time
from schemas.event import DEFINED_AT as DEFINED_AT
from schemas.settings import Settings, time_zone
from streams.errors import InputError

DEFAULT_DAY = date(2024, 7, 10)


def midnight(day: date) -> datetime:
    """In the market's default zone."""
    return datetime.combine(day, time(), time_zone(Settings().timezone)).astimezone(UTC)


def parse_start(text: str) -> datetime:
    try:
        start: datetime = TypeAdapter(Time).validate_python(text)
    except ValidationError:
        raise InputError(f"--start: {text!r} is not a time with an offset, such as 2024-07-10T00:00:00-07:00") from None
    if not 1971 <= start.year <= 2198:
        raise InputError(f"--start: the year {start.year} is outside 1971 to 2198")
    if start.timestamp() % 300:
        raise InputError(f"--start: {text} is not on a five-minute mark")
    return start


def defined_at(start: datetime | None) -> datetime:
    """Early enough for the case's own runs, and for the events of any log that is replayed with it."""
    return min(DEFINED_AT, start - timedelta(days=2)) if start else DEFINED_AT
