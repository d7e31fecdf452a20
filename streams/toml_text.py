"""TOML within the limits on size and nesting. Settings, studies and models are all parsed here."""

import re
import tomllib
from typing import Any

from schemas.limits import MAX_NESTING, MAX_TOML_BYTES, in_mib
from streams.errors import InputError

_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
# tomllib's time and memory grow with the square of a key's parts, so long keys are found before it sees them.
_LONG_KEY = re.compile(rf"(?:^|[\[{{,])[ \t]*+((?:{_KEY_PART}[ \t]*+\.[ \t]*+){{{MAX_NESTING}}})", re.MULTILINE)


def parse_toml(name: str, text: str) -> dict[str, Any]:
    """Raises `InputError` past a limit, and `tomllib.TOMLDecodeError` for text that is not TOML."""
    if len(text) > MAX_TOML_BYTES:
        raise InputError(f"{name}: is larger than the limit of {in_mib(MAX_TOML_BYTES)}")
    if key := _LONG_KEY.search(text):
        line = text.count("\n", 0, key.start()) + 1
        raise InputError(f"{name}:{line}: the key {key[1][:40]!r}... has more than the limit of {MAX_NESTING} parts")
    too_deep = InputError(f"{name}: is nested deeper than the limit of {MAX_NESTING} levels")
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except tomllib.TOMLDecodeError:
        raise
    except ValueError:  # Python's own limit on a number's digits
        raise InputError(f"{name}: has a number with thousands of digits") from None
    if is_too_deep(data):
        raise too_deep
    return data


def is_too_deep(data: Any) -> bool:
    level = [data]
    for _ in range(MAX_NESTING):
        groups = (value.values() if isinstance(value, dict) else value for value in level)
        level = [member for group in groups for member in group if isinstance(member, dict | list)]
    return bool(level)
