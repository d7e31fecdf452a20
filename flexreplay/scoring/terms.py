"""The names and the clock that both sides of a score share."""

import polars as pl

from streams.sources.caiso import names
from streams.sources.reading.local_time import PACIFIC

HUBS = {node: hub for hub, node in names.HUB_NODES.items()}
MAIN_HUBS = ("NP15", "SP15")
BOTH = "+".join(MAIN_HUBS)
STEP_S = {run: names.STEP_S[run] for run in ("FMM", "RTD", "DAM")}
"""The runs that have real prices, each with the length of their intervals."""
SUPPLIES = {
    "gas": ("gas_cc", "gas_ct", "gas_steam", "gas_chp"),
    "batteries": ("battery",),
    "imports": ("import", "export"),
    "hydro": ("hydro",),
}
"""The technologies that add up to a column of the fuel mix. Charging and exports are negative."""
TIME_ZONE = PACIFIC.key


def local_time() -> pl.Expr:
    """Return the column `start_s`, an interval's start in POSIX seconds, as Pacific time."""
    return pl.from_epoch("start_s").dt.replace_time_zone("UTC").dt.convert_time_zone(TIME_ZONE)


def local_day() -> pl.Expr:
    return local_time().dt.date().alias("day")


def hour_ending() -> pl.Expr:
    """Return 1 to 24. The hour that autumn repeats counts with hour 2."""
    return (local_time().dt.hour().cast(pl.Int64) + 1).alias("hour")


def floored(step_s: int) -> pl.Expr:
    return pl.col("start_s") // step_s * step_s


def whole_means(rows: pl.DataFrame, keys: list[str], value: str, part_s: pl.Expr, step_s: int) -> pl.DataFrame:
    """Average `value` over intervals of `step_s`, and leave out any interval whose parts are not all there."""
    means = rows.group_by(*keys, floored(step_s)).agg(pl.col(value).mean(), covered_s=part_s.first() * pl.len())
    return means.filter(covered_s=step_s).drop("covered_s")
