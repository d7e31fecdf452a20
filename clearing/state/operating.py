"""The operating state that one run leaves for the next: commitment, dispatch, telemetry and each feature's part.

The runs are the day-ahead market (DAM), the fifteen-minute market (FMM) and real-time dispatch (RTD).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from clearing.core.arrays import Floats, pack, packed_count, unpack
from clearing.core.horizon import Horizon
from clearing.solver.warm_start import SavedBasis
from clearing.state.ancillary import ReservesState
from clearing.state.frp_awards import HeldRamp
from clearing.state.multi_stage import StagesState
from clearing.state.must_offer import ObligationsState
from clearing.state.operators import OperationsState
from clearing.state.short_term import ShortTermState
from clearing.state.status import UnitStatus
from clearing.state.storage import StorageState
from clearing.state.sufficiency import SufficiencyRecord
from schemas.events import Telemetry


@dataclass(frozen=True)
class Projection:
    """A run's dispatch over its horizon.

    The output that the run started from stands first, because the second FMM run starts from it too.
    """

    start_s: int
    step_s: int
    resources: list[str]
    packed_mw: str

    @classmethod
    def of(cls, horizon: Horizon, resources: list[str], starting_mw: Floats, mw: Floats) -> "Projection":
        before_mw = np.where(np.isnan(starting_mw), mw[:, 0], starting_mw)
        return cls(horizon.start_s - horizon.step_s, horizon.step_s, resources, pack(np.vstack((before_mw, mw.T))))

    @property
    def end_s(self) -> int:
        return self.start_s + self.step_s * (packed_count(self.packed_mw) // max(1, len(self.resources)))

    def before(self, time_s: int) -> dict[str, float] | None:
        """Return the output in the interval just before this time, if the horizon has one."""
        interval, count = (time_s - 1 - self.start_s) // self.step_s, len(self.resources)
        mw = unpack(self.packed_mw)[interval * count : (interval + 1) * count]
        return dict(zip(self.resources, mw.tolist(), strict=True)) if interval >= 0 and len(mw) else None


@dataclass(frozen=True)
class SettledFlows:
    """The branch flows at which a run's losses converged. The next run linearises there, which saves an iteration."""

    start_s: int
    intervals: int
    packed_mw: str
    packed_moves_mw: str = ""
    """The main ways in which flows moved as they converged, `[move, branch]`."""
    packed_stiffness: str = ""
    """By branch, what such a move cost per MW squared, in $/h."""

    def over(self, horizon: Horizon, branches: int) -> Floats | None:
        """Return flows `[branch, interval]` from the nearest known intervals, or None if the network changed size."""
        mw = unpack(self.packed_mw).reshape(-1, self.intervals)
        return mw[:, horizon.nearest_of(self.start_s, self.intervals)] if len(mw) == branches else None


@dataclass
class OperatingState:
    status: dict[str, UnitStatus] = field(default_factory=dict)
    day_ahead_status: dict[str, UnitStatus] = field(default_factory=dict)
    projections: dict[str, Projection] = field(default_factory=dict)
    """By run, the latest. "DAM before" is the day-ahead run before the latest, whose day may still be under way."""
    measured_mw: dict[str, dict[str, float]] = field(default_factory=dict)
    """By run, the telemetry that it has not yet started from."""
    cut_resources: dict[str, list[str]] = field(default_factory=dict)
    """By run, the resources whose self-schedule it cut in its last binding interval."""
    watched_flows: dict[str, list[tuple[str, str, int]]] = field(default_factory=dict)
    """By run, the (scenario, branch, sign) limits that last bound: the next run starts with their rows."""
    settled_flows: dict[str, SettledFlows] = field(default_factory=dict)
    bases: dict[str, SavedBasis] = field(default_factory=dict)
    """By run, the simplex basis from which the next solve is warm-started."""
    held_ramp: list[HeldRamp] = field(default_factory=list)
    scarce_ramp_seen_s: dict[str, int] = field(default_factory=dict)
    """When each constraint last made ramp scarce, so that a spell of it raises one alert."""
    sufficiency: SufficiencyRecord = field(default_factory=SufficiencyRecord)
    operations: OperationsState = field(default_factory=OperationsState)
    stages: StagesState = field(default_factory=StagesState)
    storage: StorageState = field(default_factory=StorageState)
    reserves: ReservesState = field(default_factory=ReservesState)
    obligations: ObligationsState = field(default_factory=ObligationsState)
    standing_alerts: dict[str, str] = field(default_factory=dict)
    """Conditions already reported, which are not reported again until they change."""
    measured_s: dict[str, float] = field(default_factory=dict)
    """By resource, the time of its latest telemetry."""
    short_term: ShortTermState = field(default_factory=ShortTermState)
    unpublished_resources: list[dict[str, Any]] | None = None
    """The `resource` events that wait for a run to publish them. None stands for every definition in force."""

    @property
    def has_real_time(self) -> bool:
        """Whether FMM or RTD has cleared yet."""
        return "FMM" in self.projections or "RTD" in self.projections

    def observe(self, telemetry: Telemetry, restart_s: float | None) -> None:
        """Take in telemetry. For a unit scheduled online, `restart_s` is the soonest that it could restart."""
        online = telemetry.is_online
        since_s = telemetry.since.timestamp() if telemetry.since else None
        status, at_s = self.status.setdefault(telemetry.resource, UnitStatus()), telemetry.at.timestamp()
        if restart_s is not None and not online and (not status.switches or status.at(at_s)[1]):
            status.restart_s = restart_s
        if not online and status.switches and status.at(at_s)[1]:
            self.short_term.note_trip(telemetry.resource)
        status.observe(at_s, online, since_s)
        self.measured_s[telemetry.resource] = at_s
        for run in ("RTD", "FMM", "DAM"):
            self.measured_mw.setdefault(run, {})[telemetry.resource] = telemetry.mw

    def starting_mw(self, horizon: Horizon, resources: list[str]) -> Floats:
        """Return the output just before the horizon, as measured or else as the last run left it, or else NaN."""
        mw = self.projected_mw(("DAM",) if horizon.run == "DAM" else ("RTD", "FMM"), horizon.start_s, resources)
        if measured := self.measured_mw.get(horizon.run):
            mw = np.array([measured.get(name, projected) for name, projected in zip(resources, mw, strict=True)])
        return mw

    def projected_mw(self, runs: Sequence[str], time_s: int, resources: list[str]) -> Floats:
        """Return each resource's output just before this time, from the first of these runs that has it, or NaN."""
        known: dict[str, float] = {}
        for run in runs:
            if run in self.projections and len(known) < len(resources):
                known = (self.projections[run].before(time_s) or {}) | known
        return np.array([known.get(name, np.nan) for name in resources], dtype=float)

    def expected_mw(self, run: str, time_s: int, resources: list[str]) -> Floats:
        """Return the output just before a future time: as the run projects it, or else as measured, or else NaN."""
        projected = self.projections[run].before(time_s) if run in self.projections else None
        known = self.measured_mw.get(run, {}) | (projected or {})
        return np.array([known.get(name, np.nan) for name in resources], dtype=float)

    def record_dispatch(
        self, horizon: Horizon, resources: list[str], mw: Floats, next_fmm_start_s: int, from_mw: Floats | None = None
    ) -> None:
        """`from_mw` is the output that the run started from."""
        if horizon.run == "DAM" and "DAM" in self.projections:
            self.projections["DAM before"] = self.projections["DAM"]
        from_mw = self.starting_mw(horizon, resources) if from_mw is None else from_mw
        self.projections[horizon.run] = Projection.of(horizon, resources, from_mw, mw)
        self.measured_mw.pop(horizon.run, None)
        if horizon.run == "RTD" and horizon.start_s < next_fmm_start_s <= horizon.end_s:
            self.measured_mw.pop("FMM", None)  # this projection carries the measurements forward

    def is_news(self, condition: str, description: str) -> bool:
        """Whether the condition differs from when it was last asked about. An empty description clears it."""
        changed = self.standing_alerts.pop(condition, "") != description
        if description:
            self.standing_alerts[condition] = description
        return changed and bool(description)

    def forget_before(self, time_s: float) -> None:
        for status in (*self.status.values(), *self.day_ahead_status.values()):
            status.forget_before(time_s)
        self.held_ramp = [held for held in self.held_ramp if held.called_end_s > time_s]
        for part in (self.sufficiency, self.operations, self.stages, self.storage, self.reserves, self.obligations):
            part.forget_before(time_s)
        self.short_term.forget_before(time_s)
