"""The few figures that open a report, and that set cases side by side."""

from collections.abc import Mapping

import polars as pl
from polars import col

from flexreplay.figures.scorecard import Scorecard
from flexreplay.reporting.parts import Section, Series, Table
from flexreplay.reporting.timeline import Timeline
from flexreplay.reporting.totals import RUN, Totals, mean_price


def headline(totals: Totals) -> dict[str, float | None]:
    """Label the figures of one market and kind of run. A figure that has no rows to stand on is None."""
    market, run = totals.prices.select(RUN).row(0) if len(totals.prices) else ("", "RTD")
    scorecard = totals.scorecards.get(market, Scorecard())
    figures = scorecard.figures(run)
    return {
        "Mean price, $/MWh": figures.get("mean_price"),
        "Bid cost, $ thousand": totals.costs["bid_cost"].item() / 1000 if len(totals.costs) else None,
        "Shortage, MWh": figures.get("shortage_mwh"),
        "Ramp up priced, % of intervals": figures["up_priced_share"] * 100 if figures else None,
        "Ramp down priced, % of intervals": figures["down_priced_share"] * 100 if figures else None,
        "Ramp up procured, mean MW": figures.get("up_procured_mw"),
        "Ramp up stranded, mean MW": figures.get("up_stranded_mw"),
    }


def side_by_side(title: str, cases: Mapping[str, Totals]) -> Section:
    """Compare the cases on one market and kind of run."""
    timeline = Timeline(pl.concat(totals.prices for totals in cases.values()))
    prices, stranded, rows = [], [], []
    for colour, (name, totals) in enumerate(cases.items()):
        prices.append(Series(name, timeline.values(totals.prices, mean_price()), colour))
        stranded.append(Series(name, timeline.values(totals.system_ramp("up"), col("stranded_mw").mean()), colour))
        figures = headline(totals)
        rows.append([name, totals.prices["interval_start"].n_unique(), *figures.values()])
    spans = {frozenset(totals.prices["interval_start"]) for totals in cases.values()}
    return Section(
        f"The cases side by side: {title}",
        "" if len(spans) == 1 else "The cases cover different intervals, so their figures are not like for like.",
        [
            timeline.chart("Price, weighted by load", "$/MWh", prices),
            timeline.chart("Stranded ramp up", "MW", stranded),
        ],
        [Table("", ["Case", "Intervals", *figures], rows)],
    )
