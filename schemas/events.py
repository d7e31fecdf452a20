"""The facts that drive a market. `make docs` copies the descriptions to docs/reference/events.md."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from schemas import capacity, day_ahead, needs, operations, settlement, storage
from schemas.base import (
    Direction,
    FieldError,
    Name,
    NonNegative,
    Number,
    PricedRun,
    RealTimeRun,
    RunKind,
    Strict,
    Time,
)
from schemas.event import FORMAT_VERSION, INPUT_TOPICS, Event, Span, Steps, Topic, require_one_of, require_rising
from schemas.limits import MAX_FORECAST_DAYS
from schemas.network import Branch, Bus, DcLine, Network, Outage, Transfer
from schemas.resource import Bid, Resource, ResourceKind, Schedule, Telemetry
from schemas.settings import resolve

__all__ = [
    "EVENT_TYPES",
    "FORMAT_VERSION",
    "HISTORY_STEP_S",
    "INPUT_TOPICS",
    "Bid",
    "Branch",
    "Bus",
    "Clock",
    "DcLine",
    "ErrorSeries",
    "Event",
    "Forecast",
    "History",
    "Network",
    "Outage",
    "PublishedPrice",
    "Requirement",
    "Resource",
    "ResourceKind",
    "Rules",
    "Schedule",
    "Span",
    "Steps",
    "Telemetry",
    "Topic",
    "Transfer",
]

HISTORY_STEP_S = 300


class Rules(Event):
    """Settings, laid over those of earlier `rules` events."""

    model_config = ConfigDict(extra="allow")
    type: Literal["rules"] = "rules"

    @model_validator(mode="before")
    @classmethod
    def _name_unknown_fields(cls, data: Any) -> Any:
        return data  # the other fields are settings, checked below

    @model_validator(mode="after")
    def _valid_settings(self) -> Self:
        resolve(self.settings)
        return self

    @property
    def settings(self) -> dict[str, Any]:
        return self.model_extra or {}


class ErrorSeries(Strict):
    """Five-minute values; null where one is missing."""

    error_mw: tuple[Number | None, ...] = Field(
        min_length=1,
        description="RTD's binding value less the run's first advisory value, or for `DAM` less its forecast.",
    )
    forecast_mw: tuple[Number | None, ...] | None = Field(
        None, description="That advisory value, or the day-ahead forecast."
    )

    @model_validator(mode="after")
    def _lengths_agree(self) -> Self:
        if self.forecast_mw is not None and len(self.forecast_mw) != len(self.error_mw):
            raise FieldError("forecast_mw", f"has {len(self.forecast_mw)} values for {len(self.error_mw)} errors")
        return self


class History(Event):
    """Past forecast errors of one area and run, at five-minute steps from `start`."""

    type: Literal["history"] = "history"
    run: RunKind = Field(description="The run whose forecast erred.")
    area: Name = Field(
        description="An area, or `SYSTEM`. Without a history of its own, the system's errors are the sum of the areas'."
    )
    start: Time = Field(
        description="A five-minute mark. Values follow at five-minute steps, for every run, and may not reach past "
        "`at`."
    )
    load: ErrorSeries = Field(description="The series for load.")
    wind: ErrorSeries | None = Field(None, description="The series for wind, with the same fields and length.")
    solar: ErrorSeries | None = Field(None, description="The series for solar, with the same fields and length.")

    @model_validator(mode="after")
    def _is_aligned_and_past(self) -> Self:
        steps = len(self.load.error_mw)
        for field, series in (("wind", self.wind), ("solar", self.solar)):
            if series is not None and len(series.error_mw) != steps:
                raise FieldError(f"{field}.error_mw", f"has {len(series.error_mw)} values, and load has {steps}")
        if self.start.timestamp() % HISTORY_STEP_S:
            raise FieldError("start", "is not on a five-minute mark")
        if self.start.timestamp() + (steps - 1) * HISTORY_STEP_S > self.at.timestamp():
            raise FieldError("load.error_mw", "reaches past `at`, so it holds errors that nobody could know yet")
        return self


class Forecast(Event):
    topics = ("forecasts",)
    type: Literal["forecast"] = "forecast"
    area: Name | None = Field(
        None, description="The area whose load this is. The load is spread over buses by `load_share`."
    )
    bus: Name | None = Field(None, description="The bus whose load this is.")
    resource: Name | None = Field(None, description="The resource whose available output this is.")
    start: Time = Field(description="When the first value begins.")
    step_min: Annotated[float, Field(strict=True, ge=1 / 60, le=527_040)] = Field(
        description="How long each value lasts, which is at least a second."
    )
    mw: tuple[Number, ...] = Field(
        min_length=1, description="Consecutive values. An interval takes their time-weighted mean."
    )

    @model_validator(mode="after")
    def _has_one_subject(self) -> Self:
        require_one_of(self, "area", "bus", "resource")
        if self.end_s > self.start.timestamp() + MAX_FORECAST_DAYS * 86_400:
            raise FieldError("mw", f"covers more than ten years; the limit is {MAX_FORECAST_DAYS:,} days")
        return self

    @property
    def end_s(self) -> float:
        return self.start.timestamp() + len(self.mw) * self.step_min * 60


class Requirement(Span):
    topics = ("forecasts",)
    key_fields = ("run", "area", "direction")
    type: Literal["requirement"] = "requirement"
    run: RealTimeRun = Field(description="The run that it is for.")
    area: Name = Field(description="An area, or `SYSTEM`.")
    direction: Direction = Field(description="Either `up` or `down`.")
    mw: NonNegative = Field(description="The uncertainty to cover, beyond planned movement.")
    curve: tuple[tuple[NonNegative, NonNegative], ...] = Field(
        (),
        description="`[[up to MW short, $/MWh], ...]`. MW must rise, and prices must not fall. If not given, all is "
        "at the price cap.",
    )

    @model_validator(mode="after")
    def _rises(self) -> Self:
        require_rising("curve", self.curve, self.area)
        return self


class PublishedPrice(Event):
    """What the real market printed, in $/MWh."""

    type: Literal["published_price"] = "published_price"
    run: PricedRun = Field(description="The run that made the price.")
    location: Name = Field(description="A bus, an area or a hub.")
    start: Time = Field(description="The start of the interval.")
    lmp: Number = Field(description="The price, in $/MWh.")
    energy: Number | None = Field(None, description="The energy component.")
    congestion: Number | None = Field(None, description="The congestion component.")
    loss: Number | None = Field(None, description="The loss component.")
    ghg: Number | None = Field(None, description="The greenhouse gas component.")


class Clock(Event):
    """A promise that nothing more with `at` up to this one's will come on this topic."""

    topics = INPUT_TOPICS
    type: Literal["clock"] = "clock"
    stop: bool = Field(False, description="Ends a journal: a replay clears no run after it.")
    silent: tuple[Topic, ...] = Field(
        (),
        description="The topics that the service went on without, in its journal. Each that newly falls silent "
        "raises `silent_topic`.",
    )


_IN_ORDER: tuple[type[Event], ...] = (
    Rules,
    Network,
    Resource,
    History,
    Schedule,
    Bid,
    Forecast,
    Requirement,
    Outage,
    Telemetry,
    PublishedPrice,
    *storage.EVENTS,
    *capacity.EVENTS,
    *operations.EVENTS,
    *day_ahead.EVENTS,
    *needs.EVENTS,
    *settlement.EVENTS,
    Clock,
)
EVENT_TYPES = {str(model.model_fields["type"].default): model for model in _IN_ORDER}
"""By name, in the order in which events with the same `at` apply."""
