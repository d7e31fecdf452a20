"""One of the user's files, opened no further than is needed to see its header."""

import csv
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import polars as pl

from streams.errors import InputError
from streams.sources.notes import Notes
from streams.sources.reading import archive, sheets
from streams.sources.reading.table import Table, folded, read_sheets

_HEAD_BYTES = 1 << 15
_MOST_TITLE_ROWS = 50
_SEPARATORS = ",;\t|"


@dataclass(frozen=True)
class SourceFile:
    """A file or a member of a ZIP. `packed` is its content, which may still be gzipped."""

    path: Path
    packed: bytes

    def __repr__(self) -> str:
        return f"SourceFile({str(self.path)!r})"

    def data(self) -> bytes:
        return next(archive.members(self.packed, str(self.path)))[1]

    def table(self, required: Sequence[str], notes: Notes, *, ragged: bool = False) -> Table:
        return Table(self.path, required, notes, data=self.packed, ragged=ragged)

    @cached_property
    def head(self) -> str:
        """The text that it begins with. Of a workbook, it is the first rows of every sheet."""
        start = _start(self.packed)
        if archive.is_zip(start) or sheets.is_parquet(start) or b"\0" in start or start.startswith(b"\xd0\xcf"):
            found = read_sheets(self.path, Notes(), self.packed)
            return "\n".join(line for sheet in found for line in _first_lines(sheet.text[:_HEAD_BYTES]))
        return "\n".join(_first_lines(start.decode("utf-8-sig", "replace")))

    @property
    def is_plant_summary(self) -> bool:
        return self.head.lstrip().startswith("{") and '"plants"' in self.head

    def has(self, *columns: str) -> bool:
        """Whether one of the first rows holds all these names."""
        wanted = set(map(folded, columns))
        return any(wanted <= names for names in self.possible_headers)

    def plain_cells(self, required: Sequence[str]) -> pl.DataFrame | None:
        """Every cell as text under its folded heading, read quickly. None unless it is a tidy CSV file."""
        wanted = set(map(folded, required))
        for title_rows, line in enumerate(_start(self.packed).splitlines()[:_MOST_TITLE_ROWS]):
            names = list(map(folded, _cells(line.decode("utf-8-sig", "replace"), ",")))
            if wanted <= set(names) and len(set(names)) == len(names):
                data = self.data()
                with suppress(pl.exceptions.PolarsError):
                    cells = pl.read_csv(data, skip_lines=title_rows, infer_schema=False)
                    if list(map(folded, cells.columns)) == names and _rows_are_full(cells, data, data.index(line)):
                        return cells.rename(folded)
        return None

    @cached_property
    def possible_headers(self) -> list[set[str]]:
        return [
            set(map(folded, _cells(line, separator)))
            for line in self.head.splitlines()
            for separator in _SEPARATORS
            if separator in line
        ]


def source_files(paths: Sequence[Path]) -> Iterator[SourceFile]:
    """The files at these paths, in folders and in ZIPs, in the order of their names."""
    for path in sorted(set(paths)):
        if path.is_dir():
            yield from source_files([inside for inside in path.iterdir() if not inside.name.startswith(".")])
        else:
            yield from unpacked(path, archive.read_bytes(path))


def unpacked(path: Path, data: bytes) -> list[SourceFile]:
    """The file itself, or the members of an archive."""
    start = _start(data)
    if not (archive.is_zip(start) or archive.stream_format(start)):
        return [SourceFile(path, data)]
    if members := [SourceFile(Path(name), content) for name, content in archive.members(data, str(path))]:
        return members
    raise InputError(f"{path}: is an archive of no files")


def _start(packed: bytes) -> bytes:
    if archive.is_gzip(packed):
        with suppress(zlib.error):  # a damaged file stays packed, and the full reader says what is wrong with it
            return zlib.decompressobj(wbits=31).decompress(packed, _HEAD_BYTES) or packed[:_HEAD_BYTES]
    return packed[:_HEAD_BYTES]


def _rows_are_full(cells: pl.DataFrame, data: bytes, header_at: int) -> bool:
    """Polars fills a row that is short of fields, which would shift or cut its values."""
    filled_rows = cells.select(pl.any_horizontal(pl.all().is_not_null()).sum()).item()
    return data.count(b",", header_at) >= (cells.width - 1) * (filled_rows + 1)


def _first_lines(text: str) -> list[str]:
    return text.splitlines()[: _MOST_TITLE_ROWS + 1]


def _cells(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
