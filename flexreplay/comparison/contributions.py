"""`contributions.csv`: the hours, buses, units and commitments that a difference comes from."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, cast

import polars as pl
from polars import col

from flexreplay.comparison.differences import RANGE_COLUMNS
from flexreplay.comparison.figures import Row
from flexreplay.comparison.noise import change_between
from streams.tables.results_reader import ResultsFolder

CONTRIBUTION_COLUMNS = dict.fromkeys(("case", "base", "market", "run", "figure", "by", "name"), str) | RANGE_COLUMNS

_RUN = ["market", "run"]
_TIME = [*_RUN, "run_at", "trade_date", "hour_ending"]
_HOUR = pl.format("{} HE{}", "trade_date", col("hour_ending").cast(pl.String).str.zfill(2)).alias("hour")
_SOLVER_DUST = 1e-9


class Part(NamedTuple):
    market: str
    run: str
    figure: str
    by: str
    name: str


Parts = dict[Part, float]


def contribution_rows(folders: Mapping[str, Sequence[Path]]) -> list[Row]:
    """Return a row for each part that differs from the first case's, with the largest of each kind first.

    `folders` has each case's results, and then those of its repeats.
    """
    base, *others = folders
    theirs = [read_parts(folder) for folder in folders[base]]
    return [
        {"case": case, "base": base} | row
        for case in others
        for row in _differing(theirs, [read_parts(folder) for folder in folders[case]])
    ]


def _differing(base: Sequence[Parts], case: Sequence[Parts]) -> list[Row]:
    shared_runs = {part[:2] for part in base[0]} & {part[:2] for part in case[0]}
    rows = []
    for part in base[0] | case[0]:
        absent = None if part.figure == "mean_lmp" else 0.0  # a missing unit costs nothing; a missing bus has no price
        theirs, ours = ([parts.get(part, absent) for parts in replays] for replays in (base, case))
        if part[:2] not in shared_runs or theirs[0] is None or ours[0] is None:
            continue
        if abs((change := change_between(theirs, ours)).amount) > _SOLVER_DUST:
            rows.append(part._asdict() | {"base_value": theirs[0], "value": ours[0]} | change.columns())
    return sorted(rows, key=lambda row: (*(row[key] for key in Part._fields[:4]), -abs(row["change"]), row["name"]))


def read_parts(folder: Path) -> Parts:
    """Split a replay's figures by hour, bus and resource. The tables are read a batch at a time."""
    results = ResultsFolder(folder)
    runs = list(_frames(results, "runs", [*_RUN, "run_at", "step_min"]))
    if not runs:
        return {}
    steps = pl.concat(runs).select(*_RUN, "run_at", length_h=col("step_min") / 60).unique([*_RUN, "run_at"])
    parts = _price_parts(results) | _award_parts(results, steps)
    shortages: Parts = defaultdict(float)
    for rows in _frames(results, "alerts", [*_TIME, "kind", "mw"]):
        short = rows.filter(kind="shortage").join(steps, [*_RUN, "run_at"], maintain_order="left")
        _add(shortages, short, _HOUR, shortage_mwh=col("mw") * col("length_h"))
    return parts | shortages


def _price_parts(results: ResultsFolder) -> Parts:
    sums: Parts = defaultdict(float)
    load_mw = col("load_mw").clip(lower_bound=0)
    for rows in _frames(results, "prices", [*_TIME, "binding", "bus", "lmp", "load_mw"]):
        for by in (_HOUR, col("bus")):
            _add(sums, rows, by, paid=col("lmp") * load_mw, load=load_mw, lmp=col("lmp"), count=col("lmp").is_finite())
    totals: dict[tuple[str, str, str], float] = defaultdict(float)
    for part, value in sums.items():
        if part.by == "hour":
            totals[part[:3]] += value
    parts = {}
    for part in (part for part in sums if part.figure == "lmp"):
        # As in the mean price itself, prices are weighted by load unless there is none at all.
        amount, weight = ("paid", "load") if totals[part.market, part.run, "load"] else ("lmp", "count")
        share = sums[part._replace(figure=amount)] / totals[part.market, part.run, weight]
        parts[part._replace(figure="mean_price")] = share
        if part.by == "bus":
            parts[part._replace(figure="mean_lmp")] = sums[part] / sums[part._replace(figure="count")]
    return parts


def _award_parts(results: ResultsFolder, steps: pl.DataFrame) -> Parts:
    parts: Parts = defaultdict(float)
    unit, latest = [*_RUN, "resource"], None
    for batch in _frames(results, "awards", [*_TIME, "binding", "resource", "online", "mw", "bid_cost"]):
        # Each unit's last row of the earlier batches says whether its first row in this one is a start.
        joined = batch if latest is None else pl.concat([latest, batch])
        latest = joined.unique(unit, keep="last", maintain_order=True)
        rows = joined.with_columns(is_start=col("online") & ~col("online").shift().over(unit)).tail(len(batch))
        rows = rows.join(steps, [*_RUN, "run_at"], maintain_order="left")
        _add(parts, rows, _HOUR, bid_cost=col("bid_cost"))
        _add(
            parts,
            rows,
            col("resource"),
            bid_cost=col("bid_cost"),
            energy_mwh=col("mw") * col("length_h"),
            online_hours=col("online") * col("length_h"),
            starts=col("is_start"),
        )
    return parts


def _frames(results: ResultsFolder, table: str, columns: Sequence[str]) -> Iterator[pl.DataFrame]:
    for batch in results.batches(table, columns):
        yield cast(pl.DataFrame, pl.from_arrow(batch.filter(batch["binding"]) if "binding" in columns else batch))


def _add(parts: Parts, rows: pl.DataFrame, by: pl.Expr, **figures: pl.Expr) -> None:
    kind = by.meta.output_name()
    sums = rows.group_by(*_RUN, by, maintain_order=True).agg(**{name: each.sum() for name, each in figures.items()})
    for market, run, name, *values in sums.iter_rows():
        for figure, value in zip(figures, values, strict=True):
            parts[Part(market, run, figure, kind, name)] += value
