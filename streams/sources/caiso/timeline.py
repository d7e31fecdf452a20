"""When the facts of a replayed day become known."""

from datetime import UTC, date, datetime, time, timedelta

from streams.sources.reading.local_time import PACIFIC

AREA = "CISO"
EXTRA_HOURS = 6
"""How far past midnight the day-ahead run looks, which is further than any real-time run does."""


def moment(time_s: float) -> datetime:
    return datetime.fromtimestamp(time_s, UTC)


def published_s(day: date) -> int:
    """When a day's bids and first forecasts are known: an hour before its day-ahead run."""
    return round(datetime.combine(day - timedelta(days=1), time(9), PACIFIC).timestamp())
