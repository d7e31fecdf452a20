"""The one reader of users' tables, however they were saved. Its errors name file, line and column."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from itertools import islice, product
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from schemas.base import suggestion
from schemas.limits import MAX_NAME_CHARACTERS
from streams.errors import InputError
from streams.sources.notes import Notes
from streams.sources.reading import archive, sheets, size_limits, spellings
from streams.sources.reading.faults import Faults
from streams.sources.reading.sheets import Sheet

_SEPARATORS = ",;\t|"
_STATED_SEPARATOR = re.compile(r'"?sep=([^\r\n"])"?[,;\t]*[\r\n]', re.IGNORECASE)
_MOST_TITLE_ROWS = 50
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_QUOTED_DECIMAL_COMMA = re.compile(r'"-?[\d.]+,\d+"')
_DOLLARS_FIRST = re.compile(r"[-( ]*\$[-( ]*\d")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def folded(name: str) -> str:
    """A name as it is compared: without letter case, and with any run of spaces or underscores as one space."""
    return " ".join(name.replace("_", " ").casefold().split())


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:1000]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        data.decode()
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decoded(path: Path, data: bytes, notes: Notes) -> str:
    """A text file's content, in whichever encoding it was saved."""
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(f"{path}, line {line}: the text is in an unknown encoding; save it as UTF-8") from None
    if encoding == "cp1252":
        notes.assumed.append(f"{path.name} is not UTF-8, and was read as Windows-1252.")
    return text.removesuffix("\x1a")


def read_sheets(path: Path, notes: Notes, data: bytes | None = None) -> list[Sheet]:
    """The sheets of a workbook, or the one table of any other file. The kind of file is told from its content."""
    files = list(islice(archive.members(path if data is None else data, str(path)), 2))
    if len(files) != 1:
        raise InputError(f"{path}: is an archive of {'several' if files else 'no'} files, and one table is needed")
    data = files[0][1]
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an .xls workbook or has a password; save the table as CSV or .xlsx")
    if archive.is_workbook(data):
        return sheets.workbook_sheets(str(path), data)
    if sheets.is_parquet(data):
        return [sheets.parquet_sheet(str(path), data)]
    return [Sheet(None, decoded(path, data, notes), typed=False)]


class Table:
    """The rows below the first one that holds all the `required` column names.

    `data` stands in for the file's content, as for a member of an archive. Of a workbook it reads `sheet`, or else the
    one sheet that has the columns. Where no column is sure to be there, `recognises` tells the header's names from
    other text. In a `ragged` table, rows may end early.
    """

    def __init__(
        self,
        path: Path,
        required: Sequence[str],
        notes: Notes,
        *,
        data: bytes | None = None,
        sheet: str | Sheet | None = None,
        recognises: Callable[[str], bool] = lambda name: False,
        ragged: bool = False,
    ) -> None:
        if not isinstance(sheet, Sheet):
            sheet = _chosen_sheet(path, read_sheets(path, notes, data), sheet, required)
        self.path = path
        self.label = str(path) if sheet.name is None else f"{path}, sheet {sheet.name!r}"
        size_limits.require_table_within_limits(self.label, sheet.text)
        self._text = sheet.text
        self._typed = sheet.typed
        self._notes = notes
        self.percentages = sheet.percentages
        self.stated_mark: str | None = None
        self.outside_mark: Callable[[], tuple[str, str] | None] = lambda: None
        """A decimal mark and the evidence for it, asked for where the table's own numbers show none."""
        self._ragged = ragged or sheet.typed
        self._separator, self._header_line, self.columns = self._find_header(required, recognises)
        self._positions = {folded(name): position for position, name in enumerate(self.columns)}
        self._repeats = Counter(map(folded, self.columns))
        self._asked: dict[str, int] = {}
        for line, position in sheet.uncomputed:
            if line >= self._header_line and position < len(self.columns):
                reason = "is a formula that was saved without its value; open the workbook and save it again"
                raise self.error(line, self.columns[position], reason)

    def __contains__(self, column: str) -> bool:
        return column in self._asked or folded(column) in self._positions

    def __iter__(self) -> Iterator["Row"]:
        return (Row(self, line, cells) for line, cells in self._body())

    def rows(self, on_misshapen: Callable[[InputError], None]) -> Iterator["Row"]:
        """As iterating, but it goes on after a row with too many or too few fields."""
        return (Row(self, line, cells) for line, cells in self._body(on_misshapen))

    def error(self, line: int, column: str, reason: str) -> InputError:
        return InputError(f"{self.label}, line {line}, column {column!r}: {reason}")

    def header_error(self, column: str, reason: str) -> InputError:
        return self.error(self._header_line, column, reason)

    def position(self, column: str) -> int:
        if column in self._asked:
            return self._asked[column]
        if column not in self:
            raise self.header_error(column, f"is missing{suggestion(column, self.columns)}")
        if self._repeats[folded(column)] > 1:
            raise self.header_error(column, "is in the header more than once")
        return self._asked.setdefault(column, self._positions[folded(column)])

    def number(self, cell: str) -> float:
        """A cell's value by this file's conventions. Raises `ValueError`."""
        if self._typed and spellings.is_plain_number(cell) and not (self.stated_mark == "," and cell.endswith("0")):
            return float(cell)  # a true number, which is never spelt with a last zero as the text `1.300` is
        if self._separator == "," and self.stated_mark != "," and spellings.is_plain_number(cell):
            return spellings.parse_number(cell, lambda: None) if self._has_decimal_commas else float(cell)
        return spellings.parse_number(cell.strip(), lambda: self._decimal_mark)

    @property
    def may_be_american(self) -> bool:
        """Semicolons stand between fields where the comma is the decimal mark."""
        return self._separator != ";"

    @cached_property
    def decimal_marks(self) -> set[str]:
        """The marks that its numbers show. A workbook's true numbers say nothing of those that were typed as text."""
        cells = self._distinct_cells()
        return spellings.decimal_marks(cell for cell in cells if not (self._typed and spellings.is_plain_number(cell)))

    def numbers(self, columns: Sequence[str]) -> tuple[list[int], NDArray[np.float64]]:
        """The line of every row, and a matrix of these columns. Quick on long files."""
        positions = [self.position(column) for column in columns]
        lines: list[int] = []
        known: dict[str, float] = {}

        def values() -> Iterator[list[float]]:
            for line, cells in self._body():
                lines.append(line)
                try:
                    yield [known[cells[position]] for position in positions]
                except KeyError:
                    row = Row(self, line, cells)
                    for column, position in zip(columns, positions, strict=True):
                        if cells[position] not in known:
                            known[cells[position]] = row.number_at(position, column)
                    yield [known[cells[position]] for position in positions]

        try:
            return lines, np.fromiter(values(), np.dtype((np.float64, (len(columns),))))
        except InputError:
            self._refuse_bad_numbers(columns)
            raise

    def _refuse_bad_numbers(self, columns: Sequence[str]) -> None:
        faults = Faults()
        with faults.gathered():
            for row, column in ((row, column) for row in self.rows(faults.add) for column in columns):
                try:
                    row.number_at(self.position(column), column)
                except InputError as error:
                    faults.add(error)
        faults.refuse()

    def times(self, column: str) -> list[datetime]:
        """Every row's time. The whole column settles whether day or month comes first."""
        cells = {row.line: row.text(column) for row in self}
        day_first = spellings.day_comes_first(cells.values())
        times, faults = [], Faults()
        for line, cell in cells.items():
            try:
                times.append(spellings.parse_time(cell, day_first))
            except ValueError as error:
                faults.add(self.error(line, column, str(error)))
        faults.refuse()
        return times

    @cached_property
    def _decimal_mark(self) -> str | None:
        if self.stated_mark:
            return self.stated_mark
        if self.decimal_marks:
            return min(self.decimal_marks) if len(self.decimal_marks) == 1 else None
        if self.may_be_american and any(map(_DOLLARS_FIRST.match, self._distinct_cells())):
            mark, evidence = ".", "its dollar signs"
        elif self._separator == "," and self._groups_thousands():
            mark, evidence = ".", "the whole numbers in the same column"
        elif found := self.outside_mark():
            mark, evidence = found
        else:
            return None
        reading = "1234" if mark == "." else "1.234"
        self._notes.assumed.append(f"{self.label}: a number such as 1,234 is {reading}, to judge by {evidence}.")
        return mark

    @cached_property
    def _has_decimal_commas(self) -> bool:
        return not self.stated_mark and bool(_QUOTED_DECIMAL_COMMA.search(self._text)) and self.decimal_marks == {","}

    def _groups_thousands(self) -> bool:
        """Whether a column has both `950` and `1,300`. With a decimal comma they would be `950,000` or `1,3`."""
        whole, padded = set(), set()
        for _, cells in self._body(lambda error: None):
            whole |= {position for position, cell in enumerate(cells) if re.fullmatch(r"-?\d{3}", cell)}
            padded |= {position for position, cell in enumerate(cells) if re.fullmatch(r"-?\d+,\d\d0", cell)}
        return bool(whole & padded)

    def _distinct_cells(self) -> set[str]:
        return {cell.strip() for _, cells in self._body(lambda error: None) for cell in cells}

    def _lines(self, first: int) -> Iterator[str]:
        return (match[0] for match in islice(_LINE.finditer(self._text), first - 1, None))

    def _records(self, first_line: int) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(self._lines(first_line), delimiter=self._separator, skipinitialspace=True, strict=True)
        line = first_line
        try:
            for cells in reader:
                if any(map(str.strip, cells)):
                    yield line, cells
                line = first_line + reader.line_num
        except csv.Error as error:
            raise InputError(f"{self.label}, line {line}: a quoted field is broken ({error})") from None

    def _find_header(self, required: Sequence[str], recognises: Callable[[str], bool]) -> tuple[str, int, list[str]]:
        # Each line is tried afresh, so that a stray quote in a title cannot swallow the header.
        candidates = []
        stated = _STATED_SEPARATOR.match(self._text)
        separators = "," if self._typed else stated[1] if stated else _SEPARATORS
        for line, separator in product(range(2 if stated else 1, _MOST_TITLE_ROWS + 2), separators):
            with suppress(csv.Error):
                cells = next(csv.reader(self._lines(line), delimiter=separator, skipinitialspace=True), [])
                size_limits.require_columns_within_limit(self.label, line, len(cells))
                if any(names := [cell.strip() for cell in cells]):
                    candidates.append((separator, line, names))
        if not candidates:
            raise InputError(f"{self.label}: is empty")
        wanted = set(map(folded, required))

        def likeness(candidate: tuple[str, int, list[str]]) -> tuple[int, int, int]:
            names = candidate[2]
            return len(wanted.intersection(map(folded, names))), sum(map(recognises, set(names))), sum(map(bool, names))

        separator, line, names = max(candidates, key=likeness)
        for column in required:
            if folded(column) not in map(folded, names):
                raise self.error(line, column, f"is missing from the header{suggestion(column, names)}")
        while not names[-1]:
            names.pop()
        return separator, line, names

    def _body(self, on_misshapen: Callable[[InputError], None] | None = None) -> Iterator[tuple[int, list[str]]]:
        width = len(self.columns)
        for line, cells in islice(self._records(self._header_line), 1, None):
            if self._ragged:
                cells += [""] * (width - len(cells))
            if len(cells) != width and (len(cells) < width or any(map(str.strip, cells[width:]))):
                error = InputError(f"{self.label}, line {line}: has {len(cells)} fields, and the header has {width}")
                if on_misshapen is None:
                    raise error
                on_misshapen(error)
            else:
                yield line, cells


def _chosen_sheet(path: Path, found: list[Sheet], name: str | None, required: Sequence[str]) -> Sheet:
    """The sheet of that name. Failing that, as after a renaming, the only one that has the columns."""
    for sheet in found:
        if len(found) == 1 or (name is not None and folded(sheet.name or "") == folded(name)):
            return sheet
    fitting = []
    for sheet in found:
        with suppress(InputError):
            Table(path, required, Notes(), sheet=replace(sheet, uncomputed=[]))
            fitting.append(sheet)
    if len(fitting) == 1:
        return fitting[0]
    names = ", ".join(repr(sheet.name) for sheet in fitting or found)
    if fitting:
        raise InputError(f"{path}: the sheets {names} could each be the table; save the right one by itself")
    raise InputError(f"{path}: none of the sheets {names} has the columns {', '.join(required)}")


@dataclass(frozen=True)
class Row:
    table: Table
    line: int
    cells: list[str]

    def error(self, column: str, reason: str) -> InputError:
        return self.table.error(self.line, column, reason)

    def has(self, column: str) -> bool:
        """Whether the column exists and holds a value here."""
        return (
            column in self.table
            and self.cells[self.table.position(column)].strip().casefold() not in spellings.NO_VALUE
        )

    def text(self, column: str) -> str:
        if cell := self.cells[self.table.position(column)].strip():
            return cell
        raise self.error(column, "is empty")

    def shown(self, column: str) -> str:
        """The cell as its writer saw it, where a workbook shows 0.85 as 85%."""
        position = self.table.position(column)
        cell = self.cells[position].strip()
        return f"{float(cell) * 100:.15g}%" if (self.line, position) in self.table.percentages else cell

    def name(self, column: str) -> str:
        if len(text := self.text(column)) > MAX_NAME_CHARACTERS:
            raise self.error(column, f"is longer than {MAX_NAME_CHARACTERS} characters")
        return spellings.identifier(text)

    def number_at(self, position: int, column: str) -> float:
        cell = self.cells[position]
        number, unit = spellings.split_unit(cell)
        repeats_header = unit and re.search(rf"(^|[ _(\[$]){re.escape(unit)}[)\]]?$", column, re.IGNORECASE)
        try:
            return self.table.number(number if repeats_header else cell)
        except ValueError as error:
            raise self.error(column, str(error)) from None

    def number(self, column: str, default: float | None = None, *, least: float = -1e9, most: float = 1e9) -> float:
        """The value, which is required unless there is a default."""
        if default is not None and not self.has(column):
            return default
        value = self.number_at(self.table.position(column), column)
        if not least <= value <= most:
            raise self.error(
                column, f"{value:g} is below {least:g}" if value < least else f"{value:g} is above {most:g}"
            )
        return value
