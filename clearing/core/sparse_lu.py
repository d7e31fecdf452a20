"""A sparse LU factorisation whose solutions have the same bits on every processor.

SuperLU hands each supernode, a run of neighbouring columns with one pattern, to BLAS. BLAS picks its kernels by
processor, and they round differently. A last bit is enough to tip a run to another of its equally cheap dispatches.
Here a column of the identity stands between every two columns, so no supernode forms and BLAS is never called.

>>> SparseLu(sparse.csc_array([[2.0, 1.0], [0.0, 4.0]])).solve(np.array([4.0, 8.0])).tolist()
[1.0, 2.0]
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from clearing.core.arrays import Floats, Ints

_COLUMN_BY_COLUMN = {"relax": 1, "panel_size": 1}


class SparseLu:
    """Raises `RuntimeError` if the matrix is singular, and `ValueError` if it is not square."""

    def __init__(self, matrix: Any, place: Ints | None = None, pivot_threshold: float = 1.0) -> None:
        """`place` is each column's turn in the elimination. Matrices of one pattern can share it."""
        matrix = matrix.tocsc()
        if place is None:
            place = elimination_places(matrix)
        self._slots = 2 * place
        self._factors = splu(_spaced(matrix, place), "NATURAL", pivot_threshold, **_COLUMN_BY_COLUMN)

    def solve(self, given: Floats, trans: str = "N") -> Floats:
        """Solve for a vector, or for each column of a matrix. With `trans="T"`, solve the transposed system."""
        spaced = np.zeros((2 * len(given), *given.shape[1:]), order="F")
        spaced[self._slots] = given
        return np.asarray(self._factors.solve(spaced, trans)[self._slots])


def elimination_places(matrix: Any, method: str = "COLAMD") -> Ints:
    """Return each column's place in an order that keeps the factors sparse. It depends on the pattern alone."""
    return np.array(splu(matrix, method, **_COLUMN_BY_COLUMN).perm_c, dtype=np.int64)


def _spaced(matrix: Any, place: Ints) -> Any:
    """Move row and column `i` to `2 * place[i]`, and fill the odd ones from the identity."""
    size, counts = 2 * len(place), np.diff(matrix.indptr)
    lengths = np.ones(size, dtype=np.int32)
    lengths[2 * place] = counts
    starts = np.zeros(size + 1, dtype=np.int32)
    np.cumsum(lengths, out=starts[1:])
    rows, values = np.empty(starts[-1], dtype=np.int32), np.ones(starts[-1])
    rows[starts[1::2]] = np.arange(1, size, 2)
    moved = np.arange(matrix.nnz) + np.repeat(starts[2 * place] - matrix.indptr[:-1], counts)
    rows[moved], values[moved] = 2 * place[matrix.indices], matrix.data
    return sparse.csc_array((values, rows, starts), shape=(size, size))
