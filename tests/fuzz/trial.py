"""One input through one parser, and what must hold of the outcome."""

import warnings
from pathlib import Path
from random import Random

from schemas.codec import dump_event, parse_event
from streams.errors import InputError
from tests.fuzz.mutations import mutated
from tests.fuzz.targets import TARGETS

_MOST_EVENTS_PARSED_BACK = 60


def encoded(seed: dict[str, str]) -> dict[str, bytes]:
    return {file: text.encode() for file, text in seed.items()}


def numbered_input(target: str, number: int) -> dict[str, bytes]:
    """Return a seed with one file spoilt. The same number always gives the same files."""
    random = Random(f"{target} {number}")
    seed = random.choice(TARGETS[target].seeds)
    file = random.choice(list(seed))
    return encoded(seed) | {file: mutated(file, seed[file], random)}


def refusal(target: str, files: dict[str, bytes], folder: Path) -> str | None:
    """Return the message that refuses the files, or None if they are read. Any other outcome raises."""
    paths = [folder / file for file in files]
    for path in paths:
        path.write_bytes(files[path.name])
    try:
        with warnings.catch_warnings(action="error"):
            events = list(TARGETS[target].read(paths) or ())
    except InputError as error:
        if not any(place in str(error) for place in (*files, str(folder), *TARGETS[target].places)):
            raise AssertionError(f"names no place: {error}") from error
        return str(error)
    finally:
        for path in paths:
            path.unlink()
    for event in events[:: len(events) // _MOST_EVENTS_PARSED_BACK + 1]:
        assert parse_event(dump_event(event)) == event, f"a {event.type} event parses back as another"
    return None
