"""Settlement: its settings, meter readings and table."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import SYSTEM, FieldError, Name, Number, Strict, Time
from schemas.event import Event, require_one_of
from schemas.row import Row

MARKET = "MARKET"
"""The party of rows that are nobody's payment, such as congestion rent."""


class AllocationSettings(Strict):
    virtuals: bool = Field(True, description="Whether virtual awards count towards a coordinator's net deviation.")
    vers: bool = Field(True, description="Whether wind and solar count towards a coordinator's net deviation.")
    ramp: Literal["errors", "demand"] = Field("errors", description="Who pays first for flexible ramp awards.")


class SettlementSettings(Strict):
    enabled: bool = True
    meter_window_h: float = Field(12, ge=0, le=744, description="How long after an interval's end a reading counts.")
    spread_fmm_movement: bool = Field(True, description="Whether RTD's movement is set against a third of FMM's.")
    rescission: bool = Field(True, description="Whether a ramp award is taken back where a deviation used its room.")
    bid_cost_recovery: bool = True
    recover_undelivered: bool = Field(
        False, description="Whether recovery covers a loss on day-ahead energy that a resource could not deliver."
    )
    load_at_aggregate: bool = Field(False, description="Whether load pays its aggregate's price, not its bus's.")
    allocation: AllocationSettings = AllocationSettings()


class Meter(Event):
    """Mean MW as metered: a resource's output, or all the load of a demand bidder, a bus or an area."""

    type: Literal["meter"] = "meter"
    resource: Name | None = None
    party: Name | None = None
    bus: Name | None = None
    area: Name | None = None
    start: Time
    step_min: Annotated[float, Field(strict=True, ge=1 / 60, le=60)]
    mw: tuple[Number, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _has_one_subject(self) -> Self:
        require_one_of(self, "resource", "party", "bus", "area")
        if self.area == SYSTEM:
            raise FieldError("area", "load is metered by area or by bus, not for SYSTEM")
        return self


class SettlementRow(Row):
    party: str
    coordinator: str | None = Field(description="Missing for MARKET.")
    charge: str
    amount: float = Field(description="Dollars paid to the party, in whole cents.")
    mwh: float | None = Field(description="Positive where the party supplies.")
    price: float | None = Field(description="$/MWh. For a party at several buses, the mean by MWh.")


EVENTS: tuple[type[Event], ...] = (Meter,)
TABLES: dict[str, type[Row]] = {"settlement": SettlementRow}
