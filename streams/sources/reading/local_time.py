"""Clock readings as UTC, also on the days when clocks change. What cannot be placed for sure raises `ValueError`."""

import re
from datetime import MAXYEAR, MINYEAR, UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from schemas.base import suggestion

PACIFIC = ZoneInfo("America/Los_Angeles")
_OFFSET = re.compile(r"(?:UTC)?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", re.IGNORECASE)


def zone_named(name: str) -> tzinfo:
    """A zone such as `America/Los_Angeles`, in any letter case, or a fixed offset such as `-08:00`."""
    if offset := _OFFSET.fullmatch(name):
        return timezone(int(f"{offset[1]}1") * timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)))
    zones = {zone.casefold(): zone for zone in sorted(available_timezones() - {"localtime"})}
    if name.casefold() not in zones:
        hint = suggestion(name, list(zones.values()))
        raise ValueError(f"{name!r} is not a time zone such as America/Los_Angeles, UTC or -08:00{hint}")
    return ZoneInfo(zones[name.casefold()])


def readings(time: datetime, zone: tzinfo) -> list[datetime]:
    """The moments at which clocks show `time`, in order: none in spring's skipped hour, two in autumn's repeated one.

    A time with an offset of its own has one.
    """
    if not MINYEAR < time.year < MAXYEAR:  # a change of zone could leave the calendar
        raise ValueError(f"the year {time.year} is outside 1970 to 2199")
    if time.tzinfo is not None:
        return [time.astimezone(UTC)]
    moments = {time.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1)}
    return sorted(moment for moment in moments if moment.astimezone(zone).replace(tzinfo=None) == time)


def to_utc(time: datetime, zone: tzinfo) -> datetime:
    """The one moment that `time` can mean."""
    first, *others = _existing(time, zone)
    if others:
        spelt = " or ".join(moment.astimezone(zone).isoformat(" ", "minutes") for moment in (first, *others))
        raise ValueError(f"{time:%Y-%m-%d %H:%M} is ambiguous: clocks in {zone} show it twice. Write {spelt}")
    return first


class SeriesClock:
    """Places the times of one series that runs forward: a repeated reading is the second once the first has passed."""

    def __init__(self, zone: tzinfo) -> None:
        self._zone = zone
        self._latest: datetime | None = None

    def to_utc(self, time: datetime) -> datetime:
        moments = _existing(time, self._zone)
        self._latest = moments[-1] if self._latest is not None and moments[0] <= self._latest else moments[0]
        return self._latest


def _existing(time: datetime, zone: tzinfo) -> list[datetime]:
    if moments := readings(time, zone):
        return moments
    raise ValueError(f"{time:%Y-%m-%d %H:%M} does not exist in {zone}: clocks skip it")
