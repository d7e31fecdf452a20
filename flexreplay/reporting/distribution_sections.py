"""How ramp prices and requirements were spread, by month and area."""

import polars as pl
from polars import col

from flexreplay.analyses.ramp import PERCENTILES
from flexreplay.reporting.parts import Chart, Section, Series, Table, rounded

CURVE_PERCENTILES = tuple(range(0, 101, 5))
_LABELS = [f"{at}%" for at in CURVE_PERCENTILES]
_SPREAD = [{0: "Lowest", 50: "Median", 100: "Highest"}.get(at, f"{at}th percentile") for at in PERCENTILES]


def ramp_price_spread(monthly: pl.DataFrame, whole: pl.DataFrame) -> Section:
    """The frames are those of `ramp_prices`: by month, and over all months at `CURVE_PERCENTILES`."""
    charts, tables = [], []
    for direction in ("up", "down"):
        months, areas = monthly.filter(direction=direction), whole.filter(direction=direction)
        if not months["priced_intervals"].sum():
            continue
        labels = months.select("month").unique(maintain_order=True)
        shares, curves = [], []
        for colour, row in enumerate(areas.iter_rows(named=True)):
            own = labels.join(months.filter(area=row["area"]), "month", "left", maintain_order="left")
            shares.append(Series(row["area"], rounded(own["priced_percent"]), colour, "bar"))
            if row["priced_intervals"]:
                curves.append(Series(row["area"], rounded(row[f"price_p{at}"] for at in CURVE_PERCENTILES), colour))
        charts.append(Chart(f"Ramp {direction}: how often priced", "% of intervals", list(labels["month"]), shares))
        charts.append(Chart(f"Ramp {direction}: price by percentile of priced intervals", "$/MWh", _LABELS, curves))
        header = ["Month", "Area", "Intervals", "Priced", "Priced, %", "Mean", *_SPREAD]
        rows = months.drop("market", "run", "direction").rows()
        tables.append(Table(f"Ramp {direction} where it had a price, $/MWh", header, rows))
    note = "An area's price is the highest at any of its buses. Intervals in which ramp was free are left out of the "
    note += "mean and the percentiles, and a direction that was always free is not shown."
    return Section("Ramp prices by month and area", note, charts, tables)


def requirement_spread(monthly: pl.DataFrame, whole: pl.DataFrame) -> Section:
    """The frames are those of `ramp_requirements`: by month, and over all months at `CURVE_PERCENTILES`."""
    charts, tables = [], []
    for direction in ("up", "down"):
        months, areas = monthly.filter(direction=direction), whole.filter(direction=direction)
        if areas.filter((col("requirement_p100_mw") > 0) | (col("effective_p100_mw") > 0)).is_empty():
            continue
        curves = [
            Series(row["area"], rounded(row[f"effective_p{at}_mw"] for at in CURVE_PERCENTILES), colour)
            for colour, row in enumerate(areas.iter_rows(named=True))
        ]
        charts.append(Chart(f"Ramp {direction}: effective requirement by percentile", "MW", _LABELS, curves))
        header = ["Month", "Area", "Median nominal", "Effective is zero, %", *_SPREAD]
        spread = (f"effective_p{at}_mw" for at in PERCENTILES)
        rows = months.select("month", "area", "requirement_p50_mw", "zero_effective_percent", *spread).rows()
        tables.append(Table(f"Effective requirement for ramp {direction}, MW", header, rows))
    note = "A point at 75% is the requirement that three quarters of the intervals did not exceed."
    note += " An area's effective requirement is zero while its neighbours could supply all of it."
    return Section("The spread of effective requirements", note, charts, tables)
