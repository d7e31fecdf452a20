"""Replay each case into a folder of its own, and set their figures side by side."""

import csv
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from flexreplay.comparison.cases import require_good_names
from flexreplay.comparison.change_files import remove_change_files, require_own_change_files, write_change_files
from flexreplay.comparison.figures import TABLE_NAME, Row
from flexreplay.comparison.nudge import nudges
from flexreplay.comparison.planning import checked_case as checked_case
from flexreplay.comparison.planning import planned_replays, remove_earlier_logs, repeat_folder, with_own_log
from flexreplay.comparison.replays import Case as Case
from flexreplay.comparison.replays import Executor, cores, last_step
from flexreplay.comparison.replays import Step as Step
from flexreplay.comparison.replays import run_case as run_case
from flexreplay.comparison.study import WhatIf
from flexreplay.rows_file import write_rows
from streams.errors import InputError
from streams.replay.workers import Workers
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
) -> list[Row]:
    """Write `out/NAME/` for each case, then `out/comparison.csv`, and return that table's rows.

    A case is its settings, or a `WhatIf`. Finished replays are kept and interrupted ones go on. `jobs` is by default
    the number of cores. Processes are spawned, so a script must call this under `if __name__ == "__main__"`.
    """
    what_ifs = {name: case if isinstance(case, WhatIf) else WhatIf(case) for name, case in cases.items()}
    require_good_names(cases)
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs is {jobs}, and must be 1 or more")
    for log in chain(logs, *(case.logs for case in what_ifs.values())):
        if log.exists() and not (log.is_file() or log.is_dir()):
            raise InputError(f"{log}: is not a file, and each case reads the logs anew; save it to a file first")
    require_free_folder(out, force=True)
    if not force:
        _require_no_case_lost(out / TABLE_NAME, cases)
        require_own_change_files(out)
    keep_finished = not force or (out / _UNDER_WAY).exists()
    by_repeat = [(), *((nudge,) for nudge in nudges(repeats))]
    rows_in: dict[Path, Sequence[Row]] = {}
    with ExitStack() as stack:
        if executor is None:  # the processes import while the cases are checked
            executor = stack.enter_context(Workers(run_case, min(jobs or cores(), len(cases) * len(by_repeat)))).items
        scratch = Path(stack.enter_context(TemporaryDirectory(prefix="flexreplay-")))
        planned = []
        for repeat, nudge in enumerate(by_repeat):
            for name, case in what_ifs.items():
                folder = repeat_folder(out, name, repeat)
                asked = Case(name, [*logs, *case.logs], folder, case.settings, format, force, repeat=repeat)
                planned += planned_replays(asked, (*case.changes, *nudge), scratch, keep_finished)
        _begin(out, planned)
        planned = [with_own_log(replay, scratch) for replay in planned]
        finished = (last_step(replay) for replay in planned if replay.is_finished)
        for step in chain(finished, executor([replay for replay in planned if not replay.is_finished])):
            if step.finished:
                rows_in[step.finished] = step.rows
            on_step(step)
    for replay in planned:
        remove_earlier_logs(replay)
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
