"""Simple estimates of a real price, which a replay has to beat."""

import numpy as np
import polars as pl
from polars import col
from scipy.linalg import orth
from scipy.optimize import linprog

from flexreplay.scoring.real import Real
from flexreplay.scoring.terms import STEP_S, TIME_ZONE, floored, local_day, local_time

BASELINES = {
    "day_ahead": "the day-ahead price",
    "day_ahead_smoothed": "the day-ahead price, smoothed",
    "yesterday": "the same interval yesterday",
    "regression": "a regression on net load and gas",
    "regression_day_ahead": "a regression on those and day-ahead",
}
_KEY = ["hub", "start_s"]
_HOUR_S = 3600
_BENDS_GW = (5, 10, 15, 20, 25, 30)
_LEAST_ROWS_PER_TERM = 4


def with_baselines(rows: pl.DataFrame, run: str, real: Real) -> pl.DataFrame:
    """To one run's `hub`, `start_s` and `real` price, add a column for each baseline. It is null where unknown."""
    day_ahead = real.prices.filter(run="DAM")
    if run == "DAM":  # it is no estimate of itself
        day_ahead = day_ahead.clear()
    rows = _with_yesterday(_with_day_ahead(rows, day_ahead, STEP_S[run]), real.prices.filter(run=run))
    net_load = real.supply_by(STEP_S[run]).filter(supply="net_load").select("start_s", net_load_gw=col("mw") / 1000)
    rows = rows.join(net_load, "start_s", "left").with_columns(local_day()).join(real.gas, "day", "left")
    curve = [col("net_load_gw"), *((col("net_load_gw") - bend_gw).clip(0) for bend_gw in _BENDS_GW)]
    fundamentals = [*curve, col("gas_price"), *(piece * col("gas_price") for piece in curve)]
    return pl.concat(
        hub.with_columns(
            regression=_fitted(hub, fundamentals),
            regression_day_ahead=_fitted(hub, [*fundamentals, col("day_ahead_smoothed")]),
        )
        for hub in rows.sort(_KEY).partition_by("hub") or [rows]
    )


def _with_day_ahead(rows: pl.DataFrame, day_ahead: pl.DataFrame, step_s: int) -> pl.DataFrame:
    """The smoothed price runs straight between the hours' midpoints, and is flat beside an hour that is missing."""
    hourly = day_ahead.select("hub", "lmp", hour_s="start_s")
    hours_from_middle = (col("start_s") % _HOUR_S + step_s / 2) / _HOUR_S - 0.5
    neighbour_s = floored(_HOUR_S) + pl.when(hours_from_middle < 0).then(-_HOUR_S).otherwise(_HOUR_S)
    own = rows.with_columns(hour_s=floored(_HOUR_S)).join(hourly, ["hub", "hour_s"], "left")
    both = own.rename({"lmp": "day_ahead"}).with_columns(hour_s=neighbour_s).join(hourly, ["hub", "hour_s"], "left")
    change = (col("lmp") - col("day_ahead")).fill_null(0)
    smoothed = col("day_ahead") + hours_from_middle.abs() * change
    return both.with_columns(day_ahead_smoothed=smoothed).drop("hour_s", "lmp")


def _with_yesterday(rows: pl.DataFrame, prices: pl.DataFrame) -> pl.DataFrame:
    """Yesterday's interval is the one at the same time on the clock, so it is 23 or 25 hours ago after a change."""
    on_the_clock = local_time().dt.replace_time_zone(None) - pl.duration(days=1)
    then = on_the_clock.dt.replace_time_zone(TIME_ZONE, ambiguous="earliest", non_existent="null")
    earlier = prices.select("hub", then_s="start_s", yesterday="lmp")
    return rows.with_columns(then_s=then.dt.epoch("s")).join(earlier, ["hub", "then_s"], "left").drop("then_s")


def _fitted(rows: pl.DataFrame, terms: list[pl.Expr]) -> pl.Series:
    """Return the fit of `real` to a constant and the terms that has the least absolute error on these same rows."""
    columns = rows.select(term.alias(str(index)) for index, term in enumerate(terms))
    design = np.column_stack([np.ones(len(rows)), columns.to_numpy().astype(float)])
    known, fitted = np.isfinite(design).all(axis=1), np.full(len(rows), np.nan)
    basis = orth(design[known]) if known.any() else None  # on one day, say, the gas price is just another constant
    if basis is not None and len(basis) >= _LEAST_ROWS_PER_TERM * basis.shape[1]:
        # The dual of the fit has a row for each term, not for each interval. Its shadow prices are the coefficients.
        real, zeros = rows["real"].to_numpy()[known], np.zeros(basis.shape[1])
        dual = linprog(real, A_eq=basis.T, b_eq=zeros, bounds=(-1, 1), method="highs-ipm", options={"presolve": False})
        if dual.success:
            fitted[known] = basis @ dual.eqlin.marginals
    return pl.Series(fitted, nan_to_null=True)
