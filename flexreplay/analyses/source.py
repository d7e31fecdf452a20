"""The results that analyses read. What several of them need is read once."""

from collections.abc import Callable, Iterator, Sequence
from functools import wraps
from os import PathLike
from pathlib import Path

import polars as pl

from streams.tables.arrow import SCHEMAS
from streams.tables.results_reader import ResultsFolder
from streams.tables.table_files import FILE_TYPES

RUN = ["market", "run"]
_CHUNK_ROWS = 250_000


class Source:
    def __init__(self, folder: str | PathLike[str]) -> None:
        self._folder = ResultsFolder(Path(folder))
        self.kept: dict[object, pl.DataFrame] = {}

    def chunks(self, table: str, columns: Sequence[str]) -> Iterator[pl.DataFrame]:
        """Yield the table's rows but for advisory ones, in one frame or more. A table with no file has no rows."""
        waiting, count = [pl.DataFrame(SCHEMAS[table].empty_table().select(columns))], 0
        flags = ["binding"] if "binding" in SCHEMAS[table].names else []
        if any((self._folder.folder / f"{table}.{kind}").exists() for kind in FILE_TYPES):
            for batch in self._folder.batches(table, [*columns, *flags]):
                rows = batch.filter(batch["binding"]).select(columns) if flags else batch
                waiting.append(pl.DataFrame(rows))
                if (count := count + len(rows)) >= _CHUNK_ROWS:
                    yield pl.concat(waiting)
                    waiting, count = waiting[:1], 0
        yield pl.concat(waiting)

    def rows(self, table: str, columns: Sequence[str]) -> pl.DataFrame:
        return pl.concat(self.chunks(table, columns))


Results = Source | str | PathLike[str]


def source_of(results: Results) -> Source:
    return results if isinstance(results, Source) else Source(results)


def read_once(read: Callable[[Source], pl.DataFrame]) -> Callable[[Source], pl.DataFrame]:
    @wraps(read)
    def kept(source: Source) -> pl.DataFrame:
        if read not in source.kept:
            source.kept[read] = read(source)
        return source.kept[read]

    return kept
