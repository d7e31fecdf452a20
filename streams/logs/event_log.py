"""Event logs: read several as one, in the order in which their events apply, and write one."""

import gzip
import hashlib
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from datetime import datetime
from pathlib import Path
from typing import IO, Any, NamedTuple, Self

import orjson
import zstandard

from schemas.base import FieldError
from schemas.codec import TYPE_ORDER, apply_order, dump_event, parse_new_event
from schemas.events import Event
from schemas.results import Reject
from streams.errors import InputError, naming_file
from streams.logs.log_text import read_lines
from streams.logs.renaming import Renaming
from streams.logs.sorting import SpillingSorter
from streams.logs.undated import UNDATED_S, FirstDefinitions

OnReject = Callable[[Reject], None]

KEPT_TEXT_BYTES = 32 << 20
"""With `keep_events`, so much of the logs is held as events, which take about eight times the memory of their text."""

_UNORDERED = (float("-inf"), 0, None)
_EVENT_OVERHEAD_BYTES = 200
_DEFAULT_MARKET = Event.model_fields["market"].default


class LoggedEvent(NamedTuple):
    event: Event
    source: str
    line: int
    text: str

    def rejected(self, error: FieldError) -> Reject:
        return _reject(self.source, self.line, self.text, error)


class MergedLogs:
    """Logs as one sequence. Each file is read once, so it may be a pipe; `events` can be called again and again.

    Events that tie keep the order of `paths`, then of lines. Memory does not grow with the logs' length.
    `markets` renames the events' market: it holds one name for all the logs, or one for each.
    An undated event, as `import tables` writes it, waits for the network and the resource that it names.
    `keep_events` is for a reader that takes `events` more than once: the first `KEPT_TEXT_BYTES` are parsed only once.
    """

    def __init__(self, paths: Iterable[Path | str], markets: Sequence[str] = (), *, keep_events: bool = False) -> None:
        self.sources = [str(path) for path in paths]
        renaming = Renaming(markets, len(self.sources)) if markets else None
        self.markets: set[str] = set()
        """Those that lines name, whether or not their events are good."""
        self._lines: SpillingSorter[tuple[float, int, int, int, str | None, str]] = SpillingSorter()
        undated: SpillingSorter[tuple[int, int, int, str, str]] = SpillingSorter()
        definitions = FirstDefinitions()
        self._kept: dict[tuple[int, int], Event] = {}
        self._is_last_pass = False
        room_bytes = KEPT_TEXT_BYTES if keep_events and not renaming else 0
        try:
            for index, source in enumerate(self.sources):
                for number, text in read_lines(Path(source)):
                    room_bytes -= len(text) + _EVENT_OVERHEAD_BYTES
                    if room_bytes > 0 and (event := _event_if_good(text)):
                        self._kept[index, number] = event
                        at_s, rank, market = _heading_of(event)
                    else:
                        at_s, rank, market = _heading(text)
                    line = text
                    if renaming and market is not None:
                        line, market = (
                            renaming.renamed(index, f"{source}:{number}", market, text),
                            renaming.names[index],
                        )
                    if market is not None:
                        self.markets.add(market)
                        definitions.note(at_s, rank, market, line)
                    if market is not None and at_s == UNDATED_S:
                        undated.add((index, number, rank, market, line))
                    else:
                        self._lines.add((at_s, rank, index, number, market, line))
            for index, number, rank, market, text in undated:
                at_s, line = definitions.dated(market, text)
                if line != text:
                    self._kept.pop((index, number), None)
                self._lines.add((at_s, rank, index, number, market, line))
            if not self._lines:
                raise InputError(f"{', '.join(self.sources)}: empty, with no event to read")
        except BaseException:
            self._lines.close()
            raise
        finally:
            undated.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._kept.clear()
        self._lines.close()

    def begin_last_pass(self) -> None:
        """Let go of each kept event once `events` has given it. A further pass would parse it again."""
        self._is_last_pass = True

    def lines(self) -> Iterator[tuple[str, str]]:
        """The market and the text of each line that has a time and a type. Nothing else in it has been checked."""
        return ((market, text) for *_, market, text in self._lines if market is not None)

    def sha256(self) -> str:
        """Return the digest of `lines`, which does not depend on the files' names, encodings or compression."""
        digest = hashlib.sha256()
        for _, text in self.lines():
            digest.update(text.encode() + b"\n")
        return digest.hexdigest()

    def save(self, path: Path) -> None:
        """Write `lines` as a log, which has the same `sha256`."""
        with naming_file(path), path.open("wb") as file, _compressing(file, path.suffix) as stream:
            for _, text in self.lines():
                stream.write(text.encode() + b"\n")

    def events(self, on_reject: OnReject) -> Iterator[LoggedEvent]:
        """The well-formed events. Their references are for a `Catalog` to check."""
        for _, _, index, number, _, text in self._lines:
            kept = self._kept.pop((index, number), None) if self._is_last_pass else self._kept.get((index, number))
            try:
                event = kept or _parse(text)
            except FieldError as error:
                on_reject(_reject(self.sources[index], number, text, error))
            else:
                yield LoggedEvent(event, self.sources[index], number, text)


def read_logs(paths: Iterable[Path | str], on_reject: OnReject) -> Iterator[LoggedEvent]:
    """One pass over `MergedLogs`. Raises `InputError`, before the first event, if a file cannot be read."""
    with MergedLogs(paths) as logs:
        yield from logs.events(on_reject)


def _heading(text: str) -> tuple[float, int, str | None]:
    """`apply_order` and the market, without the cost of validation for a line that is spelt the usual way."""
    with suppress(ValueError, TypeError, KeyError, OverflowError):
        data = orjson.loads(text)
        order = datetime.fromisoformat(data["at"]).timestamp(), TYPE_ORDER[data["type"]]
        if isinstance(market := data.get("market", _DEFAULT_MARKET), str):
            return *order, market
    return _heading_of(event) if (event := _event_if_good(text)) else _UNORDERED


def _heading_of(event: Event) -> tuple[float, int, str | None]:
    return *apply_order(event), event.market


def _event_if_good(text: str) -> Event | None:
    try:
        return _parse(text)
    except FieldError:
        return None


def _parse(text: str) -> Event:
    try:
        data = text.encode()
    except UnicodeEncodeError as error:
        byte = ord(text[error.start]) & 0xFF
        reason = f"not UTF-8: byte 0x{byte:02x} at character {error.start + 1}; save the file as UTF-8"
        raise FieldError("", reason) from None
    return parse_new_event(data)


def _reject(source: str, line: int, text: str, error: FieldError) -> Reject:
    return Reject(source=_legible(source), position=line, field=error.field, reason=error.reason, event=_legible(text))


def _legible(text: str) -> str:
    """Spell undecodable bytes as `\\xe9`."""
    return text.encode(errors="surrogateescape").decode(errors="backslashreplace")


def write_log(path: Path | str, events: Iterable[Event]) -> int:
    """Write the events as given, compressed if the name ends in .gz or .zst, and return how many there were.

    The file appears whole or not at all, and the same events give the same bytes.
    """
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path}: is a folder; name a file such as {path / 'events.jsonl'}")
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        with path.open("wb") as stream:
            return _write_events(stream, path.suffix, events)
    target = path.resolve()  # write through a link, and do not replace it
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        file = partial.open("wb")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    try:
        with naming_file(path), file:
            count = _write_events(file, path.suffix, events)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
    return count


def _write_events(file: IO[bytes], suffix: str, events: Iterable[Event]) -> int:
    count = 0
    with _compressing(file, suffix.lower()) as stream:
        for event in events:
            stream.write(dump_event(event) + b"\n")
            count += 1
    return count


def _compressing(file: IO[bytes], suffix: str) -> AbstractContextManager[Any]:
    if suffix == ".gz":
        return gzip.GzipFile(filename="", mode="wb", compresslevel=6, fileobj=file, mtime=0)
    if suffix == ".zst":
        return zstandard.ZstdCompressor(write_checksum=True).stream_writer(file, closefd=False)
    return nullcontext(file)
