"""From folders and files to a score."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from flexreplay.scoring.coverage import days_of, gaps, require_overlap
from flexreplay.scoring.figures import figures_of, overall
from flexreplay.scoring.ours import Ours, read_ours
from flexreplay.scoring.pairs import paired
from flexreplay.scoring.real import Real, read_real
from flexreplay.scoring.terms import BOTH
from flexreplay.scoring.text import in_words
from streams.errors import InputError

SPIKE_PRICE = 200.0


@dataclass(frozen=True, repr=False)
class Score:
    figures: pl.DataFrame
    """A row for each subject, run, hub and estimate. A null `month` or `hour` stands for all."""
    pairs: pl.DataFrame
    """What the figures are made of: each estimate beside the real value, interval by interval."""
    days: list[date]
    notes: list[str]
    """What was left out, and why."""
    spike_price: float
    ours: Ours
    real: Real

    @property
    def ratio(self) -> float | None:
        """Our FMM error at NP15 and SP15 over that of the day-ahead price, on the intervals that have both."""
        row = overall(self.figures).filter(subject="price", run="FMM", hub=BOTH, estimate="day_ahead")
        return row["ratio"].item() if len(row) else None

    def __str__(self) -> str:
        return in_words(self.figures, self.days, self.notes, self.spike_price)


def score_results(
    folders: Sequence[Path],
    files: Sequence[Path],
    *,
    logs: Sequence[Path] = (),
    spike_price: float = SPIKE_PRICE,
    fuel_region: str | None = None,
) -> Score:
    """Score results against the real prices, and any fuel mix and gas prices, in `files`. Raises `InputError`."""
    if not math.isfinite(spike_price):
        raise InputError(f"the spike price is {spike_price}, and must be a finite number")
    notes: list[str] = []
    return score_of(read_ours(folders, logs, notes), read_real(files, notes, fuel_region), notes, spike_price)


def score_of(ours: Ours, real: Real, notes: Sequence[str] = (), spike_price: float = SPIKE_PRICE) -> Score:
    require_overlap(ours, real)
    pairs = paired(ours, real, spike_price)
    days = days_of(pairs.filter(subject="price"))
    return Score(figures_of(pairs), pairs, days, [*notes, *gaps(ours, real)], spike_price, ours, real)
