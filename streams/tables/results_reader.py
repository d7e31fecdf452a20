"""A folder of result tables, Parquet or CSV, read back in bounded memory."""

import codecs
import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from itertools import pairwise
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq
from numpy.typing import NDArray

from schemas.results import TABLES, Block
from streams.errors import InputError
from streams.sources.reading import spellings
from streams.tables.arrow import SCHEMAS, TIME
from streams.tables.formats import FIRST_COLUMNS, RESULTS_FORMAT, is_added
from streams.tables.older_steps import inferred_step_min
from streams.tables.replay_record import stored_results_format
from streams.tables.table_files import FILE_TYPES
from streams.versions import newer_format

_BATCH_ROWS = 32_768
_BLOCK_KEY = ("market", "run", "run_at")
GUARDED_FORMULA = r"^'('*(\s*[=+\-@]|[\t\r]))"


class ResultsFolder:
    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise InputError(f"{folder}: {'is a file, not a results folder' if folder.exists() else 'no such folder'}")
        self._format = stored_results_format(folder)
        if newer := newer_format("results", self._format, RESULTS_FORMAT):
            raise InputError(f"{folder}: has {newer}; read it with the release that wrote it, or a later one")
        self.folder = folder

    def predates(self, table: str) -> bool:
        """Whether the results are of a release that did not have the table, which then reads as empty."""
        may_lack = self._format < RESULTS_FORMAT and table not in FIRST_COLUMNS
        return may_lack and not any((self.folder / f"{table}.{kind}").exists() for kind in FILE_TYPES)

    def path(self, table: str) -> Path:
        found = [path for format in FILE_TYPES if (path := self.folder / f"{table}.{format}").is_file()]
        if not found:
            raise InputError(f"{self.folder}: has no {' or '.join(f'{table}.{format}' for format in FILE_TYPES)}")
        if len(found) > 1:
            raise InputError(f"{self.folder}: has both {found[0].name} and {found[1].name}; keep one")
        return found[0]

    def batches(self, table: str, columns: Sequence[str] | None = None) -> Iterator[pa.RecordBatch]:
        """The table's rows in order, with the types of `arrow.SCHEMAS`. Other columns are not read."""
        names = list(columns or SCHEMAS[table].names)
        if table == "runs" and "step_min" in names:
            stored = self._stored_batches(table, list(dict.fromkeys([*names, *_BLOCK_KEY, "intervals"])))
            return (self._with_steps(batch).select(names) for batch in stored)
        return self._stored_batches(table, names)

    def _with_steps(self, runs: pa.RecordBatch) -> pa.RecordBatch:
        """Fill in `step_min` in the rows that release 0.1 wrote."""
        if not runs["step_min"].null_count:
            return runs
        markets, kinds, times_s, counts = (_to_numpy(runs[name]) for name in (*_BLOCK_KEY, "intervals"))
        rows = zip(markets, kinds, times_s, counts, runs["step_min"].to_pylist(), strict=True)
        steps_min = [
            step_min or inferred_step_min(market, run, at_s, count, self.blocks("prices", ["interval_start"]))
            for market, run, at_s, count, step_min in rows
        ]
        return runs.set_column(runs.schema.get_field_index("step_min"), "step_min", pa.array(steps_min, pa.int64()))

    def _stored_batches(self, table: str, names: list[str]) -> Iterator[pa.RecordBatch]:
        if self.predates(table):
            return
        path = self.path(table)
        unit, first = ("line", 2) if path.suffix == ".csv" else ("row", 1)
        try:
            for raw in (_csv_batches if path.suffix == ".csv" else _parquet_batches)(path, names):
                rows = _filled_rows(raw) if path.suffix == ".csv" else np.arange(len(raw))
                filled, arrays = raw if len(rows) == len(raw) else raw.take(rows), []
                for name in names:
                    if name not in raw.schema.names:
                        arrays.append(pa.nulls(len(filled), SCHEMAS[table].field(name).type))
                        continue
                    try:
                        arrays.append(_checked(filled[name], table, name, path.suffix == ".csv"))
                    except _CellError as error:
                        raise InputError(
                            f"{path}, {unit} {first + rows[error.row]}, column {name!r}: {error}"
                        ) from None
                yield pa.RecordBatch.from_arrays(arrays, names)
                first += len(raw)
        except (pa.ArrowException, UnicodeError, OSError) as error:
            advice = "; save it as UTF-8" if re.search("utf-?8", str(error), re.IGNORECASE) else ""
            raise InputError(f"{path}: cannot be read: {str(error)[:300]}{advice}") from None

    def blocks(self, table: str, columns: Sequence[str] | None = None) -> Iterator[Block]:
        """Yield a block for each run. `columns` are those wanted after `market`, `run` and `run_at`."""
        names = list(columns or SCHEMAS[table].names[len(_BLOCK_KEY) :])
        return blocks_of(table, self.batches(table, [*_BLOCK_KEY, *names]))

    def blocks_at(self, table: str, columns: Sequence[str], run_at_s: int) -> Iterator[Block]:
        """Yield the blocks of the runs that started at this time. Of Parquet, only their row groups are read."""
        names, path = [*_BLOCK_KEY, *columns], self.path(table)
        schema = pa.schema([SCHEMAS[table].field(name) for name in names])
        is_wanted = pc.field("run_at") == pa.scalar(datetime.fromtimestamp(run_at_s, UTC), schema.field("run_at").type)
        if path.suffix == ".parquet":
            with suppress(pa.ArrowException, OSError):  # `batches` mends or names what is wrong with the file
                rows = pq.read_table(path, columns=names, filters=is_wanted).cast(schema)
                if not any(column.null_count for column in rows.columns):
                    return blocks_of(table, rows.to_batches())
        return blocks_of(table, (batch.filter(is_wanted) for batch in self.batches(table, names)))


def blocks_of(table: str, batches: Iterable[pa.RecordBatch]) -> Iterator[Block]:
    """Regroup batches, whose first columns are `market`, `run` and `run_at`, into one block for each run."""
    key: tuple[Any, ...] = ()
    names: list[str] = []
    pieces: list[list[NDArray[Any]]] = []

    def block() -> Block:
        joined = (np.concatenate(parts) for parts in zip(*pieces, strict=True))
        return Block(table, key[0], key[1], int(key[2]), dict(zip(names, joined, strict=True)))

    for batch in filter(len, batches):
        names = batch.schema.names[len(_BLOCK_KEY) :]
        keys, values = [batch[name] for name in _BLOCK_KEY], [_to_numpy(batch[name]) for name in names]
        differs = [pc.not_equal(column[1:], column[:-1]).to_numpy(zero_copy_only=False) for column in keys]
        starts = np.append(0, np.flatnonzero(np.any(differs, axis=0)) + 1)
        run_keys = zip(*(_to_numpy(column.take(starts)) for column in keys), strict=True)
        for next_key, (start, stop) in zip(run_keys, pairwise([*starts.tolist(), len(batch)]), strict=True):
            if next_key != key and pieces:
                yield block()
                pieces = []
            key = next_key
            pieces.append([column[start:stop] for column in values])
    if pieces:
        yield block()


class _CellError(ValueError):
    def __init__(self, row: int, reason: str) -> None:
        super().__init__(reason)
        self.row = row


def _to_numpy(column: pa.Array) -> NDArray[Any]:
    if column.type == TIME:
        return column.cast(pa.int64()).to_numpy(zero_copy_only=False) // 1_000_000
    return column.to_numpy(zero_copy_only=False)


def _require_columns(path: Path, names: Sequence[str], present: Sequence[str]) -> list[str]:
    """Return the names to read, which leave out any column that is missing because a later release added it."""
    names = [name for name in names if name in present or not is_added(path.stem, name)]
    for name in names:
        if (count := present.count(name)) != 1:
            raise InputError(f"{path}: column {name!r} is {'repeated in' if count else 'missing from'} the header")
    return names


def _parquet_batches(path: Path, names: list[str]) -> Iterator[pa.RecordBatch]:
    with pq.ParquetFile(path, pre_buffer=False) as file:
        names = _require_columns(path, names, file.schema_arrow.names)
        yield from file.iter_batches(_BATCH_ROWS, columns=names)


def _csv_batches(path: Path, names: list[str]) -> Iterator[pa.RecordBatch]:
    """Cells as text. A spreadsheet may have saved the file again, with another encoding or separator."""
    with path.open("rb") as file:
        encoding = "utf-16" if file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8"
    with path.open(encoding=encoding, errors="replace") as text:
        line = text.readline(65_536).removeprefix("\ufeff")
    separator = max(",;\t|", key=line.count)
    header = [name.strip().casefold() for name in next(csv.reader([line], delimiter=separator), [])]
    names = _require_columns(path, names, header)
    names = list(dict.fromkeys([*names, *header[:1]]))  # so that a row is not taken for blank on an optional column
    with pa.csv.open_csv(
        path,
        pa.csv.ReadOptions(column_names=header, skip_rows=1, encoding=encoding, use_threads=False),
        pa.csv.ParseOptions(delimiter=separator, newlines_in_values=True, invalid_row_handler=_skip_if_blank),
        pa.csv.ConvertOptions(include_columns=names, column_types=dict.fromkeys(names, pa.string())),
    ) as reader:
        yield from reader


def _skip_if_blank(row: Any) -> str:
    return "error" if row.text.strip() else "skip"


def _filled_rows(cells: pa.RecordBatch) -> NDArray[np.intp]:
    """A spreadsheet saves an empty row as a line of separators."""
    return np.flatnonzero(np.any([pc.binary_length(column).to_numpy() for column in cells.columns], axis=0))


def _checked(raw: pa.Array, table: str, name: str, is_csv: bool) -> pa.Array:
    kind = SCHEMAS[table].field(name).type
    options = get_args(TABLES[table].model_fields[name].annotation) if table in TABLES else ()
    if is_added(table, name):
        options += (type(None),)
    column = _parsed(raw, kind) if is_csv else raw.cast(kind)
    if kind == pa.string() and type(None) in options:
        column = pc.if_else(pc.equal(column, ""), None, column)
    if column.null_count and type(None) not in options:
        raise _CellError(pc.index(column.is_null(), True).as_py(), "is empty")
    must_be_finite = kind == pa.float64() and type(None) not in options
    if must_be_finite and (row := pc.index(pc.is_finite(column), False).as_py()) >= 0:
        raise _CellError(row, f"{column[row].as_py()} is not a finite number")
    choices = [text for option in options for text in (option, *get_args(option)) if isinstance(text, str)]
    if choices and (row := pc.index(pc.is_in(column, pa.array([*choices, None])), False).as_py()) >= 0:
        raise _CellError(row, f"{column[row].as_py()[:60]!r} is not one of {', '.join(choices)}")
    return column


def _parsed(cells: pa.Array, kind: pa.DataType) -> pa.Array:
    if kind == pa.string():
        return pc.replace_substring_regex(cells, GUARDED_FORMULA, r"\1")
    cells = pc.utf8_trim_whitespace(cells)
    cells = pc.if_else(pc.equal(cells, ""), None, cells)
    try:
        return cells.cast(kind)
    except pa.ArrowInvalid:
        encoded = cells.dictionary_encode()
    spelt, values = encoded.dictionary.to_pylist(), []
    mark, day_first = spellings.decimal_mark(spelt), spellings.day_comes_first(spelt)
    for text in spelt:
        try:
            values.append(_value(text, kind, mark, day_first))
        except ValueError as error:
            raise _CellError(pc.index(cells, text).as_py(), str(error)) from None
    return pa.array(values, kind).take(encoded.indices)


def _value(text: str, kind: pa.DataType, mark: str | None, day_first: bool | None) -> float | date:
    if kind == pa.bool_():
        if text.casefold() not in ("true", "false", "1", "0"):
            raise ValueError(f"{text[:60]!r} is not true or false")
        return text.casefold() in ("true", "1")
    if kind not in (TIME, pa.date32()):
        return spellings.parse_number(text, lambda: mark)
    moment = spellings.parse_time(text, day_first)
    if kind == TIME and moment.tzinfo is None:
        raise ValueError(f"{text!r} is ambiguous: it has no time zone. Write times as 2024-07-10T00:05:00Z")
    return moment if kind == TIME else moment.date()
