"""The settings and the table of short-term unit commitment (STUC)."""

from typing import Literal

from pydantic import Field

from schemas.base import Share, Strict
from schemas.row import HorizonRow

MOST_INTERVALS = 96


class StucSettings(Strict):
    enabled: bool | None = Field(
        None,
        description="Whether STUC runs. If not set, it runs when `fmm.intervals` is `caiso`. It never runs without "
        "FMM.",
    )
    every_min: Literal[15, 30, 60] = Field(60, description="How often STUC runs. Basis: assumption.")
    intervals: int = Field(
        18,
        ge=2,
        le=MOST_INTERVALS,
        description="STUC's horizon in 15-minute intervals, with FMM's buffer. It grows, up to 96, if a unit's "
        "start-up time needs it. Basis: assumption.",
    )
    extend_bids: bool = Field(
        True,
        description="Whether a resource's last bid stands in for later hours whose bids are still open. Basis: "
        "assumption.",
    )
    mip_gap: Share = Field(1e-3, description="The relative gap at which STUC's search stops.")


class CommitmentRow(HorizonRow):
    """A decision of short-term unit commitment. `run` and `run_at` are those of the FMM run that it comes before."""

    resource: str = Field(description="The unit.")
    action: Literal["start", "transition", "keep_online"] = Field(description="What STUC decided.")
    configuration: str | None = Field(description="The configuration that a multi-stage unit is to be in.")
