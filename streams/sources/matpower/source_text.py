"""MATLAB's text as lines of code, statements and the cells between brackets."""

import re
from collections.abc import Iterator

NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)([eEdD][+-]?\d+)?|inf)", re.ASCII | re.IGNORECASE)
# After a name or a bracket, an apostrophe transposes.
TEXT = re.compile(r"""(?<![\w\])}.'])'(?:[^']|'')*+'|"[^"]*\"""")
_TEXT_OR_COMMENT = re.compile(rf"{TEXT.pattern}|(?P<comment>[%#].*|\.\.\..*)")
_TEXT_OR_MARK = re.compile(rf"{TEXT.pattern}|[\[\](){{}},;]|\s+")
_BINARY_OPERATOR = re.compile(r"[*/^:&|<>=]|\.[*/^]|[~!]=|[-+](\s|$)")
_OPENING, _CLOSING = ("(", "[", "{"), (")", "]", "}")


def code_lines(text: str) -> Iterator[tuple[int, str]]:
    """Without comments, and with each continued line joined to the next."""
    depth, begun, first = 0, "", 0
    for line, code in enumerate(re.split(r"\r\n?|\n", text + "\n"), start=1):
        if (bare := code.strip()) in ("%{", "#{"):
            depth += 1
        if depth:
            depth -= bare in ("%}", "#}")
            continue
        comment = None
        if "%" in code or "#" in code or "..." in code:
            comment = next((found for found in _TEXT_OR_COMMENT.finditer(code) if found["comment"]), None)
        first = first if begun else line
        begun += code[: comment.start()] if comment else code
        if comment and comment[0].startswith("..."):
            begun += " "
        else:
            yield first, begun.replace("\N{MINUS SIGN}", "-")
            begun = ""


def _outer_marks(code: str, start: int = 0) -> Iterator[re.Match[str]]:
    """Yield the separators and spaces outside any brackets, and the brackets that close what began before `start`."""
    depth = 0
    for mark in _TEXT_OR_MARK.finditer(code, start):
        if mark[0] in _OPENING:
            depth += 1
        elif depth:
            depth -= mark[0] in _CLOSING
        elif mark[0][0] not in "'\"":
            yield mark


def statement_end(code: str, start: int) -> int:
    return next((mark.start() for mark in _outer_marks(code, start) if mark[0] in (",", ";")), len(code))


def split_rows(code: str, start: int) -> tuple[list[list[str]], int | None]:
    """Return the rows of cells from `start`, and the place after their closing bracket if it is on this line.

    As in MATLAB, `1 -2` is two cells and `1 - 2` is one.
    """
    rows: list[list[str]] = [[]]
    end = None
    for mark in _outer_marks(code, start):
        at = mark.start()
        if (
            mark[0].isspace()
            and at > start
            and (code[at - 1] in "+-*/^:&|<>=" or _BINARY_OPERATOR.match(code, mark.end()))
        ):
            continue
        if cell := code[start:at].strip():
            rows[-1].append(cell)
        start = mark.end()
        if mark[0] == ";":
            rows.append([])
        elif mark[0] in _CLOSING:
            end = start
            break
    if end is None and (cell := code[start:].strip()):
        rows[-1].append(cell)
    return [row for row in rows if row], end
