"""The errors that turn realised load, wind and solar into forecasts of them."""

from functools import lru_cache
from typing import Self

import numpy as np
from pydantic import Field, model_validator
from scipy.ndimage import gaussian_filter1d

from schemas.base import FieldError, Minutes, NonNegative, Share, Strict
from streams.sources.caiso.series import FIVE_MINUTES_S, Floats, Seconds

UNCERTAIN = ("load", "wind", "solar")
_STEPS_A_DAY = 288


class ForecastErrors(Strict):
    """A forecast is the smoothed realised value times `1 + size * weight(lead) * noise(time)`."""

    load: Share = Field(0.018, description="The day-ahead error's standard deviation, as a share of the value.")
    wind: Share = 0.12
    solar: Share = 0.05
    by_lead: tuple[tuple[NonNegative, Share], ...] = Field(
        ((7.5, 0), (12.5, 0.14), (37.5, 0.34), (52.5, 0.44), (240, 0.7), (840, 1)),
        min_length=1,
        description="Minutes ahead, and the share of that error which is left.",
    )
    persistence_min: Minutes = Field(45, description="The width of the Gaussian kernel that smooths the noise.")
    smoothing_min: Minutes = Field(7.5, description="That of the one that takes metering noise out of realised values.")
    seed: int = Field(0, ge=0, description="With the date, it settles the noise.")

    @model_validator(mode="after")
    def _leads_rise(self) -> Self:
        if np.any(np.diff([lead for lead, _ in self.by_lead]) <= 0):
            raise FieldError("by_lead", "the minutes must rise")
        return self

    def smoothed(self, realised_mw: Floats) -> Floats:
        if not self.smoothing_min:
            return realised_mw
        return np.asarray(gaussian_filter1d(realised_mw, self.smoothing_min / 5, mode="nearest"))

    def day_ahead_error(self, kind: str, starts_s: Seconds) -> Floats:
        """A share of the value in each interval. It depends on the time alone, not on what else is replayed."""
        if kind not in UNCERTAIN:
            return np.zeros(len(starts_s))
        days, steps = np.divmod(starts_s // FIVE_MINUTES_S, _STEPS_A_DAY)
        distinct, rows = np.unique(days, return_inverse=True)
        noise = [_noise(self.seed, UNCERTAIN.index(kind), int(day), self.persistence_min) for day in distinct]
        return getattr(self, kind) * np.array(noise)[rows, steps]

    def weight(self, lead_s: Floats | Seconds) -> Floats:
        leads_min, weights = zip(*self.by_lead, strict=True)
        return np.interp(lead_s / 60, leads_min, weights)


@lru_cache(maxsize=512)
def _noise(seed: int, stream: int, utc_day: int, persistence_min: float) -> Floats:
    """A day of smooth noise with a variance of 1, which joins that of the days on either side."""
    white = [np.random.default_rng([seed, stream, utc_day + day]).standard_normal(_STEPS_A_DAY) for day in (-1, 0, 1)]
    steps = np.arange(-_STEPS_A_DAY, _STEPS_A_DAY + 1)
    kernel = np.exp(-0.5 * (5 * steps / max(persistence_min, 1)) ** 2)
    return np.convolve(np.concatenate(white), kernel / np.linalg.norm(kernel), "valid")
