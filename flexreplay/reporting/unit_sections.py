"""Who was paid bid cost recovery, and what each resource earned."""

from collections.abc import Mapping

import polars as pl
from polars import col

from flexreplay.analyses.units import PRODUCTS
from flexreplay.reporting.parts import Chart, Section, Series, Table, rounded

GROUPINGS = {"technology": "technology", "startup_min": "start-up time", "min_up_min": "minimum up time"}
_WHOLE_MARKET = "These figures cover all of the market's runs."


def recovery(grouped: Mapping[str, pl.DataFrame]) -> Section:
    """The frames are those of `recovery_by`, for each of `GROUPINGS`."""
    charts, tables = [], []
    for attribute, rows in grouped.items():
        if rows.is_empty():
            continue
        words, stages = GROUPINGS[attribute], ("day_ahead", "real_time")
        series = [Series(stage.replace("_", " "), rounded(rows[stage]), at, "bar") for at, stage in enumerate(stages)]
        charts.append(Chart(f"By {words}", "$", rows["group"].to_list(), series, stacked=True))
        header = [words.capitalize(), "Resources paid", "Day ahead, $", "Real time, $", "All, $", "Share, %"]
        tables.append(Table("", header, rows.drop("market").rows()))
    note = f"{_WHOLE_MARKET} A resource counts as it was defined when it ran, by its longest start-up time."
    return Section("Bid cost recovery", note, charts, tables)


def profits(units: pl.DataFrame) -> Section:
    """The frame is that of `unit_profits`."""
    money = [*(name for name in PRODUCTS if units[name].abs().sum()), "revenue", "recovery", "bid_cost", "profit"]
    active = units.filter(pl.any_horizontal(col("mwh", *money) != 0)).sort(-col("profit"), "resource")
    rows = active.select("resource", col("technology").fill_null(""), "mwh", *money).rows()
    if rows:
        rows.append(("All", "", *active.select("mwh", *money).sum().row(0)))
    header = ["Resource", "Technology", "MWh", *map(_heading, money)]
    note = (
        f"{_WHOLE_MARKET} Profit is revenue plus bid cost recovery, less the bid cost of the last market to dispatch "
    )
    note += "each interval. Bids stand in for costs, so a negative bid adds to profit."
    if idle := len(units) - len(active):
        note += f" Resources with no output, cost or pay are left out: {idle:,} of {len(units):,}."
    return Section("Revenue and profit of each resource", note, [], [Table("Dollars", header, rows, has_total=True)])


def one_unit(units: pl.DataFrame, charges: pl.DataFrame, asked: str | None) -> Section:
    """The frames are those of `unit_profits` and `unit_revenue`."""
    ranked = units.sort(-col("recovery"), -col("revenue"), "resource")
    chosen = ranked if asked is None else ranked.filter(resource=asked)
    if chosen.is_empty():
        return Section("One resource", "")
    unit = chosen.row(0, named=True)
    steps = {name: unit[name] for name in (*PRODUCTS, "recovery") if unit[name]}
    steps |= {"bid_cost": -unit["bid_cost"], "profit": unit["profit"]}
    chart = Chart("By product", "$", list(map(_heading, steps)), [Series("dollars", rounded(steps.values()), 0, "bar")])
    own = charges.filter(resource=unit["resource"]).select("product", "charge", "amount").rows()
    rows = [(_heading(product), charge, amount) for product, charge, amount in own]
    rows += [("Bid cost", "", -unit["bid_cost"]), ("Profit", "", unit["profit"])]
    note = "The charges are those of the settlement table."
    if asked is None:
        note += " This resource had the most recovery, or among equals the most revenue; --resource chooses another."
    table = Table("", ["Product", "Charge", "Dollars"], rows, has_total=True)
    return Section(f"One resource: {unit['resource']}", note, [chart], [table])


def _heading(column: str) -> str:
    return column.replace("_", " ").capitalize()
