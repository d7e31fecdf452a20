"""The `--interval` of `explain` and `report`."""

from datetime import UTC, datetime

from streams.errors import InputError


def moment_of(interval: datetime | str) -> datetime:
    """Return the moment that the option names, in UTC."""
    try:
        moment = datetime.fromisoformat(interval.strip().upper()) if isinstance(interval, str) else interval
    except ValueError:
        raise InputError(f"--interval: {interval!r} is not a time such as 2024-07-10T00:05:00Z") from None
    if moment.utcoffset() is None:
        raise InputError(f"--interval: {interval} has no time zone; add Z for UTC, or an offset such as -07:00")
    if not 1970 < moment.year < 2200:
        raise InputError(f"--interval: the year {moment.year} is outside 1971 to 2199")
    return moment.astimezone(UTC)
