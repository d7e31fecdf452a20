"""Writes a pydantic model as TOML that a person can read, with its fields' descriptions as comments."""

import json
import re
import textwrap
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

_WIDTH = 130
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")


def toml_text(model: BaseModel, heading: str) -> str:
    return "\n".join([*_comment(heading), *_table(model, "")]) + "\n"


def _comment(text: str | None) -> list[str]:
    return [f"# {line}" for paragraph in (text or "").splitlines() for line in textwrap.wrap(paragraph, _WIDTH - 10)]


def _table(table: BaseModel | dict[str, Any], path: str) -> Iterator[str]:
    fields = type(table).model_fields if isinstance(table, BaseModel) else {}
    comments = {name: _comment(field.description) for name, field in fields.items()}
    entries = {name: value for name, value in dict(table).items() if value is not None}
    for name, value in entries.items():
        if not _is_table(value):
            yield from comments.get(name, [])
            yield from _assignment(name, value)
    for name, value in entries.items():
        if _is_table(value):
            if not all(map(_is_table, dict(value).values())) or not dict(value) or comments.get(name):
                yield from ["", *comments.get(name, []), f"[{path}{_key(name)}]"]
            yield from _table(value, f"{path}{_key(name)}.")


def _is_table(value: Any) -> bool:
    return isinstance(value, BaseModel) or (isinstance(value, dict) and len(_inline(value)) > _WIDTH - 30)


def _assignment(name: str, value: Any) -> list[str]:
    line = f"{_key(name)} = {_inline(value)}"
    if len(line) <= _WIDTH or not isinstance(value, list | tuple):
        return [line]
    rows = [""]
    for item in map(_inline, value):
        if rows[-1] and len(rows[-1]) + len(item) > _WIDTH - 10:
            rows.append("")
        rows[-1] += f" {item},"
    return [f"{_key(name)} = [", *(f" {row}" for row in rows), "]"]


def _key(name: Any) -> str:
    return str(name) if _BARE_KEY.fullmatch(str(name)) else _inline(str(name))


def _inline(value: Any) -> str:
    if isinstance(value, BaseModel | dict):
        pairs = (f"{_key(name)} = {_inline(item)}" for name, item in dict(value).items() if item is not None)
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return json.dumps(value, ensure_ascii=False)
