"""The names and settings that a market knows, against which an event is checked without clearing anything."""

from collections.abc import Collection, Mapping
from datetime import datetime
from typing import Any

import orjson

from clearing.book.market_limits import require_network_within_limits, require_room_for_resource
from clearing.core.tolerances import MW_TOLERANCE
from schemas import events
from schemas.base import SYSTEM, FieldError, suggestion
from schemas.capacity import DESIGN_PRODUCT_SIGNS, DESIGN_PRODUCTS, CapacityBid
from schemas.day_ahead import TradeBid
from schemas.settings import Settings, merged, resolve
from schemas.stages import require_configuration

_GO_ON = "to clear the log without such bids, pass --skip-invalid"


class Catalog:
    """Admits one market's events, in the order in which they apply."""

    def __init__(self, overrides: Mapping[str, Any] | None = None) -> None:
        """`overrides` are settings that win over those of `rules` events."""
        self._overrides: dict[str, Any] = orjson.loads(orjson.dumps(merged(overrides or {})))
        self._rules: dict[str, Any] = {}
        self._buses: set[str] = set()
        self._areas: set[str] = set()
        self._branches: set[str] = set()
        self._transfers: set[str] = set()
        self._resources: dict[str, dict[str, Any]] = {}
        self._load_end_s = 0.0
        self._bus_in_two_aggregates: tuple[str, str, str] | None = None
        self.settings: Settings = resolve(self._overrides)

    @property
    def final_clock_s(self) -> float:
        """By this time, every run that the events so far call for has started."""
        return self.settings.end.timestamp() if self.settings.end else self._load_end_s

    @property
    def start_by_rules(self) -> datetime | None:
        """The `start` that `rules` events give, whatever overrides it."""
        return resolve({"start": self._rules.get("start")}).start

    def override(self, overrides: Mapping[str, Any]) -> None:
        self._overrides = orjson.loads(orjson.dumps(merged(self._overrides, overrides)))
        self.settings = resolve(self._rules, self._overrides)

    def check(self, event: events.Event) -> None:
        """Raise `FieldError` if the event does not fit what is known."""
        self._check_references(event)
        match event:
            case events.Rules():
                self._check_rules(event)
            case events.Network():
                require_network_within_limits(event)
                self._check_network(event)
            case events.Resource() if event.id not in self._resources:
                require_room_for_resource(event, len(self._resources))
            case events.Bid():
                self._check_bid(event)
            case TradeBid():
                self._check_trade_bid(event)
            case CapacityBid() if event.product in DESIGN_PRODUCT_SIGNS:
                self._check_design_bid(event)

    def admit(self, event: events.Event) -> None:
        """Note what the event defines, or raise `FieldError` and change nothing."""
        self.check(event)
        match event:
            case events.Rules():
                self._rules = orjson.loads(orjson.dumps(self._rules_with(event)))
                self.settings = resolve(self._rules, self._overrides)
            case events.Network():
                self._buses = {bus.id for bus in event.buses}
                self._areas = {bus.area for bus in event.buses}
                self._branches = {line.id for line in event.branches} | {line.id for line in event.dc_lines}
                self._transfers = {path.id for path in event.transfers}
                self._bus_in_two_aggregates = event.bus_in_two_load_aggregates()
            case events.Resource():
                self._resources[event.id] = {"bus": event.bus, "pmin_mw": event.pmin_mw, "kind": event.kind}
                if event.configurations:
                    self._resources[event.id]["configurations"] = {c.id: c.pmin_mw for c in event.configurations}
            case events.Forecast(resource=None):
                self._load_end_s = max(self._load_end_s, event.end_s)

    def _rules_with(self, event: events.Rules) -> dict[str, Any]:
        """A period that starts as the last one ends extends it: the next day's log must not cancel today's runs."""
        rules = merged(self._rules, event.settings)
        start, earlier_end = event.settings.get("start"), self._rules.get("end")
        if start and earlier_end and resolve({"start": start}).start == resolve({"end": earlier_end}).end:
            rules["start"] = self._rules.get("start")
        return rules

    def _check_rules(self, event: events.Rules) -> None:
        try:
            settings = resolve(self._rules, event.settings, self._overrides)
        except FieldError as clash:
            try:
                resolve(self._rules, event.settings)
            except FieldError:
                raise clash from None
            why = f"{clash.reason}. These rules are sound alone, but clash with the settings that override them"
            raise FieldError(clash.field, why) from None
        _require_one_load_price("settlement.load_at_aggregate", settings, self._bus_in_two_aggregates)

    def _check_references(self, event: events.Event) -> None:
        fields = event.__dict__
        known: Collection[str]
        for field, known in (
            ("resource", self._resources),
            ("bus", self._buses),
            ("branch", self._branches),
            ("area", self._areas),
            ("transfer", self._transfers),
        ):
            name = fields.get(field)
            is_system = field == "area" and name == SYSTEM and not isinstance(event, events.Forecast | TradeBid)
            if name is not None and name not in known and not is_system:
                raise _unknown(field, field, name, known)
        for index, name in enumerate(fields.get("resources", ())):
            if name not in self._resources:
                raise _unknown(f"resources[{index}]", "resource", name, self._resources)
        if configuration := fields.get("configuration"):
            known = self._resources[fields["resource"]].get("configurations", ())
            require_configuration("configuration", fields["resource"], configuration, known)
        if event.resource_kinds and (name := fields.get("resource")):
            kind = self._resources[name].get("kind", event.resource_kinds[0])
            if kind not in event.resource_kinds:
                raise FieldError("resource", f"{name!r} is {kind}, not {' or '.join(event.resource_kinds)}")

    def _check_network(self, network: events.Network) -> None:
        buses = {bus.id for bus in network.buses}
        for name, resource in self._resources.items():
            if resource["bus"] not in buses:
                raise FieldError("buses", f"lacks {resource['bus']!r}, where resource {name!r} is")
        _require_one_load_price("aggregates", self.settings, network.bus_in_two_load_aggregates())

    def _check_bid(self, bid: events.Bid) -> None:
        pmin_mw = self._resources[bid.resource]["pmin_mw"]
        if configurations := self._resources[bid.resource].get("configurations"):
            if bid.configuration is None:
                reason = f"{bid.resource!r} bids by configuration: give one of {', '.join(configurations)}"
                raise FieldError("configuration", reason)
            pmin_mw = configurations[bid.configuration]
        for index, (to_mw, price) in enumerate(bid.energy):
            if to_mw < pmin_mw - MW_TOLERANCE:
                reason = f"{bid.resource!r} has a step that ends at {to_mw:g} MW, below its pmin_mw of {pmin_mw:g}"
                raise FieldError(f"energy[{index}]", reason)
            self._check_price(f"energy[{index}]", bid.resource, price)

    def _check_price(self, field: str, bidder: str, price: float) -> None:
        limits = self.settings.bids
        if not limits.floor <= price <= limits.cap:
            raise FieldError(field, f"{bidder!r} bids {price:g}, outside {limits.floor:g} to {limits.cap:g} $/MWh")

    def _check_trade_bid(self, bid: TradeBid) -> None:
        if self.settings.day_ahead.design == "none":
            reason = f"the {bid.type} of {bid.party!r} needs a day-ahead market, and day_ahead.design is 'none'"
            raise FieldError("type", f"{reason}; {_GO_ON}")
        for index, (_, price) in enumerate(bid.energy):
            self._check_price(f"energy[{index}]", bid.party, price)

    def _check_design_bid(self, bid: CapacityBid) -> None:
        design, offer = self.settings.day_ahead.design, f"{bid.resource!r} bids {bid.product}"
        if bid.product.startswith("imbalance_5min"):
            whole = bid.product.replace("_5min", "")
            raise FieldError("product", f"{offer}, which takes no bids of its own: bid {whole}")
        if bid.product not in DESIGN_PRODUCTS[design]:
            raise FieldError("product", f"{offer}, which day_ahead.design {design!r} does not buy; {_GO_ON}")
        if bid.price > (cap := self.settings.bids.cap):
            raise FieldError("price", f"{offer} at {bid.price:g}, above the cap of {cap:g}")

    def save(self) -> dict[str, bytes]:
        """Return the state in named parts, so that a checkpoint can write only those that changed."""
        names = [sorted(self._buses), sorted(self._areas), sorted(self._branches), self._resources]
        shared = self._bus_in_two_aggregates
        return {
            **({"catalog/aggregates": orjson.dumps(shared)} if shared else {}),
            "catalog/names": orjson.dumps(names),
            "catalog/transfers": orjson.dumps(sorted(self._transfers)),
            "catalog/rules": orjson.dumps([self._overrides, self._rules, self._load_end_s]),
        }

    @classmethod
    def restore(cls, parts: Mapping[str, bytes]) -> "Catalog":
        catalog = cls()
        catalog._overrides, catalog._rules, catalog._load_end_s = orjson.loads(parts["catalog/rules"])
        buses, areas, branches, catalog._resources = orjson.loads(parts["catalog/names"])
        catalog._buses, catalog._areas, catalog._branches = set(buses), set(areas), set(branches)
        catalog._transfers = set(orjson.loads(parts.get("catalog/transfers", b"[]")))
        catalog._bus_in_two_aggregates = orjson.loads(parts.get("catalog/aggregates", b"null"))
        catalog.settings = resolve(catalog._rules, catalog._overrides)
        return catalog


def _require_one_load_price(field: str, settings: Settings, shared: tuple[str, str, str] | None) -> None:
    if shared and settings.settlement.enabled and settings.settlement.load_at_aggregate:
        bus, first, second = shared
        reason = f"bus {bus!r} is in both {first!r} and {second!r}, and its load can settle at only one"
        raise FieldError(field, f"{reason}; give the other `settles_load` false")


def _unknown(field: str, what: str, name: str, known: Collection[str]) -> FieldError:
    hint = suggestion(name, known) if known else f"; no {what} is defined by this event's `at`"
    return FieldError(field, f"unknown {what} {name!r}{hint}")
