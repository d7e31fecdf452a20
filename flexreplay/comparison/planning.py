"""Turn a case into replays, and check each one's events and folder before any is cleared."""

import hashlib
import shutil
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path

from flexreplay.comparison.days import Period, days_of, periods_of, require_room_for_days
from flexreplay.comparison.midway import Midway, changes_begin
from flexreplay.comparison.replays import Case
from flexreplay.comparison.study import Change, changed_by
from flexreplay.findings import no_run_error, refuse_bad_events
from flexreplay.replaying import require_writable
from flexreplay.terminal import complain
from schemas.base import FieldError
from schemas.events import Event
from schemas.settings import resolve
from streams.errors import InputError, naming_file
from streams.logs.event_log import MergedLogs, write_log
from streams.logs.survey import Outline, Survey
from streams.replay.window import plan_window
from streams.tables.formats import FIRST_COLUMNS
from streams.tables.replay_record import ReplayRecord, StartingPoint
from streams.versions import version_change

_OWN_LOG = "case-{}.jsonl.zst"


def repeat_folder(out: Path, name: str, repeat: int) -> Path:
    """Return the folder with the tables of a case, or of one of its repeats, over all of the study's days."""
    return out / name / "repeats" / str(repeat) if repeat else out / name


class Planner:
    """Checks cases and makes their replays. A log that it writes stays in `scratch` until `with_own_log`."""

    def __init__(self, scratch: Path, *, each_day: bool, keep_finished: bool, redo_other_versions: bool) -> None:
        self._scratch, self._each_day = scratch, each_day
        self._keep_finished, self._redo_other_versions = keep_finished, redo_other_versions
        self._periods: dict[str, list[Period]] = {}
        self._sound: set[tuple[object, ...]] = set()
        self._open_logs: tuple[list[Path], MergedLogs] | None = None
        self._closing = ExitStack()

    def close(self) -> None:
        self._open_logs = None
        self._closing.close()

    def _events(self, case: Case) -> MergedLogs:
        """The last logs stay open, so that cases which differ only in their settings read and parse them once."""
        if self._open_logs is None or self._open_logs[0] != list(case.logs):
            self.close()
            self._open_logs = list(case.logs), self._closing.enter_context(MergedLogs(case.logs, keep_events=True))
        return self._open_logs[1]

    def replays(self, case: Case, changes: Sequence[Change]) -> list[Case]:
        """Return one replay, or one for each day."""
        try:
            resolve(case.overrides)
        except FieldError as error:
            raise InputError(f"case {case.label}: {error}") from None
        if not self._each_day:
            return [self._replay(case, changes)]
        require_room_for_days(case)
        if (settings := repr(case.overrides)) not in self._periods:
            self._periods[settings] = periods_of(case.logs, case.overrides)
        replays = []
        for period in self._periods[settings]:
            is_long = len(days_of(period, {})) > 1
            for day in days_of(period, case.overrides):
                folder, overrides = case.folder / "days" / day.name, day.overrides(case.overrides)
                of_day = case._replace(logs=period.logs, folder=folder, overrides=overrides, day=day.name)
                replays.append(self._replay(of_day, [*changes, day.needs] if is_long else changes))
        if not replays:
            _require_good_events(case, self._events(case))
            raise InputError(f"case {case.label}: start and end leave out every day of the logs")
        return replays

    def _replay(self, case: Case, changes: Sequence[Change]) -> Case:
        if changes:
            case = case._replace(logs=[self._changed_log(case, changes)])
        earlier = ReplayRecord.read(case.folder) if self._redo_other_versions else None
        keep_finished = self._keep_finished and not (earlier and version_change(earlier.version))
        return checked_case(case, self._events(case), keep_finished)

    def _changed_log(self, case: Case, changes: Sequence[Change]) -> Path:
        events = self._events(case)
        if case.from_results or (inputs := (*case.logs, repr(case.overrides))) not in self._sound:
            with Survey(events, case.overrides) as survey:
                refuse_bad_events(survey, f" in case {case.label}, so nothing was cleared")
            if case.from_results:
                begin = min(changes_begin(outline.settings) for outline in survey.outlines.values())
                changes = [Midway(tuple(changes), begin)]
            else:
                self._sound.add(inputs)
        changed = changed_by(changes, (logged.event for logged in events.events(lambda _: None)))
        return _written(changed, self._scratch / hashlib.sha256(case.label.encode()).hexdigest()[:16])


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
    record = ReplayRecord.of(events, case.overrides, case.folder)
    if case.from_results:
        if case.from_results.resolve() == case.folder.resolve():
            raise InputError(f"{case.folder}: the case would replace the results that it starts from")
        window = plan_window(
            case.from_results, events, case.overrides, _require_good_events(case, events), lambda _: None
        )
        record.started_from = StartingPoint.of(case.from_results, window.state_times_s, case.folder)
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


def _require_good_events(case: Case, events: MergedLogs) -> dict[str, Outline]:
    with Survey(events, case.overrides) as survey:
        refuse_bad_events(survey, f" in case {case.label}, so nothing was cleared")
        obstacles = {name: outline.obstacle() for name, outline in survey.outlines.items()}
    if all(obstacles.values()):
        raise InputError(f"case {case.label}: {no_run_error(obstacles)}")
    return survey.outlines


def _written(events: Iterable[Event], folder: Path) -> Path:
    """The log is named by its content, so that it never replaces the log of other results."""
    write_log(log := folder / _OWN_LOG.format("unnamed"), events)
    with log.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return log.replace(folder / _OWN_LOG.format(digest[:12]))
