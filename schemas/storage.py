"""Storage, and limits on energy."""

from datetime import timedelta
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from schemas.base import FieldError, Name, NonNegative, Number, Positive, Share, Strict
from schemas.event import Event, Span

_STORAGE_ONLY = ("energy_mwh", "efficiency", "min_energy_mwh", "initial_mwh", "min_generating_mw", "min_pumping_mw")


class StorageFields(Strict):
    """The fields of a `resource` that concern its energy."""

    energy_mwh: NonNegative | None = Field(None, description="The capacity of storage. Required for storage.")
    efficiency: Number | None = Field(None, description="The round-trip efficiency of storage. 1 if not given.")
    min_energy_mwh: NonNegative | None = Field(None, description="The least that storage may hold. 0 if not given.")
    initial_mwh: NonNegative | None = Field(
        None, description="What storage holds until telemetry or a run says otherwise."
    )
    min_generating_mw: NonNegative | None = Field(
        None, description="The least that storage generates, unless it idles."
    )
    min_pumping_mw: NonNegative | None = Field(None, description="The least that storage draws, unless it idles.")
    daily_energy_mwh: NonNegative | None = Field(None, description="The most that hydro generates in a trade date.")

    if TYPE_CHECKING:
        id: str
        kind: str
        pmin_mw: float
        pmax_mw: float

    @model_validator(mode="after")
    def _fields_suit_kind(self) -> Self:
        if self.daily_energy_mwh is not None and self.kind != "hydro":
            raise FieldError("daily_energy_mwh", f"is for hydro, and {self.id!r} is {self.kind}")
        for field in _STORAGE_ONLY if self.kind != "storage" else ():
            if getattr(self, field) is not None:
                hint = "; its limit is daily_energy_mwh" if self.kind == "hydro" else ""
                raise FieldError(field, f"is for storage, and {self.id!r} is {self.kind}{hint}")
        return self

    @model_validator(mode="after")
    def _can_store(self) -> Self:
        if self.kind != "storage":
            return self
        if not self.energy_mwh:
            raise FieldError("energy_mwh", f"{self.id!r} is storage, so it needs one above 0")
        if self.efficiency is not None and not 0 < self.efficiency <= 1:
            raise FieldError("efficiency", f"{self.id!r} has {self.efficiency:g}; it must be above 0 and at most 1")
        if self.pmin_mw > 0:
            raise FieldError("pmin_mw", f"{self.id!r} is storage, so it cannot be above 0; see min_generating_mw")
        if self.pmax_mw < 0:
            raise FieldError("pmax_mw", f"{self.id!r} is storage, so it cannot be below 0; see min_pumping_mw")
        for field, most, what in (
            ("min_energy_mwh", self.energy_mwh, "its energy_mwh"),
            ("initial_mwh", self.energy_mwh, "its energy_mwh"),
            ("min_generating_mw", self.pmax_mw, "its pmax_mw"),
            ("min_pumping_mw", abs(self.pmin_mw), "the draw at its pmin_mw"),
        ):
            if (value := getattr(self, field) or 0) > most:
                raise FieldError(field, f"{self.id!r} has {value:g}, above {what} of {most:g}")
        return self


class EndOfHourLimit(Span):
    """Bounds on stored energy at the end of each hour that ends after `start`, up to and at `end`."""

    topics = ("bids",)
    closes_with_bids = True
    resource_kinds = ("storage",)
    type: Literal["end_of_hour_limit"] = "end_of_hour_limit"
    resource: Name = Field(description="A storage resource.")
    min_mwh: NonNegative | None = Field(None, description="The least that it holds at the end of each hour.")
    max_mwh: NonNegative | None = Field(
        None, description="The most that it holds then. With neither bound, the event lifts an earlier limit."
    )

    @model_validator(mode="after")
    def _leaves_room(self) -> Self:
        if self.max_mwh is not None and (self.min_mwh or 0) > self.max_mwh:
            reason = f"{self.resource!r} has {self.min_mwh:g}, above its max_mwh of {self.max_mwh:g}"
            raise FieldError("min_mwh", reason)
        return self


class Inflow(Span):
    """Energy that reaches a store other than from the grid: a river's, or a solar field's heat."""

    topics = ("forecasts",)
    resource_kinds = ("storage",)
    type: Literal["inflow"] = "inflow"
    resource: Name = Field(description="A storage resource.")
    step_min: float = Field(strict=True, ge=1, le=44_640, description="How long each value lasts.")
    mw: tuple[NonNegative, ...] = Field(
        min_length=1, max_length=1_000_000, description="Consecutive values of the flow into the store."
    )

    @model_validator(mode="after")
    def _ends_with_its_values(self) -> Self:
        span = timedelta(minutes=self.step_min * len(self.mw))
        if span.days > 36_600:
            raise FieldError("mw", "covers more than 100 years")
        if self.end is None:
            self.__dict__["end"] = self.start + span
        elif self.end > self.start + span:
            raise FieldError("end", "is after the last value of mw")
        return self


class DailyEnergyLimit(Span):
    """While it holds, it stands in for the resource's `daily_energy_mwh`."""

    resource_kinds = ("hydro",)
    type: Literal["daily_energy_limit"] = "daily_energy_limit"
    resource: Name = Field(description="A hydro resource.")
    mwh: NonNegative = Field(description="The most that it may have generated since local midnight.")


class StorageSettings(Strict):
    loss_on: Literal["charging", "discharging", "both"] = Field(
        "charging",
        description="Whether the loss is taken on `charging`, `discharging` or `both`. `both` takes the square root "
        "of `efficiency` on each side. Basis: assumption.",
    )
    initial_share: Share = Field(
        0.5,
        description="Without `initial_mwh`, a store starts this share of the way from `min_energy_mwh` to "
        "`energy_mwh`. Basis: assumption.",
    )
    day_ahead_end: Literal["start", "free"] = Field(
        "start",
        description="Under `start`, the day-ahead plan ends each day with at least the energy that the first day "
        "began with. `free` drops that condition. Basis: assumption.",
    )
    keep_day_ahead_plan: bool = Field(
        True,
        strict=True,
        description="Whether real time keeps the energy that the day-ahead run planned for later. Basis: assumption.",
    )
    end_of_hour_penalty: Positive = Field(
        2000,
        description="The penalty for missing an end-of-hour limit, in $/MWh. It rises with `bids.cap`. Above the "
        "shortage price, a limit holds even in a shortage. Basis: assumption.",
    )


EVENTS: tuple[type[Event], ...] = (EndOfHourLimit, Inflow, DailyEnergyLimit)
