"""Sort more records than fit in memory."""

import heapq
import marshal
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, Generic, TypeVar

from streams.errors import naming_file

Record = TypeVar("Record", bound=tuple[Any, ...])

MEMORY_BYTES = 8 << 20
MERGE_WIDTH = 64
_RECORD_OVERHEAD_BYTES = 200
_PAGE_BYTES = 64 << 10
_LENGTH_BYTES = 8


class SpillingSorter(Generic[Record]):
    """Add tuples of numbers that end in one text, then iterate over them in order, as often as needed.

    Beyond `MEMORY_BYTES`, records wait as sorted runs in one nameless temporary file.
    """

    def __init__(self) -> None:
        self._held: list[Record] = []
        self._held_bytes = 0
        self._count = 0
        self._file: IO[bytes] | None = None
        self._runs: list[tuple[int, int]] = []
        self._last_spilled: Record | None = None

    def __len__(self) -> int:
        return self._count

    def add(self, record: Record) -> None:
        self._held.append(record)
        self._held_bytes += _size_bytes(record)
        self._count += 1
        if self._held_bytes >= MEMORY_BYTES:
            self._spill()

    def __iter__(self) -> Iterator[Record]:
        self._held.sort()
        while len(self._runs) > MERGE_WIDTH:
            merged = self._write_run(heapq.merge(*map(self._read_run, self._runs[:MERGE_WIDTH])))
            self._runs = [*self._runs[MERGE_WIDTH:], merged]
            self._last_spilled = None
        return iter(heapq.merge(*map(self._read_run, self._runs), self._held))

    def close(self) -> None:
        if self._file is not None:
            with suppress(OSError):  # a write that failed was reported, and would fail again here
                self._file.close()

    def _spill(self) -> None:
        self._held.sort()
        start, end = self._write_run(self._held)
        if self._last_spilled is not None and self._last_spilled <= self._held[0]:
            start, _ = self._runs.pop()  # input that is already in order stays one run
        self._runs.append((start, end))
        self._last_spilled = self._held[-1]
        self._held, self._held_bytes = [], 0

    def _write_run(self, records: Iterable[Record]) -> tuple[int, int]:
        if self._file is None:
            self._file = tempfile.TemporaryFile(prefix="flexreplay-")  # noqa: SIM115 (see close)
        start = end = self._file.seek(0, 2)
        with naming_file(Path(tempfile.gettempdir(), "flexreplay-* (the sorted log; TMPDIR moves it)")):
            for page in _pages(records):
                data = marshal.dumps(page)
                self._file.seek(end)  # a merge reads from this file between writes
                end += self._file.write(len(data).to_bytes(_LENGTH_BYTES) + data)
            self._file.flush()
        return start, end

    def _read_run(self, run: tuple[int, int]) -> Iterator[Record]:
        assert self._file is not None
        position, end = run
        while position < end:
            self._file.seek(position)
            length = int.from_bytes(self._file.read(_LENGTH_BYTES))
            position += _LENGTH_BYTES + length
            yield from marshal.loads(self._file.read(length))


def _size_bytes(record: tuple[Any, ...]) -> int:
    return len(record[-1]) + _RECORD_OVERHEAD_BYTES


def _pages(records: Iterable[Record]) -> Iterator[list[Record]]:
    page: list[Record] = []
    page_bytes = 0
    for record in records:
        page.append(record)
        page_bytes += _size_bytes(record)
        if page_bytes >= _PAGE_BYTES:
            yield page
            page, page_bytes = [], 0
    if page:
        yield page
