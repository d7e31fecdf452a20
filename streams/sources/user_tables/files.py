"""Finds the tables in files, folders, archives and workbooks."""

import re
from collections.abc import Iterator, Sequence
from datetime import tzinfo
from pathlib import Path

from streams.sources.gridstatus.columns import is_heading
from streams.sources.gridstatus.events import Frames
from streams.sources.mapping import NameMap
from streams.sources.notes import Notes
from streams.sources.reading import archive
from streams.sources.reading.table import Table, read_sheets
from streams.sources.user_tables.records import Faults, UserTable
from streams.sources.user_tables.telling import hinted_kinds, is_known_column, kind_of

_SUFFIXES = {".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".pq", ".zip"}


def table_files(paths: Sequence[Path], notes: Notes, log: Path) -> list[Path]:
    """The files named, and the tables directly in each folder named. The `log` of an earlier import is no news."""
    files: dict[Path, Path] = {}
    for path in paths:
        if not path.is_dir():
            files.setdefault(path.resolve(), path)
            continue
        for child in sorted(path.iterdir()):
            is_table = child.is_file() and has_table_suffix(child)
            if child.name.startswith((".", "~$")) or (child.resolve() == log.resolve() and not is_table):
                continue
            if not is_table:
                notes.left_out.append(f"{child}: is {'a folder' if child.is_dir() else 'not named as a table'}.")
            else:
                files.setdefault(child.resolve(), child)
    return list(files.values())


def read_tables(
    files: Sequence[Path], zone: tzinfo, names: NameMap, notes: Notes, faults: Faults, frames: Frames | None = None
) -> list[UserTable]:
    """`frames` takes the tables of prices and those of gridstatus."""
    sources = []
    for file in files:
        if names.path is not None and file.resolve() == names.path.resolve():
            continue
        with faults.gathered():
            for name, table in _tables(file, notes):
                with faults.gathered():
                    if frames is not None and frames.take(table):
                        continue
                    if kind := kind_of(table, name):
                        sources.append(UserTable(table, name, kind, zone, names))
                    else:
                        notes.left_out.append(f"{table.label}: its columns are those of no kind of table.")
    return sources


def has_table_suffix(path: Path) -> bool:
    return Path(re.sub(r"\.(gz|bz2|xz)$", "", path.name.lower())).suffix in _SUFFIXES


def _tables(file: Path, notes: Notes) -> Iterator[tuple[str, Table]]:
    for member, data in archive.members(file):
        path = Path(member)
        # pandas names the one member of `prices.zip` just `prices`.
        if path != file and not has_table_suffix(path) and path.name != file.stem:
            notes.left_out.append(f"{path}: is not named as a table.")
            continue
        sheets = read_sheets(path, notes, data)
        for sheet in sheets:
            if sheet.name is not None and (sheet.hidden or not sheet.text.strip(",\n ")):
                notes.left_out.append(f"{path}, sheet {sheet.name!r}: is {'hidden' if sheet.hidden else 'empty'}.")
                continue
            # The file's name speaks for its only sheet, which is often just `Sheet1`.
            name = sheet.name if sheet.name and (len(sheets) > 1 or hinted_kinds(sheet.name)) else path.name
            yield name, Table(path, [], notes, sheet=sheet, recognises=_is_heading)


def _is_heading(name: str) -> bool:
    return is_known_column(name) or is_heading(name)
