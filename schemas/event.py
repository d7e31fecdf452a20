"""What all events share."""

from collections import Counter
from collections.abc import Iterable
from datetime import UTC, datetime
from itertools import pairwise
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from schemas.base import FieldError, Name, Number, Strict, Time

FORMAT_VERSION = 1
DEFINED_AT = datetime(2000, 1, 1, tzinfo=UTC)
"""The `at` of a fact that carries no time of its own, and is known to every run in advance."""

Topic = Literal["reference", "bids", "forecasts", "outages"]
INPUT_TOPICS: tuple[Topic, ...] = ("reference", "bids", "forecasts", "outages")
Steps = tuple[tuple[Number, Number], ...]


class Event(Strict):
    """What every event has."""

    topics: ClassVar[tuple[Topic, ...]] = ("reference",)
    resource_kinds: ClassVar[tuple[str, ...]] = ()
    """The kinds that its `resource` may be of; any, if empty."""

    type: str = Field(description="The kind of event.")
    at: Time = Field(
        description="When the fact became known. A run sees exactly the events with `at` up to its own start."
    )
    market: Name = Field(
        "main", description="The market that it belongs to. Markets are independent, and the name is the Kafka key."
    )
    v: int = Field(
        FORMAT_VERSION,
        strict=True,
        ge=1,
        le=FORMAT_VERSION,
        description="The format's version. A newer one is refused.",
    )
    original_at: Time | None = Field(
        None,
        description="The `at` of an event that came too late. The service writes it in its journal, and it raises "
        "`late_event`.",
    )


class Span(Event):
    """An event that holds from `start` up to, but not at, `end`."""

    key_fields: ClassVar[tuple[str, ...]] = ("resource",)
    """For any one moment, it replaces earlier events of its type that agree in these fields."""
    closes_with_bids: ClassVar[bool] = False

    start: Time = Field(description="When it begins to hold.")
    end: Time | None = Field(None, description="When it stops holding.")

    @property
    def key(self) -> tuple[str, ...]:
        return tuple(str(getattr(self, field)) for field in self.key_fields)

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        if self.end is not None and self.end <= self.start:
            raise FieldError("end", "is not after start")
        return self


def require_one_of(event: Event, *fields: str) -> None:
    given = [field for field in fields if getattr(event, field) is not None]
    if len(given) != 1:
        raise FieldError(given[1] if given else fields[0], f"give exactly one of {', '.join(fields)}")


def require_rising(field: str, steps: Steps, owner: str) -> None:
    for index, ((from_mw, earlier_price), (to_mw, price)) in enumerate(pairwise(steps), start=1):
        if to_mw <= from_mw:
            raise FieldError(f"{field}[{index}]", f"MW must rise, but {owner!r} has {to_mw:g} after {from_mw:g}")
        if price < earlier_price:
            raise FieldError(
                f"{field}[{index}]", f"prices must not fall, but {owner!r} has {price:g} after {earlier_price:g}"
            )


def require_distinct(field: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise FieldError(field, f"{name!r} is listed {count} times")
