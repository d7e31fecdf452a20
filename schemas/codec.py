"""Events to and from JSON, and the order in which they apply."""

import json
from collections import Counter
from contextlib import suppress
from typing import Any

import orjson

from schemas.base import FieldError, suggestion
from schemas.errors import validated
from schemas.events import EVENT_TYPES, FORMAT_VERSION, Event
from schemas.limits import MAX_NAME_CHARACTERS, MAX_NESTING

TYPE_ORDER = {name: position for position, name in enumerate(EVENT_TYPES)}
_TOO_DEEP = f"is nested too deeply; the limit is {MAX_NESTING} levels"


def parse_event(source: bytes | str | dict[str, Any]) -> Event:
    """Read one event from JSON text or a dictionary. Raises `FieldError`."""
    data = source if isinstance(source, dict) else _json_object(source)
    version = data.get("v", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise FieldError("v", f"format version {version} is newer than this flexreplay reads ({FORMAT_VERSION})")
    name = data.get("type")
    if not isinstance(name, str):
        raise FieldError("type", f"is required, as one of {', '.join(EVENT_TYPES)}")
    if name not in EVENT_TYPES:
        raise FieldError("type", f"unknown type {name[:60]!r}{suggestion(name, EVENT_TYPES)}")
    return validated(EVENT_TYPES[name], data)


def parse_new_event(text: bytes) -> Event:
    """As `parse_event`, for input: it also refuses a repeated key. What is already stored is not judged again."""
    data = _json_object(text)
    try:
        # If keys and texts account for every quote, no key was dropped. `replace` is quicker than `count`.
        is_whole = len(text) - len(text.replace(b'"', b"")) == 2 * _keys_and_texts(data)
        if not is_whole and (key := repeated_key(text, data)) is not None:
            raise FieldError(key[:MAX_NAME_CHARACTERS], "is given more than once in one JSON object")
        return parse_event(data)
    except RecursionError:
        raise FieldError("", _TOO_DEEP) from None


def _keys_and_texts(data: dict[str, Any]) -> int:
    """Count the strings that are not inside an array."""
    count = len(data)
    for value in data.values():
        if type(value) is str:
            count += 1
        elif type(value) is dict:
            count += _keys_and_texts(value)
    return count


def repeated_key(text: bytes, data: Any) -> str | None:
    """Return a key that one object of `text` has twice. `data` is the parsed text, which has kept only the last."""
    try:
        written = orjson.dumps(data)
    except orjson.JSONEncodeError:
        raise FieldError("", _TOO_DEEP) from None
    # Each key that was dropped takes a colon with it, so the slow search is rarely needed.
    if written == text or (written.count(b":") == text.count(b":") and b"\\u003" not in text):
        return None
    repeated: list[str] = []

    def note_repeats(pairs: list[tuple[str, Any]]) -> None:
        repeated.extend(key for key, count in Counter(key for key, _ in pairs).items() if count > 1)

    with suppress(RecursionError):  # only a value that was dropped can be so deep
        json.loads(text, object_pairs_hook=note_repeats)
        return repeated[0] if repeated else None
    raise FieldError("", _TOO_DEEP)


def has_repeated_key(text: bytes, data: Any) -> bool:
    """Whether writing `data` again would hide a fault of `text`."""
    try:
        return repeated_key(text, data) is not None
    except FieldError:
        return True


def _json_object(text: bytes | str) -> dict[str, Any]:
    try:
        data = orjson.loads(text)
    except orjson.JSONDecodeError as error:
        raise FieldError("", f"not JSON: {error.msg} at character {error.pos + 1}") from None
    if not isinstance(data, dict):
        raise FieldError("", "not a JSON object")
    return data


def event_data(event: Event) -> dict[str, Any]:
    """The event as plain JSON values, without the fields that hold their default."""
    # As `model_dump`, whose wrapper costs half as much again on a small event.
    return {"type": event.type, **event.__pydantic_serializer__.to_python(event, mode="json", exclude_defaults=True)}


def dump_event(event: Event) -> bytes:
    """One line of a log, without its newline."""
    return orjson.dumps(event_data(event))


def apply_order(event: Event) -> tuple[float, int]:
    """Sort stably by this key: events that tie keep their order of arrival."""
    return event.at.timestamp(), TYPE_ORDER[event.type]
