"""A results folder, reduced batch by batch to what a report draws."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import polars as pl
import pyarrow as pa
from polars import col

from flexreplay.figures.scorecard import Scorecard
from flexreplay.figures.stored import COLUMNS_READ, Scorecards
from schemas.base import SYSTEM
from streams.tables.arrow import SCHEMAS
from streams.tables.results_reader import ResultsFolder

RUN = ["market", "run"]
HOUR = ["trade_date", "hour_ending"]
INTERVAL = ["interval_start", *HOUR]
DRIVERS = ["congestion_mw", "economics_mw", "resource_mw"]
OUTCOMES = ["deployed_mw", "unneeded_mw", *DRIVERS]
ALERTS_OF_A_KIND = 5
_RUN_ORDER = ("RTD", "FMM", "HASP", "DAM")
_PRICE_SUMS = ["load_mw", "dollars_per_h", "lmp_sum", "buses"]
_ALERT_KIND = ["market", "severity", "kind"]
_FOLD_EVERY = 64

Reduce = Callable[[pl.DataFrame], pl.DataFrame]


@dataclass(frozen=True)
class Totals:
    """The rows that a report draws. All but `advisory` are of binding intervals."""

    prices: pl.DataFrame
    advisory: pl.DataFrame
    """Each interval's prices in the last run that only looked ahead to it."""
    buses: pl.DataFrame
    costs: pl.DataFrame
    shortage: pl.DataFrame
    ramp: pl.DataFrame
    constraints: pl.DataFrame
    deployment: pl.DataFrame
    divergence: pl.DataFrame
    runs: pl.DataFrame
    alerts: pl.DataFrame
    """The largest of each kind, each with the `count` of its kind."""
    scorecards: Mapping[str, Scorecard] = field(default_factory=dict)
    """The headline figures of each market."""

    def _frames(self) -> dict[str, pl.DataFrame]:
        return {name: rows for name, rows in vars(self).items() if isinstance(rows, pl.DataFrame)}

    def markets_and_runs(self) -> list[tuple[str, str]]:
        keys = {key for rows in self._frames().values() for key in rows.select(RUN).unique().rows()}
        return sorted(keys, key=lambda key: (key[0], _RUN_ORDER.index(key[1])))

    def of(self, market: str, run: str) -> Self:
        """One kind of run in one market, with all of that market's alerts."""
        frames = {name: rows.filter(market=market, run=run) for name, rows in self._frames().items()}
        frames["alerts"] = self.alerts.filter(market=market)
        return type(self)(**frames, scorecards=self.scorecards)

    def system_ramp(self, direction: str) -> pl.DataFrame:
        return self.ramp.filter(area=SYSTEM, direction=direction)


def mean_price() -> pl.Expr:
    """Return `figures.tally.Mean` as an expression, for charts that group `prices` or `advisory` by area or hour."""
    load_mw, dollars_per_h, lmp_sum, buses = (col(name).sum() for name in _PRICE_SUMS)
    return pl.when(load_mw > 0).then(dollars_per_h / load_mw).when(buses > 0).then(lmp_sum / buses)


def read_totals(folder: ResultsFolder) -> Totals:
    prices, buses = _area_prices(), _sums("prices", ["bus"], ["congestion"], binding=True)
    ramp, constraints = (_Reduction(table, SCHEMAS[table].names, _binding) for table in ("ramp", "constraints"))
    deployment = _sums("deployment", ["resource", "resource_class", "direction"], ["awarded_mw", *OUTCOMES])
    runs, divergence = _sums("runs", ["status"], []), _last_revisions()
    alerts, alerts_mw = _largest_alerts(), _sums("alerts", ["kind"], ["mw"])
    steps = _Reduction("runs", [*RUN, "run_at", "step_min"], lambda rows: rows.filter(run="DAM"))
    reductions = [prices, buses, ramp, constraints, deployment, runs, steps, divergence, alerts, alerts_mw]
    scorecards = _read(folder, reductions)
    area_prices, latest = (
        _with_steps(prices.rows(), steps.rows()),
        col("run_at") == col("run_at").max().over(*RUN, "interval_start"),
    )
    costs = [(market, run, card.bid_cost(run)) for market, card in scorecards.items() for run in card.tally.runs]
    return Totals(
        prices=area_prices.filter("binding"),
        advisory=area_prices.filter(~col("binding")).filter(latest),
        buses=buses.rows(),
        costs=pl.DataFrame(costs, {"market": str, "run": str, "bid_cost": float}, orient="row").drop_nulls(),
        shortage=alerts_mw.rows().filter(kind="shortage"),
        ramp=_with_steps(ramp.rows(), steps.rows()),
        constraints=constraints.rows(),
        deployment=deployment.rows(),
        divergence=divergence.rows(),
        runs=runs.rows(),
        alerts=alerts.rows().with_columns(col("count").sum().over(_ALERT_KIND)),
        scorecards=scorecards,
    )


class _Reduction:
    """What is kept of a table. `each` shrinks a batch, and `fold` merges what is left of several."""

    def __init__(self, table: str, columns: Sequence[str], each: Reduce, fold: Reduce = lambda rows: rows) -> None:
        self.table, self.columns, self._each, self._fold = table, columns, each, fold
        self._parts = [each(pl.DataFrame(SCHEMAS[table].empty_table().select(columns)))]

    def add(self, rows: pl.DataFrame) -> None:
        self._parts.append(self._each(rows.select(self.columns)))
        if len(self._parts) > _FOLD_EVERY:
            self._parts = [self.rows()]

    def rows(self) -> pl.DataFrame:
        return self._fold(pl.concat(self._parts))


def _read(folder: ResultsFolder, reductions: Sequence[_Reduction]) -> Scorecards:
    """Read each table once, for both its reductions and the scorecards."""

    def batches(table: str) -> Iterator[pa.RecordBatch]:
        own = [reduction for reduction in reductions if reduction.table == table]
        columns = [*COLUMNS_READ.get(table, ()), *(name for reduction in own for name in reduction.columns)]
        for batch in folder.batches(table, list(dict.fromkeys(columns))):
            rows = pl.DataFrame(batch)
            for reduction in own:
                reduction.add(rows)
            yield batch

    scorecards = Scorecards()
    for table in dict.fromkeys(reduction.table for reduction in reductions):
        if table in COLUMNS_READ:
            scorecards.add(table, batches(table))
        else:
            deque(batches(table), maxlen=0)
    scorecards.read(folder, "awards")
    if any(folder.folder.glob("settlement.*")):
        scorecards.add("settlement", map(_recovery_rows, folder.batches("settlement", COLUMNS_READ["settlement"])))
    return scorecards


def _recovery_rows(settlement: pa.RecordBatch) -> pa.RecordBatch:
    """Keep recovery, and one row more so that a settled market without any has a recovery of zero."""
    is_wanted = col("charge").str.ends_with("bid_cost_recovery") | pl.struct(RUN).is_first_distinct()
    return settlement.filter(pl.DataFrame(settlement).select(is_wanted).to_series().to_arrow())


def _with_steps(rows: pl.DataFrame, day_ahead_runs: pl.DataFrame) -> pl.DataFrame:
    """Add `step_min`, which is null in the rows of real time, whose steps are fixed."""
    key = [*RUN, "run_at"]
    return rows.join(day_ahead_runs.unique(key), key, "left", maintain_order="left")


def _binding(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.filter("binding")


def _sums(table: str, keys: list[str], values: list[str], binding: bool = False) -> _Reduction:
    def fold(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.group_by(*RUN, *keys, maintain_order=True).agg(col(*values, "count").sum())

    def each(rows: pl.DataFrame) -> pl.DataFrame:
        return fold((_binding(rows) if binding else rows).with_columns(count=pl.lit(1, pl.Int64)))

    return _Reduction(table, [*RUN, *keys, *values, *(["binding"] if binding else [])], each, fold)


def _area_prices() -> _Reduction:
    keys = [*RUN, "run_at", *INTERVAL, "binding", "area"]

    def fold(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.group_by(keys, maintain_order=True).agg(col(_PRICE_SUMS).sum(), col("up", "down").max())

    def each(rows: pl.DataFrame) -> pl.DataFrame:
        load_mw = col("load_mw").clip(0)
        rows = rows.with_columns(load_mw, dollars_per_h=load_mw * col("lmp"), buses=pl.lit(1, pl.Int64))
        return fold(rows.rename({"lmp": "lmp_sum", "fru_price": "up", "frd_price": "down"}))

    return _Reduction("prices", [*keys, "lmp", "load_mw", "fru_price", "frd_price"], each, fold)


def _last_revisions() -> _Reduction:
    keys = [*RUN, *INTERVAL, "location"]

    def fold(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.sort("revision", maintain_order=True).unique(keys, keep="last", maintain_order=True)

    return _Reduction("divergence", [*keys, "revision", "lmp", "published_lmp", "error"], fold, fold)


def _largest_alerts() -> _Reduction:
    def fold(rows: pl.DataFrame) -> pl.DataFrame:
        # The first row of a kind carries the count of all, so that dropping rows loses none.
        rank = pl.int_range(pl.len()).over(_ALERT_KIND)
        rows = rows.sort("mw", descending=True, nulls_last=True, maintain_order=True)
        count = pl.when(rank == 0).then(col("count").sum().over(_ALERT_KIND)).otherwise(0)
        return rows.with_columns(count=count).filter(rank < ALERTS_OF_A_KIND)

    def each(rows: pl.DataFrame) -> pl.DataFrame:
        return fold(rows.with_columns(col("mw").fill_nan(None), count=pl.lit(1, pl.Int64)))

    return _Reduction("alerts", SCHEMAS["alerts"].names, each, fold)
