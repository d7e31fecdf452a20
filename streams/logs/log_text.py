"""The lines of a log, whatever its compression, encoding and line ends. The content tells, not the name."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from schemas.limits import LOG_EXPANSION_FREE_BYTES, MAX_EVENT_BYTES, MAX_LOG_EXPANSION, in_mib
from streams.errors import InputError

_GZIP_MAGIC = b"\x1f\x8b"
_ZSTD_MAGIC = re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18")  # a frame, or a skippable one
_OTHER_FORMATS = {
    b"PK\x03\x04": "a zip archive or a workbook",
    b"BZh": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
    b"PAR1": "a Parquet table",
}
_ARRAY_OF_OBJECTS = re.compile(r"\[\s*(\{|\]?\s*$)")
_ONE_PER_LINE = "a log has one JSON object on each line"
_MOST_READ = MAX_EVENT_BYTES + 2  # with a byte order mark and a line end
_SURELY_SHORT = MAX_EVENT_BYTES // 4  # a character has at most four bytes
_LEAST_LINE_COST = 64  # a flood of blank lines takes time out of proportion to its bytes


class _CountedFile(io.RawIOBase):
    """Counts the bytes that were read, which a pipe cannot tell."""

    def __init__(self, file: io.BufferedReader) -> None:
        self._file, self.bytes_read = file, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = self._file.readinto(buffer)
        self.bytes_read += count
        return count


def read_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Each line that is not blank, with its number. Raises `InputError` for a file that cannot be read to its end.

    A byte that is not UTF-8 spoils only its own line, where it stands as a lone surrogate.
    """
    number, expanded, is_first = 0, 0, True
    with ExitStack() as stack:
        try:
            file = stack.enter_context(path.open("rb"))
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        try:
            content = stack.enter_context(_decompressed(io.BufferedReader(stored := _CountedFile(file), 1 << 16)))
            encoding = _encoding(path, content.peek(8))
            errors = "surrogateescape" if encoding == "utf-8" else "strict"
            read_line = partial(stack.enter_context(io.TextIOWrapper(content, encoding, errors)).readline, _MOST_READ)
            for number, line in enumerate(iter(read_line, ""), start=1):
                expanded += length if (length := len(line)) > _LEAST_LINE_COST else _LEAST_LINE_COST
                if expanded > LOG_EXPANSION_FREE_BYTES and expanded > MAX_LOG_EXPANSION * stored.bytes_read:
                    limit = f"the limit of {MAX_LOG_EXPANSION:,} times its size"
                    raise InputError(f"{path}:{number}: expands to more than {limit}; unpack it first")
                # Files joined end to end have a byte order mark at each joint.
                text = line.removesuffix("\n").removeprefix("\ufeff")
                if length > _SURELY_SHORT and len(text.encode(errors="replace")) > MAX_EVENT_BYTES:
                    raise InputError(f"{path}:{number}: the line is longer than the limit of {in_mib(MAX_EVENT_BYTES)}")
                if not text or text.isspace():
                    continue
                if is_first:
                    _refuse_json_document(path, text.strip())
                    is_first = False
                yield number, text
        except UnicodeDecodeError as error:
            raise InputError(
                f"{path}: begins as {encoding.upper()}, but is not{_after(number)}: {error.reason}"
            ) from None
        except (EOFError, OSError, zlib.error) as error:
            raise InputError(f"{path}: is cut short or corrupt{_after(number)}: {error}") from None


def _after(line: int) -> str:
    return f" after line {line}" if line else ""


def _decompressed(file: Any) -> Any:
    head = file.peek(4)
    if head.startswith(_GZIP_MAGIC):
        return gzip.GzipFile(fileobj=file)
    if _ZSTD_MAGIC.match(head):
        import pyarrow as pa  # zstandard's reader takes a truncated frame for the end of the file

        return io.BufferedReader(pa.CompressedInputStream(pa.PythonFile(file, mode="r"), "zstd"))
    return file


def _encoding(path: Path, head: bytes) -> str:
    for magic, what in _OTHER_FORMATS.items():
        if head.startswith(magic):
            raise InputError(f"{path}: is {what}; a log is JSON Lines, plain or compressed with gzip or zstd")
    # JSON begins with an ASCII character, so without a byte order mark its zero bytes tell the encoding.
    if head.startswith(codecs.BOM_UTF32_LE) or head[1:4] == b"\0\0\0":
        return "utf-32-le"
    if head.startswith(b"\0\0"):
        return "utf-32-be"
    if head.startswith(codecs.BOM_UTF16_LE) or head[1:2] == b"\0":
        return "utf-16-le"
    if head.startswith((codecs.BOM_UTF16_BE, b"\0")):
        return "utf-16-be"
    return "utf-8"


def _refuse_json_document(path: Path, first_line: str) -> None:
    if _ARRAY_OF_OBJECTS.match(first_line):
        raise InputError(f"{path}: is a JSON array, but {_ONE_PER_LINE}; `jq -c '.[]'` converts it")
    if first_line == "{":
        raise InputError(f"{path}: is indented JSON, but {_ONE_PER_LINE}; `jq -c .` converts it")
