"""The time axis of a chart, with a place for every interval."""

from collections.abc import Sequence
from itertools import groupby

import polars as pl
from polars import col

from flexreplay.reporting.clock import Clock
from flexreplay.reporting.parts import Series, TimeChart
from flexreplay.reporting.totals import INTERVAL
from streams.logs.survey import INTERVAL_S


def length_s(rows: pl.DataFrame) -> pl.Expr:
    """The length of each row's interval."""
    usual_s = col("run").replace_strict(INTERVAL_S, return_dtype=pl.Int64)
    return pl.coalesce(60 * col("step_min"), usual_s) if "step_min" in rows.columns else usual_s


class Timeline:
    """The intervals of some rows in order, with one blank wherever some are missing, so that no line crosses a gap.

    The rows are of one kind of run. They have `run`, `interval_start`, `trade_date` and `hour_ending`.
    """

    def __init__(self, rows: pl.DataFrame) -> None:
        start_s = col("interval_start").dt.epoch("s")
        own = rows.group_by(INTERVAL).agg(length_s=length_s(rows).min()).unique("interval_start").sort("interval_start")
        to_next_s = -start_s.diff(-1)
        # Day-ahead rows that do not state their step are no longer than the spacing of their neighbours.
        spacing_s = to_next_s if "step_min" in rows.columns else pl.min_horizontal(to_next_s, start_s.diff())
        own = own.with_columns(start_s=start_s, length_s=pl.min_horizontal("length_s", spacing_s))
        blanks = own.select(start_s=start_s + col("length_s"), length_s=to_next_s - col("length_s"))
        self._places = pl.concat([own, blanks.filter(col("length_s") > 0)], how="diagonal").sort("start_s")
        self.clock = Clock(own)
        self.start_s: int = own["start_s"][0] if len(own) else 0
        self.end_s = self.start_s + int(self._places["length_s"].sum())

    def values(self, rows: pl.DataFrame, figure: pl.Expr) -> list[float | None]:
        """Return the figure of each interval's rows, to the cent. Whole numbers are integers, which are shorter."""
        found = rows.group_by("interval_start").agg(value=figure.cast(float).round(2))
        values = self._places.join(found, "interval_start", "left", maintain_order="left")["value"].fill_nan(None)
        return [int(value) if value is not None and value.is_integer() else value for value in values]

    def chart(self, title: str, unit: str, series: Sequence[Series]) -> TimeChart:
        lengths = [(length, len(list(same))) for length, same in groupby(self._places["length_s"])]
        drawn = [one for one in series if any(value is not None for value in one.values)]
        return TimeChart(title, unit, self.start_s, lengths, self.clock.offsets, drawn)
