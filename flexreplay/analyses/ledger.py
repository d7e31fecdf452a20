"""Each resource's definitions, bid costs and payments, by trade day."""

import warnings

import polars as pl
from polars import col

from flexreplay.analyses.source import RUN, Source, read_once

UNIT = ["market", "resource"]
UNIT_DAY = [*UNIT, "trade_date"]
RECOVERY = {"day_ahead_bid_cost_recovery": "day_ahead", "real_time_bid_cost_recovery": "real_time"}
_SLOT_MIN = 5
_RUN_RANK = {"RTD": 0, "FMM": 1, "DAM": 2}


@read_once
def definitions(source: Source) -> pl.DataFrame:
    """Each definition that a run used, numbered in `definition`. With no `technology`, its kind stands in."""
    columns = [*UNIT, "run_at", "bus", "area", "kind", "technology", "coordinator", "startup_min", "min_up_min"]
    rows = source.rows("resources", columns).unique([*UNIT, "run_at"], keep="last", maintain_order=True)
    return rows.with_columns(pl.coalesce("technology", "kind")).with_row_index("definition")


def as_defined(rows: pl.DataFrame, source: Source, column: str) -> pl.DataFrame:
    """Add a column of the definition that was in force at each row's `run_at`."""
    defined = definitions(source).select(*UNIT, "run_at", column).sort("run_at")
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # Polars cannot check the order within groups
        return rows.sort("run_at", maintain_order=True).join_asof(defined, on="run_at", by=UNIT)


@read_once
def bid_costs(source: Source) -> pl.DataFrame:
    """By day, stage and definition: the `mwh` and `bid_cost` that stood, and the `gross_cost` of the stage's runs."""
    shares, keys = _standing_shares(source), [*UNIT_DAY, "stage", "definition"]
    stage = pl.when(run="DAM").then(pl.lit("day_ahead")).otherwise(pl.lit("real_time"))
    parts = [
        as_defined(rows, source, "definition")
        .join(shares, [*RUN, "interval_start"], maintain_order="left")
        .with_columns(stage=stage)
        .group_by(keys, maintain_order=True)
        .agg(
            mwh=(col("mw") * col("hours")).sum(),
            bid_cost=(col("bid_cost") * col("share")).sum(),
            gross_cost=(col("bid_cost").abs() * pl.when(run="DAM").then(1).otherwise("share")).sum(),
        )
        for rows in source.chunks("awards", [*UNIT_DAY, "run", "run_at", "interval_start", "mw", "bid_cost"])
    ]
    return pl.concat(parts).group_by(keys, maintain_order=True).sum()


def _standing_shares(source: Source) -> pl.DataFrame:
    """For each binding interval, the `share` and the `hours` of it that no later market dispatched again."""
    runs = source.rows("runs", [*RUN, "interval_start", "status", "intervals", "step_min"])
    count = pl.when(run="DAM").then("intervals").otherwise(1)
    intervals = (
        runs.filter(col("status") != "failed")
        .with_columns(index=pl.int_ranges(count))
        .explode("index")
        .select(*RUN, col("interval_start") + pl.duration(minutes=col("index") * col("step_min")), "step_min")
        .unique([*RUN, "interval_start"])
    )
    slots = intervals.with_columns(minute=pl.int_ranges(0, "step_min", _SLOT_MIN)).explode("minute")
    slots = slots.with_columns(
        slot=col("interval_start") + pl.duration(minutes="minute"),
        rank=col("run").replace_strict(_RUN_RANK, return_dtype=pl.Int64),
    )
    slots = slots.with_columns(stands=col("rank") == col("rank").min().over("market", "slot"))
    stands = col("stands")
    return slots.group_by(*RUN, "interval_start").agg(share=stands.mean(), hours=stands.sum() * _SLOT_MIN / 60)


@read_once
def payments(source: Source) -> pl.DataFrame:
    """Each party's dollars by day and charge, with the `run_at` of its last row."""
    keys, figures = [*UNIT_DAY, "charge"], (col("cents").sum(), col("run_at").max())
    parts = [
        rows.rename({"party": "resource"})
        .with_columns(cents=(100 * col("amount")).round().cast(pl.Int64))
        .group_by(keys)
        .agg(figures)
        for rows in source.chunks("settlement", ["market", "party", "trade_date", "charge", "run_at", "amount"])
    ]
    return pl.concat(parts).group_by(keys).agg(figures).sort(keys).with_columns(amount=col("cents") / 100)
