"""`flexreplay explain`."""

from pathlib import Path
from typing import Annotated

import typer

from flexreplay.commands.options import Assignments, End, Preset, Rules, Start


def explain(
    sources: Annotated[
        list[Path],
        typer.Argument(metavar="LOG...|RESULTS", help="Event logs, the results folder of a replay, or both."),
    ],
    interval: Annotated[
        str,
        typer.Option(
            "--interval", metavar="TIME", help="Any time in the interval: '2024-07-09 17:05' is local to the market."
        ),
    ],
    run: Annotated[str, typer.Option("--run", metavar="RTD|FMM|DAM", help="The run whose price to explain.")] = "RTD",
    bus: Annotated[str | None, typer.Option("--bus", metavar="BUS", help="The price at this bus.")] = None,
    area: Annotated[
        str | None, typer.Option("--area", metavar="AREA", help="The mean by load over this area, or SYSTEM.")
    ] = None,
    aggregate: Annotated[
        str | None, typer.Option("--aggregate", metavar="ID", help="The price of this hub or load aggregation point.")
    ] = None,
    ramp: Annotated[
        str | None, typer.Option("--ramp", metavar="up|down", help="The price of flexible ramp instead of the LMP.")
    ] = None,
    reserve: Annotated[
        str | None,
        typer.Option("--reserve", metavar="PRODUCT", help="The price of this ancillary service, such as spinning."),
    ] = None,
    ahead_min: Annotated[
        float | None,
        typer.Option("--ahead", metavar="MINUTES", help="The advisory price of the run that binds this much earlier."),
    ] = None,
    run_at: Annotated[
        str | None, typer.Option("--run-at", metavar="TIME", help="The advisory price of the last run by this time.")
    ] = None,
    market: Annotated[
        str | None, typer.Option("--market", metavar="NAME", help="The market, if the logs have several.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with every figure in full.")] = False,
    preset: Preset = None,
    rules: Rules = None,
    assignments: Assignments = None,
    start: Start = None,
    end: End = None,
    skip_invalid: Annotated[bool, typer.Option("--skip-invalid", help="Go on without bad events.")] = False,
) -> None:
    """Take one price apart: who set it, what changed since the last run, and what could not help."""
    import json

    from flexreplay.explanation import explain_price
    from flexreplay.explanation.text import in_words
    from flexreplay.overrides import read_overrides

    explanation = explain_price(
        sources,
        interval,
        run=run,
        bus=bus,
        area=area,
        aggregate=aggregate,
        ramp=ramp,
        reserve=reserve,
        ahead_min=ahead_min,
        run_at=run_at,
        market=market,
        overrides=read_overrides(rules, assignments, start, end, preset),
        skip_invalid=skip_invalid,
    )
    print(json.dumps(explanation.as_dict(), indent=2) if as_json else in_words(explanation))
