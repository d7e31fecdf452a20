"""What settlement keeps of a run, and what it knows of an interval once the last market has run."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clearing.core.arrays import Floats
from clearing.core.horizon import HOUR_S
from clearing.settlement.accounts import Accounts
from schemas.base import RunKind
from schemas.settings import Settings


@dataclass(frozen=True)
class Position:
    """One binding interval of one run. `position["mw"]` is `[account]`, and zeros for a figure that it lacks.

    mw                                      into the grid, so a load's is negative
    lmp, congestion                         $/MWh; `congestion` includes the price differences between islands
    cost_per_h, day_ahead_only_cost_per_h   as bid; the second is the part for capacity that real time does not rebuy
    movement_mw                             the next interval's mw less this one's
    award_mw/PRODUCT, price/PRODUCT         `ramp_up`, `ramp_down`, and all of `Cleared.bought`
    bid_load_mw                             the most that a load bid for, a day ahead
    """

    run: RunKind
    start_s: int
    end_s: int
    figures: dict[str, Floats]
    accounts: Accounts

    def __getitem__(self, name: str) -> Floats:
        values = self.figures.get(name)
        return np.zeros(len(self.accounts)) if values is None else self.accounts.padded(values)

    @property
    def hours(self) -> float:
        return (self.end_s - self.start_s) / HOUR_S

    @property
    def products(self) -> list[str]:
        """The products of which any account holds an award."""
        return [name.removeprefix("award_mw/") for name in self.figures if name.startswith("award_mw/")]


@dataclass(frozen=True)
class Delivery:
    """An interval of the last market that is switched on: usually five minutes."""

    start_s: int
    end_s: int
    positions: dict[RunKind, Position]
    """Of the runs that cleared it, in the order DAM, FMM, RTD. There is at least one."""
    metered_mw: Floats
    """Into the grid. The last position's `mw` where there is no reading."""
    accounts: Accounts
    settings: Settings

    @property
    def hours(self) -> float:
        return (self.end_s - self.start_s) / HOUR_S

    @property
    def last(self) -> Position:
        return next(reversed(self.positions.values()))

    @cached_property
    def demand_mwh(self) -> Floats:
        """Metered load: positive for a load, and 0 for other accounts, exports among them."""
        return np.maximum(-self.metered_mw, 0) * self.accounts.is_load * self.hours
