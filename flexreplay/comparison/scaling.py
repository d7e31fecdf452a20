"""Multiply load, bids, wind, solar or limits by a factor. docs/guide/what-if.md lists what each one reaches."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self, TypeVar

from pydantic import BaseModel, Field, model_validator

from clearing.book.catalog import Catalog
from flexreplay.comparison.selection import Places, Search, Selection
from schemas.base import SYSTEM, FieldError
from schemas.day_ahead import DemandBid
from schemas.events import Bid, Event, Forecast, History, Network, Outage, Resource, Rules
from schemas.settlement import Meter

Model = TypeVar("Model", bound=BaseModel)
_LINES = ("branches", "dc_lines", "transfers", "interfaces")


class Scale(Selection):
    what: Literal["load", "bids", "commitment_costs", "wind", "solar", "limits"]
    by: float = Field(strict=True, ge=0, le=1000)

    @property
    def is_of_lines(self) -> bool:
        return self.what == "limits" and not (self.resource or self.technology)

    @model_validator(mode="after")
    def _selectors_suit(self) -> Self:
        if self.branch and not self.is_of_lines:
            raise FieldError("branch", "narrows only limits, and not together with resource or technology")
        if self.what == "load" and (self.resource or self.technology):
            raise FieldError("resource" if self.resource else "technology", "load is narrowed by area or bus")
        if self.what == "limits" and not self.by:
            raise FieldError("by", "must be above 0 for limits; take a line or a resource out with `outages`")
        return self


@dataclass(frozen=True)
class Scaling:
    """The change that one entry of `scale` makes. `place` names the entry in errors."""

    scale: Scale
    place: str = "scale"
    settings: Mapping[str, Any] = field(default_factory=dict)

    def __call__(self, events: Iterable[Event]) -> Iterator[Event]:
        search, what, by = Search(self.scale), self.scale.what, self.scale.by
        followed = search.follow(events)
        if what == "load":
            things, changed = "load", _load(followed, search, by)
        elif what == "bids":
            things, changed = "energy bid", _bids(followed, search, by, self.settings)
        elif what == "commitment_costs":
            things, changed = "commitment cost", _commitment_costs(followed, search, by)
        elif self.scale.is_of_lines:
            things, changed = "line with a limit", _lines(followed, search, by)
        elif what == "limits":
            things, changed = "resource", _resources(followed, search, by, None)
        else:
            things, changed = f"{what} resource", _resources(followed, search, by, what)
        yield from changed
        search.require_found(self.place, things)


Followed = Iterable[tuple[Event, Places]]


def _load(events: Followed, search: Search, by: float) -> Iterator[Event]:
    """An area's load is spread by shares, so a bus's load is scaled through its share and the area's total."""
    shares: dict[tuple[str, str], dict[str, float]] = {}
    factors: dict[tuple[str, str], float] = {}
    for event, places in events:
        if isinstance(event, Network):
            weights: dict[str, float] = {}
            for area, own in _load_shares(event).items():
                chosen = {bus: share for bus, share in own.items() if share and search.selects(places.of_buses(bus))}
                part = sum(chosen.values()) / (sum(own.values()) or 1)
                shares[event.market, area] = chosen
                factors[event.market, area] = by if part == 1 else 1 + (by - 1) * part
                if 0 < part < 1:
                    weights |= own | {bus: share * by for bus, share in chosen.items()}
            is_whole = all(factors[event.market, area] == by for area in places.area_of.values())
            factors[event.market, SYSTEM] = by if is_whole else 1
            buses = (bus.model_copy(update={"load_share": weights.get(bus.id, bus.load_share)}) for bus in event.buses)
            yield event.model_copy(update={"buses": tuple(buses)})
        elif isinstance(event, History):
            yield event.model_copy(update={"load": _mw_times(event.load, factors[event.market, event.area])})
        elif not isinstance(event, Forecast | Meter | DemandBid):
            yield event
        elif event.bus:
            yield _mw_times(event, by) if search.takes(places.of_buses(event.bus)) else event
        elif event.area:
            if chosen := shares[event.market, event.area]:
                search.takes(places.of_buses(*chosen))
            yield _mw_times(event, factors[event.market, event.area])
        else:  # a resource's, or the meter of a demand bidder, which has no place of its own
            yield _mw_times(event, factors[event.market, SYSTEM]) if getattr(event, "party", None) else event


def _load_shares(network: Network) -> dict[str, dict[str, float]]:
    by_area: dict[str, dict[str, float]] = defaultdict(dict)
    for bus in network.buses:
        by_area[bus.area][bus.id] = bus.load_share or 0
    return {area: own if any(own.values()) else dict.fromkeys(own, 1.0) for area, own in by_area.items()}


def _bids(events: Followed, search: Search, by: float, settings: Mapping[str, Any]) -> Iterator[Event]:
    catalogs: dict[str, Catalog] = defaultdict(lambda: Catalog(settings))
    for event, places in events:
        if isinstance(event, Rules):
            catalogs[event.market].admit(event)
        if isinstance(event, Bid) and event.energy and search.takes(places.of_resource(event.resource)):
            limits = catalogs[event.market].settings.bids
            steps = tuple((mw, min(max(price * by, limits.floor), limits.cap)) for mw, price in event.energy)
            yield event.model_copy(update={"energy": steps})
        else:
            yield event


def _commitment_costs(events: Followed, search: Search, by: float) -> Iterator[Event]:
    for event, places in events:
        update: dict[str, Any] = {}
        if isinstance(event, Bid) and (event.min_load_cost or event.startup_cost):
            if search.takes(places.of_resource(event.resource)):
                update = {
                    "min_load_cost": event.min_load_cost * by,
                    "startup_cost": event.startup_cost * by,
                    "hot_startup_costs": tuple((off_min, cost * by) for off_min, cost in event.hot_startup_costs),
                }
        elif isinstance(event, Resource) and event.transitions and search.takes(places.of_resource(event.id)):
            update["transitions"] = tuple(one.model_copy(update={"cost": one.cost * by}) for one in event.transitions)
        yield event.model_copy(update=update) if update else event


def _lines(events: Followed, search: Search, by: float) -> Iterator[Event]:
    for event, places in events:
        if isinstance(event, Network):
            update = {
                group: tuple(
                    _mw_times(line, by) if line.limit_mw is not None and search.takes(places.lines[line.id]) else line
                    for line in getattr(event, group)
                )
                for group in _LINES
            }
            yield event.model_copy(update=update)
        elif isinstance(event, Outage) and (name := event.branch or event.transfer) and event.available_mw:
            yield _mw_times(event, by) if search.takes(places.lines[name]) else event
        else:
            yield event


def _resources(events: Followed, search: Search, by: float, kind: str | None) -> Iterator[Event]:
    """The whole plant grows, so that neither its capacity nor its bid clips the scaled forecast."""
    for event, places in events:
        name = event.id if isinstance(event, Resource) else getattr(event, "resource", None)
        if name and kind in (None, places.resources[name].kind) and search.takes(places.of_resource(name)):
            yield _mw_times(event, by)
        elif isinstance(event, History):
            update = {
                source: _mw_times(errors, 1 + (by - 1) * _share_of_capacity(places, search, source, event.area))
                for source in ("wind", "solar")
                if kind in (None, source) and (errors := getattr(event, source))
            }
            yield event.model_copy(update=update)
        else:
            yield event


def _share_of_capacity(places: Places, search: Search, kind: str, area: str) -> float:
    plants = [
        plant
        for plant in places.resources.values()
        if plant.kind == kind and area in (SYSTEM, places.area_of.get(plant.bus))
    ]
    selected_mw = sum(plant.pmax_mw for plant in plants if search.selects(places.of_resource(plant.id)))
    return selected_mw / (sum(plant.pmax_mw for plant in plants) or 1)


def _mw_times(model: Model, by: float) -> Model:
    """Multiply each field in MW or MW a minute, and the MW of an energy curve. A DC line's fixed loss is no limit."""
    if by == 1:
        return model
    update: dict[str, Any] = {}
    for name, value in model.__dict__.items():
        if value is None or name == "fixed_loss_mw":
            continue
        if name == "mw" or name.endswith(("_mw", "_mw_per_min")):
            is_series = isinstance(value, tuple)
            update[name] = tuple(mw and mw * by for mw in value) if is_series else value * by
        elif name == "energy":
            steps = tuple((mw * by, price) for mw, price in value)
            update[name] = steps if by else ()
        elif name in ("configurations", "ramp_ranges"):
            update[name] = tuple(_mw_times(part, by) for part in value if by or name == "configurations")
    if isinstance(model, DemandBid) and not by:
        update["self_schedule_mw"] = 0.0  # a bid must ask for something
    return model.model_copy(update=update)
