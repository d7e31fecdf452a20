"""The shadow's stored state: an append-only event log, and a database that holds the log's committed length.

Lines are written and synced first, and their length is then committed with all that led to them. A crash in between
leaves a tail that nobody has been given, and that the next start cuts off.
"""

import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import orjson

from schemas.codec import dump_event
from schemas.events import Event
from streams.errors import InputError, RunError
from streams.tables.writer import table_paths
from streams.versions import newer_format

LOG_NAME = "events.jsonl"
_STATE_NAME = "state.sqlite"
_FORMAT = 1
_CLOCK_START = b'{"type":"clock"'
_SCHEMA = f"""
PRAGMA locking_mode = EXCLUSIVE;
PRAGMA journal_mode = WAL;
BEGIN EXCLUSIVE;
CREATE TABLE IF NOT EXISTS facts (name TEXT PRIMARY KEY, value BLOB);
CREATE TABLE IF NOT EXISTS parts (owner TEXT, name TEXT, value BLOB, PRIMARY KEY (owner, name));
CREATE TABLE IF NOT EXISTS seen (
    subject TEXT, start_s INTEGER, rank INTEGER, value BLOB, PRIMARY KEY (subject, start_s)) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS model (digest BLOB UNIQUE, at_s REAL, unsent BLOB);
CREATE INDEX IF NOT EXISTS unsent ON model (at_s) WHERE unsent IS NOT NULL;
INSERT OR IGNORE INTO facts VALUES ('format', '{_FORMAT}');
COMMIT;
"""


class Stretch(NamedTuple):
    """Lines of the log, of which the last is a clock."""

    lines: list[bytes]
    end: int
    """The position in the file after it."""


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder, self.log_path = folder, folder / LOG_NAME
        state = folder / _STATE_NAME
        if not state.exists() and (found := table_paths(folder) + list(folder.glob(LOG_NAME))):
            raise InputError(f"{folder}: holds {found[0].name}, but no shadow's {_STATE_NAME}; choose another --out")
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: cannot be made a folder: {error.strerror}") from None
        self.database = sqlite3.connect(state, timeout=0)
        try:
            self._open(state)
        except BaseException:
            self.close()
            raise

    def _open(self, state: Path) -> None:
        try:
            self.database.executescript(_SCHEMA)
        except sqlite3.DatabaseError as error:
            is_busy = error.sqlite_errorcode == sqlite3.SQLITE_BUSY
            raise InputError(f"{self.folder}: another shadow is using it" if is_busy else f"{state}: {error}") from None
        if newer := newer_format("shadow", self.get("format"), _FORMAT):
            raise InputError(f"{state}: was written by a newer flexreplay, in {newer}")
        with self.log_path.open("ab") as log:
            if log.tell() < self.log_bytes:
                raise RunError(f"{self.log_path}: has {log.tell():,} of its {self.log_bytes:,} bytes; restore it")
            log.truncate(self.log_bytes)

    def close(self) -> None:
        self.database.close()

    @property
    def log_bytes(self) -> int:
        return self.get("log_bytes", 0)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        with self.database:
            yield

    def get(self, name: str, default: Any = None) -> Any:
        row = self.database.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()
        return orjson.loads(row[0]) if row else default

    def put(self, name: str, value: Any) -> None:
        self.database.execute("REPLACE INTO facts VALUES (?, ?)", (name, orjson.dumps(value)))

    def parts(self, owner: str) -> dict[str, bytes]:
        return dict(self.database.execute("SELECT name, value FROM parts WHERE owner = ?", (owner,)))

    def put_parts(self, owner: str, parts: dict[str, bytes]) -> None:
        before = self.parts(owner)
        gone = [(owner, name) for name in before if name not in parts]
        changed = [(owner, name, part) for name, part in parts.items() if before.get(name) != part]
        self.database.executemany("DELETE FROM parts WHERE owner = ? AND name = ?", gone)
        self.database.executemany("REPLACE INTO parts VALUES (?, ?, ?)", changed)

    def append(self, events: Sequence[Event]) -> None:
        """Within a transaction. The last event is a clock."""
        with self.log_path.open("ab") as log:
            log.truncate(self.log_bytes)
            log.write(b"".join(dump_event(event) + b"\n" for event in events))
            log.flush()
            os.fsync(log.fileno())
            self.put("log_bytes", log.tell())

    def stretches(self, position: int) -> Iterator[Stretch]:
        end = self.log_bytes
        with self.log_path.open("rb") as log:
            log.seek(position)
            lines = []
            while position < end and (line := log.readline()):
                position += len(line)
                lines.append(line.rstrip(b"\n"))
                if line.startswith(_CLOCK_START):
                    yield Stretch(lines, position)
                    lines = []
