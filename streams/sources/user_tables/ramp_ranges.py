"""Ramp rates by range of output, from a table with one row for each range."""

import re
from collections import defaultdict

from schemas.base import FieldError, suggestion
from schemas.errors import validated
from schemas.events import Event, Resource
from schemas.ramp_ranges import RampRange
from streams.sources.user_tables.records import Faults, Record


def with_ramp_ranges(
    placed: list[tuple[Record, Event]], records: dict[str, list[Record]], faults: Faults
) -> list[tuple[Record, Event]]:
    """The same events, in which each resource has its ranges. Their rows may come in any order."""
    named = {record.value("id") for record in records["resources"] if record.has("id")}
    rows: dict[str, list[tuple[Record, RampRange]]] = defaultdict(list)
    for record in records["ramp_ranges"]:
        with faults.gathered():
            if (name := record.value("resource")) not in named:
                raise record.error("resource", f"{name!r} is in no table of resources{suggestion(name, named)}")
            values = {field: record.value(field) for field in RampRange.model_fields}
            rows[name].append((record, record.build(RampRange, values)))
    placed = list(placed)
    for index, (record, event) in enumerate(placed):
        if isinstance(event, Resource) and event.id in rows:
            with faults.gathered():
                placed[index] = record, _ranged(event, sorted(rows[event.id], key=lambda row: row[1].from_mw))
    return placed


def _ranged(resource: Resource, rows: list[tuple[Record, RampRange]]) -> Resource:
    given = {field: getattr(resource, field) for field in resource.model_fields_set}
    try:
        return validated(Resource, given | {"ramp_ranges": [one for _, one in rows]})
    except FieldError as error:
        place = re.fullmatch(r"ramp_ranges\[(\d+)\]\.(\w+)", error.field)
        index, field = (int(place[1]), place[2]) if place else (0, "resource")
        raise rows[index][0].error(field, error.reason) from None
