"""What settlement keeps of a run, and what it knows of an interval once the last market has run."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from clearing.core.arrays import Floats, Ints
from clearing.core.horizon import HOUR_S
from clearing.settlement.accounts import Accounts
from clearing.settlement.statement import Part
from schemas.base import RunKind
from schemas.settings import Settings


@dataclass(frozen=True)
class Position:
    """One binding interval of one run. `position["mw"]` is `[account]`, and zeros for a figure that it lacks.

    mw                                      into the grid, so a load's is negative
    lmp, congestion, ramp_effect            $/MWh; see `price_parts`
    aggregate_premium                       $/MWh that load at the account's bus pays beyond `lmp`
    movement_mw                             the next interval's mw less this one's
    award_mw/PRODUCT, price/PRODUCT         `ramp_up`, `ramp_down`, and all of `Cleared.bought`
    bid_load_mw                             the most that a load bid for, a day ahead

    `chosen_costs` adds those that bid cost recovery reads.
    """

    run: RunKind
    start_s: int
    end_s: int
    figures: dict[str, Floats]
    accounts: Accounts

    def __getitem__(self, name: str) -> Floats:
        values = self.figures.get(name)
        return np.zeros(len(self.accounts)) if values is None else self.accounts.padded(values)

    def merged(self, name: str) -> Floats:
        return self.accounts.merged(self[name])

    def standing(self, resources: Ints) -> "Standing":
        """Where this position leaves the resources that have these accounts."""
        latest = self.accounts.latest[resources, None]
        award_mw = {product: self.merged(f"award_mw/{product}")[latest] for product in self.products}
        mw = self.merged("mw")[latest]
        # A position that release 0.1 saved does not say who was online.
        online = np.maximum(self.merged("online")[latest], mw != 0)
        return Standing(mw, online, self.merged("configuration")[latest], award_mw)

    @property
    def hours(self) -> float:
        return (self.end_s - self.start_s) / HOUR_S

    @property
    def energy_price(self) -> Floats:
        """The $/MWh at which each account's energy settles: its bus's price, or for load perhaps its aggregate's."""
        if "aggregate_premium" not in self.figures:
            return self["lmp"]
        return self["lmp"] + self["aggregate_premium"] * self.accounts.is_load

    @property
    def products(self) -> list[str]:
        """The products of which any account holds an award."""
        return [name.removeprefix("award_mw/") for name in self.figures if name.startswith("award_mw/")]


class Standing(NamedTuple):
    """An earlier market's position as a run reads it, `[resource, 1]`."""

    mw: Floats
    online: Floats
    configuration: Floats
    award_mw: dict[str, Floats]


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

    def part_of(self, position: Position) -> Part:
        """Where this interval lies in the position's own, and where that lies in its hour."""
        length_s, whole_s = self.end_s - self.start_s, position.end_s - position.start_s
        earlier_s = self.start_s - position.start_s
        return Part(earlier_s / length_s, whole_s / length_s, position.start_s % HOUR_S // whole_s)

    def once(self, position: Position, name: str) -> Floats:
        """A figure that counts only in the first delivery of the position's interval."""
        return position.merged(name) * (self.start_s == position.start_s)

    def chosen_cost(self, position: Position) -> Floats:
        """The bid cost in dollars of what the position's run chose for this interval, apart from starts."""
        return position.merged("chosen_cost_per_h") * self.hours + self.once(position, "transition_cost")

    @cached_property
    def demand_mwh(self) -> Floats:
        """Metered load: positive for a load, and 0 for other accounts, exports among them."""
        return np.maximum(-self.metered_mw, 0) * self.accounts.is_load * self.hours
