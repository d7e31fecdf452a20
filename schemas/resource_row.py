"""The table of resources' definitions."""

from pydantic import Field

from schemas.base import Time
from schemas.resource import ResourceKind
from schemas.row import Row


class ResourceRow(Row):
    """One definition of a resource, published with the first run that knew it. It holds until the resource's next."""

    resource: str
    defined_at: Time = Field(description="The `at` of its event, in whole seconds.")
    bus: str
    area: str | None = Field(description="That of its bus in the run that published the row, if the bus was there.")
    kind: ResourceKind
    technology: str | None
    coordinator: str = Field(description="The resource itself, if none was given.")
    pmin_mw: float
    pmax_mw: float
    ramp_up_mw_per_min: float | None = Field(
        description="The fastest of its ranges or configurations; missing where there is no limit."
    )
    ramp_down_mw_per_min: float | None = Field(description="As `ramp_up_mw_per_min`.")
    startup_min: float = Field(description="Of a cold start.")
    min_up_min: float
    min_down_min: float
    max_starts_per_day: float | None = Field(description="Missing where there is no limit.")
    dispatch_min: int = Field(description="The shortest dispatch that it can follow: 5, 15 or 60.")
    frp: bool = Field(description="Whether it may hold ramp awards.")
    startup_limit_mw: float | None
    shutdown_limit_mw: float | None
    energy_mwh: float | None = Field(description="Of storage.")
    min_energy_mwh: float | None = Field(description="Of storage.")
    daily_energy_mwh: float | None = Field(description="Of hydro.")
