"""Fast-start pricing: its effect by hour, and its cost."""

import polars as pl
from polars import col

from flexreplay.reporting.parts import Chart, Section, Series, Table, rounded


def fast_start(hourly: pl.DataFrame, cost: pl.DataFrame, recovery: pl.DataFrame) -> Section:
    """The frames are those of `fast_start_by_hour`, `fast_start_cost` and `fast_start_recovery`."""
    title = "Fast-start pricing"
    if hourly.is_empty():
        return Section(title, "")
    # Hour 25 is the second of the two that end at 02:00.
    hours = hourly.select("hour_ending").unique().sort(col("hour_ending").cast(float).replace(25, 2.5))
    labels = [f"HE{hour}" for hour in hours["hour_ending"]]

    def series(figure: str) -> list[Series]:
        own = (hourly.filter(variant=variant) for variant in cost["variant"])
        values = (hours.join(rows, "hour_ending", "left", maintain_order="left")[figure] for rows in own)
        return [Series(cost["variant"][at], rounded(each), at, "bar") for at, each in enumerate(values)]

    charts = [
        Chart("Change from the ordinary price, by hour ending", "$/MWh", labels, series("change")),
        Chart("How often the price rose, by hour ending", "% of intervals", labels, series("raised_percent")),
    ]
    header = ["Variant", "Price rose, % of intervals", "Ordinary, $/MWh", "Variant, $/MWh", "Change, $/MWh", "Cost, $"]
    rows = cost.select("variant", "raised_percent", "ordinary_lmp", "lmp", "change", "cost_to_load").rows()
    tables = [Table("If all load paid this run's price", header, rows)]
    note = (
        "A variant is a method and a threshold in minutes. All are priced on the same dispatch, and weighted by load."
    )
    if len(recovery):
        header = ["Variant", "Added pay for energy", "Real-time recovery paid", "Recovery saved", "Net cost"]
        tables.append(
            Table("As settled in FMM and RTD together: an estimate, $", header, recovery.drop("market").rows())
        )
        note += " Only changes from the previous market settle at a real-time price. The estimate prices those again,"
        note += " and takes each resource's gain from its day's bid cost recovery. It leaves out ramp and reserves."
        if (recovery["added_energy_pay"] < 0).any():
            note += " Pay falls where resources buy back more than they sell while the price is raised."
    return Section(title, note, charts if cost["change"].abs().sum() else [], tables)
