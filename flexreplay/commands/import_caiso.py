"""`flexreplay import caiso`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from flexreplay.commands.imports import write_and_report
from flexreplay.commands.options import OutLog
from streams.sources.notes import Notes


def import_caiso(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="A fuel mix, and any outage reports, prices and battery capacities."),
    ],
    day: Annotated[datetime, typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="The first trade day.")],
    out: OutLog,
    gas: Annotated[
        str | None,
        typer.Option(metavar="PRICE_OR_FILE", help="$/MMBtu, or a file of daily prices if none is among the files."),
    ] = None,
    days: Annotated[int, typer.Option(min=1, max=366, metavar="N", help="How many days.")] = 1,
    anchor: Annotated[bool, typer.Option("--anchor", help="Let the day-ahead prices shift the offers.")] = False,
    model: Annotated[
        Path | None, typer.Option("--model", metavar="MODEL", help="A model's TOML file, in place of the built-in one.")
    ] = None,
    fuel_region: Annotated[
        str | None, typer.Option(metavar="ID", help="The fuel region to read from OASIS's gas prices.")
    ] = None,
) -> None:
    """Import real CAISO days, with a model of its fleet and bids."""
    from streams.sources.caiso.importer import Options, import_events

    if not 2001 <= day.year <= 2197:
        raise typer.BadParameter(f"the year {day.year} is outside 2001 to 2197", param_hint="--day")
    notes = Notes()
    events = import_events(files, Options(day.date(), days, gas, anchor, model, fuel_region), notes)
    write_and_report(out, events, notes, [*files, model, Path(gas) if gas else None])
