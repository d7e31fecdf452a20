"""The ratings of storage resources, and the energy that flows into them other than from the grid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from clearing.book.book import Book
from clearing.core.arrays import Flags, Floats, Ints, clip
from clearing.core.tolerances import MW_TOLERANCE
from schemas.events import Resource
from schemas.storage import StorageSettings

_CHARGING_SHARE_OF_LOSS = {"charging": 1.0, "discharging": 0.0, "both": 0.5}


@dataclass(frozen=True)
class Stores:
    """Each rating is `[resource, 1]`, so that it spreads over intervals.

    `least_mwh` and `most_mwh` are the minimum and maximum state of charge.
    """

    least_mwh: Floats
    most_mwh: Floats
    initial_mwh: Floats
    charging_efficiency: Floats
    discharging_efficiency: Floats
    min_generating_mw: Floats
    min_pumping_mw: Floats

    @classmethod
    def of(cls, resources: Sequence[Resource], settings: StorageSettings) -> "Stores":
        def column(field: str, default: Floats | float = 0.0) -> Floats:
            given = np.array([[getattr(resource, field)] for resource in resources], dtype=float)
            return np.where(np.isnan(given), default, given)

        least_mwh, most_mwh, efficiency = column("min_energy_mwh"), column("energy_mwh"), column("efficiency", 1.0)
        share = _CHARGING_SHARE_OF_LOSS[settings.loss_on]
        return cls(
            least_mwh,
            most_mwh,
            column("initial_mwh", least_mwh + settings.initial_share * (most_mwh - least_mwh)),
            efficiency**share,
            efficiency ** (1 - share),
            column("min_generating_mw"),
            column("min_pumping_mw"),
        )

    @property
    def has_minimums(self) -> Flags:
        return self.min_generating_mw + self.min_pumping_mw > 0

    def drain_mw(self, output_mw: Floats) -> Floats:
        """The rate at which an output lowers the state of charge."""
        return np.where(output_mw > 0, output_mw / self.discharging_efficiency, output_mw * self.charging_efficiency)

    def output_mw(self, drain_mw: Floats) -> Floats:
        """The output that lowers the state of charge at this rate."""
        return np.where(drain_mw > 0, drain_mw * self.discharging_efficiency, drain_mw / self.charging_efficiency)

    def runnable_mw(self, mw: Floats) -> Floats:
        """The same output, or 0 where it is short of the minimum generating or pumping level."""
        is_short = (mw < self.min_generating_mw - MW_TOLERANCE) & (mw > MW_TOLERANCE - self.min_pumping_mw)
        return np.where(is_short, 0.0, self.raised_mw(mw))

    def raised_mw(self, mw: Floats) -> Floats:
        """The same output, or the minimum level where it is short of that and is not 0."""
        mw = np.where(mw > MW_TOLERANCE, np.maximum(mw, self.min_generating_mw), mw)
        return np.where(mw < -MW_TOLERANCE, np.minimum(mw, -self.min_pumping_mw), mw)

    def beyond_minimum_mw(self, mw: Floats) -> Floats:
        """The part of an output that ramp rates apply to."""
        return mw - clip(mw, -self.min_pumping_mw, self.min_generating_mw)

    def supported_mw(self, level_mwh: Floats, inflow_mwh: Floats, hours: float) -> tuple[Floats, Floats]:
        """The lowest and highest output that can be held for so long. Inflow may be spilled."""
        empty_mwh = np.maximum(self.most_mwh - level_mwh, 0)
        usable_mwh = np.maximum(level_mwh + inflow_mwh - self.least_mwh, 0)
        return self.runnable_mw(self.output_mw(-empty_mwh / hours)), self.runnable_mw(
            self.output_mw(usable_mwh / hours)
        )


def inflow_mwh(book: Book, names: Sequence[str], edges_s: Ints) -> Floats:
    """The inflow between these times, `[resource, interval]`. It is 0 where no event gives any."""
    mwh = np.zeros((len(names), len(edges_s) - 1))
    for member, name in enumerate(names):
        spans = book.spans("inflow").get((name,))
        for start_s, end_s, inflow in spans.after(edges_s[0]) if spans else ():
            if start_s >= edges_s[-1]:
                break
            steps_s = inflow.start.timestamp() + inflow.step_min * 60 * np.arange(len(inflow.mw) + 1)
            so_far_mwh = np.append(0, np.cumsum(inflow.mw)) * inflow.step_min / 60
            mwh[member] += np.diff(np.interp(clip(edges_s, start_s, end_s), steps_s, so_far_mwh))
    return np.maximum(mwh, 0)
