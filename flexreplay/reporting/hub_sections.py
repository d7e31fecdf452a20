"""Prices at trading hubs and other aggregates, and our prices and output drawn over CAISO's."""

import math

import polars as pl
from polars import col

from flexreplay.reporting.parts import Chart, Hours, Section, Series, Table, rounded
from flexreplay.reporting.totals import HOUR
from flexreplay.scoring import Score, tables
from flexreplay.scoring.figures import overall
from flexreplay.scoring.ours import binding_rows
from flexreplay.scoring.terms import BOTH, HUBS, MAIN_HUBS, STEP_S, SUPPLIES, hour_ending, local_day, local_time
from streams.tables.results_reader import ResultsFolder

_AGGREGATES_SHOWN = 10
_MOST_TICKS = 8
_OURS, _REAL, _DAY_AHEAD = 1, -1, 3  # places in the palette
_HEADLINE = {"replay_mae": "Our error, $/MWh", "mae": "The day-ahead price's error", "ratio": "Ratio of the two"}


def read_aggregates(folder: ResultsFolder) -> pl.DataFrame:
    columns = ["location", *HOUR, "lmp", "energy", "congestion", "loss"]
    return binding_rows(folder, "aggregate_prices", columns).rename({"start_s": "interval_start"})


def aggregate_sections(rows: pl.DataFrame) -> list[Section]:
    """One kind of run's hourly prices at its aggregates, or no section if it has none."""
    if rows.is_empty():
        return []
    means = rows.group_by("location").agg(col("lmp", "energy", "congestion", "loss").mean()).sort("location")
    hours, shown = Hours(rows), means.head(_AGGREGATES_SHOWN)
    series = [
        Series(location, hours.values(rows.filter(location=location), col("lmp").mean()), colour)
        for colour, location in enumerate(shown["location"])
    ]
    note = "Plain means of the binding prices at trading hubs and other aggregates."
    if len(means) > len(shown):
        note += f" These are the first {len(shown)} of {len(means):,}."
    table = Table("", ["Aggregate", "Price, $/MWh", "Energy", "Congestion", "Loss"], shown.rows())
    return [Section("Hub prices", note, [Chart("Binding price by aggregate", "$/MWh", hours.labels, series)], [table])]


def score_headline(score: Score, run: str) -> dict[str, float | None]:
    rows = overall(score.figures).filter(subject="price", run=run, hub=BOTH)
    figures = {}
    for row in rows.filter(estimate="replay").rows(named=True):
        figures = {"Our error, $/MWh": row["mae"], "Bias, $/MWh": row["bias"], "Correlation": row["correlation"]}
    for row in rows.filter(estimate="day_ahead").rows(named=True):
        figures |= {label: row[name] for name, label in _HEADLINE.items()}
    return figures


def real_sections(score: Score, run: str) -> list[Section]:
    """One kind of run over the real market, interval by interval, or no section if it has no hub price."""
    ours, real = score.ours, score.real
    prices = ours.prices.filter(run=run)
    if prices.is_empty():
        return []
    axis, figures = _Axis(prices["start_s"], STEP_S[run]), score.figures.filter(run=run)
    sides = {"real": (real.prices.filter(run=run), _REAL), "ours": (prices, _OURS)}
    charts = []
    for hub in dict.fromkeys([*MAIN_HUBS, *HUBS.values()]):
        series = [axis.series(name, rows.filter(hub=hub), "lmp", colour) for name, (rows, colour) in sides.items()]
        if run != "DAM":
            day_ahead = axis.held_hourly(real.prices.filter(run="DAM", hub=hub))
            series.insert(0, axis.series("real day-ahead", day_ahead, "lmp", _DAY_AHEAD))
        if hub in prices["hub"]:
            charts.append(axis.chart(f"{hub}, {run}", "$/MWh", series))
    spreads = [axis.series(name, _spread(rows), "lmp", colour) for name, (rows, colour) in sides.items()]
    charts.append(axis.chart(" less ".join(MAIN_HUBS), "$/MWh", spreads))
    note = "Pacific time. The regressions below are fitted on these same days."
    if figures.filter(col("estimate").str.starts_with("regression")).is_empty():
        note = "Pacific time."
    price_tables = [tables.baselines(figures), tables.by_hub(figures), tables.shape(figures, score.spike_price)]
    sections = [Section("Our prices over CAISO's", note, charts, list(map(_table, price_tables)))]

    supplies = {"real": (real.supply_by(STEP_S[run]), _REAL), "ours": (ours.output.filter(run=run), _OURS)}
    charts = [
        axis.chart(
            supply.capitalize(),
            "MW",
            [axis.series(name, rows.filter(supply=supply), "mw", colour) for name, (rows, colour) in supplies.items()],
        )
        for supply in SUPPLIES
        if supply in figures["subject"]
    ]
    if charts:
        note = "The real output is that of the fuel mix. Charging and exports are negative."
        sections.append(Section("Our dispatch over CAISO's", note, charts, [_table(tables.output(figures))]))
    if score.notes:
        sections.append(Section("Left out of the score", " ".join(score.notes)))
    return sections


class _Axis:
    """Our intervals in order, with one blank wherever some are missing, so that no line is drawn across a gap."""

    def __init__(self, starts_s: pl.Series, step_s: int) -> None:
        own = starts_s.unique().sort().to_frame().with_columns(is_blank=False)
        blanks = own.filter(col("start_s").diff(-1) < -step_s).select(col("start_s") + step_s, is_blank=True)
        self._rows = pl.concat([own, blanks]).sort("start_s")

    def series(self, name: str, rows: pl.DataFrame, value: str, colour: int) -> Series:
        found = self._rows.join(rows, "start_s", "left", maintain_order="left")
        return Series(name, rounded(found.select(pl.when(~col("is_blank")).then(value)).to_series()), colour)

    def held_hourly(self, hourly: pl.DataFrame) -> pl.DataFrame:
        hours = self._rows.select("start_s", hour_s=col("start_s") // 3600 * 3600)
        return hours.join(hourly.rename({"start_s": "hour_s"}), "hour_s")

    def chart(self, title: str, unit: str, series: list[Series]) -> Chart:
        labels = self._rows.select(local_time().dt.strftime("%Y-%m-%d %H:%M %Z")).to_series().to_list()
        drawn = [one for one in series if any(value is not None for value in one.values)]
        return Chart(title, unit, labels, drawn, ticks=self._ticks())

    def _ticks(self) -> list[tuple[int, str]]:
        rows = self._rows.with_row_index().filter(~col("is_blank")).with_columns(local_day(), hour_ending())
        period, spelling = ("day", "%a %-d %b") if rows["day"].n_unique() > 1 else ("hour", "%H:%M")
        firsts = rows.unique(period, keep="first", maintain_order=True)
        ticks = firsts.select("index", local_time().dt.strftime(spelling)).rows()
        return ticks[:: math.ceil(len(ticks) / _MOST_TICKS)]


def _spread(prices: pl.DataFrame) -> pl.DataFrame:
    north, south = (prices.filter(hub=hub) for hub in MAIN_HUBS)
    return north.join(south, "start_s").select("start_s", col("lmp") - col("lmp_right"))


def _table(table: tables.TextTable) -> Table:
    return Table(table.title, table.header, table.rows, word_columns=table.word_columns)
