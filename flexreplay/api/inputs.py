"""Python values as the files and settings that the commands take."""

import hashlib
import math
import shutil
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import groupby
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import orjson
from pydantic_core import to_jsonable_python

from schemas.base import FieldError
from schemas.settings import merged, resolve
from streams.errors import InputError
from streams.tables.writer import require_free_folder

Place = str | PathLike[str]
Events = Place | Iterable[Place | Mapping[str, Any]]
"""A log, or any mix of logs and event dictionaries."""


class Folder:
    """The folder that was named, or else a temporary one that lasts as long as this object."""

    def __init__(self, path: Place | None = None) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="flexreplay-") if path is None else path).absolute()
        if path is None:
            weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


class TemporaryLog:
    """A log that lasts as long as this object, so results keep a copy of it."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self.path = folder.path / "events.jsonl"

    def __fspath__(self) -> str:
        return str(self.path)


def checked_settings(settings: Mapping[str, Any] | None) -> dict[str, Any]:
    try:
        overrides = merged(to_jsonable_python(dict(settings or {}), fallback=_plain))
        resolve(overrides)
    except (FieldError, TypeError) as error:
        raise InputError(f"settings: {error}") from None
    return overrides


def plain_values(name: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the dictionary as JSON would hold it, with times, paths, arrays and series as text and lists."""
    try:
        return dict(to_jsonable_python(dict(values), fallback=_plain))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: {error}") from None


@contextmanager
def as_logs(events: Events, folder: Path) -> Iterator[list[Path]]:
    """Dictionaries and imports become logs in `folder`. They stay unless the block fails: results refer to them."""
    items = [events] if isinstance(events, str | PathLike | Mapping) else events
    logs: list[Path] = []
    with ExitStack() as undo:
        for are_places, stretch in groupby(enumerate(items), lambda item: isinstance(item[1], str | PathLike)):
            if not are_places:
                logs.append(_kept(b"".join(event_line(index, event) for index, event in stretch), folder, undo))
                continue
            for _, place in stretch:
                assert isinstance(place, str | PathLike)
                is_temporary = isinstance(place, TemporaryLog)
                logs.append(_kept(Path(place).read_bytes(), folder, undo) if is_temporary else Path(place))
        if not logs:
            raise InputError("events: empty, with no event to read")
        yield logs
        undo.pop_all()


def _kept(text: bytes, folder: Path, undo: ExitStack) -> Path:
    # Named by content, so that it never replaces the log of other results.
    log = folder / f"events-{hashlib.sha256(text).hexdigest()[:12]}.jsonl"
    require_free_folder(folder, force=True)
    if not folder.exists():
        folder.mkdir(parents=True)
        undo.callback(_remove_if_empty, folder)
    if not log.exists():
        undo.callback(log.unlink, missing_ok=True)
    log.write_bytes(text)
    return log


def event_line(index: int, event: object) -> bytes:
    if not isinstance(event, Mapping):
        raise InputError(f"events[{index}]: should be a dictionary or a path, not {type(event).__name__}")
    try:
        # NaN becomes text, which is refused. As null it would mean "no limit".
        return orjson.dumps(_nan_as_text(to_jsonable_python(dict(event), fallback=_plain))) + b"\n"
    except (TypeError, ValueError) as error:
        raise InputError(f"events[{index}]: {error}") from None


def _nan_as_text(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _nan_as_text(member) for key, member in value.items()}
    if isinstance(value, list):
        return [_nan_as_text(member) for member in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if hasattr(value, "to_list"):  # a Polars or pandas series
        return value.to_list()
    raise TypeError(f"type {type(value).__name__} has no JSON form")


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
