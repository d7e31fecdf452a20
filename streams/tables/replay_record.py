"""`replay.json`: what a folder of results was made from."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import orjson
from pydantic import BaseModel, ValidationError
from pydantic_core import to_jsonable_python

from schemas.settings import merged
from streams.errors import InputError, naming_file
from streams.logs.event_log import MergedLogs
from streams.tables.formats import RESULTS_FORMAT
from streams.versions import FIRST_VERSION, package_version

RECORD_NAME = "replay.json"


class StartingPoint(BaseModel):
    """The kept states from which a window started."""

    results: str
    """Their folder, relative to the window's where that is possible."""
    events_sha256: str
    overrides: dict[str, Any]
    state_times_s: dict[str, int]
    """By market."""

    @classmethod
    def of(cls, results: Path, state_times_s: Mapping[str, int], folder: Path) -> Self:
        record = ReplayRecord.read(results) or ReplayRecord(logs=[], overrides={})
        return cls(
            results=_seen_from(folder, results),
            events_sha256=record.events_sha256,
            overrides=record.overrides,
            state_times_s=dict(state_times_s),
        )


class ReplayRecord(BaseModel):
    logs: list[str]
    """Relative to the folder, where that is possible."""
    overrides: dict[str, Any]
    events_sha256: str = ""
    """Of the events in the order in which they apply, whatever their files' names and compression."""
    version: str = ""
    earlier_versions: list[str] = []
    """The other versions of flexreplay that cleared part of a resumed replay, oldest first."""
    results_format: int = 1
    has_states: bool = False
    started_from: StartingPoint | None = None

    @classmethod
    def of(cls, logs: MergedLogs, overrides: Mapping[str, Any], folder: Path) -> Self:
        return cls(
            logs=[_seen_from(folder, Path(source)) for source in logs.sources],
            overrides=to_jsonable_python(overrides),
            events_sha256=logs.sha256(),
            version=package_version(),
            results_format=RESULTS_FORMAT,
        )

    @classmethod
    def read(cls, folder: Path) -> Self | None:
        path = folder / RECORD_NAME
        try:
            return cls.model_validate_json(path.read_bytes()) if path.is_file() else None
        except ValidationError as error:
            raise InputError(f"{path}: is not a replay's record: {error.errors()[0]['msg']}") from None

    def write(self, folder: Path) -> None:
        partial = folder / f".{RECORD_NAME}.partial"
        with naming_file(folder / RECORD_NAME):
            partial.write_bytes(self.model_dump_json(indent=2).encode() + b"\n")
        partial.replace(folder / RECORD_NAME)

    def difference(self, other: "ReplayRecord") -> str | None:
        """Return how the two replays' inputs differ, in words that follow "with", or None if they are the same.

        Only the settings that were given count, so a release may add settings, defaults and keys of a preset.
        """
        if self.events_sha256 != other.events_sha256:
            return "other logs"
        if self.started_from != other.started_from:
            return "another starting state"
        return None if merged(self.overrides) == merged(other.overrides) else "other settings"

    def continuing(self, earlier: "ReplayRecord") -> Self:
        """Return this record with the versions that did the earlier part of the replay."""
        versions = dict.fromkeys([*earlier.earlier_versions, earlier.version or FIRST_VERSION])
        return self.model_copy(update={"earlier_versions": [name for name in versions if name != self.version]})


def recorded_logs(folder: Path) -> tuple[Path, ...]:
    """Those of the replay's logs that are still there."""
    record = ReplayRecord.read(folder)
    paths = [(folder / name).resolve() for name in record.logs] if record else []
    return tuple(path for path in paths if path.is_file())


def stored_results_format(folder: Path) -> int:
    """Return the format that the folder's record states. Tables can be read without a record, as the first format."""
    try:
        return int(orjson.loads((folder / RECORD_NAME).read_bytes())["results_format"])
    except (OSError, ValueError, KeyError, TypeError):
        return 1


def _seen_from(folder: Path, log: Path) -> str:
    if log.is_file() or log.is_dir():  # and not a pipe
        log = log.resolve()
        with suppress(ValueError):  # on another drive
            log = Path(os.path.relpath(log, folder.resolve()))
    return log.as_posix().encode(errors="backslashreplace").decode()
