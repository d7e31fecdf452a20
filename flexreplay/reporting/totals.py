"""A results folder, reduced batch by batch to what a report draws."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import polars as pl
from polars import col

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
_FOLD_EVERY = 64

Reduce = Callable[[pl.DataFrame], pl.DataFrame]


@dataclass(frozen=True)
class Totals:
    """All but `advisory` are of binding intervals."""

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

    def markets_and_runs(self) -> list[tuple[str, str]]:
        keys = {key for field in fields(self) for key in getattr(self, field.name).select(RUN).unique().rows()}
        return sorted(keys, key=lambda key: (key[0], _RUN_ORDER.index(key[1])))

    def of(self, market: str, run: str) -> Self:
        """One kind of run in one market, with all of that market's alerts."""
        frames = {field.name: getattr(self, field.name).filter(market=market, run=run) for field in fields(self)}
        return replace(self, **frames | {"alerts": self.alerts.filter(market=market)})

    def system_ramp(self, direction: str) -> pl.DataFrame:
        return self.ramp.filter(area=SYSTEM, direction=direction)


def mean_price() -> pl.Expr:
    """Over rows of `prices` or `advisory`: weighted by load, or plain where there is none."""
    load_mw, dollars_per_h, lmp_sum, buses = (col(name).sum() for name in _PRICE_SUMS)
    return pl.when(load_mw > 0).then(dollars_per_h / load_mw).when(buses > 0).then(lmp_sum / buses)


def read_totals(folder: ResultsFolder) -> Totals:
    prices = _area_prices(folder)
    latest = col("run_at") == col("run_at").max().over(*RUN, "interval_start")
    return Totals(
        prices=prices.filter("binding"),
        advisory=prices.filter(~col("binding")).filter(latest),
        buses=_sums(folder, "prices", ["bus"], ["congestion"], binding=True),
        costs=_sums(folder, "awards", [], ["bid_cost"], binding=True),
        shortage=_sums(folder, "alerts", ["kind"], ["mw"]).filter(kind="shortage"),
        ramp=_reduced(folder, "ramp", SCHEMAS["ramp"].names, _binding),
        constraints=_reduced(folder, "constraints", SCHEMAS["constraints"].names, _binding),
        deployment=_sums(folder, "deployment", ["resource", "resource_class", "direction"], ["awarded_mw", *OUTCOMES]),
        divergence=_last_revisions(folder),
        runs=_sums(folder, "runs", ["status"], []),
        alerts=_largest_alerts(folder),
    )


def _binding(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.filter("binding")


def _reduced(
    folder: ResultsFolder, table: str, columns: Sequence[str], each: Reduce, fold: Reduce = lambda rows: rows
) -> pl.DataFrame:
    """`each` shrinks a batch, and `fold` merges what is left of several."""
    parts = [each(pl.DataFrame(SCHEMAS[table].empty_table().select(columns)))]
    for batch in folder.batches(table, columns):
        parts.append(each(pl.DataFrame(batch)))
        if len(parts) > _FOLD_EVERY:
            parts = [fold(pl.concat(parts))]
    return fold(pl.concat(parts))


def _sums(folder: ResultsFolder, table: str, keys: list[str], values: list[str], binding: bool = False) -> pl.DataFrame:
    def fold(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.group_by(*RUN, *keys, maintain_order=True).agg(col(*values, "count").sum())

    def each(rows: pl.DataFrame) -> pl.DataFrame:
        return fold((_binding(rows) if binding else rows).with_columns(count=pl.lit(1, pl.Int64)))

    return _reduced(folder, table, [*RUN, *keys, *values, *(["binding"] if binding else [])], each, fold)


def _area_prices(folder: ResultsFolder) -> pl.DataFrame:
    keys = [*RUN, "run_at", *INTERVAL, "binding", "area"]

    def fold(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.group_by(keys, maintain_order=True).agg(col(_PRICE_SUMS).sum(), col("up", "down").max())

    def each(rows: pl.DataFrame) -> pl.DataFrame:
        load_mw = col("load_mw").clip(0)
        rows = rows.with_columns(load_mw, dollars_per_h=load_mw * col("lmp"), buses=pl.lit(1, pl.Int64))
        return fold(rows.rename({"lmp": "lmp_sum", "fru_price": "up", "frd_price": "down"}))

    return _reduced(folder, "prices", [*keys, "lmp", "load_mw", "fru_price", "frd_price"], each, fold)


def _last_revisions(folder: ResultsFolder) -> pl.DataFrame:
    keys = [*RUN, *INTERVAL, "location"]

    def fold(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.sort("revision", maintain_order=True).unique(keys, keep="last", maintain_order=True)

    return _reduced(folder, "divergence", [*keys, "revision", "lmp", "published_lmp", "error"], fold, fold)


def _largest_alerts(folder: ResultsFolder) -> pl.DataFrame:
    kind = ["market", "severity", "kind"]

    def fold(rows: pl.DataFrame) -> pl.DataFrame:
        # The first row of a kind carries the count of all, so that dropping rows loses none.
        rank = pl.int_range(pl.len()).over(kind)
        rows = rows.sort("mw", descending=True, nulls_last=True, maintain_order=True)
        count = pl.when(rank == 0).then(col("count").sum().over(kind)).otherwise(0)
        return rows.with_columns(count=count).filter(rank < ALERTS_OF_A_KIND)

    def each(rows: pl.DataFrame) -> pl.DataFrame:
        return fold(rows.with_columns(col("mw").fill_nan(None), count=pl.lit(1, pl.Int64)))

    alerts = _reduced(folder, "alerts", SCHEMAS["alerts"].names, each, fold)
    return alerts.with_columns(col("count").sum().over(kind))
