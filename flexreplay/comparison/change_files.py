"""Write and read the two files that say how the cases of a comparison differ from the first."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl
from polars import col

from flexreplay.comparison.contributions import CONTRIBUTION_COLUMNS, contribution_rows
from flexreplay.comparison.differences import DIFFERENCE_COLUMNS, difference_rows
from flexreplay.comparison.figures import CONTRIBUTIONS_NAME, DIFFERENCES_NAME, Row
from flexreplay.rows_file import write_rows
from streams.errors import InputError
from streams.tables.results_reader import GUARDED_FORMULA

_COLUMNS: dict[str, dict[str, Any]] = {DIFFERENCES_NAME: DIFFERENCE_COLUMNS, CONTRIBUTIONS_NAME: CONTRIBUTION_COLUMNS}


def write_change_files(out: Path, rows_by_seed: Sequence[Sequence[Row]], folders: Mapping[str, Sequence[Path]]) -> None:
    """`rows_by_seed` and each case's `folders` begin with the replay that has no nudge."""
    tables = {
        DIFFERENCES_NAME: difference_rows(next(iter(folders)), rows_by_seed),
        CONTRIBUTIONS_NAME: contribution_rows(folders),
    }
    for name, rows in tables.items():
        write_rows(out / name, rows, columns=list(_COLUMNS[name]))


def require_own_change_files(out: Path) -> None:
    """Refuse to replace a file of either name that no comparison wrote."""
    for path in (out / name for name in _COLUMNS):
        if path.is_file() and b"base_value" not in path.read_bytes().partition(b"\n")[0]:
            raise InputError(f"{path}: exists and is not a comparison's; add --force to replace it")


def remove_change_files(out: Path) -> None:
    for name in _COLUMNS:
        (out / name).unlink(missing_ok=True)


def read_differences(folder: Path) -> pl.DataFrame:
    return _read(folder / DIFFERENCES_NAME)


def read_contributions(folder: Path) -> pl.DataFrame:
    return _read(folder / CONTRIBUTIONS_NAME)


def _read(path: Path) -> pl.DataFrame:
    columns = _COLUMNS[path.name]
    if not path.is_file():
        return pl.DataFrame(schema=columns)
    try:
        frame = pl.read_csv(path.read_bytes(), columns=list(columns), schema_overrides=columns)
    except pl.exceptions.PolarsError as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"{path}: cannot be read: {reason}; the same compare command writes it again") from None
    return frame.with_columns(col(pl.String).str.replace(GUARDED_FORMULA, "${1}"))
