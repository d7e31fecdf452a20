"""Settlement: its settings, meter readings and table."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import SYSTEM, FieldError, Name, Number, Strict, Time
from schemas.event import Event, require_one_of
from schemas.row import Row

MARKET = "MARKET"
"""The party of rows that are nobody's payment, such as congestion rent."""


class AllocationSettings(Strict):
    virtuals: bool = Field(
        True,
        description="Whether virtual awards count in a coordinator's net deviation, for day-ahead products. Basis: "
        "CAISO 2018, SCE 2020.",
    )
    vers: bool = Field(
        True,
        description="Whether wind and solar count in a coordinator's net deviation, for day-ahead products. Basis: "
        "CAISO 2018, SCE 2020.",
    )
    ramp: Literal["errors", "demand"] = Field(
        "errors",
        description="Under `errors`, FRP awards are charged first by forecast errors. `demand` charges them all to "
        "measured demand. Basis: assumption.",
    )


class SettlementSettings(Strict):
    enabled: bool = Field(True, description="Whether runs are settled.")
    meter_window_h: float = Field(
        12, ge=0, le=744, description="How long after its end a meter reading counts. Basis: assumption."
    )
    spread_fmm_movement: bool = Field(
        True,
        description="Whether RTD's movement is set against a third of FMM's, not all of it. With a third, keeping "
        "to the plan leaves no difference. Basis: assumption.",
    )
    rescission: bool = Field(
        True, description="Whether an FRP award is taken back where a deviation used its headroom. Basis: assumption."
    )
    bid_cost_recovery: bool = Field(
        True, description="Whether resources are made whole for their bid costs. Basis: CAISO."
    )
    recover_undelivered: bool = Field(
        False,
        description="Whether bid cost recovery covers losses on day-ahead energy that was not delivered. Basis: "
        "assumption.",
    )
    load_at_aggregate: bool = Field(
        False,
        description="Whether load pays the price of its aggregate, as in CAISO, and not that of its bus. Basis: "
        "assumption.",
    )
    allocation: AllocationSettings = AllocationSettings()


class Meter(Event):
    """Mean MW as metered: a resource's output, or all the load of a demand bidder, a bus or an area."""

    type: Literal["meter"] = "meter"
    resource: Name | None = Field(None, description="The resource whose output this is.")
    party: Name | None = Field(None, description="The demand bidder whose load this is.")
    bus: Name | None = Field(None, description="The bus whose load this is.")
    area: Name | None = Field(None, description="The area whose load this is.")
    start: Time = Field(description="When the first value begins.")
    step_min: Annotated[float, Field(strict=True, ge=1 / 60, le=60)] = Field(
        description="How long each value lasts, up to 60 minutes."
    )
    mw: tuple[Number, ...] = Field(min_length=1, description="Consecutive mean values. Load is positive.")

    @model_validator(mode="after")
    def _has_one_subject(self) -> Self:
        require_one_of(self, "resource", "party", "bus", "area")
        if self.area == SYSTEM:
            raise FieldError("area", "load is metered by area or by bus, not for SYSTEM")
        return self


class SettlementRow(Row):
    party: str = Field(
        description="A resource, a demand or virtual bidder, `load:AREA` for load that nobody bid for, or `MARKET`."
    )
    coordinator: str | None = Field(description="Its scheduling coordinator. Missing for `MARKET`.")
    charge: str = Field(description="What the amount is for.")
    amount: float = Field(description="Dollars paid to the party, in whole cents.")
    mwh: float | None = Field(description="The energy, if the charge has any. It is positive where the party supplies.")
    price: float | None = Field(
        description="The price, if the charge has one. For a party at several buses, it is the mean by MWh."
    )


EVENTS: tuple[type[Event], ...] = (Meter,)
TABLES: dict[str, type[Row]] = {"settlement": SettlementRow}
