"""The costs in a table of resources: the bids that they make, and the terms that they lend to other bids."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from schemas.events import Resource
from streams.sources.notes import Notes, listed

FUEL_FIELDS = (
    "heat_rate_mmbtu_per_mwh",
    "fuel_price_per_mmbtu",
    "fuel_cost_per_mmbtu",
    "fuel_cost_per_mwh",
    "vom_per_mwh",
)
_BURN_NO_FUEL = ("solar", "wind", "hydro")


@dataclass
class UnitCosts:
    terms: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By resource, the start and minimum-load costs for bids that give none."""
    prices: dict[str, float] = field(default_factory=dict)
    """By resource, the $/MWh worked out from fuel and VOM."""
    _assumed: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))
    _left_out: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))

    def read(
        self, resource: Resource, price: float | None, fuel: dict[str, float], terms: dict[str, Any]
    ) -> float | None:
        """Keep the resource's terms, and return the price of its standing bid if it has one."""
        self.terms[resource.id] = terms
        if not fuel:
            return price
        if price is not None:
            self._left_out["Heat rate, fuel and VOM, where a price stands beside them"][resource.id] = None
            return price
        if (fuel_per_mwh := _fuel_per_mwh(resource, fuel)) is None:
            why = "Fuel and VOM that make no bid, which needs both a heat rate and a fuel price, or a price"
            self._left_out[why][resource.id] = None
            return None
        price = self.prices[resource.id] = round(fuel_per_mwh + fuel.get("vom_per_mwh", 0), 9)
        if "vom_per_mwh" not in fuel:
            self._assumed["VOM is 0 where none is given"][resource.id] = None
        if "min_load_cost" not in terms and resource.pmin_mw > 0:
            terms["min_load_cost"] = round(price * resource.pmin_mw, 9)
            self._assumed["Minimum load costs pmin_mw at the price of fuel and VOM"][resource.id] = None
        return price

    def lent_to(self, bid: dict[str, Any]) -> dict[str, Any]:
        """The resource's terms that this bid does not give itself. Hot starts go with their cold one."""
        own = {*bid, "hot_startup_costs"} if "startup_cost" in bid else set(bid)
        lent = {name: value for name, value in self.terms.get(bid["resource"], {}).items() if name not in own and value}
        if lent:
            what = "Bids with no start or minimum-load cost take that of the table of resources"
            self._assumed[what][bid["resource"]] = None
        return lent

    def give_way(self, resource: str) -> None:
        del self.prices[resource]
        self._left_out["Heat rate, fuel and VOM, where a bid always holds"][resource] = None

    def note(self, bidders: set[str], notes: Notes) -> None:
        if self.prices:
            prices = listed([f"{name} ${price:,.2f}/MWh" for name, price in self.prices.items()])
            notes.assumed.append(f"Where no other bid holds, these bid heat rate x fuel price + VOM: {prices}.")
        if unused := [name for name, terms in self.terms.items() if any(terms.values()) and name not in bidders]:
            notes.left_out.append(f"Start and minimum-load costs of resources with no bid here: {listed(unused)}.")
        for lines, names_by_remark in ((notes.assumed, self._assumed), (notes.left_out, self._left_out)):
            lines.extend(f"{remark}: {listed(list(names))}." for remark, names in names_by_remark.items())


def _fuel_per_mwh(resource: Resource, fuel: dict[str, float]) -> float | None:
    heat_rate, fuel_price, price_called_cost, fuel_cost, vom = map(fuel.get, FUEL_FIELDS)
    fuel_price = price_called_cost if fuel_price is None else fuel_price
    if resource.kind == "storage":  # one price would be both what it pays to charge and what it asks to discharge
        return None
    if fuel_cost is not None:
        return fuel_cost
    if heat_rate and fuel_price is not None:
        return heat_rate * fuel_price
    return 0 if resource.kind in _BURN_NO_FUEL and vom is not None else None
