"""What operators add to a run, and hourly blocks."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from schemas.base import FieldError, Name, NonNegative, Number, Positive, RunKind, Strict
from schemas.event import Event, Span, require_distinct


class OperationsSettings(Strict):
    hasp_quarters: int = Field(
        2,
        strict=True,
        ge=0,
        le=96,
        description="The number of quarter-hours from HASP's binding interval to the hour that it fixes. Basis: CAISO.",
    )
    block_penalty: Positive = Field(
        20_000,
        description="The penalty for change inside an hourly block, in $/MWh. It is paid only where orders "
        "contradict one value, and rises with `bids.cap`. Basis: assumption.",
    )
    minimum_online_penalty: Positive = Field(
        1000,
        description="The penalty for missing a minimum online capacity, in $/MW per hour. It rises with `bids.cap`. "
        "Basis: assumption.",
    )


class LoadConformance(Span):
    """An operator's adjustment of the demand that one kind of run balances."""

    topics = ("forecasts",)
    key_fields = ("run", "area")
    type: Literal["load_conformance"] = "load_conformance"
    run: RunKind = Field(description="The run that it is for.")
    area: Name = Field(description="An area, or `SYSTEM`, whose figure adds to the areas' own.")
    mw: Number = Field(description="The MW added to demand, which may be negative. 0 withdraws an earlier event.")


class ExceptionalDispatch(Span):
    """An operator's order to one resource, whatever its bid."""

    topics = ("outages",)
    type: Literal["exceptional_dispatch"] = "exceptional_dispatch"
    resource: Name = Field(description="The resource that is ordered.")
    min_mw: Number | None = Field(None, description="A lower bound on its output.")
    max_mw: Number | None = Field(None, description="An upper bound on its output.")
    fixed_mw: Number | None = Field(None, description="Both bounds at once.")
    cancelled: bool = Field(False, description="Lifts the resource's orders from `start` to `end`.")
    reason: Name | None = Field(None, description="Text that the alert repeats.")

    @property
    def range_mw(self) -> tuple[float, float]:
        if self.fixed_mw is not None:
            return self.fixed_mw, self.fixed_mw
        return -math.inf if self.min_mw is None else self.min_mw, math.inf if self.max_mw is None else self.max_mw

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        has_bound = self.min_mw is not None or self.max_mw is not None
        if has_bound and self.fixed_mw is not None:
            raise FieldError("fixed_mw", f"{self.resource!r} has min_mw or max_mw too; give one or the other")
        if not (has_bound or self.fixed_mw is not None or self.cancelled):
            raise FieldError("fixed_mw", f"{self.resource!r} needs min_mw, max_mw, fixed_mw or cancelled")
        low_mw, high_mw = self.range_mw
        if low_mw > high_mw:
            raise FieldError("min_mw", f"{self.resource!r} has {low_mw:g}, above its max_mw of {high_mw:g}")
        return self


class MinimumOnline(Span):
    """The capacity that the day-ahead run must have online in a group of resources."""

    key_fields = ("id",)
    type: Literal["minimum_online"] = "minimum_online"
    id: Name = Field(description="The group's name in `constraints` and `alerts`.")
    resources: tuple[Name, ...] = Field(min_length=1, description="Its members.")
    mw: NonNegative = Field(description="The least sum of `pmax_mw` online. 0 withdraws an earlier event.")

    @model_validator(mode="after")
    def _counts_each_once(self) -> Self:
        require_distinct("resources", self.resources)
        return self


EVENTS: tuple[type[Event], ...] = (LoadConformance, ExceptionalDispatch, MinimumOnline)
