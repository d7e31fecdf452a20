"""What each variant of fast-start pricing does to prices and payments, from a replay with `fast_start.compare`."""

import polars as pl
from polars import col

from flexreplay.analyses.ledger import UNIT_DAY, as_defined, payments
from flexreplay.analyses.source import RUN, Results, Source, read_once, source_of
from flexreplay.figures.tally import NEGLIGIBLE
from schemas.fast_start import ORDINARY
from streams.logs.survey import INTERVAL_S

_INTERVAL = [*RUN, "interval_start"]
_AT_BUS = [*_INTERVAL, "bus"]


def fast_start_by_hour(results: Results) -> pl.DataFrame:
    """For each variant and hour of the day: its `lmp`, the `ordinary_lmp` and their `change`, weighted by load."""
    return _summed(source_of(results), "hour_ending").drop("load_mwh", "cost_to_load")


def fast_start_cost(results: Results) -> pl.DataFrame:
    """The same over all hours, with `cost_to_load`: the dollars that it adds if all load pays this run's price."""
    return _summed(source_of(results))


def _summed(source: Source, *by: str) -> pl.DataFrame:
    keys, load_mwh = [*RUN, "variant", *by], col("load_mwh").sum()

    def mean(suffix: str) -> pl.Expr:
        plain = col(f"lmp_sum{suffix}").sum() / col("buses").sum()
        return pl.when(load_mwh > 0).then(col(f"dollars{suffix}").sum() / load_mwh).otherwise(plain)

    figures = {
        "intervals": pl.len().cast(pl.Int64),
        "raised_percent": 100 * (col("change") > NEGLIGIBLE).mean(),
        "ordinary_lmp": mean("_ordinary"),
        "lmp": mean(""),
        "change": mean("") - mean("_ordinary"),
        "load_mwh": load_mwh,
        "cost_to_load": (col("dollars") - col("dollars_ordinary")).sum(),
    }
    return _intervals(source).group_by(keys).agg(**figures).sort(keys)


@read_once
def _intervals(source: Source) -> pl.DataFrame:
    """Each variant's sums over the buses in each interval, beside those of the ordinary price."""
    keys = [*_INTERVAL, "hour_ending", "variant"]
    mwh = col("load_mw").clip(0) * col("run").replace_strict(INTERVAL_S, return_dtype=pl.Int64) / 3600
    parts = [
        rows.with_columns(mwh=mwh)
        .group_by(keys, maintain_order=True)
        .agg(load_mwh=col("mwh").sum(), dollars=col("mwh").dot("lmp"), lmp_sum=col("lmp").sum(), buses=pl.len())
        for rows in source.chunks("fast_start_prices", [*keys, "lmp", "load_mw"])
    ]
    sums = pl.concat(parts).group_by(keys, maintain_order=True).sum()
    price = pl.when(col("load_mwh") > 0).then(col("dollars") / col("load_mwh")).otherwise(col("lmp_sum") / col("buses"))
    sums = sums.with_columns(price=price)
    ordinary = sums.filter(variant=ORDINARY).select(*_INTERVAL, "dollars", "lmp_sum", "price")
    rows = sums.filter(col("variant") != ORDINARY).join(ordinary, _INTERVAL, suffix="_ordinary", maintain_order="left")
    return rows.with_columns(change=col("price") - col("price_ordinary"))


def fast_start_recovery(results: Results) -> pl.DataFrame:
    """Estimate each variant's `added_energy_pay` to resources, and the part of real-time `recovery` that it saves.

    Each real-time trade is priced again at the variant's price, and what a resource gains in a day is taken from that
    day's recovery. A market has no rows if it was not settled at ordinary prices, or has no resources table.
    """
    source, keys = source_of(results), ["market", "variant"]
    gains = _daily_gains(source)
    repriced = gains.filter(col("variant") == ORDINARY, col("largest_change") > NEGLIGIBLE)
    gains = gains.join(repriced, "market", "anti").filter(col("variant") != ORDINARY)
    paid = payments(source).filter(col("charge") == "real_time_bid_cost_recovery", col("cents") > 0)
    rows = gains.join(paid.select(*UNIT_DAY, "amount"), UNIT_DAY, "left").sort(*keys, *UNIT_DAY[1:])
    saved = pl.min_horizontal("gain", "amount").filter(col("amount").is_not_null())
    sums = rows.group_by(keys).agg(added_energy_pay=col("gain").sum().round(2), recovery_saved=saved.sum().round(2))
    totals = paid.group_by("market").agg(recovery=col("cents").sum() / 100)
    sums = sums.join(totals, "market", "left").fill_null(0).sort(keys)
    net = (col("added_energy_pay") - col("recovery_saved")).round(2)
    return sums.select(*keys, "added_energy_pay", "recovery", "recovery_saved", net_cost=net)


def _daily_gains(source: Source) -> pl.DataFrame:
    keys = [*UNIT_DAY, "variant"]
    if _intervals(source).is_empty():
        schema = dict.fromkeys(keys, pl.String()) | {"trade_date": pl.Date()}
        return pl.DataFrame(schema=schema | dict.fromkeys(("gain", "largest_change"), pl.Float64()))
    columns = [*_INTERVAL, "run_at", "trade_date", "party", "charge", "mwh", "price"]
    is_trade = col("charge").is_in(["fmm_energy", "rtd_energy"])
    trades = pl.concat(rows.filter(is_trade) for rows in source.chunks("settlement", columns))
    trades = as_defined(trades.rename({"party": "resource"}), source, "bus").drop_nulls("bus")
    change = col("lmp") - col("price")
    parts = [
        prices.join(trades, _AT_BUS, maintain_order="left")
        .group_by(keys, maintain_order=True)
        .agg(gain=change.dot("mwh"), largest_change=change.abs().max())
        for prices in source.chunks("fast_start_prices", [*_AT_BUS, "variant", "lmp"])
    ]
    return pl.concat(parts).group_by(keys).agg(col("gain").sum(), col("largest_change").max())
