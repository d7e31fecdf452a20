"""The table of resources' definitions."""

from pydantic import Field

from schemas.base import Time
from schemas.resource import ResourceKind
from schemas.row import Row


class ResourceRow(Row):
    """One definition of a resource, published with the first run that knew it. It holds until the resource's next."""

    resource: str = Field(description="The resource.")
    defined_at: Time = Field(description="The `at` of its event, in whole seconds.")
    bus: str = Field(description="Its bus.")
    area: str | None = Field(description="The area of that bus, in the run that published the row.")
    kind: ResourceKind = Field(description="The kind of resource.")
    technology: str | None = Field(description="Its label for the fleet table.")
    coordinator: str = Field(description="Its scheduling coordinator, or the resource itself if none was given.")
    pmin_mw: float = Field(description="Its lowest output while online.")
    pmax_mw: float = Field(description="Its highest output, before any outage.")
    ramp_up_mw_per_min: float | None = Field(
        description="The fastest upward rate of its ranges or configurations. Missing where there is no limit."
    )
    ramp_down_mw_per_min: float | None = Field(description="The fastest downward rate, likewise.")
    startup_min: float = Field(description="The time that a cold start takes.")
    min_up_min: float = Field(description="The least time that it stays online.")
    min_down_min: float = Field(description="The least time that it stays offline.")
    max_starts_per_day: float | None = Field(
        description="The most starts in a trade day. Missing where there is no limit."
    )
    dispatch_min: int = Field(description="The shortest dispatch that it can follow: 5, 15 or 60.")
    frp: bool = Field(description="Whether it may hold ramp awards.")
    startup_limit_mw: float | None = Field(description="The most output in the interval of a start.")
    shutdown_limit_mw: float | None = Field(description="The most output in the interval before a stop.")
    energy_mwh: float | None = Field(description="The capacity of storage.")
    min_energy_mwh: float | None = Field(description="The least that storage may hold.")
    daily_energy_mwh: float | None = Field(description="The most that hydro generates in a trade date.")
