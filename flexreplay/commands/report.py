"""`flexreplay report`."""

from pathlib import Path
from typing import Annotated

import typer

from flexreplay.terminal import one_line


def report(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="A replay's or a comparison's folder. Several are compared.")
    ],
    out: Annotated[Path, typer.Option("--out", "-o", metavar="FILE.html", help="The report.")],
    interval: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The interval to tabulate, in local time as '2024-07-09 17:05'."),
    ] = None,
    logs: Annotated[
        list[Path] | None,
        typer.Option("--log", metavar="LOG", help="The log with the map's network, if not the one that was replayed."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace a file that is not a report.")] = False,
    real_files: Annotated[
        list[Path] | None,
        typer.Option("--prices", metavar="FILE...", help="CAISO's hub prices, and any fuel mix, to draw ours over."),
    ] = None,
    resource: Annotated[
        str | None, typer.Option(metavar="NAME", help="The resource whose charges to list, not the most made whole.")
    ] = None,
) -> None:
    """Draw results as one HTML file that works offline."""
    from flexreplay.reporting import build_report

    build_report(
        folders[0],
        out,
        others=folders[1:],
        logs=logs or (),
        interval=interval,
        force=force,
        real_files=real_files or (),
        resource=resource,
    )
    print(one_line(f"The report is in {out}"))
