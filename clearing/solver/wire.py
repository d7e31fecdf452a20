"""MathOpt's messages in Protocol Buffers' wire format, straight from and to arrays.

Filling a message through its Python classes makes an object of every number, and took longer than a small solve.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clearing.core.arrays import Flags, Floats, Ints

_DOUBLE, _DELIMITED = 1, 2


@dataclass(frozen=True)
class Serialized:
    """Stands in for a message. OR-Tools asks one only for its type and its bytes, so they need not be parsed."""

    DESCRIPTOR: Any
    content: bytes

    def SerializePartialToString(self, deterministic: bool = True) -> bytes:
        return self.content


def message(*fields: bytes | None) -> bytes:
    """Field 1, field 2 and so on, each a nested message or a packed array. None leaves one out."""
    pieces = []
    for number, content in enumerate(fields, start=1):
        if content:
            pieces += [_varint(number << 3 | _DELIMITED), _varint(len(content)), content]
    return b"".join(pieces)


def doubles(values: Floats) -> bytes:
    return values.astype("<f8", copy=False).tobytes()


def double_field(number: int, value: float) -> bytes:
    return _varint(number << 3 | _DOUBLE) + doubles(np.array(value))


def integers(values: Ints) -> bytes:
    """Each as four bytes of seven bits. A varint may be longer than it needs to be, and one width is quick to make."""
    bits = values.astype("<u4")
    spread = bits & 0x7F | (bits << 1) & 0x7F00 | (bits << 2) & 0x7F0000 | (bits << 3) & 0x7F000000
    return (spread | 0x808080).astype("<u4", copy=False).tobytes()


def ids(count: int) -> NDArray[np.unsignedinteger[Any]]:
    """The varints from 0, one to an element. They take two bytes each if that is enough."""
    if count > 1 << 14:
        return np.frombuffer(integers(np.arange(count)), "<u4")
    bits = np.arange(count, dtype=np.uint16)
    return (bits & 0x7F | (bits << 1) & 0x7F00 | 0x80).astype("<u2", copy=False)


def small_integers(values: Ints | Flags) -> bytes:
    """Below 128, a varint is its own byte."""
    return values.astype(np.uint8).tobytes()


def packed_field(serialized: bytes, number: int) -> bytes:
    """The content of a packed array, from a message that has only such fields."""
    return b"".join(content for found, content in _fields(serialized) if found == number)


def _fields(serialized: bytes) -> Iterator[tuple[int, bytes]]:
    position = 0
    while position < len(serialized):
        tag, position = _read_varint(serialized, position)
        length, position = _read_varint(serialized, position)
        yield tag >> 3, serialized[position : position + length]
        position += length


def _varint(value: int) -> bytes:
    return bytes([value]) if value < 0x80 else bytes([value & 0x7F | 0x80]) + _varint(value >> 7)


def _read_varint(data: bytes, position: int) -> tuple[int, int]:
    value = shift = 0
    while data[position] & 0x80:
        value, shift, position = value | (data[position] & 0x7F) << shift, shift + 7, position + 1
    return value | data[position] << shift, position + 1
