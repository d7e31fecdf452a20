"""A score's figures as tables of text, for a terminal, a page or Markdown."""

from dataclasses import dataclass
from typing import Any

import polars as pl
from polars import col

from flexreplay.scoring.baselines import BASELINES
from flexreplay.scoring.figures import overall
from flexreplay.scoring.pairs import MIDDAY_HOURS, REPLAY
from flexreplay.scoring.terms import BOTH, SUPPLIES

MISSING = "n/a"
Row = dict[str, Any]


@dataclass(frozen=True)
class TextTable:
    title: str
    header: list[str]
    rows: list[list[str]]
    word_columns: int
    """How many of the first columns hold words, not numbers."""


def all_tables(figures: pl.DataFrame, spike_price: float) -> list[TextTable]:
    tables = [baselines(figures), by_hub(figures), by_period(figures, "month"), by_period(figures, "hour")]
    return [table for table in (*tables, output(figures), shape(figures, spike_price)) if table.rows]


def baselines(figures: pl.DataFrame) -> TextTable:
    rows = [
        [
            row["run"],
            BASELINES.get(row["estimate"], "the replay"),
            *_errors(row, 2),
            *(["", ""] if row["estimate"] == REPLAY else [_number(row["replay_mae"], 2), _number(row["ratio"], 2)]),
        ]
        for row in overall(figures).filter(subject="price", hub=BOTH).rows(named=True)
    ]
    header = ["run", "estimate", "intervals", "MAE", "bias", "correlation", "our MAE there", "ratio"]
    return TextTable("Prices at NP15 and SP15, beside the baselines, $/MWh", header, rows, 2)


def by_hub(figures: pl.DataFrame) -> TextTable:
    return _beside_day_ahead("By hub, $/MWh", overall(figures).filter(col("hub") != BOTH), "hub")


def by_period(figures: pl.DataFrame, period: str) -> TextTable:
    """By `month` for every run, or by `hour` for the first of FMM, RTD and DAM that was scored."""
    rows = figures.filter(col(period).is_not_null(), subject="price", hub=BOTH)
    if period == "hour":
        rows = rows.filter(col("run") == col("run").first())
    return _beside_day_ahead(f"By {period.replace('hour', 'hour ending')} at NP15 and SP15, $/MWh", rows, period)


def output(figures: pl.DataFrame) -> TextTable:
    rows = [
        [row["subject"], row["run"], _number(row["mean"], 0), _number(row["real_mean"], 0), *_errors(row, 0)]
        for row in overall(figures).filter(col("subject").is_in(list(SUPPLIES)), run=_finest_run(figures)).to_dicts()
    ]
    header = ["supply", "run", "ours", "real", "intervals", "MAE", "bias", "correlation"]
    return TextTable("Output, mean MW; batteries and imports are net", header, rows, 2)


def shape(figures: pl.DataFrame, spike_price: float) -> TextTable:
    first, last = MIDDAY_HOURS
    labels = {
        "midday_spread": (f"NP15 less SP15, {first - 1}:00 to {last}:00, $/MWh", 1),
        "negative": ("negative prices, %", 100),
        "spike": (f"prices above ${spike_price:,g}, %", 100),
    }
    rows = [
        [label + (f" at {row['hub']}" if row["hub"] else ""), row["run"]]
        + [_number(row[side] * scale, 1) for side in ("mean", "real_mean")]
        for subject, (label, scale) in labels.items()
        for row in overall(figures)
        .filter(~col("hub").is_in([BOTH, "ZP26"]).fill_null(False), subject=subject)
        .to_dicts()
    ]
    return TextTable("The shape of prices", ["figure", "run", "ours", "real"], rows, 2)


def _finest_run(figures: pl.DataFrame) -> str:
    runs = figures.filter(col("subject").is_in(list(SUPPLIES)))["run"]
    return next((run for run in ("RTD", "FMM") if run in runs), "DAM")


def _beside_day_ahead(title: str, figures: pl.DataFrame, key: str) -> TextTable:
    prices = figures.filter(subject="price")
    day_ahead = prices.filter(estimate="day_ahead").select("run", key, day_ahead_mae="mae", day_ahead_ratio="ratio")
    rows = [
        [row["run"], str(row[key]), _number(row["mean"], 2), _number(row["real_mean"], 2), *_errors(row, 2)]
        + [_number(row[name], 2) for name in ("day_ahead_mae", "day_ahead_ratio")]
        for row in prices.filter(estimate=REPLAY)
        .join(day_ahead, ["run", key], "left", maintain_order="left")
        .to_dicts()
    ]
    header = ["run", key, "ours", "real", "intervals", "MAE", "bias", "correlation", "day-ahead's MAE", "ratio"]
    return TextTable(title, header, rows, 2)


def _errors(row: Row, decimals: int) -> list[str]:
    sizes = [_number(row["mae"], decimals), _number(row["bias"], decimals, "+")]
    return [f"{row['intervals']:,}", *sizes, _number(row["correlation"], 2)]


def _number(value: float | None, decimals: int, sign: str = "") -> str:
    return MISSING if value is None else f"{value:{sign}z,.{decimals}f}"
