"""The files inside ZIP, gzip, bzip2 and xz archives, with a cap on their expansion. Nothing is unpacked to disk."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from io import BufferedIOBase, BytesIO
from pathlib import Path, PurePosixPath

from schemas import limits
from streams.errors import InputError

MOST_BYTES = limits.MAX_ARCHIVE_BYTES
_MOST_MEMBERS = limits.MAX_ARCHIVE_FILES
_MOST_DEPTH = limits.MAX_ARCHIVE_DEPTH
# zipfile inflates the other methods a whole chunk at a time, however little is asked for.
_BOUNDED_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_STREAM_READERS: dict[str, Callable[[BytesIO], BufferedIOBase]] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
}
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError, NotImplementedError)


def read_bytes(path: Path, most_bytes: int = limits.MAX_FILE_BYTES) -> bytes:
    """Return a file's content. It may be a pipe, so its size is found by reading."""
    whole = BytesIO()
    try:
        with path.open("rb") as file:
            while chunk := file.read(limits.MIB):
                whole.write(chunk)
                if whole.tell() > most_bytes:
                    raise InputError(f"{path}: is larger than the limit of {limits.in_mib(most_bytes)}")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return whole.getvalue()


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_gzip(data: bytes) -> bool:
    return data.startswith(b"\x1f\x8b")


def stream_format(data: bytes) -> str | None:
    """Which compression of a single file this is, if any."""
    if is_gzip(data):
        return "gzip"
    if re.match(rb"BZh[1-9]1AY&SY", data):
        return "bzip2"
    return "xz" if data.startswith(b"\xfd7zXZ\x00") else None


def is_workbook(data: bytes) -> bool:
    """Whether this ZIP is an Excel workbook, which is one file to its user."""
    try:
        return is_zip(data) and "xl/workbook.xml" in zipfile.ZipFile(BytesIO(data)).namelist()
    except _DAMAGE:
        return False


def members(
    source: Path | bytes, name: str = "the archive", *, most_bytes: int = MOST_BYTES
) -> Iterator[tuple[str, bytes]]:
    """Each file in `source` as `archive/member` and its bytes, through nested archives. A plain file yields itself.

    `name` stands for `source` where that is bytes. All members together may expand to `most_bytes`.
    """
    if isinstance(source, Path):
        name, source = str(source), read_bytes(source)
    return _Expansion(name, most_bytes).files(name, source, 0)


def check_expansion(name: str, data: bytes, most_bytes: int) -> None:
    """Refuse a ZIP that is damaged or expands too far, before a library that would not is given it."""
    for _ in _Expansion(name, most_bytes).unzipped(name, data):
        pass


def _file_too_large(place: str) -> InputError:
    size = limits.in_mib(limits.MAX_FILE_BYTES)
    return InputError(f"{place}: expands to more than {size}, the limit for one file; split it")


class _Expansion:
    def __init__(self, name: str, most_bytes: int) -> None:
        self._too_large = InputError(f"{name}: expands to more than {limits.in_mib(most_bytes)}, the limit; split it")
        self._bytes_left = most_bytes
        self._members_left = _MOST_MEMBERS

    def files(self, name: str, data: bytes, depth: int) -> Iterator[tuple[str, bytes]]:
        if not (stream_format(data) or is_zip(data)) or is_workbook(data):
            yield name, data
        elif depth == _MOST_DEPTH:
            raise InputError(f"{name}: archives are nested more than {_MOST_DEPTH} deep")
        elif kind := stream_format(data):
            yield from self.files(name, self._decompressed(name, data, kind), depth + 1)
        else:
            for member, content in self.unzipped(name, data):
                inside = PurePosixPath(member)
                if "__MACOSX" not in inside.parts and not inside.name.startswith("."):
                    yield from self.files(f"{name}/{member}", content, depth + 1)

    def unzipped(self, name: str, data: bytes) -> Iterator[tuple[str, bytes]]:
        try:
            archive = zipfile.ZipFile(BytesIO(data))
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
            self._members_left -= len(entries)
            if self._members_left < 0:
                raise InputError(f"{name}: holds more than {_MOST_MEMBERS:,} files")
            self._spend(sum(entry.file_size for entry in entries))
            for entry in entries:
                if entry.file_size > limits.MAX_FILE_BYTES:
                    raise _file_too_large(f"{name}/{entry.filename}")
                if entry.flag_bits & 1:
                    raise InputError(f"{name}: is protected by a password; unpack it first")
                if entry.compress_type not in _BOUNDED_METHODS:
                    raise InputError(f"{name}: uses a compression method other than deflate; unpack it first")
                with archive.open(entry) as member:
                    # An entry that understates its size is cut here, and fails its checksum.
                    yield entry.filename, member.read(entry.file_size + 1)
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"{name}: the ZIP is damaged or cut short ({error})") from None

    def _decompressed(self, name: str, data: bytes, kind: str) -> bytes:
        whole = BytesIO()
        try:
            with _STREAM_READERS[kind](BytesIO(data)) as stream:
                while chunk := stream.read(1 << 20):
                    self._spend(whole.write(chunk))
                    if whole.tell() > limits.MAX_FILE_BYTES:
                        line = whole.getvalue().count(b"\n", 0, limits.MAX_FILE_BYTES) + 1
                        raise _file_too_large(f"{name}, line {line}")
        except InputError:
            raise
        except MemoryError:  # an xz header may ask for a dictionary of 4 GiB
            raise InputError(f"{name}: needs too much memory to unpack; unpack it first") from None
        except _DAMAGE as error:
            raise InputError(f"{name}: the {kind} file is damaged or cut short ({error})") from None
        return whole.getvalue()

    def _spend(self, size: int) -> None:
        self._bytes_left -= size
        if self._bytes_left < 0:
            raise self._too_large
