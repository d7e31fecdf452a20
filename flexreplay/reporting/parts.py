"""What a page is made of. Text is held as it is, and escaped where it is drawn."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import polars as pl

from flexreplay.reporting.totals import HOUR

Cell = str | float | None


@dataclass(frozen=True)
class Series:
    name: str
    values: Sequence[float | None]
    colour: int
    """A place in the page's palette."""
    style: Literal["line", "dotted", "bar"] = "line"


@dataclass(frozen=True)
class Chart:
    title: str
    unit: str
    labels: Sequence[str]
    series: Sequence[Series]
    stacked: bool = False
    kind: str = "chart"
    ticks: Sequence[tuple[int, str]] = ()
    """Places among the labels to mark, each with its text."""


@dataclass(frozen=True)
class TimeChart:
    """Steps on a time axis, with a value for each interval. Series in the style of bars are stacked."""

    title: str
    unit: str
    start_s: int
    lengths: Sequence[tuple[int, int]]
    """The intervals in order, as a length in seconds and how many in a row have it."""
    offsets: Sequence[tuple[int, int]]
    """Those of the market's `Clock`."""
    series: Sequence[Series]
    kind: str = "time"


@dataclass(frozen=True)
class Map:
    title: str
    buses: Sequence[dict[str, Any]]
    lines: Sequence[dict[str, Any]]
    kind: str = "map"


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    has_total: bool = False
    word_columns: int | None = None
    """How many of the first columns hold words, where numbers are given as text too."""


@dataclass(frozen=True)
class Section:
    title: str
    note: str
    charts: Sequence[Chart | TimeChart | Map] = field(default_factory=list)
    tables: Sequence[Table] = field(default_factory=list)
    is_notice: bool = False
    """Whether the note is worth showing by itself. Otherwise a section with no chart and no row is left out."""


@dataclass(frozen=True)
class Finding:
    sentence: str
    command: str = ""
    """What to run to learn more."""
    span_s: tuple[int, int] | None = None
    """The times to zoom to."""


def rounded(values: Iterable[float | None]) -> list[float | None]:
    return [None if value is None else round(value, 2) + 0.0 for value in values]


def hour_label() -> pl.Expr:
    return pl.format("{} HE{}", *HOUR)


class Hours:
    """The trade hours that some rows cover, in the order of time, in which hour 25 is not the last."""

    def __init__(self, rows: pl.DataFrame) -> None:
        self._hours = rows.sort("interval_start").select(HOUR).unique(maintain_order=True)
        self.labels = self._hours.select(hour_label()).to_series().to_list()

    def values(self, rows: pl.DataFrame, figure: pl.Expr) -> list[float | None]:
        by_hour = rows.group_by(HOUR).agg(value=figure)
        return rounded(self._hours.join(by_hour, HOUR, "left", maintain_order="left")["value"])
