"""From a user's tables to a log's events, checked against each other."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, tzinfo
from pathlib import Path

from clearing.book.catalog import Catalog
from schemas.base import FieldError
from schemas.codec import apply_order
from schemas.events import Bid, Event, Network, Outage, Resource, Schedule, Span, Telemetry
from schemas.settings import resolve
from streams.errors import InputError
from streams.sources.case_times import DEFINED_AT
from streams.sources.gridstatus.events import Frames
from streams.sources.mapping import NameMap
from streams.sources.notes import Notes, listed
from streams.sources.reading.spellings import DateOrder, DecimalMark
from streams.sources.user_tables import facts, fleet
from streams.sources.user_tables.columns import FORECASTS, OUTAGES, WIDE_FORECASTS
from streams.sources.user_tables.conventions import note_conventions, set_conventions
from streams.sources.user_tables.files import read_tables
from streams.sources.user_tables.forecasts import Forecasts
from streams.sources.user_tables.grid import Grid
from streams.sources.user_tables.ramp_ranges import with_ramp_ranges
from streams.sources.user_tables.records import Faults, Record, UserTable
from streams.sources.user_tables.unit_costs import UnitCosts

Placed = tuple[Record, Event]
_NEVER = datetime.max.replace(tzinfo=UTC)
_WIDEST_BID_LIMITS = {"bids.floor": -1e9, "bids.cap": 2000}  # the replay's own settings are not known yet


def import_events(
    files: Sequence[Path],
    zone: tzinfo,
    names: NameMap,
    notes: Notes,
    *,
    with_network: bool | None = True,
    date_order: DateOrder | None = None,
    decimal_mark: DecimalMark | None = None,
) -> list[Event]:
    """The events in the order in which they apply. Raises one `InputError` that names every bad row.

    If `with_network` is None, there is a network only where a table lists part of one.
    """
    faults = Faults()
    frames = Frames(zone, names, notes, date_order, decimal_mark)
    sources = read_tables(files, zone, names, notes, faults, frames)
    set_conventions(sources, date_order, decimal_mark)
    has_unreadable_table = bool(faults.messages)
    records: dict[str, list[Record]] = defaultdict(list)
    for source in sources:
        records[source.kind.name] += source.records
        for error in source.misshapen:
            faults.add(error)
    costs = UnitCosts()
    if has_unreadable_table:  # rows are judged by themselves, or they would be blamed for what that table defines
        _fleet_events(records, costs, faults)
        _refuse(sources, faults)
    if not any(records.values()) and not frames:
        faults.refuse()
        place = f"{listed(list(map(str, files)), 5)}: " if files else ""
        reason = f"{place}no table with rows was found; `flexreplay init` writes some"
        raise InputError("\n  ".join([reason, *notes.left_out]))
    listing = [row for kind in ("buses", "branches", "dc_lines", "transfers", "aggregates") for row in records[kind]]
    if with_network is None:
        with_network = bool(listing)
    if not with_network and listing:
        raise InputError(f"{listing[0].source.table.label}: is part of a network, and --no-network writes none")

    fault_count = len(faults.messages)
    grid = Grid(records if with_network else defaultdict(list), faults)
    grid_is_sound = len(faults.messages) == fault_count
    placed = with_ramp_ranges(_fleet_events(records, costs, faults), records, faults)
    resources = {event.id: event for _, event in placed if isinstance(event, Resource)}
    named = {record.value("id") for record in records["resources"] if record.has("id")}
    placed += _row_events(records, resources, faults)

    forecasts = Forecasts({"area": grid.areas, "bus": grid.buses_unlike_areas, "resource": named}, faults)
    for source in sources:
        with faults.gathered():
            if source.kind is FORECASTS:
                forecasts.read_long(source)
            elif source.kind is WIDE_FORECASTS:
                forecasts.read_wide(source, notes)
            elif source.kind is OUTAGES:
                facts.require_clear_outage_size(source)
    grid.take_in_loads(forecasts.names("area"), forecasts.names("bus"))
    placed = _without_repeats(placed, notes, faults) + list(forecasts.events(notes))
    placed.sort(key=lambda pair: _order(pair[1]))
    network = grid.network() if grid_is_sound else None
    if network is not None:
        _check_references(network, placed, named, faults)
    _refuse(sources, faults)

    events = ([network] if network else []) + [event for _, event in placed]
    if frames:
        events = sorted([*events, *frames.events(resources, list(grid.buses.values()))], key=apply_order)
    _note_tables(sources, zone, notes)
    costs.note({event.resource for event in events if isinstance(event, Bid)}, notes)
    _note_market(events, grid, notes)
    return events


def _refuse(sources: Sequence[UserTable], faults: Faults) -> None:
    if faults.messages:
        for source in sources:
            source.check_cells(faults)
    faults.refuse()


def _fleet_events(records: dict[str, list[Record]], costs: UnitCosts, faults: Faults) -> list[Placed]:
    """Resources and bids. A bid that always holds replaces the one worked out from fuel."""
    placed: list[Placed] = []
    for record in records["resources"]:
        with faults.gathered():
            placed += [(record, event) for event in fleet.resource_events(record, costs)]
    bids = list(fleet.bid_events(records["bids"], faults, costs))
    standing = {bid.resource for _, bid in bids if bid.at == bid.start == DEFINED_AT and bid.end is None}
    self_scheduled = {event.resource for _, event in placed if isinstance(event, Bid) and event.self_schedule_mw}
    replaced = (standing & costs.prices.keys()) - self_scheduled  # these conflict, and are named as repeats
    for name in sorted(replaced):
        costs.give_way(name)
    kept = [(record, event) for record, event in placed if not (isinstance(event, Bid) and event.resource in replaced)]
    return [*kept, *bids]


def _row_events(records: dict[str, list[Record]], resources: dict[str, Resource], faults: Faults) -> list[Placed]:
    readers: dict[str, Callable[[Record], Event]] = {
        "outages": lambda record: facts.outage(record, resources),
        "schedules": facts.schedule,
        "requirements": facts.requirement,
        "telemetry": facts.telemetry,
    }
    placed = []
    for kind, read in readers.items():
        for record in records[kind]:
            with faults.gathered():
                placed.append((record, read(record)))
    return placed


def _order(event: Event) -> tuple[float, int, datetime, float]:
    """Of events with one `at` the last wins, so a later start, and then a shorter span, must come last."""
    start, end = getattr(event, "start", event.at), getattr(event, "end", None) or _NEVER
    return (*apply_order(event), start, -end.timestamp())


def _identity(event: Event) -> tuple[str, tuple[object, ...]]:
    """The field to blame, and what two events must share for one to hide the other wholly."""
    if isinstance(event, Resource | Outage):
        return "id", (event.id,)
    if isinstance(event, Span):
        return event.key_fields[0], (*event.key, event.start, event.end)
    assert isinstance(event, Telemetry)
    return "resource", (event.resource,)


def _without_repeats(placed: list[Placed], notes: Notes, faults: Faults) -> list[Placed]:
    kept: dict[tuple[object, ...], Placed] = {}
    for record, event in placed:
        field, identity = _identity(event)
        first_record, first = kept.setdefault((event.type, event.at, *identity), (record, event))
        if first != event:
            faults.add(record.error(field, f"{identity[0]!r} has a different {event.type} in {first_record.place}"))
        elif first is not event:
            notes.left_out.append(f"{record.place}: repeats the {event.type} of {first_record.place}.")
    return list(kept.values())


def _check_references(network: Network, placed: list[Placed], named: set[str], faults: Faults) -> None:
    catalog = Catalog(_WIDEST_BID_LIMITS)
    catalog.admit(network)
    unsound = set(named)  # a bad resource's row is named once, and not again for each row that refers to it
    for record, event in placed:
        resource = getattr(event, "resource", None)
        if resource is not None and (not named or resource in unsound):
            continue
        try:
            catalog.admit(event)
        except FieldError as error:
            faults.add(fleet.bid_error(record, error))
        else:
            if isinstance(event, Resource):
                unsound.remove(event.id)


def _note_tables(sources: Sequence[UserTable], zone: tzinfo, notes: Notes) -> None:
    for source in sources:
        label, count = source.table.label, len(source.records)
        notes.read.append(f"{label}: {count:,} row{'s' * (count != 1)} of {source.kind.name}.")
        note_conventions(source, notes)
        if source.total:
            notes.left_out.append(f"{source.total.place}: is a row of totals.")
        unread = [repr(name) + source.hint(name) if name else "one with no name" for name in source.unread]
        if unread:
            notes.left_out.append(f"{label}: columns that were not read: {', '.join(unread)}.")
    if any(source.assumed_zone for source in sources):
        notes.assumed.append(f"Times without an offset are in {zone} (--timezone).")
    foreseen = {
        source.kind.name
        for source in sources
        if "at" in source.kind.columns and not all(record.has("at") for record in source.records)
    }
    if foreseen:
        notes.assumed.append(f"Rows with no `at` are known to every run in advance: {', '.join(sorted(foreseen))}.")


def _note_market(events: Sequence[Event], grid: Grid, notes: Notes) -> None:
    if not grid.buses:
        notes.assumed.append("The log has no network: replay it with one that defines the names that it uses.")
    elif not grid.is_listed:
        buses, areas = listed(list(grid.buses)), listed(sorted(grid.areas))
        notes.assumed.append(f"No table lists the buses, so they are: {buses}. Areas: {areas}.")
    offered = {event.resource for event in events if isinstance(event, Bid | Schedule)}
    if idle := [event.id for event in events if isinstance(event, Resource) and event.id not in offered]:
        notes.assumed.append(f"With no bid or schedule, these are unavailable: {listed(idle)}.")
        notes.assumed.append("To offer one, give it a `price`; to make it run, give it a `self_schedule_mw`.")
    limits = resolve({}).bids
    bids = (event for event in events if isinstance(event, Bid))
    if beyond := {bid.resource for bid in bids for _, price in bid.energy if not limits.floor <= price <= limits.cap}:
        notes.assumed.append(
            f"The replay will set bids.floor or bids.cap, as these bid outside {limits.floor:g} to {limits.cap:g} "
            f"$/MWh: {listed(sorted(beyond))}."
        )
