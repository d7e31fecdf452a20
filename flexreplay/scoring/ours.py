"""Our side of a score: the binding hub prices and output in folders of results."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl
from polars import col

from flexreplay.scoring.technologies import technologies_of
from flexreplay.scoring.terms import HUBS, STEP_S, SUPPLIES, local_time, whole_means
from flexreplay.terminal import counted
from streams.errors import InputError
from streams.sources.notes import listed
from streams.tables.arrow import SCHEMAS
from streams.tables.results_reader import ResultsFolder

_RUN = ["market", "run", "run_at"]
_SUPPLY_OF = {technology: supply for supply, technologies in SUPPLIES.items() for technology in technologies}


@dataclass(frozen=True)
class Ours:
    prices: pl.DataFrame
    """`market`, `run`, `hub`, `start_s` and `lmp`."""
    output: pl.DataFrame
    """`market`, `run`, `supply`, `start_s` and `mw`."""


def read_ours(folders: Sequence[Path], logs: Sequence[Path], notes: list[str]) -> Ours:
    """Join the folders' results. Raises `InputError` if one has no hub, or if two price the same interval."""
    distinct = list({folder.resolve(): folder for folder in folders}.values())
    if not distinct:
        raise InputError("results: empty, with no folder to score")
    parts = [read_folder(folder, logs, notes) for folder in distinct]
    for folder, part in zip(distinct, parts, strict=True):
        if part.prices.is_empty():
            raise InputError(
                f"{folder}: has no binding price of {', '.join(HUBS)}; a log from `flexreplay import caiso` has these"
            )
    _refuse_overlap(distinct, parts)
    return Ours(pl.concat(part.prices for part in parts), pl.concat(part.output for part in parts))


def read_folder(path: Path, logs: Sequence[Path], notes: list[str]) -> Ours:
    folder = ResultsFolder(path)
    runs = _rows(folder, "runs", ["status", "step_min"])
    if failed := len(runs.filter(status="failed")):
        notes.append(f"{path}: {counted(failed, 'run')} failed, and an interval without a price is not scored.")
    prices = binding_rows(folder, "aggregate_prices", ["location", "lmp"]).filter(col("location").is_in(list(HUBS)))
    prices = _at_real_steps(prices.with_columns(hub=col("location").replace(HUBS)), runs, "hub", "lmp")
    awards = binding_rows(folder, "awards", ["resource", "mw"], is_wanted=not prices.is_empty())
    resources = awards["resource"].unique().sort().to_list()
    technologies = technologies_of(resources, path, logs)
    if unknown := [resource for resource in resources if resource not in technologies]:
        notes.append(
            f"{path}: its output is not scored, as the technology of {listed(unknown, 3)} is unknown. "
            "Give the log that was replayed with --log."
        )
        awards = awards.clear()
    supply_of = {resource: _SUPPLY_OF[name] for resource, name in technologies.items() if name in _SUPPLY_OF}
    output = (
        awards.with_columns(supply=col("resource").replace_strict(supply_of, default=None, return_dtype=pl.String))
        .drop_nulls("supply")
        .group_by(*_RUN, "supply", "start_s")
        .agg(col("mw").sum())
    )
    return Ours(prices, _at_real_steps(output, runs, "supply", "mw"))


def binding_rows(folder: ResultsFolder, table: str, columns: list[str], is_wanted: bool = True) -> pl.DataFrame:
    """Read these columns of a table's binding rows, after `market`, `run` and `run_at`, and with `start_s`."""
    names = [*_RUN, "interval_start", "binding", *columns]
    parts = [pl.DataFrame(SCHEMAS[table].empty_table().select(names))]
    if is_wanted:
        parts += [pl.DataFrame(batch).filter("binding") for batch in folder.batches(table, names)]
    return pl.concat(parts).select(*_RUN, *columns, start_s=col("interval_start").dt.epoch("s"))


def _rows(folder: ResultsFolder, table: str, columns: list[str]) -> pl.DataFrame:
    names = [*_RUN, *columns]
    batches = [SCHEMAS[table].empty_table().select(names), *folder.batches(table, names)]
    return pl.concat(pl.DataFrame(batch) for batch in batches)


def _at_real_steps(rows: pl.DataFrame, runs: pl.DataFrame, key: str, value: str) -> pl.DataFrame:
    """A day-ahead run of quarter hours is averaged by the hour, as the real prices are hourly."""
    keys = ["market", "run", key]
    rows = rows.join(runs.unique(_RUN), _RUN).filter(col("run_at") == col("run_at").max().over(*keys, "start_s"))
    parts = (whole_means(rows.filter(run=run), keys, value, col("step_min") * 60, STEP_S[run]) for run in STEP_S)
    return pl.concat(parts).sort(*keys, "start_s")


def _refuse_overlap(folders: Sequence[Path], parts: Sequence[Ours]) -> None:
    rows = pl.concat(part.prices.with_columns(folder=pl.lit(str(at))) for at, part in zip(folders, parts, strict=True))
    repeated = rows.filter(pl.len().over("run", "hub", "start_s") > 1).sort("start_s", "run", "hub", "folder", "market")
    if len(repeated):
        one, other = repeated.head(2).with_columns(time=local_time()).rows(named=True)
        names = f"{one['folder']} and {other['folder']}"
        if one["folder"] == other["folder"]:
            names = f"{one['folder']}: markets {one['market']!r} and {other['market']!r}"
        raise InputError(
            f"{names} overlap: both price {one['run']} at {one['time']:%Y-%m-%d %H:%M %Z}. Score them one at a time"
        )
