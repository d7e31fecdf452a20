"""How much capacity the day ahead needs, and what an award obliges its holder to do."""

from typing import Literal

from pydantic import Field

from schemas.base import Direction, LargeCount, Name, NonNegative, Number, Positive, Share, Strict
from schemas.event import Event, Span


class NeedAdjustment(Span):
    """An operator's change to an estimated day-ahead need."""

    topics = ("forecasts",)
    key_fields = ("area", "direction", "need")
    type: Literal["need_adjustment"] = "need_adjustment"
    area: Name = Field(description="An area, or `SYSTEM`. An area's adjustment counts for the system as well.")
    direction: Direction = Field(description="Either `up` or `down`.")
    mw: Number = Field(description="The MW added to the estimate, which may be negative.")
    need: Literal["uncertainty", "reliability"] = Field("uncertainty", description="The need that it changes.")


class FallbackShares(Strict):
    """What stands in for too short a history."""

    load: Share = Field(
        0.03, description="The fallback uncertainty, as a share of the load forecast. Basis: assumption."
    )
    renewables: Share = Field(
        0.1,
        description="The share of the wind and solar forecasts that is added to the fallback uncertainty. Basis: "
        "assumption.",
    )
    five_minute: Share = Field(
        0.1, description="The fallback five-minute need, as a share of the uncertainty. Basis: assumption."
    )
    reliability: Share = Field(
        0.01, description="The fallback reliability need, as a share of the load forecast. Basis: assumption."
    )


class NeedSettings(Strict):
    method: Literal["histogram", "mosaic"] = Field(
        "histogram", description="How needs are sized from past errors. Basis: assumption."
    )
    up_percentile: float = Field(
        97.5, gt=50, lt=100, description="The percentile of the errors that sets the upward need. Basis: assumption."
    )
    down_percentile: float = Field(
        2.5, gt=0, lt=50, description="The percentile of the errors that sets the downward need. Basis: assumption."
    )
    min_samples: LargeCount = Field(
        30,
        description="With fewer five-minute errors than this for the hour, the fallback holds. A day gives 12. "
        "Basis: assumption.",
    )
    mosaic_min_days: LargeCount = Field(
        20, description="With fewer days of past forecasts than this, `mosaic` uses the histogram. Basis: assumption."
    )
    scale: NonNegative = Field(
        1,
        le=100,
        description="The operator's factor on every estimate. 0 leaves only what events say. Basis: assumption.",
    )
    fallback: FallbackShares = FallbackShares()


class ObligationSettings(Strict):
    insert_bids: bool = Field(
        False, description="Whether the day-ahead bid replaces one that misses the obligation. Basis: assumption."
    )
    reach_min: Positive = Field(
        15,
        le=1440,
        description="The time in which a holder should reach either end of its range. CAISO's 2018 proposal limits "
        "an award to 15 minutes of ramp. Basis: assumption.",
    )
    reach_penalty: NonNegative = Field(
        25,
        description="The penalty for awarded range that is out of reach, in $/MWh. 0 turns the rule off. Basis: "
        "assumption.",
    )


EVENTS: tuple[type[Event], ...] = (NeedAdjustment,)
