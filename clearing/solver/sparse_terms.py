"""Many terms of a linear expression, held as a list of the variables that each cell has.

Where a few bids have thirty steps and the rest have two, an array for each step would be nearly empty.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from clearing.core.arrays import Floats, Ints

ABSENT = -1
"""In an array of row or column numbers, a cell that has none."""


@dataclass(slots=True)
class SparseTerms:
    """The entries are in the order of their cells, and within a cell in the order of the terms."""

    counts: Ints
    """How many entries each cell has. It has the shape of the expression."""
    cells: Ints
    """Each entry's cell, as a flat position."""
    columns: Ints
    factors: Floats

    @classmethod
    def of(cls, terms: Sequence[tuple[Ints, Floats]]) -> "SparseTerms":
        columns, factors = (np.array(arrays).reshape(len(terms), -1) for arrays in zip(*terms, strict=True))
        found = (columns != ABSENT).ravel().nonzero()[0]
        found = found.take((found % columns.shape[1]).argsort(kind="stable"))
        cells = found % columns.shape[1]
        counts = np.bincount(cells, minlength=columns.shape[1]).reshape(terms[0][0].shape)
        return cls(counts, cells, columns.take(found), factors.take(found))

    def dense(self) -> list[tuple[Ints, Floats]]:
        """The same sum, as arrays of columns and factors."""
        shape = int(self.counts.max(initial=0)), *self.counts.shape
        columns, factors = np.full(shape, ABSENT), np.zeros(shape)
        term = np.arange(len(self.cells)) - np.searchsorted(self.cells, self.cells)
        columns.put(places := term * self.counts.size + self.cells, self.columns)
        factors.put(places, self.factors)
        return list(zip(columns, factors, strict=True))

    def times(self, scale: Floats | float) -> "SparseTerms":
        if np.ndim(scale):
            scale = np.broadcast_to(scale, self.counts.shape).take(self.cells)
        return SparseTerms(self.counts, self.cells, self.columns, self.factors * scale)

    def taken(self, sources: Ints) -> "SparseTerms":
        """Each new cell gets the entries of the cell at this flat position, or none for ABSENT."""
        own = np.append(self.counts, 0)
        counts = own.take(sources.ravel())
        cells = np.arange(len(counts)).repeat(counts)
        entries = (own.cumsum().take(sources.ravel()) - counts.cumsum()).take(cells) + np.arange(len(cells))
        return SparseTerms(counts.reshape(sources.shape), cells, self.columns.take(entries), self.factors.take(entries))

    def __getitem__(self, cells: Any) -> "SparseTerms":
        return self.taken(np.asarray(self.positions[cells]))

    @property
    def positions(self) -> Ints:
        return np.arange(self.counts.size).reshape(self.counts.shape)
