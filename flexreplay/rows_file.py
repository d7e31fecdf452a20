"""The one table that `backtest`, `fleet` or `compare` writes beside what it prints."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyarrow as pa

from streams.errors import InputError
from streams.tables.table_files import FILE_TYPES


def prepare_rows_file(path: Path, force: bool) -> None:
    """Refuse a bad `--out` before any work is done."""
    if _format(path) not in FILE_TYPES or path.is_dir():
        raise InputError(f"{path}: --out should name a file that ends in .csv or .parquet")
    if path.exists() and not force:
        raise InputError(f"{path}: exists; --force replaces it")
    path.parent.mkdir(parents=True, exist_ok=True)


def write_rows(path: Path, rows: Iterable[Mapping[str, Any]], columns: Sequence[str] = ()) -> None:
    """The file appears whole or not at all. `columns` give it a header where there are no rows."""
    rows = list(rows)
    batch = pa.RecordBatch.from_pylist(rows) if rows else pa.RecordBatch.from_pydict(dict.fromkeys(columns, ()))
    with TemporaryDirectory(prefix=".partial-", dir=path.parent) as folder:
        partial = Path(folder, path.name)
        file = FILE_TYPES[_format(path)](partial, batch.schema)
        if rows:
            file.write(batch)
        file.close()
        partial.replace(path)


def _format(path: Path) -> str:
    return path.suffix.lower().removeprefix(".")
