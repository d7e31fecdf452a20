"""Settings from the command line: a preset, a TOML file, each `--set`, then `--start` and `--end`. The later wins."""

import codecs
import json
import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, time
from functools import partial
from pathlib import Path
from typing import Any, get_origin

from pydantic import BaseModel

from schemas.base import FieldError, suggestion
from schemas.limits import MAX_NESTING, MAX_TOML_BYTES
from schemas.settings import Settings, merged, resolve
from streams.errors import InputError
from streams.sources.reading.archive import read_bytes
from streams.toml_text import is_too_deep, parse_toml

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_MOST_DIGITS = 400  # `int` refuses a few thousand


def _annotations(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, field in model.model_fields.items():
        yield prefix + name, field.annotation
        if _is_section(field.annotation):
            yield from _annotations(field.annotation, f"{prefix}{name}.")  # type: ignore[arg-type]


def _is_section(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, BaseModel)


_ANNOTATIONS = dict(_annotations(Settings))


def read_overrides(
    rules: Path | None = None,
    assignments: Sequence[str] | None = None,
    start: str | None = None,
    end: str | None = None,
    preset: str | None = None,
) -> dict[str, Any]:
    """Nested settings, checked. Raises `InputError` naming the file or option and the key."""
    layers: list[tuple[str, dict[str, Any]]] = [("--preset", {"preset": preset})] if preset else []
    layers += [(str(rules), read_toml(rules))] if rules else []
    layers += [("--set", _assignment(text)) for text in assignments or ()]
    layers += [(f"--{key}", {key: value}) for key, value in (("start", start), ("end", end)) if value is not None]
    origins: dict[str, str] = {}
    for origin, layer in layers:
        for key in _dotted_keys(layer):
            _require_known(origin, key)
            origins[key] = origin
    overrides = merged(*(layer for _, layer in layers))
    try:
        resolve(overrides)
    except FieldError as error:
        origin = origins.get(error.field.partition("[")[0], "settings")
        raise InputError(f"{origin}: {error.reason if origin == f'--{error.field}' else error}") from None
    return overrides


def checked_layer(origin: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings, or raise `InputError` naming `origin` and the first key that is unknown."""
    for key in _dotted_keys(settings):
        _require_known(origin, key)
    return dict(settings)


def _dotted_keys(settings: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in settings.items():
        if isinstance(value, Mapping) and value and prefix.count(".") < MAX_NESTING:
            yield from _dotted_keys(value, f"{prefix}{key}.")
        else:
            yield prefix + key


def _require_known(origin: str, key: str) -> None:
    if key in _ANNOTATIONS:
        return
    if key.count(".") >= MAX_NESTING:
        raise InputError(f"{origin}: the key {key[:40]!r}... has more than the limit of {MAX_NESTING} parts")
    same_ending = [repr(known) for known in _ANNOTATIONS if known.endswith(f".{key.lower()}")]
    hint = f"; did you mean {' or '.join(same_ending)}?" if same_ending else suggestion(key, _ANNOTATIONS)
    raise InputError(f"{origin}: unknown setting {key!r}{hint}")


def _assignment(text: str) -> dict[str, Any]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise InputError(f"--set: {text!r} is not KEY=VALUE, as in frp.design=none")
    _require_known("--set", key)
    if value.startswith(("[", "{", '"')):
        try:
            if not is_too_deep([parsed := json.loads(value, object_pairs_hook=partial(_without_repeats, key))]):
                return {key: parsed}
            raise RecursionError
        except RecursionError:
            raise InputError(f"--set: {key}: is nested deeper than the limit of {MAX_NESTING} levels") from None
        except json.JSONDecodeError as error:
            if not value.startswith("["):
                raise InputError(f"--set: {key}: not JSON: {error.msg}") from None
        except ValueError:  # Python's own limit on a number's digits
            raise InputError(f"--set: {key}: has a number with thousands of digits") from None
    if _is_section(_ANNOTATIONS[key]):
        members = ", ".join(f"{key}.{name}" for name in _ANNOTATIONS[key].model_fields)
        raise InputError(f"--set: {key!r} is a group of settings: {members}")
    if get_origin(_ANNOTATIONS[key]) is tuple:
        # A shell strips the quotes from ["FMM","RTD"].
        items = (item.strip(" '\"") for item in value.removeprefix("[").removesuffix("]").split(","))
        return {key: [_scalar(item) for item in items if item]}
    return {key: _scalar(value)}


def _without_repeats(setting: str, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise InputError(f"--set: {setting}.{key}: is given more than once")
    return dict(pairs)


def _scalar(text: str) -> Any:
    if _NUMBER.fullmatch(text):
        return int(text) if text.lstrip("+-").isdigit() and len(text) < _MOST_DIGITS else float(text)
    return {"true": True, "false": False, "null": None, "": None}.get(text.lower(), text)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        data = read_bytes(path, MAX_TOML_BYTES)
        is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = data.decode("utf-16" if is_utf16 else "utf-8-sig")
        return _times_as_text(parse_toml(str(path), re.sub(r"\r\n?", "\n", text)))
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}:{line}: not UTF-8; save the file as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not TOML: {error}") from None


def _times_as_text(value: Any) -> Any:
    """TOML has times of its own, and settings are kept as JSON."""
    if isinstance(value, dict):
        return {key: _times_as_text(member) for key, member in value.items()}
    return value.isoformat() if isinstance(value, date | time) else value
