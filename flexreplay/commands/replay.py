"""`flexreplay replay`."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flexreplay.commands.options import (
    Assignments,
    End,
    Force,
    Format,
    Jobs,
    Logs,
    Markets,
    Out,
    Preset,
    Rules,
    Start,
    TableFormat,
)
from flexreplay.terminal import complain, counted
from streams.errors import RunError

if TYPE_CHECKING:
    from streams.logs.survey import Outline
    from streams.replay.replayer import Observer


def replay(
    logs: Logs,
    out: Out,
    start: Start = None,
    end: End = None,
    rules: Rules = None,
    assignments: Assignments = None,
    format: Format = TableFormat.PARQUET,
    skip_invalid: Annotated[
        bool, typer.Option("--skip-invalid", help="Send bad events to the rejects table and go on.")
    ] = False,
    force: Force = False,
    preset: Preset = None,
    jobs: Jobs = None,
    markets: Markets = None,
    keep_states: Annotated[
        bool, typer.Option("--keep-states", help="Keep each hour's state, for --from and `explain` to start from.")
    ] = False,
    from_results: Annotated[
        Path | None,
        typer.Option(
            "--from", metavar="RESULTS", help="Start the window of --start and --end from this replay's states."
        ),
    ] = None,
) -> None:
    """Clear the runs that logs call for, and write the result tables."""
    from streams.replay.second_core import SecondCore, can_use_second_core

    with ExitStack() as stack:
        may_use_two = jobs is None and not from_results and can_use_second_core(logs, out)
        second_core = stack.enter_context(SecondCore()) if may_use_two else None
        from flexreplay.overrides import read_overrides

        overrides = read_overrides(rules, assignments, start, end, preset)
        if second_core:
            stack.enter_context(second_core.going_ahead(logs, overrides, markets or ()))
        replay_logs(
            logs,
            out,
            overrides=overrides,
            format=format.value,
            skip_invalid=skip_invalid,
            force=force,
            jobs=jobs or 1,
            markets=markets or (),
            keep_states=keep_states,
            from_results=from_results,
        )


def replay_logs(
    logs: Sequence[Path],
    out: Path,
    *,
    overrides: Mapping[str, Any] | None = None,
    format: str = "parquet",
    skip_invalid: bool = False,
    force: bool = False,
    jobs: int = 1,
    observers: Sequence["Observer"] = (),
    markets: Sequence[str] = (),
    keep_states: bool = False,
    from_results: Path | None = None,
) -> None:
    """Check the logs, clear them under a progress bar, and print the summary.

    Raises `InputError` for bad input or if no run took place, and `RunError`, with the tables written, if one failed.
    """
    from flexreplay.replaying import write_results
    from flexreplay.summary.text import print_summary

    replayed = write_results(
        logs,
        out,
        overrides,
        format=format,
        skip_invalid=skip_invalid,
        force=force,
        jobs=jobs,
        observers=observers,
        show_progress=True,
        markets=markets,
        keep_states=keep_states,
        from_results=from_results,
    )
    summary = replayed.summary
    print_summary(summary, replayed.outlines, replayed.tables)
    replayed.require_a_run()
    if not from_results and (overrides or {}).get("start") and any(map(_starts_cold, replayed.outlines.values())):
        complain(
            "this window starts cold, without the commitments and dispatch of the runs before it, so its prices differ "
            "from a whole replay's. To match them, replay once with --keep-states, and add --from with that folder"
        )
    if summary.failed_count:
        raise RunError(
            f"{summary.failed_count:,} of {counted(summary.run_count, 'run')} failed. "
            f"The tables are written; see `status` in {out / f'runs.{format}'}"
        )


def _starts_cold(outline: "Outline") -> bool:
    """Whether the log alone would have cleared intervals before the first that was asked for."""
    own_start = outline.catalog.start_by_rules
    return outline.span_s[0] > max(outline.load_start_s, own_start.timestamp() if own_start else 0)
