"""What each resource earned, and who was paid bid cost recovery. Money is in dollars."""

import polars as pl
from polars import col

from flexreplay.analyses.ledger import RECOVERY, UNIT, UNIT_DAY, as_defined, bid_costs, definitions, payments
from flexreplay.analyses.source import Results, Source, source_of
from schemas.base import suggestion
from streams.errors import InputError

PRODUCTS = ("energy", "ramp", "capacity", "allocated_costs")
TIME_BANDS = {30: "up to 30 min", 60: "over 30 min to 1 h", 120: "over 1 h to 2 h", 240: "over 2 h to 4 h"}
"""By the longest time in each, in minutes."""
_LONGER = "over 4 h"
_UNKNOWN = "not known"
_ATTRIBUTES = ("technology", "kind", "area", "coordinator", "startup_min", "min_up_min")


def unit_revenue(results: Results, resource: str | None = None) -> pl.DataFrame:
    """The sum of each `charge` of the settlement table for one resource or all, with the `product` that it pays for."""
    source = source_of(results)
    units = bid_costs(source).select(UNIT).unique()
    if resource is not None:
        if resource not in (known := units["resource"].sort().to_list()):
            raise InputError(f"unknown resource {resource!r}{suggestion(resource, known)}")
        units = units.filter(resource=resource)
    rows = payments(source).join(units, UNIT).group_by(*UNIT, "charge").agg(amount=col("cents").sum() / 100)
    return rows.select(*UNIT, _product().alias("product"), "charge", "amount").sort(*UNIT, "product", "charge")


def _product() -> pl.Expr:
    patterns = {
        "recovery": "_bid_cost_recovery$",
        "allocated_costs": "_(cost|uplift|tier_1|tier_2)$|^unaccounted_energy$",
        "energy": "^(dam|fmm|rtd|meter)_energy$",
        "ramp": "^(fmm|rtd)_(movement|ramp_up|ramp_down)$|_rescission$",
    }
    matches = (pl.when(col("charge").str.contains(pattern)).then(pl.lit(name)) for name, pattern in patterns.items())
    return pl.coalesce(*matches, pl.lit("capacity"))


def unit_profits(results: Results) -> pl.DataFrame:
    """For each resource of a settled market, `profit` = `revenue` + `recovery` - `bid_cost`.

    `revenue` is the sum of the products' columns, and with `recovery` it is all that settlement pays the resource.
    `mwh` and `bid_cost` are those of the last market that dispatched each interval.
    """
    source = source_of(results)
    costs = bid_costs(source).join(payments(source), "market", "semi")
    costs = costs.group_by(UNIT).agg(col("mwh").sum().round(6), col("bid_cost").sum().round(2))
    sums = {name: col("amount").filter(product=name).sum().round(2) for name in (*PRODUCTS, "recovery")}
    earned = unit_revenue(source).group_by(UNIT).agg(**sums)
    named = definitions(source).group_by(UNIT).agg(col("technology").unique(maintain_order=True).str.join(", then "))
    rows = costs.join(earned, UNIT, "left").fill_null(0).join(named, UNIT, "left")
    rows = rows.with_columns(revenue=pl.sum_horizontal(PRODUCTS).round(2))
    profit = (col("revenue") + col("recovery") - col("bid_cost")).round(2)
    return rows.select(*UNIT, "technology", "mwh", *PRODUCTS, "revenue", "recovery", "bid_cost", profit=profit).sort(
        UNIT
    )


def recovery_by(results: Results, attribute: str = "technology") -> pl.DataFrame:
    """Bid cost recovery by `group`: a column of the resources table, or for a time its band.

    The recovery of a day on which a resource was redefined is shared by the bid cost under each definition.
    """
    if attribute not in _ATTRIBUTES:
        raise InputError(f"attribute: {attribute!r} is not one of {', '.join(_ATTRIBUTES)}")
    source, value = source_of(results), col(attribute)
    rows = _recovery_by_definition(source).join(
        definitions(source).select("definition", attribute), "definition", "left", maintain_order="left"
    )
    if is_time := attribute.endswith("_min"):
        bands = (pl.when(value <= minutes).then(pl.lit(name)) for minutes, name in TIME_BANDS.items())
        value = pl.coalesce(*bands, pl.when(value.is_not_null()).then(pl.lit(_LONGER)))
    sums = rows.group_by("market", group=value.fill_null(_UNKNOWN)).agg(
        col("resource").n_unique().cast(pl.Int64).alias("resources"),
        *(col("amount").filter(stage=stage).sum().round(6).alias(stage) for stage in RECOVERY.values()),
        recovery=col("amount").sum().round(6),
        order=col(attribute).min() if is_time else -col("amount").sum().round(6),
    )
    sums = sums.sort("market", "order", "group", nulls_last=True).drop("order")
    return sums.with_columns(percent=100 * col("recovery") / col("recovery").sum().over("market"))


def _recovery_by_definition(source: Source) -> pl.DataFrame:
    keys = [*UNIT_DAY, "stage"]
    paid = payments(source).filter(col("charge").is_in(list(RECOVERY)), col("cents") != 0)
    paid = as_defined(paid.with_columns(stage=col("charge").replace(RECOVERY)), source, "definition")
    costs = bid_costs(source).filter(col("gross_cost") > 0)
    shares = costs.select(*keys, used="definition", share=col("gross_cost") / col("gross_cost").sum().over(keys))
    return paid.join(shares, keys, "left", maintain_order="left").with_columns(
        definition=pl.when(col("share").is_null()).then("definition").otherwise("used"),
        amount=col("amount") * col("share").fill_null(1),
    )
