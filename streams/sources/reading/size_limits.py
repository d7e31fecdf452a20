"""Refuse a table that is past a limit, before any of its rows is built."""

from schemas.limits import MAX_TABLE_COLUMNS, MAX_TABLE_LINE_CHARACTERS, MAX_TABLE_ROWS
from streams.errors import InputError


def require_table_within_limits(label: str, text: str) -> None:
    if _line_ends(text, len(text)) + (not text.endswith(("\n", "\r"))) > MAX_TABLE_ROWS:
        raise InputError(f"{label}, line {MAX_TABLE_ROWS + 1}: is past the limit of {MAX_TABLE_ROWS:,} rows; split it")
    start, most = 0, MAX_TABLE_LINE_CHARACTERS
    while len(text) - start > most:
        last_end = max(text.rfind(mark, start, start + most + 1) for mark in "\r\n")
        if last_end < 0:
            line = _line_ends(text, start) + 1
            raise InputError(f"{label}, line {line}: is longer than the limit of {most:,} characters")
        start = last_end + 1


def require_columns_within_limit(label: str, line: int, count: int) -> None:
    if count > MAX_TABLE_COLUMNS:
        raise InputError(f"{label}, line {line}: has {count:,} columns; the limit is {MAX_TABLE_COLUMNS:,}")


def _line_ends(text: str, stop: int) -> int:
    line_feeds = text.count("\n", 0, stop)
    return line_feeds + text.count("\r", 0, stop) - text.count("\r\n", 0, stop) if "\r" in text else line_feeds
