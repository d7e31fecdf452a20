"""What the model of CAISO offers to the market on one day, as plain records."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

Steps = tuple[tuple[float, float], ...]
TYPICAL_FLOW_MW = 1500
"""At this flow, a path's losses part its ends' prices by the difference in their loss shares."""


@dataclass(frozen=True)
class HourlyBid:
    """One hour's bid: steps of (up to MW, $/MWh) upward from the resource's minimum."""

    energy: Steps
    min_load_cost: float = 0.0
    startup_cost: float = 0.0
    self_schedule_mw: float | None = None


@dataclass(frozen=True)
class Offer:
    """A resource and its bids. Fields that a `resource` event also has mean the same here."""

    id: str
    zone: str
    kind: str
    technology: str
    pmax_mw: float
    bids: tuple[HourlyBid, ...]  # one for each of `DayOffers.hour_starts_s`
    pmin_mw: float = 0.0
    ramp_mw_per_min: float | None = None
    min_up_min: float = 0.0
    min_down_min: float = 0.0
    startup_min: float = 0.0
    dispatch_min: int = 5
    frp: bool = True
    energy_mwh: float | None = None
    initial_mwh: float | None = None
    efficiency: float = 1.0
    daily_energy_mwh: float | None = None
    available_mw: NDArray[np.float64] | None = None  # wind, solar and must-take, at `DayOffers.starts_s`


@dataclass(frozen=True)
class PathLimit:
    """The most that the market may send each way between two zones."""

    id: str
    south: str
    north: str
    south_to_north_mw: float
    north_to_south_mw: float


@dataclass(frozen=True)
class DayOffers:
    """One local day's resources, loads and paths."""

    day: date
    starts_s: NDArray[np.int64]  # five-minute intervals
    hour_starts_s: NDArray[np.int64]
    resources: tuple[Offer, ...]
    load_mw: dict[str, NDArray[np.float64]]  # by zone, at `starts_s`
    paths: tuple[PathLimit, ...]
    loss_share: dict[str, float]  # by zone: the loss component of its price, over the energy component
