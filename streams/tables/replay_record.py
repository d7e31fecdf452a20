"""`replay.json`: what a folder of results was made from."""

import os
from collections.abc import Mapping
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ValidationError
from pydantic_core import to_jsonable_python

from streams.errors import InputError
from streams.logs.event_log import MergedLogs

RECORD_NAME = "replay.json"


class ReplayRecord(BaseModel):
    logs: list[str]
    """Relative to the folder, where that is possible."""
    overrides: dict[str, Any]
    events_sha256: str = ""
    """Of the events in the order in which they apply, whatever their files' names and compression."""
    version: str = ""

    @classmethod
    def of(cls, logs: MergedLogs, overrides: Mapping[str, Any], folder: Path) -> Self:
        return cls(
            logs=[_seen_from(folder, Path(source)) for source in logs.sources],
            overrides=to_jsonable_python(overrides),
            events_sha256=logs.sha256(),
            version=version("flexreplay"),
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
        partial.write_bytes(self.model_dump_json(indent=2).encode() + b"\n")
        partial.replace(folder / RECORD_NAME)

    def difference(self, other: "ReplayRecord") -> str | None:
        """Why the two would give other results, in words that follow "with"."""
        if self.events_sha256 != other.events_sha256:
            return "other logs"
        if self.overrides != other.overrides:
            return "other settings"
        return None if self.version == other.version else "another version of flexreplay"


def _seen_from(folder: Path, log: Path) -> str:
    if log.is_file():  # and not a pipe
        log = log.resolve()
        with suppress(ValueError):  # on another drive
            log = Path(os.path.relpath(log, folder.resolve()))
    return log.as_posix().encode(errors="backslashreplace").decode()
