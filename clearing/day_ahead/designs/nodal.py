"""Nodal deliverability: a run buys only the day-ahead capacity that the network can deliver.

The scenarios `up` and `down` each deploy all awards of one direction, in the interval that they are for. Upward:

    (1)  change == awards - gap - the bus's share of the error        at each bus
    (2)  error met + shortfall >= need                                for each product
    (3)  the network carries the change, as in nodal flexible ramp    see `products.scenario_network`

Only the designs that buy for the gap have it in (1). Under `reliability-energy`, reliability capacity meets the gap in
a scenario of its own, and `up` and `down` deploy imbalance reserve on top of that. With no awards and all of the need
short, nothing changes at any bus, so the scenarios never make a run infeasible.

An award's price is that of its requirements, plus what a MW at its bus is worth to the scenarios.

Unit "far" sends 90 MW over a 100 MW line, so only 10 MW of its $1 reserve can reach the load. Unit "near" holds the
other 20 MW at $5. The line is worth 5 - 1 = $4, and energy at the load costs 20 + 4 = $24:

>>> from clearing.examples import clear, event, load, unit
>>> result = clear(
...     event("network", buses=[{"id": "A"}, {"id": "B"}],
...           branches=[{"id": "AB", "from": "A", "to": "B", "x": 0.1, "limit_mw": 100}]),
...     unit("far", 200, bid=20), unit("near", 200, bid=30, bus="B"), load(90, bus="B", step_min=60),
...     event("capacity_bid", resource="far", product="imbalance_up", mw=50, price=1, start=-1440),
...     event("capacity_bid", resource="near", product="imbalance_up", mw=50, price=5, start=-1440),
...     event("capacity_requirement", area="SYSTEM", product="imbalance_up", mw=30, start=0),
...     day_ahead={"design": "single-product", "deliverability": "nodal", "needs": {"scale": 0}},
...     fmm={"enabled": False}, rtd={"enabled": False},
... )
>>> result("capacity_awards", "mw", "resource"), result("capacity_awards", "price", "resource")
({'far': 10.0, 'near': 20.0}, {'far': 1.0, 'near': 5.0})
>>> result("prices", "lmp", "bus")
{'A': 20.0, 'B': 24.0}
"""

from dataclasses import replace

import numpy as np

from clearing.core.arrays import Flags, Floats, Ints, shares_within, sum_by
from clearing.day_ahead.designs.calls import Calls, SecondBalance
from clearing.day_ahead.designs.gap import ForecastGap
from clearing.day_ahead.designs.requirement import Requirement
from clearing.formulation.injections import Injections
from clearing.formulation.model import Model
from clearing.hooks.bought import Bought
from clearing.products.capacity.requirements import area_means
from clearing.products.scenario_network import ScenarioNetwork
from clearing.solver.linear import ABSENT, Linear
from clearing.solver.solution import Solution
from schemas.capacity import DESIGN_PRODUCT_SIGNS, DIRECTIONS, RELIABILITY_SCENARIO

# Of equal answers, the run takes the one whose scenario is nearest to the need and the gap as they are.
_DEPARTURE_TIE = 1.0


class NodalCapacity:
    """The deployment scenarios of one day-ahead run. `change[sign]` is the left side of (1)."""

    def __init__(self, model: Model, calls: Calls) -> None:
        self._model, self._calls = model, calls
        self._buses = np.arange(len(model.inputs.grid.buses))
        self._served: dict[str, list[Linear]] = {}
        """By product, terms `[item, interval]` that add up to the error met, less any of the gap that is not."""
        self._in_every_scenario: list[tuple[Ints, Linear]] = []
        self._scenarios: list[Injections] = []
        if calls.second_balance and calls.gap:
            self._add_reliability_scenario(calls.second_balance, calls.gap)
        self.change = {sign: self._add_scenario(sign) for sign in DIRECTIONS}

    def _add_reliability_scenario(self, balance: SecondBalance, gap: ForecastGap) -> None:
        """Any of the gap that it leaves unmet at a bus is a shortfall of reliability capacity."""
        program, injected = self._model.program, self._in_every_scenario
        injected += [(bus, -mw) for bus, mw in gap.at_buses]
        for sign, award in balance.awards.items():
            unmet = self._left_out_of_gap(gap, sign)
            injected += [(self._model.inputs.roster.bus, award * (sign * balance.when)), (self._buses, unmet * sign)]
            is_short = unmet.sum_by(0 * self._buses, 1) <= balance.shortfalls[sign]
            program.constrain(f"gap unmet {sign:+}", balance.when[None], is_short)
        self._eq3_network(self._new_change(), RELIABILITY_SCENARIO, balance.when)

    def _add_scenario(self, sign: int) -> Injections:
        calls, change = self._calls, self._new_change()
        requirements, when = calls.of_sign(sign), np.zeros(self._model.inputs.horizon.intervals, dtype=bool)
        for one in requirements:
            change.inject(self._model.inputs.roster.bus, one.award * sign)
            met = self._add_error(change, sign, calls.spread(sign, one), f"{one.product} error met", one.error_mw)
            self._served[one.product] = [met]
            is_needed = one.error_mw > 0
            if calls.gap and not calls.second_balance:
                self._served[one.product].append(-self._add_gap(change, sign, calls.gap))
                is_needed |= calls.gap.may_open
            self._eq2_requirement(one, is_needed)
            when |= is_needed | (one.award.columns != ABSENT).any(axis=0)
        # Awards beyond the need, such as those that an area must hold, are deployed against a larger error.
        spread, beyond_mw = calls.spread(sign, *requirements), np.where(when, np.inf, 0.0)
        self._add_error(change, sign, spread, f"error beyond the need {sign:+}", beyond_mw, _DEPARTURE_TIE)
        self._eq3_network(change, DIRECTIONS[sign], when)
        return change

    def _new_change(self) -> Injections:
        change = Injections(self._model.program, np.zeros(self._model.inputs.load_mw.shape))
        for bus, mw in self._in_every_scenario:
            change.inject(bus, mw)
        self._scenarios.append(change)
        return change

    def _add_error(
        self, change: Injections, sign: int, spread: Floats, name: str, most_mw: Floats, tie: float = 0.0
    ) -> Linear:
        """Add an error, `[island, interval]`. No island meets more than its share of `most_mw`."""
        island, islands = self._model.inputs.network.island_of_bus, self._model.inputs.network.islands
        share = sum_by(island, spread, islands)
        upper_mw = share * np.where(share > 0, most_mw, 0.0)
        error = self._model.program.variables(name, upper_mw > 0, upper=upper_mw, tie=tie)
        change.spread(island, shares_within(island, spread, islands), error * -sign)
        return error

    def _add_gap(self, change: Injections, sign: int, gap: ForecastGap) -> Linear:
        """Return the part of the gap that goes unmet. A part that lessens the need may be forgone at no penalty."""
        unmet, forgone = self._left_out_of_gap(gap, sign), self._left_out_of_gap(gap, -sign)
        for bus, mw in gap.at_buses:
            change.inject(bus, -mw)
        change.inject(self._buses, (unmet - forgone) * sign)
        return unmet

    def _left_out_of_gap(self, gap: ForecastGap, sign: int) -> Linear:
        most_mw = gap.widest_mw[sign]
        return self._model.program.variables(f"gap left {sign:+}", most_mw > 0, upper=most_mw, tie=_DEPARTURE_TIE)

    def _eq2_requirement(self, one: Requirement, when: Flags) -> None:
        program = self._model.program
        rows = program.rows(f"{one.product} delivered", when[None], lower=one.error_mw[None], yields=True)
        for term in (*self._served[one.product], *one.shortfalls):
            program.add(np.repeat(rows, len(term.constant), axis=0), term)

    def _eq3_network(self, change: Injections, scenario: str, when: Flags) -> None:
        if when.any():
            network = ScenarioNetwork(self._model, change, scenario, when)
            network.balance_islands()
            network.limit_flows()
            network.limit_transfers()

    def at_buses(self, bought: Bought, schedule: Solution, pricing: Solution) -> Bought:
        """Add the scenarios' part to a product's prices. The system's price is then the one at the error's spread."""
        calls, inputs, sign = self._calls, self._model.inputs, DESIGN_PRODUCT_SIGNS[bought.product]
        area_price, short_mw = bought.area_price.copy(), bought.short_mw.copy()
        if one := next((one for one in calls.of_sign(sign) if one.product == bought.product), None):
            worth = sign * self.change[sign].marginal_cost(pricing)
            area_price[-1] += (worth * calls.spread(sign, one)).sum(axis=0)
            served_mw = sum(schedule.value(term).sum(axis=0) for term in self._served[one.product])
            paid_mw = sum(schedule.value(term).sum(axis=0) for term in one.shortfalls)
            unserved_mw = np.minimum(one.need_mw[-1] - served_mw, paid_mw)
        elif (balance := calls.second_balance) and bought.product.startswith("reliability"):
            worth = sign * balance.when * np.sum([each.marginal_cost(pricing) for each in self._scenarios], axis=0)
            area_price[-1] += area_means(inputs.grid, worth, inputs.load_mw)[-1]
            unserved_mw = schedule.value(balance.shortfalls[sign])[0]
        else:
            return bought
        short_mw[-1] = np.maximum(short_mw[-1], unserved_mw)
        award_price = bought.award_price + worth[inputs.roster.bus]
        return replace(bought, award_price=award_price, area_price=area_price, short_mw=short_mw)
