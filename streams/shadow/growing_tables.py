"""The shadow's CSV tables: appended to as runs clear, and widened when a later release adds columns."""

import csv
import os
from pathlib import Path

from streams.tables.arrow import SCHEMAS
from streams.tables.formats import FIRST_COLUMNS
from streams.tables.table_files import CsvFile, quoted_cell


class GrowingCsv(CsvFile):
    def __init__(self, path: Path) -> None:
        self._file = path.open("ab")

    def close(self) -> None:
        self._file.flush()
        os.fsync(self._file.fileno())
        super().close()


def is_intact(path: Path, size: int | None) -> bool:
    """Whether the file holds the `size` bytes that were committed. A table added since then has no size."""
    table = path.stem
    if size is None:
        return table not in FIRST_COLUMNS
    if not path.exists() or path.stat().st_size < size:
        return False
    header = _header(path)
    in_order = header == [name for name in SCHEMAS[table].names if name in header]
    with path.open("rb") as file:
        file.seek(size - 1)
        return in_order and set(FIRST_COLUMNS.get(table, ())) <= set(header) and file.read(1) == b"\n"


def lacks_columns(path: Path) -> bool:
    return _header(path) != SCHEMAS[path.stem].names


def widened_path(path: Path) -> Path:
    return path.with_name(f".{path.name}.widened")


def write_widened(path: Path) -> int:
    """Copy the table to `widened_path` with empty cells in the columns that it lacks, and return the copy's size."""
    names = SCHEMAS[path.stem].names
    with path.open(encoding="utf-8", newline="") as old, widened_path(path).open("wb") as new:
        new.write(",".join(names).encode() + b"\n")
        for row in csv.DictReader(old):
            new.write(",".join(quoted_cell(row.get(name, "")) for name in names).encode() + b"\n")
        new.flush()
        os.fsync(new.fileno())
        return new.tell()


def _header(path: Path) -> list[str]:
    with path.open("rb") as file:
        return file.readline().decode(errors="replace").removesuffix("\n").split(",")
