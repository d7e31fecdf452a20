"""The few figures that open a report, and that set cases side by side."""

from collections.abc import Mapping

import polars as pl
from polars import col

from flexreplay.reporting.parts import Chart, Hours, Section, Series, Table
from flexreplay.reporting.totals import INTERVAL, Totals, mean_price
from flexreplay.summary.tally import NEGLIGIBLE
from streams.logs.survey import INTERVAL_S


def headline(totals: Totals) -> dict[str, float | None]:
    """Of one market and kind of run. A figure that has no rows to stand on is None."""
    prices, up = totals.prices, totals.system_ramp("up")
    highest = prices.group_by("interval_start").agg(col("up", "down").max())
    priced = highest.select((col("up", "down") > NEGLIGIBLE).mean() * 100).row(0, named=True)
    procured_mw, stranded_mw = up.select(col("procured_mw", "stranded_mw").mean()).row(0)
    return {
        "Mean price, $/MWh": prices.select(mean_price()).item(),
        "Bid cost, $ thousand": totals.costs.select(col("bid_cost").sum() / 1000).item() if len(totals.costs) else None,
        "Shortage, MWh": _shortage_mwh(totals),
        "Ramp up priced, % of intervals": priced["up"],
        "Ramp down priced, % of intervals": priced["down"],
        "Ramp up procured, mean MW": procured_mw,
        "Ramp up stranded, mean MW": stranded_mw,
    }


def _shortage_mwh(totals: Totals) -> float | None:
    if totals.prices.is_empty():
        return None
    starts_s = totals.prices["interval_start"].unique().sort().dt.epoch("s")
    # The day-ahead step is a setting, which the rows do not name.
    step_s = min([INTERVAL_S[totals.prices["run"][0]], *starts_s.diff().drop_nulls()])
    return float(totals.shortage["mw"].sum()) * float(step_s) / 3600


def side_by_side(title: str, cases: Mapping[str, Totals]) -> Section:
    """One market and kind of run in each case."""
    hours = Hours(pl.concat(totals.prices.select(INTERVAL) for totals in cases.values()))
    prices, stranded, rows = [], [], []
    for colour, (name, totals) in enumerate(cases.items()):
        prices.append(Series(name, hours.values(totals.prices, mean_price()), colour))
        stranded.append(Series(name, hours.values(totals.system_ramp("up"), col("stranded_mw").mean()), colour))
        figures = headline(totals)
        rows.append([name, totals.prices["interval_start"].n_unique(), *figures.values()])
    spans = {frozenset(totals.prices["interval_start"]) for totals in cases.values()}
    return Section(
        f"The cases side by side: {title}",
        "" if len(spans) == 1 else "The cases cover different intervals, so their figures are not like for like.",
        [Chart("Price", "$/MWh", hours.labels, prices), Chart("Stranded ramp up", "MW", hours.labels, stranded)],
        [Table("", ["Case", "Intervals", *figures], rows)],
    )
