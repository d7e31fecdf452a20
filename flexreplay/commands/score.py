"""`flexreplay score`."""

from pathlib import Path
from typing import Annotated

import typer


def score(
    folders: Annotated[list[Path], typer.Argument(metavar="RESULTS...", help="Replays of different days or weeks.")],
    files: Annotated[
        list[Path],
        typer.Option("--prices", metavar="FILE...", help="CAISO's hub prices, and any fuel mix and gas prices."),
    ],
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="Also write every figure, as .csv or .parquet.")
    ] = None,
    page: Annotated[
        Path | None, typer.Option("--report", metavar="FILE.html", help="Also draw all the days over the real ones.")
    ] = None,
    spike: Annotated[float, typer.Option(metavar="PRICE", help="A price above this many $/MWh is a spike.")] = 200,
    logs: Annotated[
        list[Path] | None,
        typer.Option("--log", metavar="LOG", help="The log with the resources, if not the one that was replayed."),
    ] = None,
    fuel_region: Annotated[
        str | None, typer.Option(metavar="ID", help="The fuel region to read from OASIS's gas prices.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace files that exist.")] = False,
) -> None:
    """Score replayed days against CAISO's real prices and output, beside simple baselines."""
    from flexreplay.rows_file import prepare_rows_file, write_rows
    from flexreplay.scoring import score_results

    if out:
        prepare_rows_file(out, force)
    scored = score_results(folders, files, logs=logs or (), spike_price=spike, fuel_region=fuel_region)
    print(scored)
    if out:
        write_rows(out, scored.figures.iter_rows(named=True))
    if page:
        from flexreplay.reporting import report_score

        report_score(scored, page, force=force)
