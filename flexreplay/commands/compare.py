"""`flexreplay compare`."""

from pathlib import Path
from typing import Annotated

import typer

from flexreplay.commands.broker_options import DEFAULT_PREFIX, KafkaConfig, Prefix
from flexreplay.commands.options import Assignments, End, Force, Format, Logs, Out, Rules, Start, TableFormat
from flexreplay.terminal import counted, one_line
from streams.errors import RunError


def compare(
    logs: Logs,
    out: Out,
    presets: Annotated[
        list[str] | None, typer.Option("--preset", metavar="NAME", help="A case: a design that CAISO ran.")
    ] = None,
    cases: Annotated[
        list[str] | None,
        typer.Option("--case", metavar="NAME:KEY=VALUE,...", help="A case and its settings. NAME alone changes none."),
    ] = None,
    variations: Annotated[
        list[str] | None,
        typer.Option("--vary", metavar="KEY=V1,V2", help="A case for each value; if repeated, for each combination."),
    ] = None,
    start: Start = None,
    end: End = None,
    rules: Rules = None,
    assignments: Assignments = None,
    format: Format = TableFormat.PARQUET,
    force: Force = False,
    jobs: Annotated[
        int | None,
        typer.Option("--jobs", "-j", metavar="N", min=1, help="Clear up to N cases at once. By default, one a core."),
    ] = None,
    repeats: Annotated[
        int,
        typer.Option("--repeats", metavar="N", min=0, help="Replay each case under N tiny nudges, to show the noise."),
    ] = 0,
    broker: Annotated[
        str | None, typer.Option("--broker", metavar="HOST:PORT", help="Clear the cases on the service's workers.")
    ] = None,
    prefix: Prefix = DEFAULT_PREFIX,
    kafka_config: KafkaConfig = None,
    study: Annotated[
        Path | None, typer.Option("--study", metavar="TOML", help="A file of cases, which may change the events too.")
    ] = None,
    each_day: Annotated[
        bool, typer.Option("--each-day", help="Clear the trade dates in parallel. Each starts without the day before.")
    ] = False,
    from_results: Annotated[
        Path | None,
        typer.Option("--from", metavar="RESULTS", help="Start each case, at --start, from this replay's kept states."),
    ] = None,
) -> None:
    """Replay logs under several sets of rules or what-ifs, and show what differs."""
    from flexreplay.comparison import compare_rules
    from flexreplay.comparison.cases import read_cases
    from flexreplay.comparison.change_files import read_contributions, read_differences
    from flexreplay.comparison.figures import CONTRIBUTIONS_NAME, DIFFERENCES_NAME, TABLE_NAME
    from flexreplay.comparison.progress import ComparisonProgress
    from flexreplay.comparison.service import service_executor
    from flexreplay.comparison.study_file import read_study
    from flexreplay.comparison.text import print_comparison
    from flexreplay.overrides import read_overrides

    shared = read_overrides(rules, assignments, start, end)
    studied = read_study(study, logs, shared) if study else {}
    all_cases = studied | read_cases(presets or (), cases or (), variations or (), shared, beside=studied)
    with ComparisonProgress() as progress:
        rows = compare_rules(
            logs,
            out,
            all_cases,
            format=format.value,
            force=force,
            jobs=jobs,
            on_step=progress.note,
            each_day=each_day,
            from_results=from_results,
            repeats=repeats,
            executor=service_executor(broker, prefix, kafka_config, jobs) if broker else None,
        )
    print_comparison(rows, read_differences(out).to_dicts(), read_contributions(out).to_dicts())
    print(one_line(f"The figures are in {out / TABLE_NAME}, and each case's tables in a folder beside it."))
    print(f"Beside it too are {DIFFERENCES_NAME}, with each change's range, and {CONTRIBUTIONS_NAME}, with its parts.")
    if failed := sum(row["failed_runs"] for row in rows):
        raise RunError(f"{counted(failed, 'run')} failed, so the cases do not cover the same intervals")
