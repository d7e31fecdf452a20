"""`flexreplay import tables`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from flexreplay.commands.imports import write_and_report
from flexreplay.commands.options import MapFile, OutLog
from streams.errors import InputError
from streams.sources.notes import Notes


def import_tables(
    paths: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="CSV, Excel or Parquet files, or folders of them.")
    ],
    out: OutLog,
    timezone: Annotated[
        str, typer.Option(metavar="ZONE", help="For times without an offset: a name, UTC, or one such as -08:00.")
    ] = "America/Los_Angeles",
    map_file: MapFile = None,
    no_network: Annotated[
        bool, typer.Option("--no-network", help="Write no network, since another log has the buses.")
    ] = False,
    date_order: Annotated[
        Literal["mdy", "dmy"] | None, typer.Option(help="Whether 7/10/2024 has the month or the day first.")
    ] = None,
    decimal_mark: Annotated[
        Literal["point", "comma"] | None, typer.Option(help="With a point, 1,300 is thirteen hundred.")
    ] = None,
) -> None:
    """Import your own fleet, bids, forecasts, outages and network.

    Each table's kind is told from its columns and its name. `flexreplay init` writes an example.
    """
    from streams.sources.mapping import NameMap
    from streams.sources.reading.local_time import zone_named
    from streams.sources.user_tables.files import table_files
    from streams.sources.user_tables.importer import import_events

    try:
        zone = zone_named(timezone)
    except ValueError as error:
        raise InputError(f"--timezone: {error}") from None
    notes = Notes()
    files = table_files(paths, notes, out)
    events = import_events(
        files,
        zone,
        NameMap.read(map_file, notes),
        notes,
        with_network=not no_network,
        date_order=date_order,
        decimal_mark=decimal_mark,
    )
    write_and_report(out, events, notes, [*files, map_file])
