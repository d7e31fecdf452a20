"""What a score had to leave out, in words."""

from datetime import date

import polars as pl

from flexreplay.scoring.ours import Ours
from flexreplay.scoring.real import Real
from flexreplay.scoring.terms import STEP_S, local_day
from streams.errors import InputError
from streams.sources.notes import listed


def days_of(rows: pl.DataFrame) -> list[date]:
    return rows.select(local_day()).to_series().unique().sort().to_list()


def span_of(days: list[date]) -> str:
    return str(days[0]) if len(days) == 1 else f"{len(days):,} days from {days[0]} to {days[-1]}"


def require_overlap(ours: Ours, real: Real) -> None:
    if ours.prices.join(real.prices, ["run", "hub", "start_s"], "semi").is_empty():
        raise InputError(
            f"nothing to score: the results have {_extent(ours.prices)}, and the files have {_extent(real.prices)}, "
            "with no interval in common"
        )


def gaps(ours: Ours, real: Real) -> list[str]:
    notes = []
    for run in STEP_S:
        own, published = ours.prices.filter(run=run), real.prices.filter(run=run)
        lacking = own.join(published, ["hub", "start_s"], "anti")
        if len(own) and len(lacking) == len(own):
            notes.append(f"{run} prices are not scored: the files have none for these intervals.")
        elif len(lacking):
            notes.append(f"{run}: {_share(lacking, own)} lack a real price and are not scored{_on(lacking)}.")
    five_minutes = ours.prices.filter(run="RTD" if "RTD" in ours.prices["run"] else "FMM")
    lacking = five_minutes.join(real.supply, "start_s", "anti")
    if real.supply.is_empty():
        notes.append("No fuel mix is among the files, so output is not scored and there are no regressions.")
    elif len(lacking):
        notes.append(f"The fuel mix lacks {_share(lacking, five_minutes)}, whose output is not scored{_on(lacking)}.")
    without_gas = ours.prices.with_columns(local_day()).join(real.gas, "day", "anti")
    if len(real.supply) and real.gas.is_empty():
        notes.append("No gas price is among the files, so there are no regressions.")
    elif len(real.supply) and len(without_gas):
        notes.append(f"The regressions leave out the days that have no gas price{_on(without_gas)}.")
    return notes


def _extent(prices: pl.DataFrame) -> str:
    runs = [run for run in STEP_S if run in prices["run"]]
    return " and ".join(f"{run} prices for {span_of(days_of(prices.filter(run=run)))}" for run in runs)


def _share(some: pl.DataFrame, whole: pl.DataFrame) -> str:
    return f"{some['start_s'].n_unique():,} of {whole['start_s'].n_unique():,} intervals"


def _on(rows: pl.DataFrame) -> str:
    return f" ({listed([str(day) for day in days_of(rows)], 7)})"
