"""The power balance. In each island and interval:

    supply - demand + shortage - surplus == 0

Shortage and surplus have a penalty in the scheduling run, and an administrative price in the pricing run. Each area has
its own in each island, spread over its buses as its load is.

A can give only 100 of the 120 MW, so 20 MW are short, and one more MW of load would cost the shortage price:

>>> from clearing.examples import clear, load, unit
>>> result = clear(unit("A", 100, bid=20), load(120), fmm={"enabled": False}, penalties={"shortage": 1500})
>>> result("awards", "mw"), result("prices", "lmp")
([100.0], [1500.0])
"""

import numpy as np

from clearing.core.arrays import Flags, Floats, Ints, renumber, shares_within, sum_by
from clearing.formulation.injections import Injections
from clearing.inputs.network import NetworkInputs
from clearing.inputs.run import RunInputs
from clearing.solver.linear import Linear
from clearing.solver.program import Program

# Keeps the bound on shortage slack when all load is lost, so that the price is then the shortage price.
_SHORTAGE_MARGIN_MW = 1e-3
_LAST_RESORT_PRICES = 20  # times the shortage penalty


class Imbalance:
    """Variables are `[zone, interval]`. A zone is the part of one area that lies in one island."""

    def __init__(self, program: Program, inputs: RunInputs, injections: Injections, least_output_mw: Floats) -> None:
        network, settings, areas = inputs.network, inputs.settings, len(inputs.grid.areas)
        keys, self.zone_of_bus = renumber(network.island_of_bus * areas + inputs.grid.area_of_bus[:, None])
        self.island_of_zone, self.area_of_zone = np.divmod(keys, areas)
        exists = sum_by(self.zone_of_bus, np.ones(inputs.load_mw.shape), len(keys)) > 0
        load_mw = np.maximum(inputs.load_mw, 0)
        drawn_mw = sum_by(inputs.roster.bus, np.maximum(-least_output_mw, 0), len(load_mw))
        most_short_mw = (
            sum_by(self.zone_of_bus, np.maximum(inputs.demand_mw, 0) + drawn_mw, len(keys)) + _SHORTAGE_MARGIN_MW
        )
        # Where storage can move a breach in time at no cost, it comes last, since the forecast may yet improve.
        late_first = 1 - np.arange(inputs.horizon.intervals) / inputs.horizon.intervals
        self.shortage = program.variables(
            "shortage",
            exists,
            upper=most_short_mw,
            cost=settings.shortage_penalty,
            price=settings.shortage_price,
            tie=late_first,
            penalty=True,
        )
        self.surplus = program.variables(
            "surplus",
            exists,
            cost=settings.surplus_penalty,
            price=settings.surplus_price,
            tie=late_first,
            penalty=True,
            shortfall=False,
        )
        share = shares_within(self.zone_of_bus, load_mw, len(keys))
        injections.spread(self.zone_of_bus, share, self.shortage - self.surplus)
        self._program, self._injections, self._exists, self._share = program, injections, exists, share
        self._last_resort_price = _LAST_RESORT_PRICES * settings.shortage_penalty

    def add_fixed_losses(self, bus: Ints, mw: Floats) -> None:
        """Draw DC lines' fixed losses, `mw[line, interval]`. A zone can be short of them as well as of its load."""
        self._injections.lose(bus, Linear.of(mw))
        self._program.widen(self.shortage, sum_by(self.zone_of_bus[bus], mw, len(self._exists)))

    def add_last_resort(self) -> Linear:
        """Supply with no bound, which keeps a run feasible while its losses are still only estimates."""
        supply = self._program.variables("last resort", self._exists, cost=self._last_resort_price, penalty=True)
        self._injections.spread(self.zone_of_bus, self._share, supply)
        return supply


def balance_islands(
    program: Program, network: NetworkInputs, injections: Injections, slack_mw: float = 0.0, when: Flags | bool = True
) -> Ints:
    """Add the rows, `[island, interval]`. Each island's injections add up to zero, give or take `slack_mw`."""
    exists = np.arange(network.islands)[:, None] < [topology.islands for topology in network.topologies]
    net_injection = injections.by_island(network.island_of_bus)
    rows = injections.constrain("balance", exists & when, net_injection.between(-slack_mw, slack_mw))
    injections.handles.balances.append(rows)
    return rows
