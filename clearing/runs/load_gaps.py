"""Long stretches between load forecasts. No run can clear in one, so it is passed over with a single alert."""

from collections.abc import Iterable

from clearing.core.horizon import HOUR_S
from schemas.limits import MAX_SHORT_GAP_HOURS

Gap = tuple[float, float]
"""The start and end of a time that no load forecast touches."""


def long_gaps(gaps: Iterable[Gap]) -> list[Gap]:
    return [(start_s, end_s) for start_s, end_s in gaps if end_s - start_s > MAX_SHORT_GAP_HOURS * HOUR_S]


def gaps_after_forecast(gaps: list[Gap], first_s: float, last_s: float, start_s: float, end_s: float) -> list[Gap]:
    """Return the long gaps, in order, once forecasts from `first_s` to `last_s` gain one from `start_s` to `end_s`."""
    if not gaps and start_s <= last_s and end_s >= first_s:
        return gaps
    left = [(end_s, first_s)]
    for from_s, to_s in gaps:
        left += [(from_s, min(to_s, start_s)), (max(from_s, end_s), to_s)]
    return long_gaps([*left, (last_s, start_s)])


def within(gaps: Iterable[Gap], start_s: float, end_s: float) -> list[Gap]:
    """Return the parts of the gaps that lie in this span."""
    clipped = ((max(from_s, start_s), min(to_s, end_s)) for from_s, to_s in gaps)
    return [(from_s, to_s) for from_s, to_s in clipped if from_s < to_s]


def length_s(gaps: Iterable[Gap]) -> float:
    return sum(end_s - start_s for start_s, end_s in gaps)


def past_gap_s(gaps: Iterable[Gap], time_s: float) -> float:
    """Return the end of the gap that holds this time, or else the time itself."""
    return next((end_s for start_s, end_s in gaps if start_s <= time_s < end_s), time_s)
