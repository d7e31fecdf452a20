"""`flexreplay demo`."""

import math
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from flexreplay.commands.imports import write_and_report
from flexreplay.commands.options import Force
from flexreplay.commands.replay import replay_logs
from flexreplay.terminal import one_line
from streams.errors import InputError
from streams.sources.notes import Notes

_CONGESTED_DAY = date(2020, 7, 15)
_KAFKA_SPEED = 300  # one five-minute interval a second
_OWN_FOLDER = Path("out/demo")


def demo(
    out: Annotated[
        Path | None,
        typer.Option(
            "--out",
            "-o",
            metavar="DIR",
            help=f"The folder for the log, tables and report. If not given, replaces {_OWN_FOLDER}.",
        ),
    ] = None,
    force: Force = False,
    kafka: Annotated[
        bool, typer.Option("--kafka", help="Stream the day through a local Kafka, and print results as they come.")
    ] = False,
    speed: Annotated[
        float | None,
        typer.Option("--speed", metavar="N", help=f"With --kafka: N times real time, or else {_KAFKA_SPEED}."),
    ] = None,
    own_log: Annotated[
        Path | None, typer.Option("--log", metavar="LOG", help="With --kafka: stream this log in place of the day.")
    ] = None,
) -> None:
    """Replay a congested day of the RTS-GMLC test system under zonal and nodal ramp rules."""
    if not kafka:
        if speed is not None or own_log:
            raise InputError("--speed and --log need --kafka")
        _replay_from_file(out, force)
        return
    if out or force:
        raise InputError("--kafka keeps no files, so it takes neither --out nor --force")
    if speed is not None and not 0 < speed < math.inf:
        raise InputError(f"--speed: should be a number above 0 (got {speed:g})")
    from flexreplay.kafka_demo.show import show

    show(_CONGESTED_DAY, own_log, speed or _KAFKA_SPEED)


def _replay_from_file(out: Path | None, force: bool) -> None:
    from flexreplay.comparison.figures import case_rows
    from flexreplay.comparison.runner import Case, checked_case, run_case
    from flexreplay.comparison.text import print_comparison
    from flexreplay.reporting.page import report_cases
    from streams.logs.event_log import MergedLogs
    from streams.replay.workers import Workers
    from streams.sources.rts_gmlc import Options, import_events
    from streams.tables.writer import require_free_folder

    folder, force = out or _OWN_FOLDER, force or out is None
    require_free_folder(folder, force)
    log = folder / f"rts-gmlc-{_CONGESTED_DAY}.jsonl.zst"
    notes = Notes()
    write_and_report(log, import_events(Options(_CONGESTED_DAY), notes), notes)
    print(flush=True)
    zonal = Case("zonal", [log], folder / "zonal", {"frp": {"design": "zonal"}}, force=force)
    with Workers(run_case, 1) as workers:
        with MergedLogs([log]) as events:
            steps = workers.items([checked_case(zonal, events, keep_finished=not force)])
        first_step = next(steps)  # the worker is now under way
        replay_logs([log], folder, force=force)
        nodal_rows = case_rows("nodal", folder)
        rows = [*(row for step in (first_step, *steps) for row in step.rows), *nodal_rows]
    print(one_line(f"The same day under zonal rules is in {zonal.folder}"), end="\n\n")
    rtd_rows = [row for row in rows if row["run"] == "RTD"]
    print_comparison(rtd_rows)
    for row in rtd_rows:
        print(
            f"Under {row['case']} rules, RTD held {row['up_procured_mw']:,.1f} MW of upward ramp on average, "
            f"and {row['up_stranded_mw']:,.1f} MW of it was stranded."
        )
    print(
        "That difference follows from the rules. One day cannot tell their prices or costs apart: a single start, "
        "or a single interval of shortage, moves those as much."
    )
    report = report_cases({"zonal": zonal.folder, "nodal": folder}, folder / "report.html", force=force)
    print(one_line(f"The report is {report}"))
