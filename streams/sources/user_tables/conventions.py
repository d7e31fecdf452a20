"""How the tables of one import write their dates and numbers, where a table does not show it itself."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from streams.sources.notes import Notes
from streams.sources.reading import spellings
from streams.sources.reading.spellings import DateOrder, DecimalMark
from streams.sources.user_tables.records import UserTable


def set_conventions(sources: Sequence[UserTable], order: DateOrder | None, mark: DecimalMark | None) -> None:
    for source in sources:
        source.date_order = order
        source.table.stated_mark = {"point": ".", "comma": ",", None: None}[mark]
        source.table.outside_mark = partial(_outside_mark, source, sources)


def _outside_mark(source: UserTable, sources: Sequence[UserTable]) -> tuple[str, str] | None:
    """Only a decimal point is inferred, and only if nothing in any table speaks of a decimal comma."""
    marks = {mark for other in sources for mark in other.table.decimal_marks}
    if "," in marks or not source.table.may_be_american:
        return None
    if source.year_last_dates and source.day_first is not None:
        return None if source.day_first else (".", "its dates, which have the month first")
    return (".", "the decimal points of the other tables") if marks else None


def note_conventions(source: UserTable, notes: Notes) -> None:
    said = sorted(source.said)
    for text in source.year_last_dates[:1]:
        with suppress(ValueError):  # in a column that another made needless
            day = spellings.parse_time(text, source.day_first)
            said.append(f"the date of {text!r} is {day.day} {day:%B %Y}")
    notes.assumed += [f"{source.table.label}: {remark}." for remark in said]
