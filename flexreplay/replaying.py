"""Logs to a folder of results: check them, clear them from any checkpoint, and put the tables in place."""

import os
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

from flexreplay.figures.tally import Summary
from flexreplay.findings import no_run_error, refuse_bad_events, tell_of_skipped_events
from flexreplay.progress import ReplayProgress
from flexreplay.terminal import complain
from streams.errors import InputError
from streams.logs.event_log import MergedLogs
from streams.logs.survey import Outline, Survey
from streams.replay.checkpoints import FOLDER_NAME, Checkpoints, checkpoints_in
from streams.replay.replayer import Observer, market_workers, replay_into
from streams.replay.state_keeper import copy_states, remove_states
from streams.replay.window import plan_window, window_overrides
from streams.tables.replay_record import ReplayRecord, StartingPoint
from streams.tables.writer import TableWriter, require_free_folder
from streams.versions import version_change

_PERIOD_VARIABLE = "FLEXREPLAY_CHECKPOINT_S"
_PERIOD_S = 10


class Replayed(NamedTuple):
    summary: Summary
    outlines: dict[str, Outline]
    tables: TableWriter

    def require_a_run(self) -> None:
        if not (self.summary.run_count or _is_journal(self.outlines)):
            raise no_run_error({name: outline.why_no_run() for name, outline in self.outlines.items()})


def write_results(
    logs: Sequence[Path],
    out: Path,
    overrides: Mapping[str, Any] | None = None,
    *,
    format: str = "parquet",
    skip_invalid: bool = False,
    force: bool = False,
    jobs: int = 1,
    observers: Sequence[Observer] = (),
    show_progress: bool = False,
    markets: Sequence[str] = (),
    keep_states: bool = False,
    from_results: Path | None = None,
) -> Replayed:
    """Goes on from an interrupted replay of the same events and settings. Observers see the earlier results too.

    With `from_results`, the overrides `start` and `end` bound a window that starts from that folder's kept states.
    """
    overrides, summary, window = overrides or {}, Summary(), None
    if from_results:
        if from_results.resolve() == out.resolve():
            raise InputError(f"{out}: the window would replace the results that it starts from; give another --out")
        overrides = window_overrides(from_results, overrides)
    tables = TableWriter(out, format, force=force or _moving_mark(out).exists(), scratch=out / FOLDER_NAME)
    with checkpoints_in(out, _period_s()) as checkpoints:
        with tables, ExitStack() as inputs:
            with _shown(ReplayProgress(), show_progress):
                merged = inputs.enter_context(MergedLogs(logs, markets, keep_events=True))
                workers = inputs.enter_context(market_workers(merged, jobs))
                survey = inputs.enter_context(Survey(merged, overrides))
                record = ReplayRecord.of(merged, overrides, out)
            _take_findings(survey, tables, skip_invalid)
            record.has_states = keep_states
            if from_results:
                window = plan_window(from_results, merged, overrides, survey.outlines, complain)
                record.started_from = StartingPoint.of(from_results, window.state_times_s, out)
            require_writable(out, record, force)
            if checkpoints.exist and not checkpoints.conflict(record):
                record = _resume(checkpoints, record, out)
            else:
                checkpoints.start_afresh(record)
            outlines = survey.outlines
            with _shown(progress := ReplayProgress(), show_progress):
                progress.expect(sum(outline.expected_real_time_runs for outline in outlines.values()))
                watching = (summary.add, progress.note, *observers)
                states_in = checkpoints.folder if keep_states else None
                merged.begin_last_pass()
                replay_into(tables, merged, overrides, watching, workers, checkpoints, window, states_in)
            if markets:  # `audit` and `explain` read the recorded logs, and need the names that the results have
                merged.save(renamed := out / f"events-{record.events_sha256[:12]}.jsonl.zst")
                record = record.model_copy(update={"logs": [renamed.name]})
            _moving_mark(out).touch()
        remove_states(out)
        if keep_states:
            copy_states(checkpoints.folder, out)
        record.write(out)
    return Replayed(summary, outlines, tables)


def require_writable(out: Path, record: ReplayRecord, force: bool) -> None:
    """Raise `InputError` if the replay would replace, unasked, results or the checkpoints of another."""
    require_free_folder(out, force or _moving_mark(out).exists())
    checkpoints = Checkpoints(out / FOLDER_NAME, _PERIOD_S)
    if not force and (conflict := checkpoints.conflict(record)):
        remedy = "use the release that wrote it" if checkpoints.newer_format() else "run its command again"
        raise InputError(
            f"{out}: holds an interrupted replay with {conflict}; {remedy} to resume it, or add --force to start afresh"
        )


def _resume(checkpoints: Checkpoints, record: ReplayRecord, out: Path) -> ReplayRecord:
    """Tell the user, and record the running version and formats before any result is added to the checkpoints."""
    earlier = ReplayRecord.read(checkpoints.folder) or record
    complain(f"resuming the interrupted replay in {out}")
    if change := version_change(earlier.version):
        complain(change)
    record = record.continuing(earlier)
    record.write(checkpoints.folder)
    return record


def _shown(progress: ReplayProgress, is_wanted: bool) -> AbstractContextManager[object]:
    return progress if is_wanted else nullcontext()


def _moving_mark(out: Path) -> Path:
    """It says that a replay was stopped while it put its tables in place, so those in the folder may be replaced."""
    return out / FOLDER_NAME / "moving"


def _take_findings(survey: Survey, tables: TableWriter, skip_invalid: bool) -> None:
    if not skip_invalid:
        refuse_bad_events(survey, ", so nothing was cleared; --skip-invalid goes on without them")
    for reject in survey.rejects():
        tables.reject(reject)
    tell_of_skipped_events(survey, "the rejects table")
    obstacles = {name: outline.obstacle() for name, outline in survey.outlines.items()}
    if all(obstacles.values()) and not (_is_journal(survey.outlines) or survey.reject_count):
        raise no_run_error(obstacles)


def _is_journal(outlines: Mapping[str, Outline]) -> bool:
    return any(outline.stops for outline in outlines.values())


def _period_s() -> float:
    text = os.environ.get(_PERIOD_VARIABLE) or str(_PERIOD_S)
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{_PERIOD_VARIABLE}: {text!r} is not a number of seconds") from None
