"""A case's tables, with cells by MATPOWER's column names. Errors name file, line and column."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from schemas.base import FieldError
from schemas.errors import Model, validated
from schemas.limits import MAX_MATPOWER_BYTES, in_mib
from streams.errors import InputError
from streams.sources.matpower.source_text import NUMBER
from streams.sources.matpower.syntax import read_matrices
from streams.sources.notes import Notes, listed
from streams.sources.reading.archive import members
from streams.sources.reading.table import decoded

_HEADERS = {
    "basemva": "baseMVA",
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX "
    "RAMP_AGC RAMP_10 RAMP_30",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS",
    "gencost": "MODEL STARTUP SHUTDOWN NCOST",
    "dclinecost": "MODEL STARTUP SHUTDOWN NCOST",
    "dcline": "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1",
}
_POSITIONS = {table: {name: at for at, name in enumerate(header.split())} for table, header in _HEADERS.items()}
_LABELS = ("version", "genfuel")


@dataclass(frozen=True)
class Row:
    path: Path
    table: str
    line: int
    cells: list[str]

    def error(self, column: str, reason: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}, {self.table} column {column}: {reason}")

    def number(self, column: str, default: float | None = None, *, least: float = -1e9, most: float = 1e9) -> float:
        """The value, which is required unless there is a default."""
        position = _POSITIONS[self.table][column]
        if default is not None and position >= len(self.cells):
            return default
        return self.number_at(position, column, least, most)

    def number_at(self, position: int, column: str, least: float = -1e9, most: float = 1e9) -> float:
        if position >= len(self.cells):
            raise self.error(column, f"is missing: the row has only {len(self.cells)} values")
        if not NUMBER.fullmatch(cell := self.cells[position]):
            raise self.error(column, f"{cell[:60]!r} is not a number")
        value = float(cell.lower().replace("d", "e"))
        if not least <= value <= most:
            raise self.error(column, f"{value:g} is " + (f"below {least:g}" if value < least else f"above {most:g}"))
        return value

    def whole(self, column: str, default: int | None = None, *, least: float = 0, most: float = 1e15) -> int:
        value = self.number(column, default, least=least, most=most)
        if value != int(value):
            raise self.error(column, f"{value:g} is not a whole number")
        return int(value)

    def limit(self, column: str) -> float:
        """A value that may be `Inf` or `-Inf`."""
        return self.number(column, least=-math.inf, most=math.inf)

    def built(self, model: type[Model], **fields: Any) -> Model:
        try:
            return validated(model, fields)
        except FieldError as error:
            raise InputError(f"{self.path}, line {self.line}, {self.table}: {error}") from None


class Case:
    def __init__(self, path: Path, notes: Notes) -> None:
        self.path = path
        files = members(path)
        _, data = next(files, ("", b""))
        if next(files, None):
            raise InputError(f"{path}: holds several files; unpack it and name the case")
        if data.startswith(b"MATLAB"):
            raise InputError(f"{path}: is a binary MAT-file; write it out as an .m file with MATPOWER's savecase")
        if len(data) > MAX_MATPOWER_BYTES:
            raise InputError(f"{path}: is larger than the limit of {in_mib(MAX_MATPOWER_BYTES)} for a case")
        self._matrices = read_matrices(path, decoded(path, data, notes))
        for name in ("baseMVA", "bus", "gen"):
            if not self.count(name.lower()):
                raise InputError(f"{path}: has no mpc.{name}, which a MATPOWER case needs")
        self.base_mva = next(self.rows("basemva")).number("baseMVA", least=1e-6)
        self._left_out: dict[str, list[str]] = defaultdict(list)
        for name in self._matrices:
            if name not in _HEADERS and name not in _LABELS:
                self.leave_out("Tables that are not read", name)

    def count(self, table: str) -> int:
        return len(self._matrices[table].rows) if table in self._matrices else 0

    def rows(self, table: str) -> Iterator[Row]:
        rows = self._matrices[table].rows if table in self._matrices else []
        widths = Counter(len(text.split()) for _, text in rows)
        # Some programs do not pad costs to one length. Elsewhere an odd row has its values in the wrong columns.
        usual = widths.most_common(1)[0][0] if len(widths) > 1 and not table.endswith("cost") else None
        for line, text in rows:
            cells = text.split()
            if usual and len(cells) != usual:
                raise InputError(f"{self.path}, line {line}: has {len(cells)} values, and other {table} rows {usual}")
            yield Row(self.path, table, line, cells)

    def texts(self, table: str) -> list[str]:
        return [text.strip("'\" ") for _, text in self._matrices[table].rows] if table in self._matrices else []

    def leave_out(self, what: str, name: str) -> None:
        self._left_out[what].append(name)

    def report(self, notes: Notes) -> None:
        notes.left_out += [f"{what}: {listed(names, 8)}." for what, names in self._left_out.items()]
