"""Ramp rates that differ up and down, or by range of output."""

import math
from collections.abc import Sequence

from pydantic import Field

from schemas.base import FieldError, Number, Positive, Strict


class RampRange(Strict):
    from_mw: Number = Field(description="The bottom of the range.")
    to_mw: Number = Field(description="The top of the range.")
    up_mw_per_min: Positive = Field(description="The upward rate within it.")
    down_mw_per_min: Positive = Field(description="The downward rate within it.")


def first_rate(*rates_mw_per_min: float | None) -> float:
    """The first rate that is given. With none there is no limit."""
    return next((rate for rate in rates_mw_per_min if rate is not None), math.inf)


def check_ranges(name: str, ranges: Sequence[RampRange], pmin_mw: float, pmax_mw: float) -> None:
    """Ranges rise, each from the end of the last, and cover every output."""
    for index, one in enumerate(ranges):
        if one.to_mw <= one.from_mw:
            reason = f"{name!r} has a range from {one.from_mw:g} to {one.to_mw:g} MW, which does not rise"
            raise FieldError(f"ramp_ranges[{index}].to_mw", reason)
        if index and one.from_mw != (end_mw := ranges[index - 1].to_mw):
            fault = "leaves a gap" if one.from_mw > end_mw else "overlaps it or is out of order"
            reason = f"{name!r} has a range from {one.from_mw:g} MW after one that ends at {end_mw:g}, which {fault}"
            raise FieldError(f"ramp_ranges[{index}].from_mw", reason)
    if ranges[0].from_mw > pmin_mw:
        reason = f"{name!r} has no rate from its pmin_mw of {pmin_mw:g} to {ranges[0].from_mw:g} MW"
        raise FieldError("ramp_ranges[0].from_mw", reason)
    if ranges[-1].to_mw < pmax_mw:
        reason = f"{name!r} has no rate from {ranges[-1].to_mw:g} MW to its pmax_mw of {pmax_mw:g}"
        raise FieldError(f"ramp_ranges[{len(ranges) - 1}].to_mw", reason)
