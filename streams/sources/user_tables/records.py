"""A table's rows as values by field, and the faults found on the way."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta, tzinfo
from functools import cached_property, partial
from typing import Any

from schemas.base import FieldError, suggestion
from schemas.errors import Model, validated
from streams.errors import InputError
from streams.sources.mapping import NameMap
from streams.sources.reading import local_time, spellings
from streams.sources.reading.faults import Faults as Faults
from streams.sources.reading.spellings import DateOrder
from streams.sources.reading.table import Row, Table
from streams.sources.user_tables.columns import Kind, key
from streams.sources.user_tables.quantities import quantity

_FLAGS = dict.fromkeys(("true", "t", "yes", "y", "on", "online", "1", "1.0"), True) | dict.fromkeys(
    ("false", "f", "no", "n", "off", "offline", "0", "0.0"), False
)
_HOUR_ENDING = re.compile(r"(?:HE ?)?(\d\d?)(?::00){0,2}", re.IGNORECASE)
_HOUR = timedelta(hours=1)
Placer = Callable[[datetime], datetime]


def _is_total(row: Row) -> bool:
    return next(filter(str.strip, row.cells)).strip(" :").casefold() in ("total", "totals", "grand total", "sum")


class UserTable:
    def __init__(self, table: Table, name: str, kind: Kind, zone: tzinfo, names: NameMap) -> None:
        """`name` is that of the file or sheet."""
        self.name = name
        self.table, self.kind, self.zone, self.names = table, kind, zone, names
        self.assumed_zone = False
        self.date_order: DateOrder | None = None
        self.said: set[str] = set()
        """What was assumed in reading its cells."""
        self.misshapen: list[InputError] = []
        """The faults of its header, and rows with too many or too few fields."""
        unitless: dict[str, str] = {}
        self.columns: dict[str, str] = {}
        self.factors: dict[str, float] = {}
        ranks: dict[str, int] = {}
        known = [(kind.spellings[key(name)], name) for name in table.columns if key(name) in kind.spellings]
        for (field, rank, factor), name in sorted(known, key=lambda match: match[0][1]):
            if ranks.setdefault(field, rank) < rank:
                continue
            if field in self.columns:
                self.misshapen.append(table.header_error(name, f"means the same as {self.columns[field]!r}"))
                continue
            if factor is None:
                unitless[field] = name
            self.columns[field], self.factors[field] = name, factor or 1
        self.unread = [name for name in table.columns if name not in self.columns.values()]
        self.records = [Record(self, row) for row in table.rows(self.misshapen.append)]
        ends_in_total = [record for record in self.records if _is_total(record.row)] == self.records[-1:]
        self.total = self.records.pop() if ends_in_total and self.records else None
        for field, name in unitless.items():
            cells = (record.row.text(name) for record in self.records if record.has(field))
            if not all(spellings.split_unit(cell)[1] for cell in cells):
                reason = f"does not say its unit; call it {field!r} if it is in that unit"
                self.misshapen.append(table.header_error(name, reason))

    def check_cells(self, faults: Faults) -> None:
        """Name every cell that cannot be read, since reading a row stops at its first."""
        for record in self.records:
            for field in self.columns:
                with faults.gathered():
                    if not record.has(field):
                        continue
                    if self.kind.columns[field].holds in ("time", "date"):
                        record.time(field, lambda reading: reading)  # a series may settle autumn's repeated hour
                    else:
                        record.value(field)

    def hint(self, column: str) -> str:
        """For a column that was not read, the field that it may have been meant as."""
        if known := self.kind.spellings.get(key(column)):
            return f" ({self.columns[known[0]]!r} was read instead)"
        unused = [field for field in self.kind.columns if field not in self.columns and not field[-1].isdigit()]
        return f" ({hint.removeprefix('; ')})" if (hint := suggestion(column, unused)) else ""

    @cached_property
    def year_last_dates(self) -> list[str]:
        dated = [name for field, name in self.columns.items() if self.kind.columns[field].holds in ("time", "date")]
        rows = (record.row for record in self.records)
        return list(
            filter(spellings.has_year_last, (row.text(name) for row in rows for name in dated if row.has(name)))
        )

    @cached_property
    def day_first(self) -> bool | None:
        return self.date_order == "dmy" if self.date_order else spellings.day_comes_first(self.year_last_dates)


@dataclass(frozen=True)
class Record:
    source: UserTable
    row: Row

    @property
    def place(self) -> str:
        return f"{self.source.table.label}, line {self.row.line}"

    def error(self, field: str, reason: str) -> InputError:
        columns = self.source.columns
        return self.row.error(columns.get(field) or columns.get(f"{field}_date", field), reason)

    def has(self, field: str) -> bool:
        if (column := self.source.columns.get(field)) is None:
            return False
        if self.source.kind.columns[field].holds in ("node", "area", "resource"):  # `NA` is a fair name
            return bool(self.row.cells[self.source.table.position(column)].strip())
        return self.row.has(column)

    def value(self, field: str) -> Any:
        """The field's value, which must be there."""
        if field not in self.source.columns:
            raise self.error(field, "is missing")
        column, holds = self.source.columns[field], self.source.kind.columns[field].holds
        match holds:
            case "number":
                if field == "hour_ending" and (hour := _HOUR_ENDING.fullmatch(self.row.text(column))):
                    return float(hour[1])
                spec = self.source.kind.columns[field]
                return quantity(self.row, column, spec, self.source.factors[field], self.source.said)
            case "flag":
                if (text := self.row.text(column)).casefold() not in _FLAGS:
                    raise self.error(field, f"{text[:60]!r} is neither true nor false")
                return _FLAGS[text.casefold()]
            case "node" | "area" | "resource":
                return self.source.names.find(holds, self.row.name(column)) or self.row.name(column)
            case "time" | "date":
                return self.time(field)
        return self.row.name(column)

    def values(self) -> dict[str, Any]:
        """Every field that has a value here, with dates and hours worked into `start` and `end`."""
        parts = ("start", "end", "start_date", "end_date", "hour_ending")
        given = {field: self.value(field) for field in self.source.columns if field not in parts and self.has(field)}
        return given | {field: moment for field, moment in zip(parts, self.span(), strict=False) if moment}

    def span(self, place: Placer | None = None) -> tuple[datetime | None, datetime | None]:
        if "hour_ending" in self.source.columns and not self.has("start"):
            start = self._hour_start()
            return start, start + _HOUR
        first = self.time("start", place)
        return first, self.time("end", partial(self._first_after, first) if first and place else None)

    def time(self, field: str, place: Placer | None = None) -> datetime | None:
        """In UTC. `place` settles a reading that the clocks show twice."""
        try:
            reading = self._reading(field)
            if reading is None:
                return None
            if not 1970 <= reading.year < 2200:
                raise ValueError(f"the year {reading.year} is outside 1970 to 2199")
            if reading.tzinfo is None and key(self.source.columns.get(field, "")).endswith(("utc", "gmt")):
                reading = reading.replace(tzinfo=UTC)
            self.source.assumed_zone |= reading.tzinfo is None
            return place(reading) if place else local_time.to_utc(reading, self.source.zone)
        except ValueError as error:
            raise self.error(field, str(error)) from None

    def build(self, model: type[Model], values: dict[str, Any]) -> Model:
        try:
            return validated(model, values)
        except FieldError as error:
            raise self.error(error.field, error.reason) from None

    def _parsed(self, field: str) -> datetime:
        try:
            return spellings.parse_time(self.row.text(self.source.columns[field]), self.source.day_first)
        except spellings.AmbiguousDateError as error:
            raise self.error(field, f"{error}, or give --date-order mdy or dmy (in a study, `date_order`)") from None
        except ValueError as error:
            raise self.error(field, str(error)) from None

    def _reading(self, field: str) -> datetime | None:
        day = f"{field}_date"
        if not self.has(field):
            return self._parsed(day) if self.has(day) else None
        text = self.row.text(self.source.columns[field])
        if spellings.is_time_of_day(text) and (self.has(day) or self.has(day := "start_date")):
            return spellings.parse_time(f"{self._parsed(day):%Y-%m-%d} {text}", None)
        return self._parsed(field)

    def _first_after(self, start: datetime, end: datetime) -> datetime:
        """In a series, an end within an hour of its start has one sensible reading, though clocks show it twice."""
        soon = [moment for moment in local_time.readings(end, self.source.zone) if start < moment]
        if soon and (len(soon) == 1 or soon[0] - start <= _HOUR):
            return soon[0]
        return local_time.to_utc(end, self.source.zone)

    def _hour_start(self) -> datetime:
        zone = self.source.zone
        self.source.assumed_zone = True
        if (moment := self.time("start")) is None:
            raise self.error("start_date", "is needed beside an hour ending")
        midnight = datetime.combine(moment.astimezone(zone).date(), time(), zone)
        if midnight.utcoffset() != (midnight + timedelta(days=1)).utcoffset():
            reason = f"clocks change on {midnight:%Y-%m-%d}, and such a day's hours are numbered in several ways"
            raise self.error("hour_ending", f"{reason}; give a `start` column")
        if (hour := self.value("hour_ending")) not in range(1, 25):
            raise self.error("hour_ending", f"{hour:g} is not a whole hour from 1 to 24")
        return midnight.astimezone(UTC) + (hour - 1) * _HOUR
