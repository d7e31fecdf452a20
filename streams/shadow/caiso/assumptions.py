"""What the shadow assumes in making a day's inputs from public data."""

from pydantic import Field

from schemas.base import Strict


class Assumptions(Strict):
    """The keys of `--assume`. docs/guide/shadow.md explains each."""

    compared_days: int = Field(3, ge=0, le=5, description="Of forecasts and fuel mix, to convert one to the other.")
    most_ratio: float = Field(2, ge=1, description="The most by which wind and solar are scaled, up or down.")
    fade_min: float = Field(120, gt=0, description="Of a real-time forecast's difference from a coarser one.")
    longest_bridged_hours: int = Field(3, ge=0, description="A longer hole in a forecast repeats an earlier day.")
    oldest_days: int = Field(7, ge=7, le=20, description="No older value stands in for a missing one.")
    gas_published_hour: int = Field(22, ge=0, le=23, description="After a gap: the Pacific hour of the day before.")
    fuel_mix_delay_min: int = Field(10, ge=0, description="After a gap: from the start of a row's interval.")
