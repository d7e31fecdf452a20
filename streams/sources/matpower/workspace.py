"""The names that a case's file has defined so far, and their values."""

import re
from dataclasses import dataclass, field

import numpy as np

from streams.sources.matpower.arithmetic import NAME, Array, Budget, Expression, UnreadableError, joined, scalar
from streams.sources.matpower.source_text import NUMBER, TEXT


@dataclass
class Matrix:
    """A single value is one row of one cell. A row stays one text until it is used, which saves memory."""

    line: int
    rows: list[tuple[int, str]] = field(default_factory=list)
    """The line of each, and its cells with tabs or spaces between them."""


def _key(name: str) -> str:
    """Variables keep their letter case, for `pf` is not `PF`. A structure's fields may have any."""
    return name.lower() if "." in name else name


def _text(row: Array) -> str:
    return " ".join(map(repr, row.astype(float).tolist()))


class Workspace:
    def __init__(self) -> None:
        self.budget = Budget()
        self.matrices: dict[str, Matrix] = {}
        """The text of a matrix that code has changed is out of date until `written` is called."""
        self._arrays: dict[str, Array] = {}
        self._changed: set[str] = set()
        self._unknown: dict[str, str] = {}
        """Why a name's value could not be worked out. That matters only if the value is used."""

    def value(self, code: str) -> Array:
        return Expression(code, self._array, self.budget).value()

    def define(self, name: str, matrix: Matrix) -> None:
        self.forget(name)
        self.matrices[_key(name)] = matrix

    def forget(self, name: str) -> None:
        for known in (self.matrices, self._arrays, self._unknown):
            known.pop(_key(name), None)
        self._changed.discard(_key(name))

    def define_unknown(self, name: str, line: int, reason: str) -> None:
        self.define(name, Matrix(line))
        self._unknown[_key(name)] = reason

    def assign(self, name: str, line: int, value: Array) -> None:
        """A table that keeps its number of rows keeps their lines, for later messages."""
        old = self.matrices.get(_key(name))
        self.budget.spend(value.size)
        self.define(name, old if old and len(old.rows) == len(value) > 1 else Matrix(line))
        self._arrays[_key(name)] = value
        self._changed.add(_key(name))

    def assign_part(self, name: str, line: int, subscripts: str, code: str) -> None:
        if (old := self._array(name)) is None:
            raise UnreadableError(f"{name} has no value")
        places = Expression(subscripts, self._array, self.budget).places(old.shape)
        if len(places) == 1:
            if 1 not in old.shape:
                raise UnreadableError("a table needs both a row and a column")
            places.insert(0 if len(old) == 1 else 1, np.arange(1))
        rows, columns = places
        if re.fullmatch(r"\[\s*\]", code):
            axis = 0 if re.search(r",\s*:\s*\)$", subscripts) else 1
            if len(places[1 - axis]) != old.shape[1 - axis]:
                raise UnreadableError("only whole rows or columns can be deleted")
            return self.assign(name, line, np.delete(old, places[axis], axis))
        value, shape = self.value(code), (len(rows), len(columns))
        if value.size != 1:
            if [size for size in value.shape if size != 1] != [size for size in shape if size != 1]:
                raise UnreadableError(f"the sizes {shape} and {value.shape} do not agree")
            value = value.reshape(shape)
        new = old.astype(np.result_type(old, value))
        new[np.ix_(rows, columns)] = value
        return self.assign(name, line, new)

    def row_texts(self, cells: list[str]) -> list[str]:
        """Work out the cells of one written row, which gives several rows if they are tables."""
        values = {cell: self.value(cell) for cell in cells if not self._is_literal(cell)}
        if all(len(value) == 1 for value in values.values()):
            return [" ".join(_text(values[cell][0]) if cell in values else cell for cell in cells)]
        parts = [values[cell] if cell in values else scalar(_number(cell)) for cell in cells]
        return list(map(_text, joined(parts, self.budget)))

    def written(self, key: str) -> Matrix:
        matrix = self.matrices[key]
        if key not in self._changed:
            return matrix
        lines = [line for line, _ in matrix.rows] or [matrix.line] * len(self._arrays[key])
        return Matrix(matrix.line, list(zip(lines, map(_text, self._arrays[key]), strict=True)))

    def _is_literal(self, cell: str) -> bool:
        """A word that has no value stays as it is, and is refused only if its column is used."""
        if NUMBER.fullmatch(cell) or TEXT.fullmatch(cell):
            return True
        is_word = re.fullmatch(NAME, cell) and "." not in cell and cell not in ("pi", "true", "false")
        return bool(is_word) and cell not in self.matrices

    def _array(self, name: str) -> Array | None:
        key = _key(name)
        if key in self._unknown:
            raise UnreadableError(f"{name} comes from line {self.matrices[key].line}, where {self._unknown[key][:200]}")
        if key in self.matrices and key not in self._arrays:
            rows = [[_number(cell) for cell in text.split()] for _, text in self.matrices[key].rows]
            width = max(map(len, rows), default=0)
            self.budget.spend(len(rows) * width)
            if not key.endswith("cost") and any(len(row) != width for row in rows):
                raise UnreadableError(f"the rows of {name} differ in length")
            self._arrays[key] = np.array([row + [np.nan] * (width - len(row)) for row in rows]).reshape(
                len(rows), width
            )
        return self._arrays.get(key)


def _number(cell: str) -> float:
    if not NUMBER.fullmatch(cell) and cell.lower() != "nan":
        raise UnreadableError(f"it uses {cell[:60]!r}, which is not a number")
    return float(cell.lower().replace("d", "e"))
