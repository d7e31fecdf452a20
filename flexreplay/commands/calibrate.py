"""`flexreplay calibrate`."""

from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from flexreplay.commands.imports import print_notes
from flexreplay.terminal import one_line
from streams.errors import InputError
from streams.sources.notes import Notes


def calibrate(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Fuel mixes and hub prices, and any outage reports and fleet files."),
    ],
    out: Annotated[Path, typer.Option("--out", "-o", metavar="MODEL", help="The model's TOML file.")],
    gas: Annotated[
        str | None,
        typer.Option(metavar="PRICE_OR_FILE", help="A file of daily prices if none is among the files, or $/MMBtu."),
    ] = None,
    leave_out: Annotated[
        list[datetime] | None,
        typer.Option(
            formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="Fit nothing of this day's week, Monday to Sunday."
        ),
    ] = None,
    model: Annotated[
        Path | None,
        typer.Option("--model", metavar="MODEL", help="Take what is not fitted or derived from this model."),
    ] = None,
    fuel_region: Annotated[
        str | None, typer.Option(metavar="ID", help="The fuel region to read from OASIS's gas prices.")
    ] = None,
) -> None:
    """Fit the model of CAISO to real days."""
    from streams.sources.caiso.calibrator import Options, calibrated

    if out.is_dir():
        raise InputError(f"{out}: is a folder; --out should name a file, such as model.toml")
    if out.exists() and any(path.exists() and path.samefile(out) for path in [*files, *([Path(gas)] if gas else [])]):
        raise InputError(f"{out}: is one of the files to read; give the model another name")
    out.parent.mkdir(parents=True, exist_ok=True)
    notes = Notes()
    options = Options(gas, tuple(day.date() for day in leave_out or ()), model, fuel_region)
    with TemporaryDirectory(prefix=".partial-", dir=out.parent) as folder:
        fitted, errors = calibrated(files, options, notes)
        partial = Path(folder, out.name)
        partial.write_text(fitted.to_toml(), encoding="utf-8")
        partial.replace(out)
    print_notes(notes)
    print("Mean absolute error of the hourly stand-in on the days fitted. To judge the model, replay and score others.")
    for name, error in errors.items():
        print(f"  {name:<52}{error:>9,.2f}")
    print(one_line(f"Wrote the model to {out}."))
