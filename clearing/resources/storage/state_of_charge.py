"""The state of charge (SOC) of storage resources, in MWh at the end of each interval of h hours.

    (1)  soc[t] = soc[t-1] + (charge * charging efficiency - discharge / discharging efficiency) * h + inflow - spill
    (2)  soc[t] - upward awards' energy / discharging efficiency >= minimum SOC
    (3)  soc[t-1] + (downward awards' energy - output * h) * charging efficiency <= maximum SOC

A battery with 10 MWh bids $10, below a $50 generator, so it serves all the load that it can. 96 MW for five minutes
take 8 MWh. The last 2 MWh give 2 * 12 = 24 MW in the next interval, where the generator sets the price.

>>> from clearing.examples import clear, load, unit
>>> battery = unit("B", 100, bid=10, kind="storage", energy_mwh=40, initial_mwh=10)
>>> result = clear(battery, unit("G", 200, bid=50), load(96, 96), fmm={"enabled": False}, rtd={"intervals": 1})
>>> result("awards", "mw", resource="B"), result("awards", "stored_mwh", resource="B"), result("prices", "lmp")
([96.0, 24.0], [2.0, 0.0], [10.0, 50.0])
"""

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.resources.storage.limited import has_terms
from clearing.resources.storage.stores import Stores
from clearing.solver.linear import Linear
from clearing.solver.program import Program


class StateOfCharge:
    """The variables, which are `[storage resource, interval]`, and a method for each equation.

    Where a resource `may_be_held` beyond its energy, `deficit` and `excess` relax the balance at `penalty` $/MWh.
    """

    def __init__(
        self,
        program: Program,
        ratings: Stores,
        opening_mwh: Floats,
        inflow_mwh: Floats,
        step_h: float,
        may_be_held: Flags,
        penalty: float,
    ) -> None:
        self._program, self._ratings, self._inflow_mwh, self._step_h = program, ratings, inflow_mwh, step_h
        self._everywhere = np.ones(inflow_mwh.shape, dtype=bool)
        self.soc = program.variables("stored", self._everywhere, lower=ratings.least_mwh, upper=ratings.most_mwh)
        self._soc_before = self.soc.earlier()
        self._soc_before.constant[:, :1] = opening_mwh

        intervals = inflow_mwh.shape[1]
        late_first = 1 - np.arange(intervals) / intervals
        self._spill = program.variables("spill", inflow_mwh > 0, upper=inflow_mwh, tie=late_first)
        cost = penalty / step_h
        self.deficit = program.variables("energy lacking", may_be_held, cost=cost, penalty=True)
        self.excess = program.variables(
            "room lacking", may_be_held, cost=cost / ratings.charging_efficiency, penalty=True
        )

    def balance_energy(self, charge: Linear, discharge: Linear) -> None:
        """(1) The state of charge changes by what flows in and out."""
        ratings, h = self._ratings, self._step_h
        net_charge = charge * ratings.charging_efficiency - discharge * (1 / ratings.discharging_efficiency)
        self._program.constrain(
            "stored energy",
            self._everywhere,
            self.soc == self._soc_before + net_charge * h + self._inflow_mwh - self._spill + self.deficit - self.excess,
        )

    def back_upward_awards(self, called_mwh: Linear) -> None:
        """(2) The energy left at the end of an interval can meet a call on all upward awards."""
        ratings = self._ratings
        self._program.constrain(
            "energy behind awards",
            has_terms(called_mwh),
            self.soc - called_mwh * (1 / ratings.discharging_efficiency) >= ratings.least_mwh,
        )

    def back_downward_awards(self, called_mwh: Linear, output: Linear, may_charge: Flags) -> None:
        """(3) The empty capacity can absorb a call on all downward awards, on top of the interval's own charging."""
        ratings, h = self._ratings, self._step_h
        self._program.constrain(
            "room behind awards",
            has_terms(called_mwh) & may_charge,
            self._soc_before - self.excess + (called_mwh - output * h) * ratings.charging_efficiency
            <= ratings.most_mwh,
        )
