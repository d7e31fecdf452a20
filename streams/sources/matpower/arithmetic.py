"""The arithmetic that cases use to convert their units, with MATLAB's precedence. Every value is a matrix."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streams.sources.matpower.source_text import split_rows

Array = NDArray[Any]
MOST_CELLS, MOST_CELLS_IN_ALL, MOST_NESTING = 20_000_000, 500_000_000, 20
_LEAST_CHARGE = 250  # so that many small steps meet the limit too

NAME = r"[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+"
_TOKEN = re.compile(
    rf"\s*+((?:\d++(?:\.(?![*/^'])\d*+)?|\.\d++)(?:[eEdD][+-]?\d+)?|{NAME}|\.[*/^']|[<>=~!]=|&&|\|\||.|$)", re.ASCII
)
_CONSTANTS = {"pi": math.pi, "Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan}
_CONSTANTS |= {"true": True, "false": False}
_ELEMENTWISE: dict[str, Callable[[Array], Array]] = {
    name: getattr(np, name)
    for name in ("sqrt", "abs", "exp", "log", "log10", "sin", "cos", "tan", "floor", "ceil", "isinf", "isnan")
} | {"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan}
_OPERATORS: dict[str, tuple[int, Callable[[Array, Array], Array]]] = {
    "||": (1, np.logical_or),
    "&&": (2, np.logical_and),
    "|": (3, np.logical_or),
    "&": (4, np.logical_and),
    "==": (5, np.equal),
    "~=": (5, np.not_equal),
    "!=": (5, np.not_equal),
    "<": (5, np.less),
    "<=": (5, np.less_equal),
    ">": (5, np.greater),
    ">=": (5, np.greater_equal),
    "+": (7, np.add),
    "-": (7, np.subtract),
    "*": (8, np.multiply),
    ".*": (8, np.multiply),
    "/": (8, np.divide),
    "./": (8, np.divide),
}
_RANGE, _SIGN = 6, 9


class UnreadableError(Exception):
    """Code that is outside what is understood, or that MATLAB would refuse too."""


class Budget:
    """The cells that one file's code may compute."""

    def __init__(self) -> None:
        self.left = MOST_CELLS_IN_ALL

    def spend(self, cells: float) -> None:
        if not cells <= MOST_CELLS:
            raise UnreadableError(f"it makes a matrix of more than {MOST_CELLS:,} cells")
        self.left -= max(int(cells), _LEAST_CHARGE)
        if self.left < 0:
            raise UnreadableError(f"the file's code computes more than {MOST_CELLS_IN_ALL:,} cells")


def scalar(value: float) -> Array:
    return np.array([[value]])


def _single(value: Array) -> float:
    if value.size != 1:
        raise UnreadableError("one number is needed where it has a matrix")
    return float(value.item())


def _whole(value: float) -> int:
    if not (0 <= value <= MOST_CELLS and value.is_integer()):
        raise UnreadableError(f"{value:g} cannot be a size")
    return int(value)


class Expression:
    """Reads `code` from left to right. `lookup` gives a name's value, or `None` if it has none."""

    def __init__(self, code: str, lookup: Callable[[str], Array | None], budget: Budget, depth: int = 0) -> None:
        self._code, self._lookup, self._budget, self._depth = code, lookup, budget, depth
        self._end: int | None = None  # what `end` means in the subscript that is being read
        self._at, self._token = 0, ""
        self._take()

    def value(self) -> Array:
        with np.errstate(all="ignore"):
            value = self._operation()
        self._expect("")
        return value

    def places(self, shape: tuple[int, ...]) -> list[Array]:
        """Read the code as subscripts in parentheses, and return their positions from 0."""
        with np.errstate(all="ignore"):
            places = self._subscripts(shape)
        self._expect("")
        return places

    def _take(self) -> str:
        found = _TOKEN.match(self._code, self._at)
        assert found is not None
        taken, self._token, self._at = self._token, found[1], found.end()
        return taken

    def _accept(self, token: str) -> bool:
        if is_next := self._token == token:
            self._take()
        return is_next

    def _expect(self, token: str) -> None:
        if not self._accept(token):
            raise self._out_of_place()

    def _out_of_place(self) -> UnreadableError:
        return UnreadableError(f"{self._token[:30]!r} is not understood there" if self._token else "it ends early")

    def _operation(self, least_precedence: int = 0) -> Array:
        self._depth += 1
        if self._depth > MOST_NESTING:
            raise UnreadableError(f"it nests more than {MOST_NESTING} deep")
        value = self._signed(lambda: self._operation(_SIGN)) if self._token in ("-", "+", "~", "!") else self._power()
        while True:
            if self._token == ":" and least_precedence <= _RANGE:
                value = self._range(_single(value))
            elif self._token in _OPERATORS and _OPERATORS[self._token][0] >= least_precedence:
                precedence, function = _OPERATORS[operator := self._take()]
                right = self._operation(precedence + 1)
                if right.size != 1 and (operator == "/" or (operator == "*" and value.size != 1)):
                    raise UnreadableError(f"{operator} between matrices is not read, though .{operator} is")
                value = self._paired(function, value, right)
            else:
                self._depth -= 1
                return value

    def _signed(self, operand: Callable[[], Array]) -> Array:
        sign = self._take()
        if sign in ("~", "!"):
            return self._paired(np.equal, operand(), scalar(0))
        return self._paired(np.multiply, operand(), scalar(-1 if sign == "-" else 1))

    def _power(self) -> Array:
        value = self._operand()
        while self._token in ("^", ".^", "'", ".'"):
            if (operator := self._take()).endswith("'"):
                value = value.T
                continue
            exponent = self._signed(self._operand) if self._token in ("-", "+") else self._operand()
            if operator == "^" and (value.size != 1 or exponent.size != 1):
                raise UnreadableError("^ of a matrix is not read, though .^ is")
            value = self._real(self._paired(np.power, value, exponent), value)
        return value

    def _paired(self, function: Callable[[Array, Array], Array], left: Array, right: Array) -> Array:
        try:
            self._budget.spend(math.prod(np.broadcast_shapes(left.shape, right.shape)))
        except ValueError:
            raise UnreadableError(f"the sizes {left.shape} and {right.shape} do not agree") from None
        return function(left.astype(float), right.astype(float))

    def _real(self, result: Array, argument: Array) -> Array:
        if (np.isnan(result) & ~np.isnan(argument)).any():
            raise UnreadableError("its result is not a real number")
        return result

    def _range(self, first: float) -> Array:
        self._take()
        step, last = 1.0, _single(self._operation(_RANGE + 1))
        if self._accept(":"):
            step, last = last, _single(self._operation(_RANGE + 1))
        count = max((last - first) / step + 1 + 1e-10, 0) if step else 0
        self._budget.spend(count)
        return first + step * np.arange(int(count))[None, :]

    def _operand(self) -> Array:
        self._budget.spend(1)
        if self._token == "[":
            return self._bracketed()
        if self._accept("("):
            value = self._operation()
            self._expect(")")
            return value
        if re.match(r"\.?[0-9]", self._token):
            return scalar(float(self._take().lower().replace("d", "e")))
        if not re.match("[A-Za-z]", self._token):
            raise self._out_of_place()
        name = self._take()
        if name == "end" and self._end is not None:
            return scalar(self._end)
        if (known := self._lookup(name)) is not None:
            return self._part(known) if self._token == "(" else known
        if name in _CONSTANTS:
            return scalar(_CONSTANTS[name])
        if not self._accept("("):
            raise UnreadableError(f"{name[:60]} has no value")
        arguments = [self._operation()]
        while self._accept(","):
            arguments.append(self._operation())
        self._expect(")")
        self._budget.spend(arguments[0].size)
        return self._called(name, arguments)

    def _bracketed(self) -> Array:
        rows, end = split_rows(self._code, self._at)
        if end is None:
            raise UnreadableError("a bracket is not closed on its line")
        self._at = end
        self._take()
        return stacked([joined([self._cell(cell) for cell in row], self._budget) for row in rows], self._budget)

    def _cell(self, code: str) -> Array:
        inner = Expression(code, self._lookup, self._budget, self._depth)
        inner._end = self._end
        return inner.value()

    def _part(self, value: Array) -> Array:
        places = self._subscripts(value.shape)
        if len(places) == 2:
            return value[np.ix_(*places)]
        if 1 not in value.shape:
            raise UnreadableError("a table needs both a row and a column")
        return value[:, places[0]] if len(value) == 1 else value[places[0], :]

    def _subscripts(self, shape: tuple[int, ...]) -> list[Array]:
        rows, _ = split_rows(re.sub(r"\s", "", self._code[self._at :]), 0)
        lengths = shape if rows and len(rows[0]) > 1 else (math.prod(shape),)
        outer_end, places = self._end, []
        for opening, length in zip("(,", lengths, strict=False):
            self._expect(opening)
            self._end = length
            if not self._accept(":"):
                places.append(_positions(self._operation(), length))
            elif len(lengths) == 1 and shape[1] != 1:
                raise UnreadableError("(:) of anything but a column is not read")
            else:
                places.append(np.arange(length))
        self._expect(")")
        self._end = outer_end
        self._budget.spend(math.prod(map(len, places)))
        return places

    def _called(self, name: str, arguments: list[Array]) -> Array:
        match name, arguments:
            case _, [value] if name in _ELEMENTWISE:
                return self._real(_ELEMENTWISE[name](value.astype(float)), value)
            case "find", [value]:
                found = np.flatnonzero(value.T) + 1.0
                return found[None, :] if len(value) == 1 else found[:, None]
            case "sum", [value]:
                return np.atleast_2d(value.sum(axis=None if len(value) == 1 else 0))
            case "min" | "max", [left, right]:
                return self._paired(np.fmin if name == "min" else np.fmax, left, right)
            case "size", [value, axis] if _single(axis) in (1, 2):
                return scalar(value.shape[int(_single(axis)) - 1])
            case "zeros" | "ones", [rows, columns]:
                shape = _whole(_single(rows)), _whole(_single(columns))
                self._budget.spend(math.prod(shape))
                return np.full(shape, float(name == "ones"))
        raise UnreadableError(f"this use of {name[:60]} is not among the functions that are read")


def _positions(subscript: Array, length: int) -> Array:
    numbers = np.flatnonzero(subscript.T) + 1 if subscript.dtype == bool else subscript.T.ravel()
    for number in numbers[(numbers < 1) | (numbers > length) | (numbers != np.floor(numbers))][:1]:
        raise UnreadableError(f"the subscript {number:g} is not a whole number from 1 to {length}")
    return numbers.astype(int) - 1


def joined(parts: list[Array], budget: Budget) -> Array:
    """Return `[a, b]`."""
    return stacked([part.T for part in parts], budget).T


def stacked(parts: list[Array], budget: Budget) -> Array:
    """Return `[a; b]`."""
    parts = [part for part in parts if part.size]
    budget.spend(sum(part.size for part in parts))
    if len({part.shape[1] for part in parts}) > 1:
        raise UnreadableError("the parts between its brackets differ in size")
    return np.vstack(parts) if parts else np.empty((0, 0))
