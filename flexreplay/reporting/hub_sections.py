"""Prices at trading hubs and other aggregates, and our prices and output drawn over CAISO's."""

import polars as pl
from polars import col

from flexreplay.reporting.parts import Section, Series, Table
from flexreplay.reporting.timeline import Timeline
from flexreplay.reporting.totals import HOUR
from flexreplay.scoring import Score, tables
from flexreplay.scoring.figures import overall
from flexreplay.scoring.ours import binding_rows
from flexreplay.scoring.terms import BOTH, HUBS, MAIN_HUBS, STEP_S, SUPPLIES, local_time
from streams.tables.results_reader import ResultsFolder

_AGGREGATES_SHOWN = 10
_OURS, _REAL, _DAY_AHEAD = 1, -1, 3  # places in the palette
_START = pl.from_epoch("start_s").dt.replace_time_zone("UTC")
_HEADLINE = {"replay_mae": "Our error, $/MWh", "mae": "The day-ahead price's error", "ratio": "Ratio of the two"}


def read_aggregates(folder: ResultsFolder) -> pl.DataFrame:
    columns = ["location", *HOUR, "lmp", "energy", "congestion", "loss"]
    return binding_rows(folder, "aggregate_prices", columns).with_columns(interval_start=_START)


def aggregate_sections(rows: pl.DataFrame) -> list[Section]:
    """One kind of run's prices at its aggregates, or no section if it has none."""
    if rows.is_empty():
        return []
    means = rows.group_by("location").agg(col("lmp", "energy", "congestion", "loss").mean()).sort("location")
    timeline, shown = Timeline(rows), means.head(_AGGREGATES_SHOWN)
    series = [
        Series(location, timeline.values(rows.filter(location=location), col("lmp").mean()), colour)
        for colour, location in enumerate(shown["location"])
    ]
    note = "Binding prices at trading hubs and other aggregates. The table has their plain means."
    if len(means) > len(shown):
        note += f" These are the first {len(shown)} of {len(means):,}."
    table = Table("", ["Aggregate", "Price, $/MWh", "Energy", "Congestion", "Loss"], shown.rows())
    return [Section("Hub prices", note, [timeline.chart("Binding price by aggregate", "$/MWh", series)], [table])]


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
    axis, figures = _Axis(prices["start_s"], run), score.figures.filter(run=run)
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
        sections.append(Section("Left out of the score", " ".join(score.notes), is_notice=True))
    return sections


class _Axis(Timeline):
    """Our intervals in Pacific time, for rows that are keyed by `start_s`."""

    def __init__(self, starts_s: pl.Series, run: str) -> None:
        self._starts = starts_s.unique().to_frame()
        local = local_time().dt
        hours = {"trade_date": local.date(), "hour_ending": local.hour().cast(int) + 1}
        super().__init__(
            self._starts.select(run=pl.lit(run), step_min=STEP_S[run] // 60, interval_start=_START, **hours)
        )

    def series(self, name: str, rows: pl.DataFrame, value: str, colour: int) -> Series:
        return Series(name, self.values(rows.with_columns(interval_start=_START), col(value).first()), colour)

    def held_hourly(self, hourly: pl.DataFrame) -> pl.DataFrame:
        hours = self._starts.with_columns(hour_s=col("start_s") // 3600 * 3600)
        return hours.join(hourly.rename({"start_s": "hour_s"}), "hour_s")


def _spread(prices: pl.DataFrame) -> pl.DataFrame:
    north, south = (prices.filter(hub=hub) for hub in MAIN_HUBS)
    return north.join(south, "start_s").select("start_s", col("lmp") - col("lmp_right"))


def _table(table: tables.TextTable) -> Table:
    return Table(table.title, table.header, table.rows, word_columns=table.word_columns)
