"""`flexreplay import outlook`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from flexreplay.commands.imports import write_and_report
from flexreplay.commands.options import OutLog
from schemas.limits import MAX_DAYS
from streams.sources.notes import Notes


def _positive(text: str) -> float:
    if not 0 < (value := float(text)) <= 100:
        raise typer.BadParameter(f"{text} is not above 0 and at most 100")
    return value


def _name(text: str) -> str:
    if not 0 < len(text.strip()) <= 200 or text.strip() == "SYSTEM":
        raise typer.BadParameter("a name has 1 to 200 characters, and SYSTEM is reserved")
    return text.strip()


def import_outlook(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Demand, renewables and fuel source files.")],
    out: OutLog,
    day: Annotated[
        datetime | None,
        typer.Option(
            formats=["%Y-%m-%d"],
            metavar="YYYY-MM-DD",
            help="The first day to replay; earlier ones give the error history. If not given, all are replayed.",
        ),
    ] = None,
    days: Annotated[
        int | None, typer.Option(min=1, max=MAX_DAYS, metavar="N", help="How many days from --day. [default: 1]")
    ] = None,
    area: Annotated[
        str, typer.Option(parser=_name, metavar="NAME", help="The area whose load the demand is.")
    ] = "main",
    bus: Annotated[str, typer.Option(parser=_name, metavar="NAME", help="The bus of the renewables.")] = "main",
    no_renewables: Annotated[
        bool, typer.Option("--no-renewables", help="Leave them out, for a fleet that has its own.")
    ] = False,
    scale: Annotated[float | None, typer.Option(parser=_positive, metavar="FACTOR", help="Multiply every MW.")] = None,
    fleet: Annotated[
        list[Path] | None, typer.Option(metavar="LOG", help="Scale every MW to the resources of this log.")
    ] = None,
    peak_share: Annotated[
        float | None,
        typer.Option(
            parser=_positive,
            metavar="SHARE",
            help="The peak of demand less renewables, as a share of --fleet's capacity. [default: 0.8]",
        ),
    ] = None,
) -> None:
    """Import demand and renewables from CAISO's Today's Outlook."""
    from streams.sources.outlook import Options, import_events

    if days and not day:
        raise typer.BadParameter("--days needs --day")
    if peak_share and not fleet:
        raise typer.BadParameter("--peak-share needs --fleet")
    if scale and fleet:
        raise typer.BadParameter("give --scale or --fleet, not both")
    options = Options(
        day=day.date() if day else None,
        days=days or Options.days,
        area=area,
        bus=bus,
        renewables=not no_renewables,
        scale=scale or Options.scale,
        fleet=fleet or (),
        peak_share=peak_share or Options.peak_share,
    )
    notes = Notes()
    write_and_report(out, import_events(files, options, notes), notes, [*files, *options.fleet])
