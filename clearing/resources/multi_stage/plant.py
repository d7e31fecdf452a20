"""The configurations of all multi-stage generators (MSG), numbered in one series, and the moves between them."""

from dataclasses import dataclass

import numpy as np

from clearing.core.arrays import Floats, Ints, texts
from clearing.inputs.roster import Roster

OFFLINE = -1
"""In place of a configuration's number."""


@dataclass(frozen=True)
class Move:
    """A listed transition, or a start or stop. What a start costs is in the bid."""

    cost: float = 0.0
    time_s: float = 0.0


class Plant:
    def __init__(self, roster: Roster) -> None:
        units = np.flatnonzero(roster.is_staged).tolist()
        listed = [(unit, given) for unit in units for given in roster.resources[unit].configurations]
        self.unit: Ints = np.array([unit for unit, _ in listed], dtype=np.int64)
        self.ids = texts(given.id for _, given in listed)
        self.pmin_mw = np.array([given.pmin_mw for _, given in listed], dtype=float)
        self.pmax_mw = np.array([given.pmax_mw for _, given in listed], dtype=float)
        self.min_up_s = np.array([given.min_up_min * 60 for _, given in listed], dtype=float)
        self._resources = [roster.resources[unit] for unit in units]
        self.numbers: dict[int, dict[str, int]] = {unit: {} for unit in units}
        """By unit, its configurations."""
        self.moves: dict[tuple[int, int], Move] = {}
        for number, (unit, given) in enumerate(listed):
            self.numbers[unit][given.id] = number
            if given.can_start:
                self.moves[OFFLINE, number] = Move()
            if given.can_stop:
                self.moves[number, OFFLINE] = Move()
        for unit, numbers in self.numbers.items():
            for transition in roster.resources[unit].transitions:
                ends = numbers[transition.from_], numbers[transition.to]
                self.moves[ends] = Move(transition.cost, transition.time_min * 60)

    def __len__(self) -> int:
        return len(self.unit)

    def ramp_mw_per_min(self, sign: int) -> Floats:
        """By configuration, up (1) or down (-1). A unit with ramp ranges has no rates by configuration."""
        rates = (
            [np.inf] * len(one.configurations) if one.ramp_ranges else one.ramp_rates(sign) for one in self._resources
        )
        return np.array([rate for own in rates for rate in own], dtype=float)

    def number(self, unit: int, name: str | None) -> int | None:
        """A configuration's number. It is None for a name that the unit had only under an earlier definition."""
        return OFFLINE if name is None else self.numbers[unit].get(name)

    def name(self, number: int) -> str | None:
        return None if number == OFFLINE else str(self.ids[number])
