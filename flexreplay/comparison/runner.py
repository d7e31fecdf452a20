"""Replay each case in a process, into a folder of its own."""

import csv
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from flexreplay.comparison.cases import require_good_names
from flexreplay.comparison.figures import TABLE_NAME, Row, case_rows
from flexreplay.findings import no_run_error, refuse_bad_events
from flexreplay.replaying import require_writable, write_results
from flexreplay.rows_file import write_rows
from flexreplay.terminal import complain
from schemas.base import FieldError
from schemas.settings import resolve
from streams.errors import InputError, RunError
from streams.logs.event_log import MergedLogs
from streams.logs.survey import Survey
from streams.replay.workers import Workers
from streams.tables.formats import FIRST_COLUMNS
from streams.tables.replay_record import ReplayRecord
from streams.tables.writer import require_free_folder
from streams.versions import version_change

_UNDER_WAY = ".comparing"


class Case(NamedTuple):
    name: str
    logs: Sequence[Path]
    folder: Path
    overrides: Mapping[str, Any]
    format: str = "parquet"
    force: bool = False
    is_finished: bool = False


class Step(NamedTuple):
    case: str
    news: str
    rows: Sequence[Row] = ()


def compare_rules(
    logs: Sequence[Path],
    out: Path,
    cases: Mapping[str, Mapping[str, Any]],
    *,
    format: str = "parquet",
    force: bool = False,
    jobs: int | None = None,
    on_step: Callable[[Step], None] = lambda _: None,
) -> list[Row]:
    """Write `out/NAME/` for each case, then `out/comparison.csv`, and return that table's rows.

    `cases` has each one's settings. Finished cases are kept and interrupted ones go on. `jobs` is by default
    the number of cores. Processes are spawned, so a script must call this under `if __name__ == "__main__"`.
    """
    require_good_names(cases)
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs is {jobs}, and must be 1 or more")
    for log in logs:
        if log.exists() and not (log.is_file() or log.is_dir()):
            raise InputError(f"{log}: is not a file, and each case reads the logs anew; save it to a file first")
    require_free_folder(out, force=True)
    if not force:
        _require_no_case_lost(out / TABLE_NAME, cases)
    keep_finished = not force or (out / _UNDER_WAY).exists()
    rows_by_case = {}
    with Workers(run_case, min(jobs or _cores(), len(cases))) as workers:  # they import while the cases are checked
        with MergedLogs(logs) as events:
            asked = [Case(name, logs, out / name, settings, format, force) for name, settings in cases.items()]
            planned = [checked_case(case, events, keep_finished) for case in asked]
        _begin(out, planned)
        for step in workers.items(planned):
            rows_by_case[step.case] = step.rows
            on_step(step)
    rows = [row for name in cases for row in rows_by_case[name]]
    if not rows:
        raise InputError("no run was cleared in any case")
    write_rows(out / TABLE_NAME, rows)
    (out / _UNDER_WAY).unlink(missing_ok=True)
    return rows


def run_case(case: Case) -> Iterator[Step]:
    """Replay a case and yield its progress. The last step carries its rows of the comparison."""
    if not case.is_finished:
        yield Step(case.name, "clearing")
        try:
            write_results(case.logs, case.folder, case.overrides, format=case.format, force=case.force).require_a_run()
        except (InputError, RunError) as error:
            raise type(error)(f"case {case.name}: {error}") from None
    yield Step(case.name, "already finished" if case.is_finished else "finished", case_rows(case.name, case.folder))


def checked_case(case: Case, events: MergedLogs, keep_finished: bool) -> Case:
    """Check a case's input and folder, so that a fault is found before any case has begun."""
    try:
        resolve(case.overrides)
    except FieldError as error:
        raise InputError(f"case {case.name}: {error}") from None
    record = ReplayRecord.of(events, case.overrides, case.folder)
    earlier = ReplayRecord.read(case.folder) if keep_finished else None
    difference = record.difference(earlier) if earlier else None
    has_tables = all((case.folder / f"{table}.{case.format}").is_file() for table in FIRST_COLUMNS)
    if earlier and not difference and has_tables:
        if change := version_change(earlier.version):
            complain(f"case {case.name}: {change}; add --force to clear every case with one version")
        return case._replace(is_finished=True)
    if difference and not case.force:
        raise InputError(f"{case.folder}: holds the results of a replay with {difference}; add --force to replace them")
    require_writable(case.folder, record, case.force)
    with Survey(events, case.overrides) as survey:
        refuse_bad_events(survey, f" in case {case.name}, so nothing was cleared")
        obstacles = {name: outline.obstacle() for name, outline in survey.outlines.items()}
    if all(obstacles.values()):
        raise InputError(f"case {case.name}: {no_run_error(obstacles)}")
    return case


def _begin(out: Path, planned: Sequence[Case]) -> None:
    try:
        out.mkdir(parents=True, exist_ok=True)
        (out / _UNDER_WAY).touch()
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror}") from None
    if not all(case.is_finished for case in planned):
        (out / TABLE_NAME).unlink(missing_ok=True)  # it would describe tables that are gone


def _require_no_case_lost(table: Path, cases: Mapping[str, object]) -> None:
    if table.exists():
        with table.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            earlier = {row.get("case") for row in csv.DictReader(file)}
        if not earlier or not earlier <= cases.keys():
            raise InputError(f"{table}: compares other cases; add --force to replace it")


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
