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
    area: Name = Field(description="An area's adjustment counts for SYSTEM as well.")
    direction: Direction
    mw: Number = Field(description="Added to the estimate; negative to lower it.")
    need: Literal["uncertainty", "reliability"] = "uncertainty"


class FallbackShares(Strict):
    """What stands in for too short a history."""

    load: Share = Field(0.03, description="Uncertainty, as a share of the load forecast.")
    renewables: Share = Field(0.1, description="And of the wind and solar forecasts.")
    five_minute: Share = Field(0.1, description="The five-minute part, as a share of the uncertainty.")
    reliability: Share = Field(0.01, description="The reliability need, as a share of the load forecast.")


class NeedSettings(Strict):
    method: Literal["histogram", "mosaic"] = "histogram"
    up_percentile: float = Field(97.5, gt=50, lt=100)
    down_percentile: float = Field(2.5, gt=0, lt=50)
    min_samples: LargeCount = Field(30, description="With fewer five-minute errors for the hour, the fallback holds.")
    mosaic_min_days: LargeCount = Field(20, description="With fewer days' worth of forecasts, the histogram holds.")
    scale: NonNegative = Field(1, le=100, description="The operator's factor on every estimate.")
    fallback: FallbackShares = FallbackShares()


class ObligationSettings(Strict):
    insert_bids: bool = Field(False, description="Whether the day-ahead bid replaces one that misses the obligation.")
    reach_min: Positive = Field(15, le=1440, description="The time in which a holder should reach its range's ends.")
    reach_penalty: NonNegative = Field(25, description="$/MWh, for awarded range out of reach. 0 keeps none in reach.")


EVENTS: tuple[type[Event], ...] = (NeedAdjustment,)
