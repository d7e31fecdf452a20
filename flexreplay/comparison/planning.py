"""Turn a case into replays, and check each one's events and folder before any is cleared."""

import hashlib
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

from flexreplay.comparison.replays import Case
from flexreplay.comparison.study import Change
from flexreplay.findings import no_run_error, refuse_bad_events
from flexreplay.replaying import require_writable
from flexreplay.terminal import complain
from schemas.base import FieldError
from schemas.events import Event
from schemas.settings import resolve
from streams.errors import InputError, naming_file
from streams.logs.event_log import MergedLogs, write_log
from streams.logs.survey import Survey
from streams.tables.formats import FIRST_COLUMNS
from streams.tables.replay_record import ReplayRecord
from streams.versions import version_change

_OWN_LOG = "case-{}.jsonl.zst"


def repeat_folder(out: Path, name: str, repeat: int) -> Path:
    """Return the folder with the tables of a case, or of one of its repeats, over all of the study's days."""
    return out / name / "repeats" / str(repeat) if repeat else out / name


def planned_replays(case: Case, changes: Sequence[Change], scratch: Path, keep_finished: bool) -> list[Case]:
    """Check a case, and return its replays. A log that `changes` made stays in `scratch` until `with_own_log`."""
    with MergedLogs(case.logs) as events:
        if not changes:
            return [checked_case(case, events, keep_finished)]
        _require_good_events(case, events)
        changed: Iterable[Event] = (logged.event for logged in events.events(lambda _: None))
        for change in changes:
            changed = change(changed)
        log = _written(changed, scratch / hashlib.sha256(case.label.encode()).hexdigest()[:16])
    with MergedLogs([log]) as events:
        return [checked_case(case._replace(logs=[log]), events, keep_finished)]


def with_own_log(case: Case, scratch: Path) -> Case:
    """Move a log that was made for this replay into its folder, where `audit` and `explain` will look for it."""
    if not case.logs[0].is_relative_to(scratch):
        return case
    kept = case.folder / case.logs[0].name
    with naming_file(kept):
        case.folder.mkdir(parents=True, exist_ok=True)
        Path(shutil.move(case.logs[0], case.folder / ".case.partial")).replace(kept)
    return case._replace(logs=[kept])


def remove_earlier_logs(case: Case) -> None:
    """Remove the logs made for what the case used to be, once no table in its folder comes from them."""
    record = ReplayRecord.read(case.folder)
    for log in case.folder.glob(_OWN_LOG.format("[0-9a-f]" * 12)):
        if record and log.name not in record.logs and log not in case.logs:
            log.unlink()


def checked_case(case: Case, events: MergedLogs, keep_finished: bool) -> Case:
    """Check a case's input and folder, so that a fault is found before any case has begun."""
    try:
        resolve(case.overrides)
    except FieldError as error:
        raise InputError(f"case {case.label}: {error}") from None
    record = ReplayRecord.of(events, case.overrides, case.folder)
    earlier = ReplayRecord.read(case.folder) if keep_finished else None
    difference = record.difference(earlier) if earlier else None
    has_tables = all((case.folder / f"{table}.{case.format}").is_file() for table in FIRST_COLUMNS)
    if earlier and not difference and has_tables:
        if change := version_change(earlier.version):
            complain(f"case {case.label}: {change}; add --force to clear every case with one version")
        return case._replace(is_finished=True)
    if difference and not case.force:
        raise InputError(f"{case.folder}: holds the results of a replay with {difference}; add --force to replace them")
    require_writable(case.folder, record, case.force)
    _require_good_events(case, events)
    return case


def _require_good_events(case: Case, events: MergedLogs) -> None:
    with Survey(events, case.overrides) as survey:
        refuse_bad_events(survey, f" in case {case.label}, so nothing was cleared")
        obstacles = {name: outline.obstacle() for name, outline in survey.outlines.items()}
    if all(obstacles.values()):
        raise InputError(f"case {case.label}: {no_run_error(obstacles)}")


def _written(events: Iterable[Event], folder: Path) -> Path:
    """The log is named by its content, so that it never replaces the log of other results."""
    write_log(log := folder / _OWN_LOG.format("unnamed"), events)
    with log.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return log.replace(folder / _OWN_LOG.format(digest[:12]))
