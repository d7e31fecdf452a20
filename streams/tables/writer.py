"""A folder of result tables, which appear whole or not at all."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Self

import pyarrow as pa

from schemas.results import Block, Reject
from streams.errors import InputError, naming_file
from streams.tables.arrow import REJECTS, SCHEMAS, batch_of_blocks, batch_of_rejects
from streams.tables.formats import with_added_columns
from streams.tables.replay_record import RECORD_NAME
from streams.tables.table_files import FILE_TYPES, TableFile

# Blocks go to Arrow many at a time, since each conversion has a fixed cost.
_BATCH_ROWS = 32_768
_BATCH_BLOCKS = 512


def table_paths(folder: Path) -> list[Path]:
    """The result tables that the folder holds, in any format."""
    return [path for table in SCHEMAS for format in FILE_TYPES if (path := folder / f"{table}.{format}").exists()]


def require_free_folder(folder: Path, force: bool) -> None:
    """Raise `InputError` unless results may be written there."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, and results need a folder")
    if not force and (found := table_paths(folder)):
        raise InputError(f"{folder}: already holds results ({found[0].name}); add --force to replace them")


class TableWriter:
    """Writes every table, even if empty, on leaving its `with` block without an error.

    Rows are ordered by market name, and within a market as they came, however the markets were interleaved.
    `force` replaces the tables that the folder holds, of either format. Until then they are written in a hidden
    folder inside `scratch`, which is by default `folder` and must be on its file system.
    """

    def __init__(
        self, folder: Path | str, format: str = "parquet", *, force: bool = False, scratch: Path | None = None
    ) -> None:
        if format not in FILE_TYPES:
            raise InputError(f"unknown format {format!r}; choose {' or '.join(FILE_TYPES)}")
        self.folder, self.format = Path(folder), format
        self._scratch = scratch or self.folder
        require_free_folder(self.folder, force)
        self.row_counts = dict.fromkeys(SCHEMAS, 0)
        self._tables: dict[str, _Table] = {}
        self._rejects: list[Reject] = []
        self._companions: list[Path] = []

    def __enter__(self) -> Self:
        with ExitStack() as cleanup:
            try:
                if not self.folder.exists():
                    self.folder.mkdir(parents=True)
                    cleanup.callback(_remove_if_empty, self.folder)
                hidden = tempfile.TemporaryDirectory(prefix=".partial-", dir=self._scratch)
                self._staging = staging = Path(cleanup.enter_context(hidden))
            except OSError as error:
                raise InputError(f"{self.folder}: cannot be written: {error.strerror}") from None
            spill = tempfile.TemporaryFile(dir=staging)
            cleanup.callback(_discard, spill)
            for name, schema in SCHEMAS.items():
                with self._naming(name):
                    self._tables[name] = _Table(staging / f"{name}.{self.format}", schema, spill)
                cleanup.callback(self._tables[name].abandon)
            self._cleanup = cleanup.pop_all()
        return self

    def write(self, block: Block) -> None:
        if rows := len(block):
            with self._naming(block.table):
                self._tables[block.table].add(with_added_columns(block))  # a program's may be of an earlier format
            self.row_counts[block.table] += rows

    def reject(self, reject: Reject) -> None:
        self._rejects.append(reject)
        self.row_counts[REJECTS] += 1
        if len(self._rejects) >= _BATCH_BLOCKS:
            self._flush_rejects()

    @contextmanager
    def companion(self, name: str) -> Iterator[Path]:
        """Give the path at which to write a further file, which appears with the tables or not at all."""
        with naming_file(self.folder / name, staged_as=self._staging / name):
            yield self._staging / name
        self._companions.append(self._staging / name)

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        with self._cleanup:
            if error_type is not None:
                return
            self._flush_rejects()
            for name, table in self._tables.items():
                with self._naming(name):
                    table.finish()
            # The old tables all go first, so that the folder never mixes two replays.
            (self.folder / RECORD_NAME).unlink(missing_ok=True)
            for path in table_paths(self.folder):
                path.unlink()
            for path in [*self._companions, *(table.path for table in self._tables.values())]:
                path.replace(self.folder / path.name)

    def _naming(self, table: str) -> AbstractContextManager[None]:
        name = f"{table}.{self.format}"
        return naming_file(self.folder / name, staged_as=self._staging / name)

    def _flush_rejects(self) -> None:
        if self._rejects:
            with self._naming(REJECTS):
                self._tables[REJECTS].file.write(batch_of_rejects(self._rejects))
            self._rejects = []


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # closing writes what is buffered, which nothing will read
        file.close()


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


class _Table:
    """The first market to come goes straight to the file. Any others wait in `spill` until the end."""

    def __init__(self, path: Path, schema: pa.Schema, spill: IO[bytes]) -> None:
        self.path, self._schema, self._spill = path, schema, spill
        self.file = self._open()
        self._direct_market: str | None = None
        self._spilled: dict[str, list[tuple[int, int]]] = defaultdict(list)  # offsets and lengths of batches
        self._waiting: dict[str, list[Block]] = defaultdict(list)
        self._waiting_rows = self._waiting_blocks = 0

    def add(self, block: Block) -> None:
        self._waiting[block.market].append(block)
        self._waiting_rows += len(block)
        self._waiting_blocks += 1
        if self._waiting_rows >= _BATCH_ROWS or self._waiting_blocks >= _BATCH_BLOCKS:
            self._flush()

    def finish(self) -> None:
        self._flush()
        if self._direct_market is not None:
            earlier = sorted(market for market in self._spilled if market < self._direct_market)
            if earlier:
                self.file.close()
                direct_rows = self.path.rename(self.path.with_suffix(".direct"))
                self.file = self._open()
                self._write_spilled(earlier)
                self.file.copy_rows(direct_rows)
            self._write_spilled(sorted(self._spilled))
        self.file.close()

    def abandon(self) -> None:
        with suppress(OSError):  # the failure that led here is the one to report
            self.file.close()

    def _open(self) -> TableFile:
        return FILE_TYPES[self.path.suffix[1:]](self.path, self._schema)

    def _flush(self) -> None:
        for market in sorted(self._waiting):
            batch = batch_of_blocks(self._waiting.pop(market))
            if self._direct_market in (None, market):
                self._direct_market = market
                self.file.write(batch)
            else:
                self._spilled[market].append((self._spill.seek(0, 2), self._spill.write(batch.serialize())))
        self._waiting_rows = self._waiting_blocks = 0

    def _write_spilled(self, markets: list[str]) -> None:
        for market in markets:
            for offset, length in self._spilled.pop(market):
                self._spill.seek(offset)
                self.file.write(pa.ipc.read_record_batch(self._spill.read(length), self._schema))
