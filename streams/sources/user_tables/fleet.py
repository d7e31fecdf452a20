"""Resources and their bids."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, get_args

from schemas.base import FieldError, suggestion
from schemas.errors import validated
from schemas.events import Bid, Resource, ResourceKind
from streams.errors import InputError
from streams.sources.case_times import DEFINED_AT
from streams.sources.user_tables.columns import START_TIERS, key
from streams.sources.user_tables.records import Faults, Record
from streams.sources.user_tables.unit_costs import FUEL_FIELDS, UnitCosts

_KIND_WORDS = {
    "thermal": "gas,natural gas,ng,coal,oil,diesel,nuclear,biomass,biogas,geothermal,steam,cc,ccgt,ct,ocgt,peaker,"
    "combined cycle,combustion turbine,gas turbine",
    "solar": "pv,solar pv,photovoltaic",
    "wind": "onshore wind,offshore wind",
    "hydro": "water,hydroelectric",
    "storage": "battery,battery storage,energy storage,bess,pumped storage",
    "demand_response": "dr",
    "intertie": "import,tie",
}
_KINDS = {
    key(word): kind for kind in get_args(ResourceKind) for word in (kind, *_KIND_WORDS.get(kind, kind).split(","))
}
_BID_TERMS = ("min_load_cost", "startup_cost", "self_schedule_mw")
_TIER_TERMS = tuple(f"{field}_{tier}" for field in ("off_min", "startup_cost") for tier in START_TIERS)


def bus_of(values: dict[str, Any]) -> str:
    return values.get("bus") or values.get("area") or "main"


def resource_events(record: Record, costs: UnitCosts | None = None) -> list[Resource | Bid]:
    """The resource, and a standing bid for its whole range if the row has a price, or the costs that make one."""
    costs = costs or UnitCosts()
    values = record.values()
    if "bus" in record.source.columns:
        record.value("bus")
    values["bus"] = bus_of(values)
    values.pop("area", None)
    if word := values.get("kind"):
        if key(word) not in _KINDS:
            kinds = get_args(ResourceKind)
            raise record.error("kind", f"{word!r} is none of {', '.join(kinds)}{suggestion(word, kinds)}")
        values["kind"] = _KINDS[key(word)]
        if key(word) != key(values["kind"]):
            values.setdefault("technology", word)
    else:
        values["kind"] = _KINDS.get(key(values.get("technology", "")), "thermal")
    price = values.pop("price", None)
    fuel = {field: values.pop(field) for field in FUEL_FIELDS if field in values}
    terms = {field: values.pop(field) for field in _BID_TERMS if field in values}
    hot_costs = _hot_starts(record, values, "startup_cost", terms.get("startup_cost"))
    hot_times = _hot_starts(record, values, "startup_min", values.get("startup_min"))
    _drop_tiers(record, values)
    resource = record.build(Resource, {"at": DEFINED_AT, "hot_startup_times": hot_times} | values)
    self_schedule = {"self_schedule_mw": terms.pop("self_schedule_mw")} if "self_schedule_mw" in terms else {}
    if terms.get("startup_cost", 0) < 0:  # here, since another table's bid may take it
        raise record.error("startup_cost", f"is {terms['startup_cost']:g}, and cannot be negative")
    price = costs.read(resource, price, fuel, terms | {"hot_startup_costs": hot_costs})
    if price is None and not any(self_schedule.values()):
        return [resource]
    steps = [] if price is None else [(resource.pmax_mw, price)]
    bid = {"at": DEFINED_AT, "start": DEFINED_AT, "resource": resource.id, "energy": steps}
    return [resource, record.build(Bid, bid | costs.terms[resource.id] | self_schedule)]


def _hot_starts(record: Record, values: dict[str, Any], field: str, cold: float | None) -> list[tuple[float, float]]:
    """The numbered tiers of a start-up cost or time, as [under minutes offline, value]."""
    tiers: list[tuple[float, float]] = []
    for tier in reversed([tier for tier in START_TIERS if f"{field}_{tier}" in values]):
        column, limit = f"{field}_{tier}", f"off_min_{tier}"
        until_min, colder = tiers[0] if tiers else (math.inf, cold)
        if colder is None or limit not in values:
            raise record.error(column, f"needs {field if colder is None else limit} beside it")
        if not 0 <= values[column] <= colder:
            raise record.error(column, f"is {values[column]:g}, and must lie from 0 to a colder start's {colder:g}")
        if not 0 < values[limit] < until_min:
            raise record.error(limit, f"is {values[limit]:g} minutes, and must be above 0 and below a colder start's")
        tiers.insert(0, (values[limit], values[column]))
    return tiers


def _drop_tiers(record: Record, values: dict[str, Any]) -> None:
    for tier in START_TIERS:
        off_min, *terms = (values.pop(f"{field}_{tier}", None) for field in ("off_min", "startup_cost", "startup_min"))
        if off_min is not None and terms == [None, None]:
            raise record.error(f"off_min_{tier}", "has no start-up cost or time of its tier beside it")


def bid_events(
    records: Sequence[Record], faults: Faults, costs: UnitCosts | None = None
) -> Iterator[tuple[Record, Bid]]:
    """One bid from all the rows that agree in resource, configuration and times."""
    curves: dict[tuple[tuple[str, Any], ...], list[tuple[Record, dict[str, Any]]]] = defaultdict(list)
    for record in records:
        with faults.gathered():
            values = {"at": DEFINED_AT, "start": DEFINED_AT} | record.values()
            record.value("resource")
            shared = ("resource", "configuration", "at", "start", "end")
            curves[tuple((field, values.get(field)) for field in shared)].append((record, values))
    for heading, rows in curves.items():
        with faults.gathered():
            yield rows[0][0], _bid(dict(heading), rows, costs or UnitCosts())


def bid_error(record: Record, error: FieldError) -> InputError:
    """A fault of a whole bid, placed in the column of its steps where that is the cause."""
    if not error.field.startswith("energy"):
        return record.error(error.field, error.reason)
    field = "price" if "price" in error.reason or "$/MWh" in error.reason else "mw"
    return record.error(field if field in record.source.columns else f"{field}_1", error.reason)


def _bid(bid: dict[str, Any], rows: list[tuple[Record, dict[str, Any]]], costs: UnitCosts) -> Bid:
    steps: list[tuple[float, float, Record, str]] = []
    for record, values in rows:
        suffixes = sorted({"".join(name.partition("_")[1:]) for name in values if name.startswith(("mw", "price"))})
        if not suffixes and "self_schedule_mw" not in values:
            suffixes = ["" if "mw" in record.source.columns else "_1"]  # so that the empty cell is named
        steps += [(record.value(f"mw{end}"), record.value(f"price{end}"), record, end) for end in suffixes]
        for field in (*_BID_TERMS, *_TIER_TERMS):
            if field in values and bid.setdefault(field, values[field]) != values[field]:
                raise record.error(field, f"is {values[field]:g}, but {bid[field]:g} in another row of this bid")
    hot_costs = _hot_starts(rows[0][0], bid, "startup_cost", bid.get("startup_cost"))
    bid |= {"hot_startup_costs": hot_costs} | costs.lent_to(bid)
    _drop_tiers(rows[0][0], bid)
    steps.sort(key=lambda step: step[:2])
    try:
        return validated(Bid, bid | {"energy": [step[:2] for step in steps]})
    except FieldError as error:
        if not error.field.startswith("energy["):
            raise rows[0][0].error(error.field, error.reason) from None
        _, _, record, suffix = steps[int(error.field.removeprefix("energy[").partition("]")[0])]
        reason = f"{error.reason}. A step's MW is where it ends, not its width"
        raise record.error(("price" if error.reason.startswith("prices") else "mw") + suffix, reason) from None
