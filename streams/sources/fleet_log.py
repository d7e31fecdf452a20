"""The fleet that an existing log defines, for importers that tie their data to it."""

from collections.abc import Sequence
from pathlib import Path

from schemas.events import Resource
from schemas.results import Reject
from streams.errors import InputError
from streams.logs.event_log import read_logs


def read_fleet(logs: Sequence[Path]) -> dict[str, Resource]:
    """The last definition of each resource."""
    fleet = {}
    for logged in read_logs(logs, refuse):
        if isinstance(logged.event, Resource):
            fleet[logged.event.id] = logged.event
    if not fleet:
        raise InputError(f"{', '.join(map(str, logs))}: defines no resource, so it cannot be the fleet")
    return fleet


def refuse(reject: Reject) -> None:
    raise InputError(f"{reject.source}, line {reject.position}: is not an event ({reject.reason})")
