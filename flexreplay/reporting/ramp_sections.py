"""Flexible ramp: what was required, what it cost, who held it, and what became of it."""

from dataclasses import replace
from datetime import datetime, timedelta

import polars as pl
from polars import col

from flexreplay.figures.tally import NEGLIGIBLE, OFFSET
from flexreplay.reporting.parts import Chart, Section, Series, Table, rounded
from flexreplay.reporting.timeline import Timeline, length_s
from flexreplay.reporting.totals import DRIVERS, OUTCOMES, Totals, mean_price
from schemas.base import SYSTEM
from streams.logs.survey import INTERVAL_S

_DIRECTIONS = ("up", "down")
_RESOURCES_SHOWN = 10
_CAUSES = {
    "priced": "had a price",
    "stranded_capacity": "met by stranded capacity",
    "import_capability": "cancelled by import capability",
    "no_opportunity_cost": "no opportunity cost",
    "no_requirement": "no requirement",
    OFFSET: "offset by a negative price",
}


def ramp_sections(totals: Totals, interval: datetime | None) -> list[Section]:
    if totals.ramp.is_empty():
        return [Section("Flexible ramp", "These runs bought none.")]
    return [
        _requirement(totals),
        _price_causes(totals),
        _procurement(totals),
        _one_interval(totals, interval),
        _undeliverable(totals),
    ]


def rows_at(rows: pl.DataFrame, moment: datetime) -> pl.DataFrame:
    """The rows whose interval holds this moment, which is in UTC."""
    length = length_s(rows) * pl.lit(timedelta(seconds=1))
    return rows.filter(col("interval_start") <= moment, col("interval_start") + length > moment)


def _by_area(totals: Totals, direction: str, *figures: pl.Expr) -> pl.DataFrame:
    rows = totals.ramp.filter(direction=direction)
    return rows.group_by("area").agg(*figures).sort(col("area") == SYSTEM, "area")


def _requirement(totals: Totals) -> Section:
    charts = []
    for direction in _DIRECTIONS:
        means = _by_area(totals, direction, col("requirement_mw", "effective_mw").mean())
        series = [
            Series("nominal", rounded(means["requirement_mw"]), 0, "bar"),
            Series("effective", rounded(means["effective_mw"]), 1, "bar"),
        ]
        charts.append(Chart(f"Ramp {direction}", "mean MW", means["area"].to_list(), series))
    note = "The effective requirement is what an area must hold itself, once help from other areas is counted."
    return Section("Nominal against effective requirement", note, charts)


def _with_bus_prices(totals: Totals) -> pl.DataFrame:
    """Add to each ramp row the highest ramp prices of its buses, as `up` and `down`, and their mean `lmp`."""
    keys = ["interval_start", "area"]
    prices = pl.concat([totals.prices, totals.prices.with_columns(area=pl.lit(SYSTEM))])
    prices = prices.group_by(keys).agg(col(_DIRECTIONS).max(), lmp=mean_price())
    return totals.ramp.join(prices, keys, "left", maintain_order="left")


def _price_causes(totals: Totals) -> Section:
    totals, charts = replace(totals, ramp=_with_bus_prices(totals)), []
    for direction in _DIRECTIONS:
        is_priced = pl.coalesce(direction, "price") > NEGLIGIBLE
        cause = pl.when(is_priced).then(pl.lit("priced")).otherwise(col("zero_price_cause").fill_null(OFFSET))
        shares = _by_area(totals, direction, *((100 * (cause == key).mean()).alias(key) for key in _CAUSES))
        series = [
            Series(name, rounded(shares[key]), colour, "bar")
            for colour, (key, name) in enumerate(_CAUSES.items())
            if shares[key].sum()
        ]
        charts.append(Chart(f"Ramp {direction}", "% of intervals", shares["area"].to_list(), series, stacked=True))
    note = "Ramp has a price in an area if any of its buses has one above half a cent, and is otherwise free. "
    note += "Each interval counts once for an area: with a price, or under the first cause that applies."
    return Section("How often ramp had a price, and why not", note, charts)


def _procurement(totals: Totals) -> Section:
    timeline, charts = Timeline(totals.ramp), []
    areas = totals.ramp.filter(col("area") != SYSTEM)["area"].unique().sort()
    for direction in _DIRECTIONS:
        rows = totals.ramp.filter(direction=direction)
        series = [
            Series(area, timeline.values(rows.filter(area=area), col("procured_mw").mean()), colour, "bar")
            for colour, area in enumerate(areas)
        ]
        required = timeline.values(totals.system_ramp(direction), col("requirement_mw").mean())
        series.append(Series("system requirement", required, -1, "dotted"))
        charts.append(timeline.chart(f"Ramp {direction}", "MW", series))
    return Section("Procurement by area", "Awards to the resources in each area.", charts)


def _most_telling(totals: Totals) -> datetime:
    prices = totals.prices.group_by("interval_start").agg(lmp=mean_price())
    missing_mw = pl.when(area=SYSTEM, direction="up").then(col("relaxed_mw") + col("stranded_mw")).round(2)
    ranked = totals.ramp.join(prices, "interval_start", "left").sort(
        missing_mw, "lmp", "interval_start", descending=[True, True, False], nulls_last=True
    )
    return ranked["interval_start"][0]


def _one_interval(totals: Totals, asked: datetime | None) -> Section:
    ramp = rows_at(_with_bus_prices(totals), asked or _most_telling(totals)).sort(col("area") == SYSTEM, "area")
    if ramp.is_empty():
        return Section("One interval", "These runs have no ramp in the interval that was asked for.", is_notice=True)
    start, hour = ramp.select("interval_start", "hour_ending").row(0)
    header = ["Area", "Requirement, MW", "Effective, MW", "Minimum, MW", "Procured, MW", "Relaxed, MW", "Stranded, MW"]
    header += ["Ramp price, $/MWh", "Highest at a bus", "Energy price, $/MWh", "Why the ramp price is zero"]
    columns = ["area", "requirement_mw", "effective_mw", "minimum_mw", "procured_mw", "relaxed_mw", "stranded_mw"]
    cause = col("zero_price_cause").replace(_CAUSES).fill_null("")
    tables = [
        Table(
            f"Ramp {way}", header, ramp.filter(direction=way).select(*columns, "price", way, "lmp", cause).rows(), True
        )
        for way in _DIRECTIONS
    ]
    note = "In the form of Table 3 of CAISO's 2022 report on the product. An area's ramp price is that of its own "
    note += "constraints, and a resource earns the price at its bus. "
    if asked is None:
        note += "This interval had the most upward ramp relaxed or stranded, or among equals the highest energy price."
    local = Timeline(totals.ramp).clock.words(start.timestamp())
    return Section(f"One interval: from {local}, in HE{hour}", note, [], tables)


def _undeliverable(totals: Totals) -> Section:
    title, awards = "Undeliverable ramp by class and driver", totals.deployment
    if awards.is_empty():
        return Section(title, "No award was followed by a dispatch that could test it.")
    hours_each = INTERVAL_S[awards["run"][0]] / 3600
    mwh = col("awarded_mw", *OUTCOMES).sum() * hours_each
    names = ["congestion", "economics", "resource limits"]
    charts = []
    for direction in _DIRECTIONS:
        sums = awards.filter(direction=direction).group_by("resource_class").agg(mwh).sort("resource_class")
        series = [Series(name, rounded(sums[DRIVERS[at]]), at, "bar") for at, name in enumerate(names)]
        charts.append(Chart(f"Ramp {direction}", "MWh", sums["resource_class"].to_list(), series, stacked=True))
    keys, failed = ["resource", "resource_class", "direction"], pl.sum_horizontal(DRIVERS).round(6)
    worst = awards.group_by(keys).agg(mwh).filter(failed > 0)
    worst = worst.sort(-failed, -col("awarded_mw").round(6), *keys).head(_RESOURCES_SHOWN)
    header = ["Resource", "Class", "Direction", "Awarded", "Deployed", "Not needed", *map(str.capitalize, names)]
    note = "Awards that the forecast error called for and that did not come, as MW times the interval's length."
    return Section(title, note, charts, [Table("The resources with most of it, MWh", header, worst.rows())])
