"""Flows after each contingency, from a power flow of the network without its branches."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from flexreplay.auditing.facts import Array
from flexreplay.auditing.power_flow import PowerFlow
from schemas.events import Network
from schemas.network import OWN_SCENARIOS

_MOST_FLOWS = 250_000
"""Contingencies times branches. Each contingency keeps a factorised network."""


def contingencies_of(base: PowerFlow, mode: str) -> "Contingencies | None":
    """Return the network's contingencies, or None if there are too many to check."""
    lost = _lost_branches(base.network, mode)
    return Contingencies(base, lost) if len(lost) * len(base.network.branches) <= _MOST_FLOWS else None


def _lost_branches(network: Network, mode: str) -> dict[str, tuple[str, ...]]:
    """Return the branches that each contingency takes out, by its name in the results."""
    lost = {} if mode == "none" else {one.id: one.branches for one in network.contingencies}
    listed = set(lost.values())
    for branch in network.branches if mode == "all" else ():
        if (branch.id,) not in listed:
            name = branch.id
            while name in lost or name in OWN_SCENARIOS:
                name += " out"
            lost[name] = (branch.id,)
    return lost


class Contingencies:
    """The contingencies that do not split the network. Arrays list each one's remaining branches in turn."""

    def __init__(self, base: PowerFlow, lost: Mapping[str, tuple[str, ...]]) -> None:
        self._flows = dict(_after_each(base, lost))
        pairs = [(branch, name) for name, flow in self._flows.items() for branch in flow.branches]
        self.names = np.array([f"{branch.id} after {name}" for branch, name in pairs], object)
        self._position = {(branch.id, name): at for at, (branch, name) in enumerate(pairs)}
        self._branch = np.array([branch.id for branch, _ in pairs], object)
        ratings = (one.limit_mw if one.emergency_limit_mw is None else one.emergency_limit_mw for one, _ in pairs)
        self._rating_mw = np.array([math.inf if mw is None else mw for mw in ratings], float)

    def flows_mw(self, injection_mw: Array, with_shifts: bool) -> Array:
        return np.concatenate([[], *(flow.flows_mw(injection_mw, with_shifts) for flow in self._flows.values())])

    def limits_mw(
        self, left_mw: Mapping[str, float], reported_mw: Mapping[tuple[str, str], float], overloaded: set[str]
    ) -> tuple[Array, Array]:
        """Return lower and upper limits. An overloaded branch reports only its worst flow, which bounds the rest."""
        most_mw = self._rating_mw.copy()
        for branch, mw in left_mw.items():
            most_mw[(self._branch == branch) & (most_mw > mw)] = mw
        for (branch, _), mw in reported_mw.items():
            if branch in overloaded:
                most_mw[(self._branch == branch) & (most_mw < abs(mw))] = abs(mw)
        least_mw = -most_mw
        for key, mw in reported_mw.items():
            if (at := self._position.get(key)) is not None:
                least_mw[at], most_mw[at] = max(least_mw[at], mw), min(most_mw[at], mw)
        return least_mw, most_mw


def _after_each(base: PowerFlow, lost: Mapping[str, tuple[str, ...]]) -> Iterator[tuple[str, PowerFlow]]:
    for name, branches in lost.items():
        if not base.out.issuperset(branches):
            after = PowerFlow(base.network, base.out.union(branches))
            if after.island.max() == base.island.max():
                yield name, after
