"""`flexreplay fleet`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from flexreplay.commands.options import Assignments, Logs, Rules
from streams.errors import InputError


def fleet(
    logs: Logs,
    thresholds_min: Annotated[
        list[float] | None,
        typer.Option("--threshold", metavar="MINUTES", help="The longest time that qualifies. 30 and 60 if not given."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="Also write the rows, as .csv or .parquet.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace that file if it exists.")] = False,
    rules: Rules = None,
    assignments: Assignments = None,
) -> None:
    """Show the capacity that qualifies for fast-start pricing.

    It is given by technology, start-up time and minimum up time, for the resources as the logs last define them.
    """
    from flexreplay.fleet_table import fleet_rows, print_fleet, read_fleets
    from flexreplay.overrides import read_overrides
    from flexreplay.rows_file import prepare_rows_file, write_rows

    thresholds_min = sorted(set(thresholds_min or (30.0, 60.0)))
    for threshold_min in thresholds_min:
        if not 0 <= threshold_min < math.inf:
            raise InputError(f"--threshold: {threshold_min:g} is not a number of minutes from 0 up")
    if out:
        prepare_rows_file(out, force)
    fleets = read_fleets(logs, read_overrides(rules, assignments))
    for index, (market, tranches) in enumerate(fleets.items()):
        if index:
            print()
        print_fleet(market, tranches, thresholds_min)
    if out:
        write_rows(out, fleet_rows(fleets, thresholds_min))
