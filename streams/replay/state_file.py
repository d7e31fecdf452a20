"""One market's kept states and its events, in an SQLite file. Each part is stored once, under its digest."""

import hashlib
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import orjson
import zstandard

from clearing.market import Market
from schemas.codec import parse_event
from schemas.events import Event
from streams.errors import InputError
from streams.saved_market import newer_state
from streams.versions import newer_format

STATES_FOLDER = "states"
STATES_FORMAT = 1
_TABLES = """
    CREATE TABLE IF NOT EXISTS facts (name TEXT PRIMARY KEY, value BLOB);
    CREATE TABLE IF NOT EXISTS parts (sha256 TEXT PRIMARY KEY, zstd BLOB);
    CREATE TABLE IF NOT EXISTS states (time_s INTEGER PRIMARY KEY, sha256 TEXT);
    CREATE TABLE IF NOT EXISTS events (hour_s INTEGER PRIMARY KEY, sha256 TEXT);
"""


def state_path(folder: Path, market: str) -> Path:
    """Return where a results folder keeps a market's states. A market's name may not suit a file."""
    return folder / STATES_FOLDER / f"{_digest(market.encode())[:32]}.sqlite"


def state_paths(folder: Path) -> list[Path]:
    return sorted((folder / STATES_FOLDER).glob("[0-9a-f]" * 32 + ".sqlite"))


def lines_digest(lines: Sequence[bytes]) -> str:
    """Return the digest under which an hour's events are stored."""
    return _digest(b"\n".join(lines))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


class StateWriter:
    """Adds to the file, so a resumed replay keeps the states that it wrote before it was stopped."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._last_parts: dict[str, tuple[bytes, str]] = {}
        path.parent.mkdir(exist_ok=True)
        with self._writing() as file:
            file.executescript(_TABLES)

    def add_state(self, time_s: int, parts: Mapping[str, bytes]) -> None:
        with self._writing() as file:
            last, self._last_parts = self._last_parts, {}
            for name, part in parts.items():
                is_same = name in last and last[name][0] == part
                self._last_parts[name] = last[name] if is_same else (part, _store(file, part))
            listing = orjson.dumps({name: digest for name, (_, digest) in self._last_parts.items()})
            file.execute("INSERT OR IGNORE INTO states VALUES (?, ?)", (time_s, _store(file, listing)))

    def add_events(self, hour_s: int, lines: Sequence[bytes]) -> None:
        with self._writing() as file:
            file.execute("INSERT OR REPLACE INTO events VALUES (?, ?)", (hour_s, _store(file, b"\n".join(lines))))

    def finish(self, facts: Mapping[str, Any]) -> None:
        with self._writing() as file:
            rows = [(name, orjson.dumps(value)) for name, value in {"format": STATES_FORMAT, **facts}.items()]
            file.executemany("INSERT OR REPLACE INTO facts VALUES (?, ?)", rows)

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        """One transaction. No file stays open between two, as a replay may have thousands of markets."""
        try:
            file = sqlite3.connect(self._path)
            try:
                with file:
                    yield file
            finally:
                file.close()
        except sqlite3.Error as error:
            raise InputError(f"{self._path}: cannot be written: {error}") from None


def _store(file: sqlite3.Connection, content: bytes) -> str:
    digest = _digest(content)
    if not file.execute("SELECT 1 FROM parts WHERE sha256 = ?", (digest,)).fetchone():
        file.execute("INSERT INTO parts VALUES (?, ?)", (digest, zstandard.compress(content)))
    return digest


class StateFile:
    """Reads the file. Raises `InputError`, naming it, if it is missing, damaged or of a later release's format."""

    def __init__(self, folder: Path, market: str) -> None:
        self.path = state_path(folder, market)
        if not self.path.is_file():
            raise InputError(f"{folder}: has no states of market {market!r}; replay with --keep-states to keep them")
        with self._reporting_damage():
            self._file = sqlite3.connect(f"{self.path.resolve().as_uri()}?mode=ro&immutable=1", uri=True)
        try:
            self._read_index()
        except InputError:
            self._file.close()
            raise

    def _read_index(self) -> None:
        with self._reporting_damage():
            facts = {name: orjson.loads(value) for name, value in self._file.execute("SELECT name, value FROM facts")}
            if newer := newer_format("states", facts["format"], STATES_FORMAT):
                raise InputError(f"{self.path}: has {newer}")
            self.end_s: float | None = facts["end_s"]
            self._states: dict[int, str] = dict(self._file.execute("SELECT time_s, sha256 FROM states ORDER BY 1"))
            self.event_digests: dict[int, str] = dict(
                self._file.execute("SELECT hour_s, sha256 FROM events ORDER BY 1")
            )
            if not self._states:
                raise ValueError("it lists no state")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    @property
    def times_s(self) -> list[int]:
        return list(self._states)

    def latest_s(self, time_s: float) -> int:
        """Return the time of the last state at or before this time, or else that of the first."""
        return max((kept_s for kept_s in self._states if kept_s <= time_s), default=min(self._states))

    def market(self, time_s: int, overrides: Mapping[str, Any] | None = None) -> Market:
        """Return the market before any event or run of this time. `overrides` are laid over its own."""
        with self._reporting_damage():
            listing = orjson.loads(self._part(self._states[time_s]))
            parts = {name: self._part(digest) for name, digest in listing.items()}
            if newer := newer_state(parts):
                raise InputError(f"{self.path}: has {newer}")
            market = Market.restore(parts)
        if overrides:
            market.override(overrides)
        return market

    def events_from(self, time_s: int) -> Iterator[Event]:
        """Yield the events that the state of this time has not taken in. Each hour is read only when it is reached."""
        for hour_s, digest in self.event_digests.items():
            if hour_s >= time_s:
                with self._reporting_damage():
                    events = [parse_event(line) for line in self._part(digest).split(b"\n")]
                yield from events

    def _part(self, digest: str) -> bytes:
        row = self._file.execute("SELECT zstd FROM parts WHERE sha256 = ?", (digest,)).fetchone()
        if row is None or _digest(content := zstandard.decompress(row[0])) != digest:
            raise ValueError("a part is missing or changed")
        return content

    @contextmanager
    def _reporting_damage(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, zstandard.ZstdError, ValueError, KeyError, TypeError, MemoryError) as error:
            raise InputError(f"{self.path}: is damaged ({error}); replay again with --keep-states") from None
