"""Trading hubs and load aggregation points, from a table with a row for each of their buses."""

import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence

from schemas.base import FieldError, suggestion
from schemas.errors import validated
from schemas.network import Aggregate, Bus, location_names, require_own_name
from streams.sources.user_tables.records import Faults, Record


def read_aggregates(records: Sequence[Record], buses: Mapping[str, Bus], faults: Faults) -> tuple[Aggregate, ...]:
    """Return the sound aggregates. What is wrong with the others is added to `faults`."""
    members: dict[str, dict[str, Record]] = defaultdict(dict)
    count, spellings = len(faults.messages), dict[str, Record]()
    for record in records:
        with faults.gathered():
            name, bus = record.value("id"), record.value("bus")
            # A name that is spelt in two ways would split one aggregate into two with other prices.
            alike = spellings.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), record)
            if (other := alike.value("id")) != name:
                raise record.error("id", f"{name!r} is spelt {other!r} in {alike.place}; use one spelling")
            if bus not in buses:
                raise record.error("bus", f"unknown bus {bus!r}{suggestion(bus, buses)}")
            if (first := members[name].setdefault(bus, record)) is not record:
                raise record.error("bus", f"{bus!r} is already a member of {name!r} in {first.place}")
            if (weight := record.value("weight")) < 0 or weight > 1e9:
                raise record.error("weight", f"{name!r} gives bus {bus!r} {weight:g}, which is not from 0 to 1e9")
    if len(faults.messages) > count:
        return ()
    aggregates, taken = [], location_names(buses.values())
    for name, rows in members.items():
        with faults.gathered():
            aggregates.append(_aggregate(name, rows, taken))
    return tuple(aggregates)


def _aggregate(name: str, rows: Mapping[str, Record], taken: Mapping[str, str]) -> Aggregate:
    first, weights = next(iter(rows.values())), {bus: record.value("weight") for bus, record in rows.items()}
    saying = [record for record in rows.values() if record.has("settles_load")]
    settles_load = saying[0].value("settles_load") if saying else True
    for record in saying:
        if record.value("settles_load") != settles_load:
            raise record.error("settles_load", f"{name!r} has the opposite in {saying[0].place}")
    try:
        require_own_name("id", name, taken)
        return validated(Aggregate, {"id": name, "weights": weights, "settles_load": settles_load})
    except FieldError as error:
        raise first.error("id" if error.field == "id" else "weight", error.reason) from None
