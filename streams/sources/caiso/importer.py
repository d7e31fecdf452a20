"""Real CAISO days as a log, from public files and the model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from schemas.events import Event
from streams.sources.caiso.day import Gas, day_inputs
from streams.sources.caiso.files import read_files
from streams.sources.caiso.log import log_events
from streams.sources.caiso.model import read_model
from streams.sources.caiso.offers import day_offers
from streams.sources.caiso.series import spans
from streams.sources.notes import Notes


@dataclass(frozen=True)
class Options:
    day: date
    days: int = 1
    gas: Gas = None
    anchor: bool = False
    model: Path | None = None
    fuel_region: str | None = None


def import_events(paths: Sequence[Path], options: Options, notes: Notes) -> Iterator[Event]:
    model = read_model(options.model)
    records = read_files(paths, notes, day=options.day, fuel_region=options.fuel_region)
    dates = [options.day + timedelta(days=number) for number in range(options.days)]
    inputs = [day_inputs(records, day, options.gas, options.anchor, notes) for day in dates]
    days = [day_offers(model, day) for day in inputs]
    notes.read += [
        f"{day.day}: demand peaks at {day.demand_mw.max():,.0f} MW, and gas is at {day.gas_price:.2f} $/MMBtu."
        for day in inputs
    ]
    if unreported := [day.day for day in inputs if day.outages is None]:
        notes.assumed.append(f"With no outage report, outages are the season's typical ones: {spans(unreported)}.")
    errors = model.forecast_errors
    notes.assumed += [
        f"The fleet and its bids are those of {options.model or 'the built-in model'}, not CAISO's own."
        + (" The day-ahead prices shift the bids." if options.anchor else ""),
        "Realised demand, wind and solar stand in for CAISO's forecasts, with seeded errors that shrink from "
        f"{errors.load:.1%}, {errors.wind:.1%} and {errors.solar:.1%} a day ahead.",
    ]
    for lines in (notes.read, notes.assumed, notes.left_out):
        lines[:] = dict.fromkeys(lines)
    return log_events(days, errors)
