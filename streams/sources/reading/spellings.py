"""Numbers and dates as people and spreadsheets write them. What cannot be read for sure raises `ValueError`."""

import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from typing import Literal

from dateutil import parser

from streams.sources.reading.local_time import zone_named

DateOrder = Literal["mdy", "dmy"]
DecimalMark = Literal["point", "comma"]

NO_VALUE = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none"})
"""In lower case."""

_SIGNS_AND_SPACES = str.maketrans({"\N{MINUS SIGN}": "-", "\xa0": " ", "\u202f": " ", "\u2019": " ", "'": " "})
_NUMBER_BY_MARK = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{grouping} ]\d{{3}})+)([{mark}]\d*)?([eE][+-]?\d+)?", re.ASCII
    )
    for mark, grouping in (".,", ",.")
}
_PLAIN_NUMBER = re.compile(r"\s*-?\d{1,20}(\.\d+)?\s*", re.ASCII)
_DOLLARS = r"(?:US ?\$|\$|USD)"
_ACCOUNTING_ZERO = re.compile(rf"{_DOLLARS} *-|- *\$")
_DOLLARS_FIRST = re.compile(rf"([+-]?) *{_DOLLARS} *(.*)")
_BRACKETED = re.compile(r"(\$?) *\(([^()+-]*)\)")
_LAST_DIGIT = re.compile(r".*\d\)?", re.DOTALL)
_UNIT = re.compile(r"%|[A-Za-z$/][A-Za-z$/ .-]*")
_COMMON_UNIT = re.compile(r"%|\$|\$?/.*|[kmg]wh?(/.*)?|h|hrs?|hours?|min|mins|minutes|(mm)?btu/.*", re.IGNORECASE)
_WHOLE_NUMBER = re.compile(r"(\d+)[.,]00?")
_YEAR_LAST = re.compile(r"(?:[A-Za-z]+,? )?(\d\d?)([/.-]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)")
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?(Z|[+-]\d\d:\d\d)?)?", re.ASCII)
_TIME_OF_DAY = re.compile(r"\d\d?(:\d\d(:\d\d)?( ?[AP]M)?| ?[AP]M) ?(Z|[+-]\d\d:?\d\d)?", re.IGNORECASE)
_HALF_OF_DAY = re.compile(r"(?<=\d)\s?([AP])\.?(?:M\.?)?(?![\w.])", re.IGNORECASE)
_END_OF_DAY = re.compile(r"(?<=[ T])24(?=:00(:00)?(?![:\d]))")
_OFFSET_FROM_UTC = re.compile(r"(?:UTC|GMT) ?([+-][\d:]+)", re.IGNORECASE)
_SPREADSHEET_DAYS = re.compile(r"[2-7]\d{4}([.,]\d+)?")
_SPREADSHEET_DAY_ZERO = datetime.fromisoformat("1899-12-30")
_UNLIKE_DEFAULTS = (datetime.fromisoformat("2000-01-01"), datetime.fromisoformat("2004-03-02"))


class AmbiguousDateError(ValueError):
    """A date that needs to be told whether its day or its month comes first."""


class AmbiguousNumberError(ValueError):
    """A number that needs to be told its decimal mark."""


def _bare(text: str) -> str:
    """The number without its dollar sign, and with a minus sign for an accountant's brackets."""
    text = text.translate(_SIGNS_AND_SPACES).replace("\N{EN DASH}", "-").strip()
    if len(text) > 100:
        return text
    if _ACCOUNTING_ZERO.fullmatch(text):
        return "0"
    if bracketed := _BRACKETED.fullmatch(text):
        text = f"-{bracketed[1]}{bracketed[2].strip()}"
    if dollars := _DOLLARS_FIRST.fullmatch(text):
        return dollars[1] + dollars[2]
    return text.removesuffix("$").rstrip()


def split_unit(text: str) -> tuple[str, str]:
    """`510 MW` as `510` and `MW`. The unit is empty if there is none."""
    if (number := _LAST_DIGIT.match(text)) and _UNIT.fullmatch(unit := text[number.end() :].strip()) and unit != "$":
        return number[0], unit
    return text, ""


def _readings(text: str) -> dict[str, float]:
    """The text's value under each decimal mark that can explain it."""
    plain = _bare(text)
    return {
        mark: float(re.sub(rf"[^\d{mark}eE+-]", "", plain).replace(",", "."))
        for mark, pattern in _NUMBER_BY_MARK.items()
        if pattern.fullmatch(plain)
    }


def identifier(text: str) -> str:
    """A numeric one that was saved as `101.0` is `101`."""
    return whole[1] if (whole := _WHOLE_NUMBER.fullmatch(text)) else text


def is_plain_number(text: str) -> bool:
    """Digits with at most a sign and a decimal point: what a comma-separated file needs no evidence for."""
    return _PLAIN_NUMBER.fullmatch(text) is not None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks of those cells that can be read only one way."""
    marks: set[str] = set()
    for cell in cells:
        number, unit = split_unit(cell)
        is_list = cell.startswith("(") and "." not in cell and "$" not in cell  # as `(1,2)` may be
        if not is_list and (not unit or _COMMON_UNIT.fullmatch(unit)) and len(readings := _readings(number)) == 1:
            marks.update(readings)
    return marks


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that these cells use, if those that can be read only one way agree."""
    marks = decimal_marks(cells)
    return marks.pop() if len(marks) == 1 else None


def parse_number(text: str, file_mark: Callable[[], str | None]) -> float:
    """`file_mark` is asked for the decimal mark only where the text, like `1,234`, has two readings."""
    readings = _readings(text)
    if not readings or not all(map(math.isfinite, readings.values())):
        raise ValueError(f"{text[:60]!r} is not a number" if text else "is empty, and needs a number")
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    mark = file_mark()
    if mark is None:
        low, high = sorted(readings.values())
        raise AmbiguousNumberError(
            f"{text!r} is ambiguous: it may be {low:g} or {high:g}, and the file's other numbers do not settle it. "
            "Write it with a decimal point and no thousands separator, in a file with commas between fields"
        )
    return readings[mark]


def day_comes_first(cells: Iterable[str]) -> bool | None:
    """Whether dates like 05/07/2020 begin with the day, if those that can be read only one way agree."""
    orders = set()
    for match in filter(None, map(_YEAR_LAST.match, cells)):
        if int(match[1]) > 12 or match[2] == ".":
            orders.add(True)
        if int(match[3]) > 12:
            orders.add(False)
    return orders.pop() if len(orders) == 1 else None


def has_year_last(text: str) -> bool:
    """Whether it begins with a date such as 7/10/2024, whose order of day and month must be known."""
    return _YEAR_LAST.match(text) is not None


def is_time_of_day(text: str) -> bool:
    """Whether it begins with hours and minutes and has no date, as `13:05` and `1:05 PM` do."""
    return _TIME_OF_DAY.fullmatch(_HALF_OF_DAY.sub(r" \1M", text)) is not None


def parse_time(text: str, day_first: bool | None) -> datetime:
    """A date, or a date and time. It has a zone only if the text gives an offset."""
    if _ISO_TIME.fullmatch(text):  # the usual spelling, for which dateutil is many times slower
        with suppress(ValueError):
            return datetime.fromisoformat(text)
    if _SPREADSHEET_DAYS.fullmatch(text):
        return _SPREADSHEET_DAY_ZERO + timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
    year_last = _YEAR_LAST.match(text)
    if year_last and day_first is None and int(year_last[1]) != int(year_last[3]):
        raise AmbiguousDateError(
            f"{text!r} is ambiguous: the column does not settle whether day or month comes first. "
            "Write dates as 2020-07-15"
        )
    plain = text
    if year_last:  # dateutil would swap a day and month that do not fit, and take the century from today's date
        month, day = (int(year_last[group]) for group in ((3, 1) if day_first else (1, 3)))
        if month > 12:
            raise ValueError(f"{text[:60]!r} is not a date with the {'day' if day_first else 'month'} first")
        year = year_last[4] if len(year_last[4]) == 4 else ("19" if year_last[4] >= "70" else "20") + year_last[4]
        plain = f"{year}-{month:02}-{day:02}{text[year_last.end() :]}"
    plain, days_on = _END_OF_DAY.subn("00", _HALF_OF_DAY.sub(r" \1M", plain))
    if offset := _OFFSET_FROM_UTC.search(plain):  # dateutil takes UTC-7 as POSIX does, for 7 hours east
        plain = plain.replace(offset[0], "")
    with suppress(ValueError, OverflowError):
        # dateutil fills what is missing from a default, so two defaults show whether anything was.
        first, second = (parser.parse(plain, default=default, tzinfos=_stated_zone) for default in _UNLIKE_DEFAULTS)
        if first == second and not (offset and first.tzinfo):
            return first.replace(tzinfo=zone_named(offset[1]) if offset else first.tzinfo) + timedelta(days=days_on)
    raise ValueError(f"{text[:60]!r} is not a date and time such as 2020-07-15 13:00")


def _stated_zone(name: str | None, offset_s: int | None) -> timezone | None:
    """Left to itself, dateutil knows the zone names of the machine that it runs on, and ignores the rest."""
    if offset_s is not None:
        return timezone(timedelta(seconds=offset_s))
    if name:
        raise ValueError(name)
    return None
