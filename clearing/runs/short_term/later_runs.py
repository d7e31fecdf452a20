"""The runs that follow a short-term unit commitment (STUC), and how far ahead each of them can order."""

from dataclasses import dataclass, replace

import numpy as np

from clearing.core.arrays import Flags, Floats, Ints
from clearing.core.horizon import FMM_STEP_S, Horizon, past_the_hour_s, round_up
from clearing.runs.timetable import fmm_intervals
from schemas.settings import Settings, time_zone
from schemas.short_term import MOST_INTERVALS


@dataclass(frozen=True)
class LaterRuns:
    """Each FMM run from this instant up to the next STUC, and then that STUC."""

    fmm: Horizon
    """The first of them."""
    run_at_s: Ints
    fmm_end_s: Ints
    """Where each FMM run's horizon ends."""

    @classmethod
    def after(cls, fmm: Horizon, settings: Settings) -> "LaterRuns":
        """STUC runs with the FMM run at T-52.5, which binds the last quarter before hour T."""
        zone, quarters = time_zone(settings.timezone), settings.stuc.every_min * 60 // FMM_STEP_S
        binding_s = [fmm.binding_start_s]
        while (past_the_hour_s(binding_s[-1] + 2 * FMM_STEP_S, zone) // FMM_STEP_S) % quarters:
            binding_s.append(binding_s[-1] + FMM_STEP_S)
        ends_s = [start_s + fmm_intervals(start_s, settings) * FMM_STEP_S for start_s in binding_s]
        return cls(fmm, fmm.run_at_s + FMM_STEP_S * np.arange(len(binding_s) + 1), np.array(ends_s))

    @property
    def next_due_s(self) -> int:
        """The first interval that the next STUC can change."""
        return self.fmm.binding_start_s + FMM_STEP_S * len(self.fmm_end_s)

    @property
    def shortest_view_s(self) -> int:
        """How far past the start of its binding interval the most short-sighted FMM run looks."""
        lead_s = self.fmm.binding_start_s - self.fmm.run_at_s
        return int((self.fmm_end_s - self.run_at_s[:-1] - lead_s).min())

    @property
    def shortest_reach_s(self) -> int:
        """The longest notice that every FMM run can give."""
        return int((self.fmm_end_s - FMM_STEP_S - self.run_at_s[:-1]).min())

    def horizon(self, slowest_s: float, settings: Settings) -> Horizon:
        """STUC's own. It grows to hold every start of the slowest unit that the next STUC would be too late for."""
        fmm = self.fmm
        end_s = fmm.binding_start_s + (settings.stuc.intervals - 1) * FMM_STEP_S
        end_s = max(end_s, round_up(self.run_at_s[-1] + slowest_s, FMM_STEP_S))
        return replace(fmm, intervals=min((end_s - fmm.start_s) // FMM_STEP_S, MOST_INTERVALS))

    def are_too_late(self, notice_s: Floats, horizon: Horizon) -> Flags:
        """Where none of them could order a change, `[item, interval]`. Its `notice_s` is `[item, run]` or `[item, 1]`.

        A run can order it if   run + notice <= the interval's start < the end of the run's horizon.
        """
        starts_s, ends_s = horizon.edges_s[:-1], np.append(self.fmm_end_s, np.inf)
        can_order = ((self.run_at_s + notice_s)[..., None] <= starts_s) & (starts_s < ends_s[:, None])
        return np.asarray(~can_order.any(axis=1))
