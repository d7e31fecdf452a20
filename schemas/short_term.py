"""The settings and the table of short-term unit commitment (STUC)."""

from typing import Literal

from pydantic import Field

from schemas.base import Share, Strict
from schemas.row import HorizonRow

MOST_INTERVALS = 96


class StucSettings(Strict):
    enabled: bool | None = Field(None, description="If not set, it runs where `fmm.intervals` is `caiso`.")
    every_min: Literal[15, 30, 60] = Field(60, description="How often it runs.")
    intervals: int = Field(18, ge=2, le=MOST_INTERVALS, description="Of 15 minutes, FMM's buffer included.")
    extend_bids: bool = Field(True, description="Whether a last bid stands in for hours whose bids are still open.")
    mip_gap: Share = Field(1e-3, description="The relative gap at which its search stops.")


class CommitmentRow(HorizonRow):
    """A decision of short-term unit commitment. `run` and `run_at` are those of the FMM run that it comes before."""

    resource: str
    action: Literal["start", "transition", "keep_online"]
    configuration: str | None = Field(description="The one that a multi-stage unit is to be in.")
