"""Errors, by run, hub, hour and month."""

import polars as pl
from polars import col

from flexreplay.scoring.baselines import BASELINES
from flexreplay.scoring.pairs import REPLAY
from flexreplay.scoring.terms import BOTH, HUBS, MAIN_HUBS, STEP_S, SUPPLIES, hour_ending, local_time

_ORDER = {
    "subject": ["price", *SUPPLIES, "midday_spread", "negative", "spike"],
    "run": list(STEP_S),
    "hub": [BOTH, *HUBS.values()],
    "estimate": [REPLAY, *BASELINES],
}
_KEYS = ["subject", "run", "hub", "month", "hour", "estimate"]
_LEAST_VARIATION = 1e-6


def figures_of(pairs: pl.DataFrame) -> pl.DataFrame:
    """Return a row for each subject, run, hub and estimate: over all intervals, for each month, and for each hour."""
    pairs = pl.concat([pairs, pairs.filter(col("hub").is_in(MAIN_HUBS)).with_columns(hub=pl.lit(BOTH))])
    pairs = pairs.with_columns(hour_ending(), month=local_time().dt.strftime("%Y-%m"))
    error = col("value") - col("real")
    both_vary = (col("value").std() > _LEAST_VARIATION) & (col("real").std() > _LEAST_VARIATION)
    figures = {
        "intervals": col("start_s").n_unique().cast(pl.Int64),
        "mean": col("value").mean(),
        "real_mean": col("real").mean(),
        "mae": error.abs().mean(),
        "bias": error.mean(),
        "correlation": pl.when(both_vary).then(pl.corr("value", "real")),
        "replay_mae": (col(REPLAY) - col("real")).abs().mean(),
    }
    periods: tuple[list[str], ...] = ([], ["month"], ["hour"])
    rows = pl.concat((pairs.group_by(*_ORDER, *period).agg(**figures) for period in periods), how="diagonal")
    is_beatable = (col("estimate") != REPLAY) & (col("mae") > _LEAST_VARIATION)
    order = [col(key).cast(pl.Enum(_ORDER[key])) if key in _ORDER else col(key) for key in _KEYS]
    return rows.select(*_KEYS, *figures, ratio=pl.when(is_beatable).then(col("replay_mae") / col("mae"))).sort(order)


def overall(figures: pl.DataFrame) -> pl.DataFrame:
    return figures.filter(col("month").is_null(), col("hour").is_null())
