"""`flexreplay import oasis`."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from flexreplay.commands.imports import write_and_report
from flexreplay.commands.options import MapFile, OutLog
from streams.errors import InputError
from streams.sources.notes import Notes

_WEEK_MIN = 10_080


def _a_number(value: float | None) -> float | None:
    if value is not None and math.isnan(value):  # which passes any range
        raise typer.BadParameter("nan is not a number")
    return value


def _number(least: float, most: float, meaning: str) -> Any:
    return typer.Option(min=least, max=most, metavar="N", callback=_a_number, help=meaning)


def _a_name(name: str) -> str:
    if not 0 < len(name) <= 200:
        raise typer.BadParameter("a name has 1 to 200 characters")
    return name


def import_oasis(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Downloads: CSV, XML or ZIP.")],
    out: OutLog,
    map_file: MapFile = None,
    forecast_lead_min: Annotated[
        float | None,
        _number(-_WEEK_MIN, _WEEK_MIN, "Real-time forecasts, actuals and requirements are known this long before."),
    ] = None,
    price_delay_min: Annotated[float, _number(0, _WEEK_MIN, "Prices are known this much later.")] = 0,
    network: Annotated[
        bool | None,
        typer.Option("--network/--no-network", help="Write a one-bus network. By default only bids bring one."),
    ] = None,
    bus: Annotated[
        str, typer.Option(metavar="NAME", callback=_a_name, help="The bus of bidders, wind and solar.")
    ] = "main",
    storage_hours: Annotated[float, _number(0.1, 10, "How long a bidding store lasts at full power.")] = 4,
    bid_cap: Annotated[float, _number(1000, 2000, "$/MWh. Higher bids are cut to it.")] = 1000,
    join: Annotated[list[Path] | None, typer.Option(metavar="LOG", help="The log whose network gets the hubs.")] = None,
    weigh_by_capacity: Annotated[
        bool, typer.Option("--weigh-by-capacity", help="Weigh a hub's buses by their resources' MW, not their nodes.")
    ] = False,
) -> None:
    """Import CAISO OASIS prices, forecasts, ramp requirements, public bids and the members of hubs."""
    from streams.sources.mapping import NameMap
    from streams.sources.oasis.importer import import_events
    from streams.sources.oasis.joined import read_markets
    from streams.sources.oasis.options import Options
    from streams.sources.oasis.publication import Publication

    if join and network:
        raise InputError("--network would replace the network of the log that --join names; give one of them")
    notes, joined = Notes(), tuple(read_markets(join)) if join else ()
    publication = Publication(forecast_lead_min=forecast_lead_min, price_delay_min=price_delay_min)
    options = Options(
        publication,
        bus=bus,
        network=network,
        storage_hours=storage_hours,
        bid_cap=bid_cap,
        joined=joined,
        weigh_by_capacity=weigh_by_capacity,
    )
    events = import_events(files, options, NameMap.read(map_file, notes), notes)
    write_and_report(out, events, notes, inputs=[*files, map_file, *(join or ())])
