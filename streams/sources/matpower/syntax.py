"""The statements that a case is written in. The file is never run: what is not understood here is refused by line."""

import re
from pathlib import Path

import numpy as np

from streams.errors import InputError
from streams.sources.matpower.arithmetic import NAME, UnreadableError, scalar
from streams.sources.matpower.constants import INDEX_FUNCTIONS
from streams.sources.matpower.source_text import NUMBER, TEXT, code_lines, split_rows, statement_end
from streams.sources.matpower.workspace import Matrix, Workspace

__all__ = ["Matrix", "read_matrices"]

MOST_STATEMENT_CHARACTERS = 10_000
_MAIN_TABLES = ("basemva", "bus", "gen", "branch", "gencost")
_TABLES_READ = (*_MAIN_TABLES, "dcline", "dclinecost", "genfuel")
_BETWEEN_STATEMENTS = re.compile(r"[\s;,]*")
_PLAIN_ROW = re.compile(r"(?:[ \t]*+[-+]?+[\d.]++(?:[eE][-+]?\d++)?+(?![^ \t;]))*+[ \t]*+;?[ \t]*+")
_TABLE = re.compile(rf"({NAME})\s*=\s*[\[{{]", re.ASCII)
_ASSIGNMENT = re.compile(rf"\s*+({NAME})\s*+([({{].*?[)}}])?\s*=(?!=)\s*(.*)", re.ASCII)
_INDEX_NAMES = re.compile(r"\[([\w\s,~]*)\]\s*=\s*(\w+)(?:\(\))?")
_KEYWORD = re.compile(
    r"(function|return|if|elseif|else|end(?:if|for|while|switch|function)?|for|parfor|while|switch|try)\b(?!\s*[=.])"
)
_WITHOUT_EFFECT = re.compile(r"(disp|fprintf|printf|warning)\s*\(.*\)|clc|format( \w+)*|close all")
_RUNS_TEXT = re.compile(r"\b(eval|evalc|evalin|assignin|feval|run)\s*\(")


def read_matrices(path: Path, text: str) -> dict[str, Matrix]:
    """By name in lower case, without the name of the case's structure."""
    return _Reader(path, text).read()


class _Reader:
    def __init__(self, path: Path, text: str) -> None:
        self._path, self._lines, self._workspace = path, code_lines(text), Workspace()
        self._line, self._code, self._at = 0, "", 0
        self._structure: str | None = None
        self._has_returned = False
        self._blocks: list[tuple[int, str]] = []
        """For each open block, its line and whether it is `reading`, `waiting` for a true branch, or `done`."""

    def read(self) -> dict[str, Matrix]:
        while not self._has_returned and self._find_statement():
            line, code, start = self._line, self._code, self._at
            try:
                if table := _TABLE.match(code, start):
                    self._table(table)
                else:
                    self._statement(self._rest_of_statement())
            except UnreadableError as error:
                if self._line != line:
                    line, code, start = self._line, self._code, 0
                raise InputError(
                    f"{self._path}, line {line}: {code[start:].strip()[:60]!r} is not read as MATPOWER data: {error}. "
                    "If it is code, load the case in MATPOWER and write it out with savecase"
                ) from None
        if self._blocks and not self._has_returned:
            raise InputError(f"{self._path}, line {self._blocks[-1][0]}: this block has no end")
        return self._case()

    @property
    def _is_reading(self) -> bool:
        return not self._blocks or self._blocks[-1][1] == "reading"

    def _find_statement(self) -> bool:
        while (gap := _BETWEEN_STATEMENTS.match(self._code, self._at)) and gap.end() == len(self._code):
            self._at, (self._line, self._code) = 0, next(self._lines, (0, ""))
            if not self._line:
                return False
        self._at = gap.end() if gap else self._at
        return True

    def _rest_of_statement(self) -> str:
        start, self._at = self._at, statement_end(self._code, self._at)
        if self._at - start > MOST_STATEMENT_CHARACTERS:
            raise UnreadableError(f"it is longer than {MOST_STATEMENT_CHARACTERS:,} characters")
        return self._code[start : self._at].strip()

    def _statement(self, code: str) -> None:
        if keyword := _KEYWORD.match(code):
            self._keyword(keyword[1], code[keyword.end() :].strip())
        elif not self._is_reading:
            return
        elif _RUNS_TEXT.search(code):
            raise UnreadableError("it runs other code")
        elif code in ("define_constants", "define_constants()"):
            for constants in INDEX_FUNCTIONS.values():
                self._define_constants(list(constants), constants)
        elif (names := _INDEX_NAMES.fullmatch(code)) and names[2] in INDEX_FUNCTIONS:
            self._define_constants(names[1].replace(",", " ").split(), INDEX_FUNCTIONS[names[2]])
        elif assignment := _ASSIGNMENT.fullmatch(code):
            self._assign(assignment[1], assignment[2], assignment[3])
        elif not (_WITHOUT_EFFECT.fullmatch(code) or (code in ("clear", "clear all") and not self._workspace.matrices)):
            raise UnreadableError("it is no assignment")

    def _keyword(self, word: str, rest: str) -> None:
        if rest and word not in ("function", "if", "elseif", "for", "parfor", "while", "switch"):
            self._at = self._code.rindex(rest, 0, self._at)  # a statement may follow with no comma
        if word == "function":
            # A later function is a local one, which has no effect unless it is called.
            self._has_returned = self._structure is not None or bool(self._workspace.matrices)
            output = re.match(r"\[?\s*(\w+)\s*\]?\s*=", rest)
            self._structure = self._structure or (output[1].lower() if output else "mpc")
        elif word == "return":
            self._has_returned = self._is_reading
        elif word.startswith("end"):
            del self._blocks[-1:]
        elif word in ("else", "elseif"):
            if not self._blocks:
                raise UnreadableError("it follows no if")
            line, state = self._blocks.pop()
            self._blocks.append(
                (line, self._branch(rest if word == "elseif" else "1") if state == "waiting" else "done")
            )
        elif not self._is_reading:
            self._blocks.append((self._line, "done"))
        elif word == "if":
            self._blocks.append((self._line, self._branch(rest)))
        else:
            raise UnreadableError(f"{word} blocks are not read")

    def _branch(self, condition: str) -> str:
        value = self._workspace.value(condition)
        if np.isnan(value).any():
            raise UnreadableError("its condition is not a number")
        return "reading" if value.size and value.all() else "waiting"

    def _define_constants(self, names: list[str], constants: dict[str, int]) -> None:
        if len(names) > len(constants):
            raise UnreadableError(f"the function gives only {len(constants)} values")
        for name, number in zip(names, constants.values(), strict=False):
            self._workspace.assign(name, self._line, scalar(number))

    def _assign(self, name: str, subscripts: str | None, code: str) -> None:
        if self._is_structure(name):
            if code not in ("struct", "struct()") or any("." in key for key in self._workspace.matrices):
                raise UnreadableError("it replaces the whole case")
            return
        try:
            if subscripts:
                self._workspace.assign_part(name, self._line, subscripts, code)
            elif NUMBER.fullmatch(code) or TEXT.fullmatch(code):
                self._workspace.define(name, Matrix(self._line, [(self._line, code)]))
            else:
                self._workspace.assign(name, self._line, self._workspace.value(code))
        except UnreadableError as error:
            self._give_up(name, error)

    def _is_structure(self, name: str) -> bool:
        return name.lower() in ("mpc", self._structure) or f"{name.lower()}.bus" in self._workspace.matrices

    def _give_up(self, name: str, error: UnreadableError) -> None:
        """Refuse the file if the name is one of the case's tables. Any other is refused where it is used."""
        if _field(name).split(".")[0] in _TABLES_READ or self._workspace.budget.left < 0:
            raise error
        self._workspace.define_unknown(name, self._line, str(error))

    def _table(self, opening: re.Match[str]) -> None:
        name, matrix, failure = opening[1], Matrix(self._line), None
        self._at = opening.end()
        while True:
            rows, end = split_rows(self._code, self._at)
            try:
                for cells in rows if self._is_reading else []:
                    matrix.rows += [(self._line, text) for text in self._workspace.row_texts(cells)]
            except UnreadableError as error:
                self._give_up(name, failure := error)
            if end is not None:
                break
            self._read_plain_rows(name, matrix)
        self._at = end
        operations = self._rest_of_statement()
        if not self._is_reading or failure:
            return
        if self._is_structure(name) and (matrix.rows or any("." in key for key in self._workspace.matrices)):
            raise UnreadableError("it replaces the whole case")
        if not operations:
            self._workspace.define(name, matrix)
        elif _field(name) == "genfuel" and operations == "'" and len(matrix.rows) == 1:
            line, text = matrix.rows[0]
            self._workspace.define(name, Matrix(line, [(line, fuel) for fuel in TEXT.findall(text)]))
        else:  # as in `[...] / 1000`, where the operations may use the name's earlier value
            self._workspace.define("written.table", matrix)
            self._assign(name, None, "written.table" + operations)
            self._workspace.forget("written.table")

    def _read_plain_rows(self, name: str, matrix: Matrix) -> None:
        """Take lines of nothing but numbers, which is nearly all of a large file, and stop at any other."""
        for line, code in self._lines:
            if _PLAIN_ROW.fullmatch(code):
                if row := code.strip("; \t"):
                    matrix.rows.append((line, row))
            elif re.match(rf"\s*+{NAME}\s*=(?!=)", code):
                break
            else:
                self._line, self._code, self._at = line, code, 0
                return
        raise InputError(f"{self._path}, line {matrix.line}: the bracket that opens {_field(name)} is never closed")

    def _case(self) -> dict[str, Matrix]:
        """The fields of the case's structure. Version 1 has none, and holds its tables in variables."""
        keys = list(self._workspace.matrices)
        structures = [key.removesuffix(".bus") for key in keys if re.fullmatch(r"\w+\.bus", key)]
        if len(structures) > 1 and self._structure not in structures:
            raise InputError(f"{self._path}: the case could be {' or '.join(structures[:5])}; keep only one")
        structure = structures[0] if len(structures) == 1 else self._structure or "mpc"
        variables = (*_MAIN_TABLES, *([] if structures else [*_TABLES_READ, "areas"]))
        chosen = {key.lower(): key for key in keys if key.lower() in variables}
        chosen |= {_field(key): key for key in keys if key.startswith(f"{structure}.")}
        return {
            name: self._workspace.written(key) if name in _TABLES_READ else self._workspace.matrices[key]
            for name, key in chosen.items()
        }


def _field(name: str) -> str:
    return name.split(".", 1)[-1].lower()
