"""The network, its outages and its settings."""

from collections.abc import Collection, Mapping
from typing import Literal, Self

from pydantic import Field, model_validator

from schemas.base import SYSTEM, FieldError, Name, NonNegative, Number, Positive, Strict, suggestion
from schemas.event import Event, Span, require_distinct, require_one_of

OWN_SCENARIOS = ("base", "up", "down")
"""The scenarios of the constraints table that are not contingencies."""


class Bus(Strict):
    id: Name = Field(description="The bus's name.")
    area: Name = Field("main", description="Its balancing authority area. `SYSTEM` is reserved for all areas together.")
    load_share: NonNegative | None = Field(
        None, description="Its weight in the area's load. If no bus of an area has one, all weigh the same."
    )
    latitude: float | None = Field(None, strict=True, ge=-90, le=90, description="Degrees north, for the report's map.")
    longitude: float | None = Field(None, strict=True, ge=-180, le=180, description="Degrees east.")

    @model_validator(mode="after")
    def _has_both_coordinates(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            missing = "latitude" if self.latitude is None else "longitude"
            raise FieldError(missing, f"{self.id!r} has one coordinate without the other")
        return self


class Link(Strict):
    """Something that runs from one bus or area to another."""

    from_: Name = Field(alias="from", description="The bus or area that positive flow leaves.")
    to: Name = Field(description="The bus or area that positive flow reaches.")

    @model_validator(mode="after")
    def _has_two_ends(self) -> Self:
        if self.from_ == self.to:
            raise FieldError("to", f"{self.to!r} is at both ends")
        return self


class Branch(Link):
    id: Name = Field(description="The branch's name.")
    x: Number = Field(description="Reactance, per unit on 100 MVA. Zero joins the two buses.")
    r: Number = Field(0, description="Resistance, per unit on 100 MVA. It is used for losses.")
    limit_mw: NonNegative | None = Field(None, description="The limit in either direction. Unlimited if not given.")
    emergency_limit_mw: NonNegative | None = Field(
        None, description="The limit after a contingency. `limit_mw` if not given."
    )
    tap_ratio: Positive = Field(1, description="A transformer's off-nominal turns ratio. It multiplies `x`.")
    shift_deg: float = Field(
        0, strict=True, ge=-180, le=180, description="A phase shifter's angle. Above 0, it lessens the forward flow."
    )

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.emergency_limit_mw is not None:
            if self.limit_mw is None:
                raise FieldError("emergency_limit_mw", f"{self.id!r} has no limit_mw")
            if self.emergency_limit_mw < self.limit_mw:
                reason = f"{self.id!r} has {self.emergency_limit_mw:g}, below its limit_mw of {self.limit_mw:g}"
                raise FieldError("emergency_limit_mw", reason)
        if self.shift_deg and not self.x:
            raise FieldError("shift_deg", f"{self.id!r} has no reactance, so its buses share one angle")
        return self


class DcLine(Link):
    """A line whose flow the market chooses, from `min_mw` to `limit_mw`. The flow is measured where it is sent."""

    id: Name = Field(description="The line's name, which no branch may have.")
    limit_mw: NonNegative = Field(description="The most flow, measured where it is sent.")
    min_mw: Number | None = Field(None, description="The least flow, 0 for a one-way line. `-limit_mw` if not given.")
    loss_share: float = Field(
        0, strict=True, ge=0, lt=1, description="The part of what is sent that is lost: 0.05 is 5%."
    )
    fixed_loss_mw: NonNegative = Field(0, description="Drawn at `to` while the line is in service, whatever its flow.")
    cost_per_mwh: NonNegative = Field(0, description="Dollars for each MWh sent, in either direction.")

    @property
    def least_mw(self) -> float:
        return -self.limit_mw if self.min_mw is None else self.min_mw

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.least_mw > self.limit_mw:
            raise FieldError("min_mw", f"{self.id!r} has {self.least_mw:g}, above its limit_mw of {self.limit_mw:g}")
        return self


class Transfer(Link):
    limit_mw: NonNegative = Field(description="The limit in this direction.")

    @property
    def id(self) -> str:
        return f"{self.from_}->{self.to}"


class InterfaceBranch(Strict):
    id: Name = Field(description="A branch.")
    weight: Number = Field(
        1, description="Its weight. Use -1 for a branch that is drawn against the interface's direction."
    )


class Interface(Strict):
    """A limit on a weighted sum of branch flows."""

    id: Name = Field(description="The interface's name.")
    branches: tuple[InterfaceBranch, ...] = Field(min_length=1, description="Its members.")
    limit_mw: NonNegative = Field(description="The limit on the weighted sum of their flows.")
    reverse_limit_mw: NonNegative | None = Field(None, description="The limit in reverse. `limit_mw` if not given.")


class Contingency(Strict):
    """Branches that may be lost together."""

    id: Name = Field(description="The contingency's name.")
    branches: tuple[Name, ...] = Field(min_length=1, description="The branches that are lost together.")

    @model_validator(mode="after")
    def _has_its_own_name(self) -> Self:
        if self.id in OWN_SCENARIOS:
            raise FieldError("id", f"{self.id!r} names a scenario that is no contingency")
        return self


class Aggregate(Strict):
    """A trading hub or load aggregation point (LAP). Its price is the weighted mean of its buses'."""

    id: Name = Field(description="The aggregate's name.")
    weights: dict[Name, Number] = Field(
        description="`{bus: weight}`. No weight is negative, and they are scaled to sum to 1."
    )
    settles_load: bool = Field(
        True, description="Whether its buses' load settles at its price, under `settlement.load_at_aggregate`."
    )

    @property
    def members(self) -> list[str]:
        return [bus for bus, weight in self.weights.items() if weight > 0]

    @model_validator(mode="after")
    def _has_a_mean(self) -> Self:
        for bus, weight in self.weights.items():
            if weight < 0:
                raise FieldError(f"weights.{bus}", f"{self.id!r} gives bus {bus!r} the negative weight {weight:g}")
        if not self.members:
            raise FieldError("weights", f"the weights of {self.id!r} sum to 0, so it has no price")
        return self


def location_names(buses: Collection[Bus]) -> dict[str, str]:
    """Return what each name stands for that a price can be at, apart from aggregates."""
    return {bus.area: "an area" for bus in buses} | {bus.id: "a bus" for bus in buses} | {SYSTEM: "all areas"}


def require_own_name(field: str, name: str, taken: Mapping[str, str]) -> None:
    if name in taken:
        raise FieldError(field, f"{name!r} also names {taken[name]}, so it would be ambiguous as a location")


class Network(Event):
    type: Literal["network"] = "network"
    buses: tuple[Bus, ...] = Field(min_length=1, description="At least one bus.")
    branches: tuple[Branch, ...] = Field((), description="AC lines and transformers.")
    dc_lines: tuple[DcLine, ...] = Field((), description="Lines whose flow the market chooses.")
    transfers: tuple[Transfer, ...] = Field(
        (), description="Limits from one area to another. Results name each `FROM->TO`."
    )
    interfaces: tuple[Interface, ...] = Field((), description="Limits on groups of branches.")
    contingencies: tuple[Contingency, ...] = Field(
        (), description="Losses of branches that the dispatch must withstand."
    )
    aggregates: tuple[Aggregate, ...] = Field((), description="Trading hubs and load aggregation points.")

    def bus_in_two_load_aggregates(self) -> tuple[str, str, str] | None:
        """Return a bus whose load could settle at either of two aggregates, and those two, if there is one."""
        owners: dict[str, str] = {}
        for aggregate in self.aggregates:
            for bus in sorted(aggregate.members) if aggregate.settles_load else ():
                if owners.setdefault(bus, aggregate.id) != aggregate.id:
                    return bus, owners[bus], aggregate.id
        return None

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        require_distinct("buses", (bus.id for bus in self.buses))
        require_distinct("branches", [line.id for line in self.branches] + [line.id for line in self.dc_lines])
        require_distinct("transfers", (transfer.id for transfer in self.transfers))
        buses, areas = {bus.id for bus in self.buses}, {bus.area for bus in self.buses}
        if SYSTEM in areas:
            raise FieldError("buses", f"{SYSTEM!r} stands for all areas and cannot name one")
        for field, kind, known in (
            ("branches", "bus", buses),
            ("dc_lines", "bus", buses),
            ("transfers", "area", areas),
        ):
            for index, link in enumerate(getattr(self, field)):
                for end, name in (("from", link.from_), ("to", link.to)):
                    if name not in known:
                        raise FieldError(f"{field}[{index}].{end}", f"unknown {kind} {name!r}{suggestion(name, known)}")
        return self

    @model_validator(mode="after")
    def _groups_known_branches(self) -> Self:
        branches, dc_lines = {line.id for line in self.branches}, {line.id for line in self.dc_lines}
        paths = branches | dc_lines | {transfer.id for transfer in self.transfers}
        require_distinct("interfaces", [*paths, *(interface.id for interface in self.interfaces)])
        require_distinct("contingencies", (contingency.id for contingency in self.contingencies))
        for field, groups in (
            ("interfaces", [[member.id for member in interface.branches] for interface in self.interfaces]),
            ("contingencies", [list(contingency.branches) for contingency in self.contingencies]),
        ):
            for index, names in enumerate(groups):
                place = f"{field}[{index}].branches"
                require_distinct(place, names)
                for name in names:
                    if name in dc_lines:
                        raise FieldError(place, f"{name!r} is a DC line, not a branch")
                    if name not in branches:
                        raise FieldError(place, f"unknown branch {name!r}{suggestion(name, branches)}")
        return self

    @model_validator(mode="after")
    def _aggregates_are_locations(self) -> Self:
        require_distinct("aggregates", (aggregate.id for aggregate in self.aggregates))
        buses = {bus.id for bus in self.buses}
        taken = location_names(self.buses) if self.aggregates else {}
        for index, aggregate in enumerate(self.aggregates):
            require_own_name(f"aggregates[{index}].id", aggregate.id, taken)
            for name in aggregate.weights:
                if name not in buses:
                    reason = f"{aggregate.id!r} has the unknown bus {name!r}{suggestion(name, buses)}"
                    raise FieldError(f"aggregates[{index}].weights.{name}", reason)
        return self


class Outage(Span):
    topics = ("outages",)
    type: Literal["outage"] = "outage"
    id: Name = Field(description="The outage's name. A later event with the same `id` replaces the whole outage.")
    resource: Name | None = Field(
        None, description="A resource. A unit goes offline if less than its `pmin_mw` is left."
    )
    branch: Name | None = Field(
        None,
        description="A branch or a DC line. At 0 MW it leaves the network; above that it stays, with a lower limit.",
    )
    transfer: str | None = Field(None, min_length=1, description="A transfer path, as `FROM->TO`.")
    available_mw: NonNegative = Field(0, description="What is left. Where outages overlap, the lowest holds.")
    cancelled: bool = Field(False, description="Withdraws the outage with this `id`.")

    @model_validator(mode="after")
    def _has_one_subject(self) -> Self:
        require_one_of(self, "resource", "branch", "transfer")
        return self


class NetworkSettings(Strict):
    losses: bool = Field(False, description="Whether losses are served and priced, from each branch's `r`.")
    loss_tolerance_mw: float = Field(
        1e-5,
        ge=1e-6,
        description="How far the losses served may be from those that the flows cause, in a binding interval. "
        "Basis: assumption.",
    )
    advisory_loss_tolerance_mw: float = Field(
        0.1, ge=1e-6, description="The same tolerance in advisory and buffer intervals. Basis: assumption."
    )
    contingencies: Literal["none", "listed", "all"] = Field(
        "listed",
        description="`listed` enforces those of the `network` event, `all` adds each single branch, and `none` "
        "enforces none. Basis: assumption.",
    )
