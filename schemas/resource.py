"""Resources, and their schedules, bids and measurements."""

import math
from itertools import pairwise
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from schemas.base import FieldError, Name, NonNegative, Number, Time
from schemas.event import Event, Span, Steps, require_rising
from schemas.ramp_ranges import RampRange, check_ranges, first_rate
from schemas.stages import Configuration, Transition, check_stages
from schemas.storage import StorageFields

ResourceKind = Literal["thermal", "wind", "solar", "hydro", "storage", "demand_response", "intertie", "pump"]


def _require_hotter(field: str, tiers: Steps, cold: float, owner: str, exceed: str) -> None:
    steps = pairwise(((0, 0), *tiers, (math.inf, cold)))
    for index, ((earlier_min, hotter), (off_min, colder)) in enumerate(steps):
        if off_min <= earlier_min:
            reason = f"minutes offline must rise from 0, but {owner!r} has {off_min:g} after {earlier_min:g}"
            raise FieldError(f"{field}[{index}]", reason)
        if colder < 0:
            raise FieldError(f"{field}[{index}]", f"{owner!r} has {colder:g}, which is below 0")
        if colder < hotter:
            reason = f"a hot start must not {exceed} than a colder one, but {owner!r} has {hotter:g} before {colder:g}"
            raise FieldError(f"{field}[{index - 1}]", reason)


class Resource(StorageFields, Event):
    type: Literal["resource"] = "resource"
    id: Name = Field(description="The resource's name. A later event with the same `id` redefines it.")
    bus: Name = Field(description="The bus that it is at.")
    pmax_mw: Number = Field(description="Its highest output.")
    pmin_mw: Number = Field(0, description="Its lowest output while online. Negative for a resource that consumes.")
    kind: ResourceKind = Field("thermal", description="The kind of resource.")
    coordinator: Name | None = Field(
        None, description="The scheduling coordinator that is settled for it. The resource itself if not given."
    )
    technology: Name | None = Field(
        None, description="A label for the fleet table, such as `combined cycle`. Its `kind` if not given."
    )
    ramp_mw_per_min: NonNegative | None = Field(
        None, description="Its ramp rate, up and down. Unlimited if not given. Limits on output win over it."
    )
    min_up_min: NonNegative = Field(0, description="The least time that it stays online.")
    min_down_min: NonNegative = Field(0, description="The least time that it stays offline.")
    startup_min: NonNegative = Field(0, description="The time from the order to start until it is online.")
    hot_startup_times: Steps = Field(
        (), description="Quicker hot and warm starts, each as `[under minutes offline, minutes]`."
    )
    max_starts_per_day: int | None = Field(None, ge=0, le=1440, description="The most starts in a trade day.")
    frp: bool = Field(True, description="Whether it may hold FRP awards.")
    dispatch_min: Literal[5, 15, 60] = Field(5, description="The shortest dispatch that it can follow.")
    configurations: tuple[Configuration, ...] = Field((), description="The configurations of a multi-stage unit.")
    transitions: tuple[Transition, ...] = Field(
        (), description="The moves between configurations. The way back is a transition of its own."
    )
    ramp_up_mw_per_min: NonNegative | None = Field(None, description="Its upward rate. `ramp_mw_per_min` if not given.")
    ramp_down_mw_per_min: NonNegative | None = Field(
        None, description="Its downward rate. `ramp_mw_per_min` if not given."
    )
    ramp_ranges: tuple[RampRange, ...] = Field(
        (), description="Rates by range of output, from the lowest, in place of the three single rates."
    )
    startup_limit_mw: NonNegative | None = Field(None, description="The most output in the interval of a start.")
    shutdown_limit_mw: NonNegative | None = Field(None, description="The most output in the interval before a stop.")

    @model_validator(mode="before")
    @classmethod
    def _starts_at_its_lowest_configuration(cls, data: Any) -> Any:
        if not isinstance(data, dict) or "pmin_mw" in data or not isinstance(data.get("configurations"), list | tuple):
            return data
        try:
            lowest_mw = min(Configuration.model_validate(given).pmin_mw for given in data["configurations"])
        except ValueError:
            return data  # there are none, or the field's own check names the fault
        return data | {"pmin_mw": lowest_mw}

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.configurations or self.transitions:
            self._check_stages()
        if self.hot_startup_times:
            _require_hotter("hot_startup_times", self.hot_startup_times, self.startup_min, self.id, "take longer")
        if self.pmin_mw > self.pmax_mw:
            raise FieldError("pmin_mw", f"{self.id!r} has {self.pmin_mw:g}, above its pmax_mw of {self.pmax_mw:g}")
        return self

    @model_validator(mode="after")
    def _can_ramp(self) -> Self:
        if self.ramp_ranges:
            self._check_ramp_ranges()
        for field in ("startup_limit_mw", "shutdown_limit_mw"):
            if (limit_mw := getattr(self, field)) is None:
                continue
            if limit_mw < self.pmin_mw:
                raise FieldError(field, f"{self.id!r} has {limit_mw:g}, below its pmin_mw of {self.pmin_mw:g}")
            if self.pmin_mw < 0 or self.kind in ("storage", "pump"):
                raise FieldError(field, f"{self.id!r} stores or draws power, and only a generator can have this limit")
            if self.configurations:
                raise FieldError(field, f"{self.id!r} is a multi-stage unit, whose configurations limit its output")
        return self

    def ramp_rates(self, sign: int) -> list[float]:
        """MW a minute up (1) or down (-1): one for each range or configuration, or else just one."""
        if self.ramp_ranges:
            return [one.up_mw_per_min if sign > 0 else one.down_mw_per_min for one in self.ramp_ranges]
        return [
            first_rate(*_given_rates(part, sign), *_given_rates(self, sign)) for part in self.configurations or [self]
        ]

    def _check_ramp_ranges(self) -> None:
        check_ranges(self.id, self.ramp_ranges, self.pmin_mw, self.pmax_mw)
        parts: tuple[Resource | Configuration, ...] = (self, *self.configurations)
        for part in parts:
            for field in ("ramp_mw_per_min", "ramp_up_mw_per_min", "ramp_down_mw_per_min"):
                if getattr(part, field) is not None:
                    raise FieldError("ramp_ranges", f"{part.id!r} has {field} as well: give one or the other")
        if self.min_generating_mw or self.min_pumping_mw:
            raise FieldError("ramp_ranges", f"{self.id!r} has minimum levels, and can have only one rate each way")

    def _check_stages(self) -> None:
        check_stages(self.id, self.configurations, self.transitions)
        if self.kind in ("storage", "pump", "intertie"):
            raise FieldError("configurations", f"{self.id!r} is {self.kind}, which can have none")
        for index, configuration in enumerate(self.configurations):
            if configuration.pmax_mw > self.pmax_mw:
                reason = f"{configuration.id!r} reaches above the {self.pmax_mw:g} MW of {self.id!r}"
                raise FieldError(f"configurations[{index}].pmax_mw", reason)
        if self.pmin_mw != (lowest_mw := min(configuration.pmin_mw for configuration in self.configurations)):
            reason = f"{self.id!r} has {self.pmin_mw:g}, but its lowest configuration begins at {lowest_mw:g}"
            raise FieldError("pmin_mw", reason)


def _given_rates(part: Resource | Configuration, sign: int) -> tuple[float | None, float | None]:
    return part.ramp_up_mw_per_min if sign > 0 else part.ramp_down_mw_per_min, part.ramp_mw_per_min


class Schedule(Span):
    type: Literal["schedule"] = "schedule"
    resource: Name = Field(description="The resource that is scheduled.")
    online: bool | None = Field(
        None, description="Whether it is scheduled online. If not given, it is online where `mw` is not 0."
    )
    mw: Number | None = Field(None, description="Its output, if it has no bid.")
    configuration: Name | None = Field(
        None, description="The configuration in which a multi-stage unit is scheduled online."
    )

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.online is None and self.mw is None and self.configuration is None:
            raise FieldError("online", "give online, mw or both")
        if self.online is False and self.mw:
            raise FieldError("mw", f"{self.resource!r} is offline, yet has {self.mw:g} MW")
        if self.configuration and (self.online is False or (self.online is None and self.mw == 0)):
            raise FieldError("configuration", f"{self.resource!r} is offline, yet is in {self.configuration!r}")
        return self


class Bid(Span):
    topics = ("bids",)
    closes_with_bids = True
    type: Literal["bid"] = "bid"
    resource: Name = Field(description="The resource that bids.")
    energy: Steps = Field(
        description="`[[up to MW, $/MWh], ...]`, as steps upward from `pmin_mw`. The last MW is the upper economic "
        "limit."
    )
    min_load_cost: Number = Field(0, description="The cost in $/h while online. It pays for output up to `pmin_mw`.")
    startup_cost: NonNegative = Field(0, description="The cost of a start, in dollars.")
    hot_startup_costs: Steps = Field(
        (), description="Cheaper hot and warm starts, each as `[under minutes offline, $]`."
    )
    self_schedule_mw: Number | None = Field(None, description="A floor on output. It commits the unit.")
    configuration: Name | None = Field(
        None, description="The configuration that it is for. A multi-stage unit bids once for each."
    )

    @property
    def key(self) -> tuple[str, ...]:
        return (self.resource,) if self.configuration is None else (self.resource, self.configuration)

    @model_validator(mode="after")
    def _rises(self) -> Self:
        require_rising("energy", self.energy, self.resource)
        if self.hot_startup_costs:
            _require_hotter("hot_startup_costs", self.hot_startup_costs, self.startup_cost, self.resource, "cost more")
        return self


class Telemetry(Event):
    type: Literal["telemetry"] = "telemetry"
    resource: Name = Field(description="The resource that was measured.")
    mw: Number = Field(
        description="Its output. A value outside its limits is accepted, and dispatch returns inside them at once."
    )
    online: bool | None = Field(
        None, description="Whether it is online. If not given, it is online where `mw` is not 0."
    )
    since: Time | None = Field(
        None, description="When it last started or stopped, for minimum up and down times. Long ago if not given."
    )
    stored_mwh: NonNegative | None = Field(None, description="The state of charge of storage.")
    configuration: Name | None = Field(None, description="The configuration that a multi-stage unit is in.")
    configuration_since: Time | None = Field(None, description="When it entered that configuration.")

    @property
    def is_online(self) -> bool:
        return self.mw != 0 if self.online is None else self.online

    @model_validator(mode="after")
    def _is_in_a_configuration_only_while_online(self) -> Self:
        if self.configuration and not self.is_online:
            raise FieldError("configuration", f"{self.resource!r} is offline, yet is in {self.configuration!r}")
        if self.configuration_since and not self.configuration:
            raise FieldError("configuration_since", "give configuration as well")
        if self.configuration_since and self.since and self.configuration_since < self.since:
            raise FieldError("configuration_since", f"is before {self.resource!r} started")
        return self
