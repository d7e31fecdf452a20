"""Workbooks and Parquet files as comma-separated text, one line to a row, for the table reader."""

import csv
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone
from decimal import Decimal
from io import BytesIO, StringIO
from typing import Any

from schemas import limits
from streams.errors import InputError
from streams.sources.reading import archive

_FORMAT_LITERAL = re.compile(r'"[^"]*"|[\\_*].')
MOST_EXPANDED_BYTES = limits.MAX_FILE_BYTES
MOST_CELLS = limits.MAX_SHEET_CELLS
_NESTED = "(nested values)"
_MOST_ROWS = 1 << 20  # Excel's own limit


@dataclass(frozen=True)
class Sheet:
    name: str | None
    text: str
    typed: bool = True  # whether numbers and dates were stored as such, and so are spelt by us
    hidden: bool = False
    uncomputed: list[tuple[int, int]] = field(default_factory=list)  # line and position of formulas with no value
    percentages: set[tuple[int, int]] = field(default_factory=set)  # of numbers such as 0.85 that are shown as 85%


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1") and b"\x00" in data


def _spelt(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{Decimal(repr(value)):f}".removesuffix(".0")
    if isinstance(value, datetime):
        if (offset := value.utcoffset()) is not None:  # arithmetic in a named zone forgets which 01:00 it is
            value = value.replace(tzinfo=timezone(offset))
        # A workbook keeps times as fractions of a day, so a filled-down column drifts by milliseconds.
        return (value + timedelta(microseconds=500_000)).replace(microsecond=0).isoformat(" ")
    if value == timedelta(days=1):  # how a workbook keeps the time 24:00
        return "24:00"
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return " ".join(str(value).splitlines())


def _as_text(name: str, rows: Iterable[Iterable[object]]) -> str:
    text = StringIO()
    writer = csv.writer(text, lineterminator="\n")
    cell_count = 0
    for row in rows:
        cells = list(map(_spelt, row))
        writer.writerow(cells)
        cell_count += len(cells) or 1
        if cell_count > MOST_CELLS or text.tell() > MOST_EXPANDED_BYTES:
            raise _too_large(name)
    return text.getvalue()


def _too_large(name: str) -> InputError:
    return InputError(f"{name}: expands to more than {MOST_CELLS:,} cells or {MOST_EXPANDED_BYTES >> 20} MiB; split it")


@contextmanager
def _reading(name: str, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which hold no data
            yield
    except InputError:
        raise
    except Exception as error:  # the libraries raise whatever their parsers happen to
        raise InputError(f"{name}: cannot be read as {kind} ({error.__cause__ or error})") from None


def workbook_sheets(name: str, data: bytes) -> list[Sheet]:
    """Every worksheet, with formulas as the values that were saved with them."""
    import openpyxl  # parses with defusedxml, so entities are refused

    archive.check_expansion(name, data, MOST_EXPANDED_BYTES)
    with _reading(name, "a workbook"):
        values, formulas = (
            openpyxl.load_workbook(BytesIO(data), read_only=True, data_only=data_only, keep_links=False)
            for data_only in (True, False)
        )
        sheets, size = [], 0
        for pair in zip(values.worksheets, formulas.worksheets, strict=True):
            sheets.append(_worksheet(name, *pair))
            size += len(sheets[-1].text)
            if size > MOST_EXPANDED_BYTES:
                raise _too_large(name)
        return sheets


def _worksheet(name: str, values: Any, formulas: Any) -> Sheet:
    blank: set[tuple[int, int]] = set()
    percentages: set[tuple[int, int]] = set()

    def rows() -> Iterator[list[object]]:
        values.reset_dimensions()  # some writers state a wrong size, which would cut the table
        for line, cells in enumerate(values.iter_rows(), 1):
            if line > _MOST_ROWS:
                raise _too_large(name)
            # A formula whose saved value is the empty text has the type "str"; a filler cell has no `row`.
            blank.update(
                (line, position)
                for position, cell in enumerate(cells)
                if cell.value is None and cell.data_type == "n" and hasattr(cell, "row")
            )
            percentages.update((line, position) for position, cell in enumerate(cells) if _is_percentage(cell))
            yield [cell.value for cell in cells]

    text = _as_text(name, rows())
    uncomputed = []
    if blank:
        formulas.reset_dimensions()
        uncomputed = [
            (line, position)
            for line, cells in enumerate(formulas.iter_rows(), 1)
            for position, cell in enumerate(cells)
            if cell.data_type == "f" and (line, position) in blank
        ]
    return Sheet(
        values.title, text, hidden=values.sheet_state != "visible", uncomputed=uncomputed, percentages=percentages
    )


def _is_percentage(cell: Any) -> bool:
    if cell.data_type != "n" or cell.value is None:
        return False
    shown_as = cell.number_format or ""
    return "%" in shown_as and "%" in _FORMAT_LITERAL.sub("", shown_as)


def parquet_sheet(name: str, data: bytes) -> Sheet:
    """The file's table, with its column names as line 1."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    def cells(column: Any) -> list[object]:
        if pa.types.is_timestamp(column.type):
            column = column.cast(pa.timestamp("us", column.type.tz), safe=False)
        elif pa.types.is_float32(column.type):
            column = column.cast(pa.string()).cast(pa.float64())  # 0.1, not 0.10000000149
        return column.to_pylist()

    def rows() -> Iterator[Iterable[object]]:
        file = pq.ParquetFile(BytesIO(data))
        stated = file.metadata
        size = sum(stated.row_group(group).total_byte_size for group in range(stated.num_row_groups))
        if stated.num_rows * stated.num_columns > MOST_CELLS or size > MOST_EXPANDED_BYTES:
            raise _too_large(name)
        schema = file.schema_arrow
        yield schema.names
        # One cell of a nested column can be of any size, and no field takes one, so those are not read.
        is_nested = [pa.types.is_nested(column.type) for column in schema]
        flat = [name for name, nested in zip(schema.names, is_nested, strict=True) if not nested]
        for batch in file.iter_batches(_rows_at_once(stated), columns=flat if any(is_nested) else None):
            read = map(cells, batch.columns)
            yield from zip(*([_NESTED] * len(batch) if nested else next(read) for nested in is_nested), strict=True)

    with _reading(name, "Parquet"):
        return Sheet(None, _as_text(name, rows()))


def _rows_at_once(stated: Any) -> int:
    """A text is stored once however many rows repeat it, so one row may be as large as all the stored texts."""
    chunks = (stated.row_group(g).column(c) for g in range(stated.num_row_groups) for c in range(stated.num_columns))
    most_bytes: dict[str, int] = {}
    for chunk in (chunk for chunk in chunks if chunk.physical_type.endswith("BYTE_ARRAY")):
        most_bytes[chunk.path_in_schema] = max(most_bytes.get(chunk.path_in_schema, 0), chunk.total_uncompressed_size)
    return min(max(MOST_EXPANDED_BYTES // (1 + sum(most_bytes.values())), 1), 1024)
