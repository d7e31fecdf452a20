"""Array types, and the few array helpers that the whole market shares."""

import base64
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def sum_by(group: Ints, values: Floats, groups: int) -> Floats:
    """Add up `values[item, interval]` into `[group, interval]`. An item's group may differ by interval."""
    intervals = values.shape[1]
    totals = np.bincount(_cells(group, groups, intervals).ravel(), values.ravel(), groups * intervals)
    return totals.astype(float, copy=False).reshape(groups, intervals)


def of_group(values: NDArray[Any], group: Ints) -> NDArray[Any]:
    """Hand `values[group, interval]` out to `[item, interval]`."""
    return values.take(group, axis=0) if group.ndim == 1 else values.take(_cells(group, *values.shape))


def shares_within(group: Ints, weight: Floats, groups: int) -> Floats:
    """Each item's share of its group's weight, by interval. Equal shares in a group with no weight."""
    cell = _cells(group, groups, weight.shape[1])
    total = np.bincount(cell.ravel(), weight.ravel(), groups * weight.shape[1])[cell]
    if not (has_weight := total > 0).all():
        weight = np.where(has_weight, weight, 1.0)
        total = np.bincount(cell.ravel(), weight.ravel())[cell]
    return weight / total


def _cells(group: Ints, groups: int, intervals: int) -> Ints:
    """For each `[item, interval]`, the flat position of its `[group, interval]`."""
    if group.ndim == 1:
        return _positions(groups, intervals)[0].take(group, axis=0)
    return group * intervals + _positions(len(group), intervals)[1]


@lru_cache(maxsize=128)
def _positions(items: int, intervals: int) -> tuple[Ints, Ints]:
    """Each cell's flat position, and its interval. NumPy is slow to broadcast along so short an axis."""
    flat = np.arange(items * intervals).reshape(items, intervals)
    return flat, flat - flat[:, :1]


def renumber(keys: Ints) -> tuple[Ints, Ints]:
    """The distinct keys in order, and each cell's place among them: `np.unique` for small counts, with no sort."""
    is_used = np.bincount(keys.ravel()) > 0
    return is_used.nonzero()[0], (is_used.cumsum() - 1)[keys]


def clip(values: ArrayLike, least: ArrayLike, most: ArrayLike) -> Floats:
    """As `np.clip`, whose checks take longer than the work on a small array."""
    clipped: Floats = np.minimum(np.maximum(values, least), most)
    return clipped


def ratio(part: Floats, whole: Floats) -> Floats:
    """`part / whole`, and 0 where there is no whole."""
    return np.where(whole > 0, part, 0.0) / np.where(whole > 0, whole, 1.0)


def texts(values: Any) -> NDArray[np.object_]:
    return np.array(list(values), dtype=object)


def pack(values: Floats) -> str:
    """Floats as text that gives back the same bits, NaN included."""
    return base64.b64encode(values.astype("<f8").tobytes()).decode()


def unpack(text: str) -> Floats:
    return np.frombuffer(base64.b64decode(text), "<f8").copy()


def packed_count(text: str) -> int:
    """How many floats the text holds. Four characters are three bytes.

    >>> [packed_count(pack(np.zeros(count))) for count in range(4)]
    [0, 1, 2, 3]
    """
    return len(text) * 3 // 4 // 8
