"""Corrective capacity: after each listed contingency, a redispatch brings flows back within their normal ratings.

    -CCD <= a resource's redispatch <= CCU        an island's redispatch sums to 0
    sign * (shift factors after the contingency . (injections + redispatch)) - overload <= normal rating

CCU and CCD are the awards of corrective capacity up and down. One award serves every contingency. A case enters the
model only once a solution needs it. An award's price is the sum of the duals of its own bounds, so it differs by bus.
"""

from dataclasses import dataclass

import numpy as np

from clearing.core.arrays import Flags, Floats, Ints, ratio
from clearing.day_ahead.designs.purchase import Purchase
from clearing.formulation.balance import balance_islands
from clearing.formulation.flows import SIGNS, LazyLimits
from clearing.formulation.injection_sums import InjectionSum
from clearing.formulation.injections import Injections
from clearing.formulation.model import Model
from clearing.hooks.bought import Bought
from clearing.inputs.network import NetworkInputs
from clearing.products.capacity.requirements import area_totals
from clearing.solver.linear import ABSENT, Linear
from clearing.solver.solution import Solution
from schemas.capacity import DIRECTIONS


def buy_corrective(purchase: Purchase) -> None:
    network = purchase.model.inputs.network
    # Flows that stay within emergency ratings no higher than the normal ones need no correction.
    has_leeway = (network.emergency_limit_mw > network.flow_limit_mw[0, : len(network.grid.branches)]).any()
    if network.outage_factors and network.grid.network.contingencies and has_leeway:
        purchase.parts.append(_Corrective(purchase))


class _Corrective:
    def __init__(self, purchase: Purchase) -> None:
        self._inputs = inputs = purchase.model.inputs
        # The need is local and of unknown size, so every supplier counts as pivotal.
        needed_mw = np.full((len(inputs.grid.areas) + 1, inputs.horizon.intervals), np.inf)
        self._awards = {sign: purchase.awards(f"corrective_{name}", needed_mw) for sign, name in DIRECTIONS.items()}
        overload = np.full(inputs.network.flow_limit_mw.shape, ABSENT)
        self._cases = [
            _Case(purchase.model, _network_after(inputs.network, one.id, one.branches), one.id, self._awards, overload)
            for one in inputs.grid.network.contingencies
        ]
        purchase.model.flow_cases += self._cases

    def bought(self, schedule: Solution, pricing: Solution) -> list[Bought]:
        bought, grid, area = [], self._inputs.grid, self._inputs.roster.area
        for sign, direction in DIRECTIONS.items():
            award_mw = schedule.value(self._awards[sign])
            price = np.maximum(-np.sum([pricing.dual(case.within_award[sign]) for case in self._cases], axis=0), 0)
            held_mw, paid = area_totals(grid, area, award_mw), area_totals(grid, area, award_mw * price)
            held_mw[:-1] = 0
            none_mw = np.zeros_like(held_mw)
            bought.append(Bought(f"corrective_{direction}", award_mw, price, held_mw, none_mw, ratio(paid, held_mw)))
        return bought


@dataclass(frozen=True)
class _NetworkAfter(NetworkInputs):
    def __deepcopy__(self, _: object) -> "_NetworkAfter":
        return self


def _network_after(network: NetworkInputs, contingency: str, branches: tuple[str, ...]) -> NetworkInputs:
    """The network after a contingency. It has no limits in the intervals in which that is not enforced."""
    grid, topologies, limit_mw = network.grid, list(network.topologies), network.flow_limit_mw.copy()
    lost = [grid.branches.position[name] for name in branches]
    limit_mw[:, lost] = limit_mw[:, len(grid.branches) :] = np.inf
    for topology, intervals in network.intervals_by_topology.items():
        if contingency in network.outage_factors[topology].position:
            after = grid.topology(frozenset([*np.flatnonzero(~topology.in_service).tolist(), *lost]))
            for t in intervals:
                topologies[t] = after
        else:
            limit_mw[..., intervals] = np.inf
    return _NetworkAfter(
        grid,
        topologies,
        limit_mw,
        network.emergency_limit_mw,
        network.dc_limit_mw,
        network.transfer_limit_mw,
        {},
        network.dc_least_mw,
    )


class _Case(LazyLimits):
    """All cases share `overload`, a table of columns, so that a branch pays for the worst and not for their number."""

    def __init__(
        self, model: Model, network: NetworkInputs, contingency: str, awards: dict[int, Linear], overload: Ints
    ) -> None:
        super().__init__(model.program, network, model.injections, f"{contingency} corrected")
        self._awards, self._overload, self._bus = awards, overload, model.inputs.roster.bus
        self._settings = model.inputs.settings
        self._redispatch = Injections(model.program, np.zeros(model.inputs.load_mw.shape))
        self._is_redispatched = np.zeros(model.inputs.horizon.intervals, dtype=bool)
        self.within_award = {sign: np.full(award.constant.shape, ABSENT) for sign, award in awards.items()}

    def _flow_mw(self, solution: Solution) -> Floats:
        return self._network.flows(self._injections.value(solution) + self._redispatch.value(solution))

    def _allowed_mw(self, solution: Solution) -> Floats:
        return self._limit_mw + solution.value(Linear.of_columns(self._overload))

    def _new_rows(self, cells: Flags, flow: InjectionSum) -> Ints:
        program, network = self._program, self._network
        self._add_redispatch(cells.any(axis=(0, 1)) & ~self._is_redispatched)
        missing = cells & (self._overload == ABSENT)
        added = program.variables(
            "corrected overload",
            missing,
            cost=self._settings.overload_penalty,
            price=self._settings.overload_price,
            penalty=True,
        )
        np.maximum(self._overload, added.columns, out=self._overload)
        left_mw = self._limit_mw - SIGNS[:, None, None] * network.circulating_mw
        rows = program.rows("flow corrected", cells, -Linear.of_columns(self._overload.copy()), upper=left_mw)
        side, branch, interval = np.nonzero(cells)
        self._redispatch.add_weighted(
            rows[cells], SIGNS[side, None] * network.shift_factors(branch, interval), interval
        )
        flow.add_to(rows)
        return rows

    def _add_redispatch(self, when: Flags) -> None:
        if not when.any():
            return
        self._is_redispatched |= when
        moves = when & np.any([award.columns != ABSENT for award in self._awards.values()], axis=0)
        change = self._program.variables("redispatch", moves, lower=-np.inf)
        for sign, award in self._awards.items():
            rows = self._program.constrain("redispatch within award", moves, sign * change <= award)
            self.within_award[sign] = np.maximum(self.within_award[sign], rows)
        self._redispatch.inject(self._bus, change)
        balance_islands(self._program, self._network, self._redispatch, when=when)
