"""Replay each case into a folder of its own, and set their figures side by side."""

import csv
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from flexreplay.comparison.cases import require_good_names
from flexreplay.comparison.change_files import remove_change_files, require_own_change_files, write_change_files
from flexreplay.comparison.days import join_days
from flexreplay.comparison.figures import TABLE_NAME, Row, case_rows
from flexreplay.comparison.nudge import nudges
from flexreplay.comparison.planning import Planner, remove_earlier_logs, repeat_folder, with_own_log
from flexreplay.comparison.planning import checked_case as checked_case
from flexreplay.comparison.replays import Case as Case
from flexreplay.comparison.replays import Executor, last_step
from flexreplay.comparison.replays import Step as Step
from flexreplay.comparison.replays import run_case as run_case
from flexreplay.comparison.study import Change, WhatIf
from flexreplay.rows_file import write_rows
from streams.errors import InputError
from streams.replay.checkpoints import remove_partial_tables
from streams.replay.window import window_overrides
from streams.replay.workers import Workers, usable_cores
from streams.tables.writer import require_free_folder

_UNDER_WAY = ".comparing"


def compare_rules(
    logs: Sequence[Path],
    out: Path,
    cases: Mapping[str, Mapping[str, Any] | WhatIf],
    *,
    format: str = "parquet",
    force: bool = False,
    jobs: int | None = None,
    on_step: Callable[[Step], None] = lambda _: None,
    repeats: int = 0,
    executor: Executor | None = None,
    each_day: bool = False,
    from_results: Path | None = None,
) -> list[Row]:
    """Write `out/NAME/` for each case, then `out/comparison.csv`, and return that table's rows.

    A case is its settings, or a `WhatIf`. Finished replays are kept and interrupted ones go on. `jobs` is by default
    the number of cores. Processes are spawned, so a script must call this under `if __name__ == "__main__"`.
    Where a case is a `WhatIf`, `force` keeps the finished replays that still match.
    """
    what_ifs = {name: case if isinstance(case, WhatIf) else WhatIf(case) for name, case in cases.items()}
    require_good_names(cases)
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs is {jobs}, and must be 1 or more")
    for log in logs:
        if log.exists() and not (log.is_file() or log.is_dir()):
            raise InputError(f"{log}: is not a file, and each case reads the logs anew; save it to a file first")
    if from_results and (each_day or executor):
        raise InputError(f"--from cannot be used with {'--each-day' if each_day else '--broker'}")
    require_free_folder(out, force=True)
    if not force:
        _require_no_case_lost(out / TABLE_NAME, cases)
        require_own_change_files(out)
    is_study = any(isinstance(case, WhatIf) for case in cases.values())
    keep_finished = is_study or not force or (out / _UNDER_WAY).exists()
    by_repeat = [(), *((nudge,) for nudge in nudges(repeats))]
    asked: list[tuple[Case, tuple[Change, ...]]] = []
    for repeat, nudge in enumerate(by_repeat):
        for name, case in what_ifs.items():
            settings = window_overrides(from_results, case.settings) if from_results else case.settings
            whole = Case(name, logs, repeat_folder(out, name, repeat), settings, format, force)
            asked.append((whole._replace(repeat=repeat, from_results=from_results), (*case.changes, *nudge)))
    with ExitStack() as stack:
        after_workers = stack.enter_context(ExitStack())
        if executor is None and not each_day:  # the processes import while the cases are checked
            executor = stack.enter_context(Workers(run_case, min(jobs or usable_cores(), len(asked)))).items
        scratch = Path(stack.enter_context(TemporaryDirectory(prefix="flexreplay-")))
        planner = Planner(
            scratch, each_day=each_day, keep_finished=keep_finished, redo_other_versions=is_study and force
        )
        with closing(planner):
            parts = [planner.replays(whole, changes) for whole, changes in asked]
        _begin(out, list(chain(*parts)))
        planned = [with_own_log(replay, scratch) for replay in chain(*parts)]
        for replay in planned:  # a worker is killed, and so removes nothing itself
            after_workers.callback(remove_partial_tables, replay.folder)
        if executor is None:
            count = min(jobs or usable_cores(), sum(not replay.is_finished for replay in planned))
            executor = stack.enter_context(Workers(run_case, count)).items
        rows_in = _cleared(planned, executor, on_step)
    for replay in planned:
        remove_earlier_logs(replay)
    for (whole, _), days in zip(asked, parts, strict=True) if each_day else ():
        join_days(whole, days)
        rows_in[whole.folder] = case_rows(whole.name, whole.folder)
    plain, *repeated = (
        [row for name in cases for row in rows_in[repeat_folder(out, name, repeat)]] for repeat in range(len(by_repeat))
    )
    if not plain:
        raise InputError("no run was cleared in any case")
    folders = {name: [repeat_folder(out, name, repeat) for repeat in range(repeats + 1)] for name in cases}
    write_change_files(out, [plain, *repeated], folders)
    write_rows(out / TABLE_NAME, plain)
    (out / _UNDER_WAY).unlink(missing_ok=True)
    return plain


def _cleared(planned: Sequence[Case], executor: Executor, on_step: Callable[[Step], None]) -> dict[Path, Sequence[Row]]:
    """Clear the replays that are unfinished, and return the rows of all by folder."""
    rows_in: dict[Path, Sequence[Row]] = {}
    finished = (last_step(replay) for replay in planned if replay.is_finished)
    for step in chain(finished, executor([replay for replay in planned if not replay.is_finished])):
        if step.finished:
            rows_in[step.finished] = step.rows
        on_step(step._replace(done=len(rows_in), total=len(planned)))
    return rows_in


def _begin(out: Path, planned: Sequence[Case]) -> None:
    try:
        out.mkdir(parents=True, exist_ok=True)
        (out / _UNDER_WAY).touch()
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror}") from None
    if not all(case.is_finished for case in planned):
        (out / TABLE_NAME).unlink(missing_ok=True)  # it would describe tables that are gone
        remove_change_files(out)


def _require_no_case_lost(table: Path, cases: Mapping[str, object]) -> None:
    if table.exists():
        with table.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            earlier = {row.get("case") for row in csv.DictReader(file)}
        if not earlier or not earlier <= cases.keys():
            raise InputError(f"{table}: compares other cases; add --force to replace it")
