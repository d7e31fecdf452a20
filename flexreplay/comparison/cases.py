"""The cases of a comparison, from the command line."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any

from flexreplay.comparison.figures import CONTRIBUTIONS_NAME, DIFFERENCES_NAME, TABLE_NAME
from flexreplay.overrides import read_overrides
from schemas.settings import merged
from streams.errors import InputError

_NAME = re.compile(r"\w[\w .,=+-]{0,119}(?<![ .])")
_COMMA_BEFORE_KEY = re.compile(r",(?=\s*[\w.]+\s*=)")  # other commas belong to a list
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[]*\])")


def read_cases(
    presets: Sequence[str],
    cases: Sequence[str],
    variations: Sequence[str],
    shared: Mapping[str, Any],
    beside: Iterable[str] = (),
) -> dict[str, dict[str, Any]]:
    """Each case's settings, by name: presets, then named cases, then every combination of the variations.

    The `shared` settings win over a preset, and a case's own win over them. `beside` names a study's cases.
    """
    if presets and shared.get("preset"):
        raise InputError(
            "--preset: the `preset` in --rules or --set would replace it; name presets with --preset alone"
        )
    found = [(name, merged(read_overrides(preset=name), shared)) for name in presets]
    for text in cases:
        name, colon, settings = (part.strip() for part in text.partition(":"))
        if "=" in name and not (colon and "=" in settings):
            raise InputError(f"--case: {text!r} is not NAME:KEY=VALUE,..., as in old:frp.design=zonal")
        own = _settings(f"--case {name}", _COMMA_BEFORE_KEY.split(settings) if settings else [])
        found.append((name, merged(shared, own)))
    for assignments in product(*_choices(variations)) if variations else ():
        name = re.sub(r"[^\w.,=+-]", "_", re.sub(r"[\[\]\"']", "", ",".join(assignments)))
        found.append((name, merged(shared, _settings("--vary", assignments))))
    require_good_names([*beside, *(name for name, _ in found)])
    return dict(found)


def require_good_names(names: Iterable[str], at_least: int = 2) -> None:
    """Refuse names that cannot be distinct folders, even on a file system that ignores letter case."""
    seen: set[str] = set()
    for name in names:
        if not _NAME.fullmatch(name) or name.casefold() in (TABLE_NAME, DIFFERENCES_NAME, CONTRIBUTIONS_NAME):
            raise InputError(
                f"{name!r} cannot name a case's folder: begin with a letter or digit, and use up to 120 of those, "
                "spaces and _.,=+-"
            )
        if name.casefold() in seen:
            raise InputError(f"two cases are named {name!r}")
        seen.add(name.casefold())
    if len(seen) < at_least:
        raise InputError("a comparison needs two cases or more: give --study, --preset, --case or --vary")


def _choices(variations: Sequence[str]) -> Iterator[list[str]]:
    keys = set()
    for text in variations:
        key, equals, values = (part.strip() for part in text.partition("="))
        if not (key and equals):
            raise InputError(f"--vary: {text!r} is not KEY=V1,V2, as in frp.design=zonal,nodal")
        if key in keys:
            raise InputError(f"--vary: {key} is given twice; list its values once, as KEY=V1,V2")
        keys.add(key)
        yield [f"{key}={value.strip()}" for value in _COMMA_OUTSIDE_BRACKETS.split(values)]


def _settings(option: str, assignments: Sequence[str]) -> dict[str, Any]:
    try:
        return read_overrides(assignments=assignments)
    except InputError as error:
        raise InputError(f"{option}: {str(error).removeprefix('--set: ')}") from None
