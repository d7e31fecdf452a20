"""Each resource's technology, from the logs."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from flexreplay.scoring.terms import HUBS, SUPPLIES
from schemas.base import FieldError
from schemas.codec import parse_event
from schemas.resource import Resource
from streams.logs.log_text import read_lines
from streams.tables.replay_record import recorded_logs

_KNOWN = [*(technology for group in SUPPLIES.values() for technology in group), "wind", "solar", "must_take"]
_BY_WORD = {technology.removeprefix("gas_").upper(): technology for technology in _KNOWN}
_MODEL_ID = re.compile(rf"(?:{'|'.join(HUBS.values())})_({'|'.join(_BY_WORD)})\d*")


def technologies_of(resources: Sequence[str], folder: Path, logs: Sequence[Path]) -> dict[str, str]:
    """Look in `logs`, or else in those that the folder records. Failing that, the CAISO model's ids name theirs.

    A resource is left out if its technology is not one of the CAISO model's, since it could belong to any supply.
    """
    if not resources:
        return {}
    found = {name: _BY_WORD[match[1]] for name in resources if (match := _MODEL_ID.fullmatch(name))}
    for log in logs or recorded_logs(folder):
        for _, text in read_lines(log):
            if '"technology"' not in text:  # parsing every bid would take longer than the rest of the score
                continue
            with suppress(FieldError):  # the replay left it out too
                if isinstance(event := parse_event(text), Resource) and event.technology:
                    found[event.id] = event.technology
    return {resource: technology for resource, technology in found.items() if technology in _KNOWN}
