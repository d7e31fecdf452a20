"""How far resources can ramp, up and down, from a given output.

A move that crosses ranges of output takes the sum of the times in each. This unit rises 2 MW a minute to 60 MW, and
4 MW a minute above it. From 56 MW it spends two of five minutes on 4 MW, and the other three on 12 MW:

>>> rates = {1: np.array([[2.0, 4.0]]), -1: np.array([[1.0, 1.0]])}
>>> ranges = RampRanges(units=np.array([0]), breaks_mw=np.array([[60.0]]), mw=rates)
>>> ramp = Ramp({1: np.array([4.0]), -1: np.array([1.0])}, {1: np.array([2.0]), -1: np.array([1.0])}, ranges)
>>> ramp.times(5).reached_mw(1, np.array([56.0])).tolist()
[72.0]
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from clearing.core.arrays import Flags, Floats, Ints
from clearing.core.tolerances import MW_TOLERANCE
from schemas.events import Resource

UNLIMITED_MW_PER_MIN = 1e12
_SIGNS = (1, -1)


@dataclass(frozen=True)
class RampRanges:
    """The resources whose rates depend on output. The first and last ranges reach beyond their limits."""

    units: Ints
    breaks_mw: Floats
    """`[unit, range - 1]`: where one range gives way to the next. A unit with fewer ranges repeats its last."""
    mw: dict[int, Floats]
    """By sign, the rates `[unit, range]`."""

    def distance_mw(self, sign: int, way: int, from_mw: Floats, intervals: Floats) -> Floats:
        """How far the rates of `sign` lead in the direction of `way`. Arrays have the unit as their last axis."""
        at_mw, left = way * from_mw, intervals
        for end_mw, rate_mw in zip([*way * self.breaks_mw.T[::way], math.inf], self.mw[sign].T[::way], strict=True):
            moved_mw = np.minimum(np.maximum(end_mw - at_mw, 0), left * rate_mw)
            at_mw, left = at_mw + moved_mw, left - moved_mw / rate_mw
        return at_mw - way * from_mw


@dataclass(frozen=True)
class Ramp:
    """By sign, 1 for up and -1 for down, the MW that each resource can move in one interval.

    Outputs are `[resource]` or `[resource, interval]`. A multi-stage unit moves as its fastest configuration does.
    """

    fastest_mw: dict[int, Floats]
    slowest_mw: dict[int, Floats]
    """They differ where the rate depends on output or on the configuration."""
    ranges: RampRanges | None = None

    @classmethod
    def uniform(cls, mw: Floats) -> "Ramp":
        return cls({1: mw, -1: mw}, {1: mw, -1: mw})

    @classmethod
    def per_minute(cls, resources: Sequence[Resource]) -> "Ramp":
        rates = {sign: [_rates(resource, sign) for resource in resources] for sign in _SIGNS}
        fastest_mw, slowest_mw = (
            {sign: np.minimum([pick(own) for own in rates[sign]], UNLIMITED_MW_PER_MIN) for sign in _SIGNS}
            for pick in (max, min)
        )
        if not (units := [unit for unit, resource in enumerate(resources) if len(resource.ramp_ranges) > 1]):
            return cls(fastest_mw, slowest_mw)
        breaks_mw = _padded([[one.from_mw for one in resources[unit].ramp_ranges[1:]] for unit in units])
        by_range = {sign: _padded([rates[sign][unit] for unit in units]) for sign in _SIGNS}
        return cls(fastest_mw, slowest_mw, RampRanges(np.array(units), breaks_mw, by_range))

    def times(self, factor: float) -> "Ramp":
        """The same rates, for an interval that is so many times as long."""

        def scaled(by_sign: dict[int, Floats]) -> dict[int, Floats]:
            return {sign: mw * factor for sign, mw in by_sign.items()}

        ranges = self.ranges and replace(self.ranges, mw=scaled(self.ranges.mw))
        return Ramp(scaled(self.fastest_mw), scaled(self.slowest_mw), ranges)

    def plus(self, extra_mw: Floats) -> "Ramp":
        """With more MW an interval for some resources, none of which has ranges."""
        fastest_mw, slowest_mw = ({s: mw[s] + extra_mw for s in _SIGNS} for mw in (self.fastest_mw, self.slowest_mw))
        return Ramp(fastest_mw, slowest_mw, self.ranges)

    def at_slowest_configuration(self) -> "Ramp":
        """The rates that a multi-stage unit has whatever its configuration."""
        return Ramp(self.slowest_mw, self.slowest_mw, self.ranges)

    def above(self, base_mw: Floats) -> "Ramp":
        """The same rates, for outputs that are measured from `base_mw`."""
        if not (ranges := self.ranges):
            return self
        return replace(self, ranges=replace(ranges, breaks_mw=ranges.breaks_mw - base_mw[ranges.units, None]))

    def of(self, units: Ints) -> "Ramp":
        """For these resources only, in this order. One may be repeated."""
        fastest_mw, slowest_mw = ({s: mw[s][units] for s in _SIGNS} for mw in (self.fastest_mw, self.slowest_mw))
        if not self.ranges or not len(kept := np.flatnonzero(np.isin(units, self.ranges.units))):
            return Ramp(fastest_mw, slowest_mw)
        rows = np.searchsorted(self.ranges.units, units[kept])
        by_range = {sign: mw[rows] for sign, mw in self.ranges.mw.items()}
        return Ramp(fastest_mw, slowest_mw, RampRanges(kept, self.ranges.breaks_mw[rows], by_range))

    def distance_mw(self, sign: int, from_mw: Floats, intervals: Floats | float = 1) -> Floats:
        """How far each can move from this output. From an unknown output it moves at its fastest."""
        return self._distance_mw(sign, sign, from_mw, intervals)

    def reached_mw(self, sign: int, from_mw: Floats, intervals: Floats | float = 1) -> Floats:
        """The highest (1) or lowest (-1) output that each can reach."""
        return from_mw + sign * self._distance_mw(sign, sign, from_mw, intervals)

    def origin_mw(self, sign: int, to_mw: Floats, intervals: Floats | float = 1) -> Floats:
        """The furthest output from which each can rise (1) or fall (-1) to this one."""
        return to_mw - sign * self._distance_mw(sign, -sign, to_mw, intervals)

    def is_too_far(self, from_mw: Floats, to_mw: Floats, intervals: float = 1) -> Flags:
        """False where either output is unknown."""
        is_above = to_mw > self.reached_mw(1, from_mw, intervals) + MW_TOLERANCE
        return is_above | (to_mw < self.reached_mw(-1, from_mw, intervals) - MW_TOLERANCE)

    def _distance_mw(self, sign: int, way: int, from_mw: Floats, intervals: Floats | float) -> Floats:
        distance_mw = (self.fastest_mw[sign][:, None] if from_mw.ndim > 1 else self.fastest_mw[sign]) * intervals
        if not (ranges := self.ranges):
            return distance_mw
        distance_mw, from_mw, spans = (np.array(a, float) for a in np.broadcast_arrays(distance_mw, from_mw, intervals))
        units, is_known = ranges.units, np.isfinite(from_mw[ranges.units])
        ranged_mw = ranges.distance_mw(sign, way, np.where(is_known, from_mw[units], 0).T, spans[units].T).T
        distance_mw[units] = np.where(is_known, ranged_mw, distance_mw[units])
        return distance_mw


def _rates(resource: Resource, sign: int) -> list[float]:
    """Where configurations differ, rows hold the differences, so none may be unlimited. Pmax a minute is as good."""
    rates = resource.ramp_rates(sign)
    if resource.ramp_ranges or min(rates) == max(rates):
        return rates
    return [min(rate, max(resource.pmax_mw, 1.0)) for rate in rates]


def _padded(rows: list[list[float]]) -> Floats:
    width = max(map(len, rows))
    return np.array([row + row[-1:] * (width - len(row)) for row in rows], dtype=float)
