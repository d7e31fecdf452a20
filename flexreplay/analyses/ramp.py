"""The flexible ramping product's prices and requirements, by month and area."""

from collections.abc import Sequence

import polars as pl
from polars import col

from flexreplay.analyses.source import RUN, Results, Source, read_once, source_of
from flexreplay.figures.tally import NEGLIGIBLE
from schemas.base import SYSTEM

PERCENTILES = (0, 25, 50, 75, 95, 100)
_INTERVAL = [*RUN, "interval_start", "area", "direction"]


def ramp_prices(results: Results, *, by_month: bool = True, percentiles: Sequence[int] = PERCENTILES) -> pl.DataFrame:
    """How often ramp had a price in each area, and the mean and percentiles of that price where it had one.

    An area's price is the highest at any of its buses, in $/MWh.
    """
    is_priced = col("highest_price") > NEGLIGIBLE
    price = col("highest_price").filter(is_priced)
    return _grouped(
        results,
        by_month,
        is_priced.sum().cast(pl.Int64).alias("priced_intervals"),
        (100 * is_priced.mean()).alias("priced_percent"),
        price.mean().alias("mean_price"),
        *(price.quantile(at / 100, "linear").alias(f"price_p{at}") for at in percentiles),
    )


def ramp_requirements(
    results: Results, *, by_month: bool = True, percentiles: Sequence[int] = PERCENTILES
) -> pl.DataFrame:
    """The percentiles of each area's nominal and effective requirement, and how often the effective one was zero."""
    return _grouped(
        results,
        by_month,
        (100 * (col("effective_mw") <= NEGLIGIBLE).mean()).alias("zero_effective_percent"),
        *(
            col(f"{name}_mw").quantile(at / 100, "linear").alias(f"{name}_p{at}_mw")
            for name in ("requirement", "effective")
            for at in percentiles
        ),
    )


def _grouped(results: Results, by_month: bool, *figures: pl.Expr) -> pl.DataFrame:
    keys = [*RUN, "direction", *(["month"] if by_month else [])]
    rows = _ramp(source_of(results)).group_by(*keys, "area").agg(pl.len().cast(pl.Int64).alias("intervals"), *figures)
    return rows.sort(*keys, col("area") == SYSTEM, "area")


@read_once
def _ramp(source: Source) -> pl.DataFrame:
    rows = source.rows("ramp", [*_INTERVAL, "trade_date", "requirement_mw", "effective_mw", "price", "highest_price"])
    if rows["highest_price"].has_nulls():  # release 0.1 did not write it
        rows = rows.join(_highest_at_a_bus(source), _INTERVAL, "left", maintain_order="left")
        rows = rows.with_columns(pl.coalesce("highest_price", "at_a_bus", "price"))
    return rows.with_columns(month=col("trade_date").dt.strftime("%Y-%m"))


def _highest_at_a_bus(source: Source) -> pl.DataFrame:
    keys, prices = _INTERVAL[:-1], {"fru_price": "up", "frd_price": "down"}
    areas = pl.concat(rows.group_by(keys).max() for rows in source.chunks("prices", [*keys, *prices]))
    highest = pl.concat([areas, areas.with_columns(area=pl.lit(SYSTEM))]).group_by(keys).max()
    return highest.rename(prices).unpivot(index=keys, variable_name="direction", value_name="at_a_bus")
