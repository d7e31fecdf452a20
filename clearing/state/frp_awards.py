"""Binding awards of the flexible ramping product (FRP), kept until real-time dispatch (RTD) shows their use."""

from dataclasses import dataclass, field

from schemas.base import RunKind


@dataclass(frozen=True)
class HeldPlan:
    """What an outage is checked against: the dispatch of the interval in which the awards would be deployed."""

    packed_bus_mw: str
    """Three rows over the buses: injections, the error to be met, and the part of it that calls for no ramp."""
    dc_flow_mw: list[float]
    transfer_mw: list[float]
    dc_fixed_loss_mw: list[float] = field(default_factory=list)


@dataclass
class HeldRamp:
    """The awards of one interval in one direction. Lists run over `resources`."""

    run: RunKind
    run_at_s: int
    interval_start_s: int
    step_s: int
    sign: int
    planned_net_load_mw: float
    resources: list[str]
    awarded_mw: list[float]
    planned_mw: list[float]
    """Output in the next interval, as the awarding run saw it."""
    largest_error_mw: float | None = None
    split_mw: list[list[float]] = field(default_factory=list)
    """How the awards split in the RTD interval that had the largest error so far."""
    stranded_mw: list[float] | None = None
    """As the awarding run found it. A state that release 0.1 saved has neither this nor a plan."""
    plan: HeldPlan | None = None
    curtailed_forecast_mw: dict[str, float] = field(default_factory=dict)
    """The forecasts of the wind and solar plants that the awarding run curtailed in the next interval."""

    @property
    def called_start_s(self) -> int:
        return self.interval_start_s + self.step_s

    @property
    def called_end_s(self) -> int:
        return self.interval_start_s + 2 * self.step_s
