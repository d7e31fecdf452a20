"""What the functions return."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa

from flexreplay.api.inputs import Folder
from flexreplay.api.local_time import with_local_start, zone_changes
from schemas.base import suggestion
from streams.errors import InputError
from streams.tables.arrow import SCHEMAS
from streams.tables.results_reader import ResultsFolder


class Results:
    """A folder of result tables. `results["prices"]` reads one whole, each time that it is asked for."""

    def __init__(self, folder: Folder, case: str = "") -> None:
        self._kept = folder
        self.folder = folder.path / case
        self._reader = ResultsFolder(self.folder)

    def __getitem__(self, table: str) -> pl.DataFrame:
        return self._local(pl.DataFrame(pa.Table.from_batches(self._batches(table), table_schema(table))))

    def binding(self, table: str, run: str = "RTD") -> pl.DataFrame:
        """The rows of one kind of run, without advisory ones: those to average or add."""
        if run.upper() not in ("DAM", "HASP", "FMM", "RTD"):
            raise InputError(f"run: {run!r} is not RTD, FMM, HASP or DAM")
        schema = table_schema(table)
        if "run" not in schema.names:
            raise InputError(f"{table}: its rows belong to no run")
        wanted = (pl.col("run") == run.upper()) & (pl.col("binding") if "binding" in schema.names else True)
        kept = [pl.DataFrame(batch).filter(wanted) for batch in self._batches(table)]
        return self._local(pl.concat([pl.DataFrame(schema.empty_table()), *kept], rechunk=True))

    def __iter__(self) -> Iterator[str]:
        return iter(SCHEMAS)

    def __fspath__(self) -> str:
        return str(self.folder)

    def __repr__(self) -> str:
        return f"Results({str(self.folder)!r})"

    def _local(self, rows: pl.DataFrame) -> pl.DataFrame:
        return with_local_start(rows, zone_changes(self._reader))

    def _batches(self, table: str) -> Iterator[pa.RecordBatch]:
        return self._reader.batches(table, table_schema(table).names)


@dataclass(frozen=True)
class Comparison:
    figures: pl.DataFrame
    """One row for each case, market and run."""
    cases: Mapping[str, Results]
    folder: Path
    differences: pl.DataFrame = field(default_factory=pl.DataFrame)
    """Each figure's `change` from the first case, its range from `low` to `high`, and its `verdict`."""
    contributions: pl.DataFrame = field(default_factory=pl.DataFrame)
    """The same for each hour, bus and resource that differs."""

    def __fspath__(self) -> str:
        return str(self.folder)


@dataclass(frozen=True)
class PriceAccount:
    price: float
    parts: pl.DataFrame
    """Their `amount` adds up to `price`."""
    setters: pl.DataFrame
    """What is at the margin."""
    zero_price_cause: str | None
    text: str = field(repr=False)
    summary: str = ""
    expected_price: float | None = None
    """What the run before expected this price to be."""
    changes: pl.DataFrame = field(default_factory=pl.DataFrame, repr=False)
    """What changed since that run."""
    ramp_awards: pl.DataFrame = field(default_factory=pl.DataFrame, repr=False)
    """What became of the flexible ramp that it held for this interval."""
    unused: pl.DataFrame = field(default_factory=pl.DataFrame, repr=False)
    """The cheaper capacity that did not run, and why."""

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Findings:
    passed: bool
    breaches: pl.DataFrame
    checked: Mapping[str, int]
    """Comparisons made, by check."""
    skipped: Mapping[str, int]
    """How often a feature was beyond a check."""

    def __bool__(self) -> bool:
        return self.passed


def frame_of(records: Sequence[Any], columns: Mapping[str, Any]) -> pl.DataFrame:
    """These attributes of the records, with the same types whether there are any or not."""
    return pl.DataFrame({name: [getattr(record, name) for record in records] for name in columns}, columns)


def table_schema(table: str) -> pa.Schema:
    if table not in SCHEMAS:
        raise InputError(f"unknown table {table!r}{suggestion(str(table), SCHEMAS)}")
    return SCHEMAS[table]
