"""One table in one file. The bytes depend on the rows alone, not on the batches in which they came."""

import re
import shutil
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from streams.tables.arrow import TIME

ROW_GROUP_ROWS = 65_536

# Leading apostrophes match too, so that a reader can undo the guard: drop one apostrophe from whatever matches.
_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")
_SIGNED_NUMBER = re.compile(r"[+-]\d+(\.\d+)?")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


class TableFile(Protocol):
    def __init__(self, path: Path, schema: pa.Schema) -> None: ...

    def write(self, batch: pa.RecordBatch) -> None: ...

    def copy_rows(self, path: Path) -> None:
        """Append the rows of a closed file of the same kind."""

    def close(self) -> None: ...


class ParquetFile:
    """A thread writes one row group while the next fills. Its error is raised by the next, or by `close`."""

    def __init__(self, path: Path, schema: pa.Schema) -> None:
        self._writer = pq.ParquetWriter(path, schema, compression="zstd")
        self._waiting = schema.empty_table()
        self._thread = ThreadPoolExecutor(1, "parquet")
        self._writing: Future[None] | None = None

    def write(self, batch: pa.RecordBatch) -> None:
        self._waiting = pa.concat_tables([self._waiting, pa.Table.from_batches([batch])])
        while len(self._waiting) >= ROW_GROUP_ROWS:
            self._write_row_group()

    def copy_rows(self, path: Path) -> None:
        with pq.ParquetFile(path) as file:
            for group in range(file.num_row_groups):
                for batch in file.read_row_group(group).to_batches():
                    self.write(batch)

    def close(self) -> None:
        with self._writer, self._thread:
            self._finish_writing()
            if len(self._waiting) and self._writer.is_open:
                self._writer.write_table(self._take_row_group())

    def _write_row_group(self) -> None:
        self._finish_writing()
        self._writing = self._thread.submit(self._writer.write_table, self._take_row_group())

    def _finish_writing(self) -> None:
        writing, self._writing = self._writing, None
        if writing:
            writing.result()

    def _take_row_group(self) -> pa.Table:
        # Pages end where chunks do, so each column must be one chunk.
        rows = self._waiting.slice(0, ROW_GROUP_ROWS).combine_chunks()
        self._waiting = self._waiting.slice(len(rows))
        return rows


class CsvFile:
    """Arrow's own CSV writer would put every text and time in quotes."""

    def __init__(self, path: Path, schema: pa.Schema) -> None:
        self._file = path.open("wb")
        self._file.write(",".join(schema.names).encode() + b"\n")

    def write(self, batch: pa.RecordBatch) -> None:
        rows = pc.binary_join_element_wise(*map(_cells, batch.columns), ",", null_handling="replace")
        text = pc.binary_join(pa.ListArray.from_arrays([0, len(rows)], rows), "\n")[0]
        self._file.write(text.as_buffer())
        self._file.write(b"\n")

    def copy_rows(self, path: Path) -> None:
        with path.open("rb") as file:
            file.readline()
            shutil.copyfileobj(file, self._file)

    def close(self) -> None:
        self._file.close()


def _cells(column: pa.Array) -> pa.Array:
    """Values repeat a great deal, so each distinct one is spelt once."""
    encoded = column.dictionary_encode()
    distinct = encoded.dictionary
    if column.type == pa.string():
        spelt = pa.array([_text_cell(text) for text in distinct.to_pylist()], pa.string())
    elif column.type == TIME:
        times = distinct.cast(pa.int64()).to_numpy().astype("datetime64[us]")
        spelt = pa.array(np.datetime_as_string(times, unit="s", timezone="UTC"), pa.string())
    else:
        spelt = distinct.cast(pa.string())
    return spelt.take(encoded.indices)


def _text_cell(text: str) -> str:
    if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text):
        text = "'" + text
    return quoted_cell(text)


def quoted_cell(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


FILE_TYPES: dict[str, type[TableFile]] = {"parquet": ParquetFile, "csv": CsvFile}
"""By format, which is also the file's extension."""
