"""How far the net load forecast lies above the schedules of all physical supply but wind and solar.

gap = load forecast - (bid-in demand + virtual demand - virtual supply) - (wind and solar forecast - their schedules)
"""

from functools import cached_property

import numpy as np

from clearing.core.arrays import Flags, Floats, Ints, sum_by
from clearing.core.tolerances import MW_TOLERANCE
from clearing.day_ahead.net_load import WindAndSolar
from clearing.day_ahead.trades import trades_in
from clearing.formulation.model import Model
from clearing.products.capacity.requirements import area_sums, area_totals
from clearing.solver.linear import ABSENT, Linear
from clearing.solver.solution import Solution

# Keeps a bound on the gap slack when all of the gap is short, so that the price is then the shortfall price.
_MARGIN_MW = 1e-3


class ForecastGap:
    def __init__(self, model: Model, wind_and_solar: WindAndSolar | None = None) -> None:
        grid, traded, area = model.inputs.grid, trades_in(model), model.inputs.roster.area
        fixed_mw = area_totals(grid, grid.area_of_bus, model.inputs.load_mw)
        terms = [_by_area(model, "cleared trades", grid.area_of_bus[traded.bus], -traded.mw)]
        if wind_and_solar is not None and wind_and_solar.is_counted.any():
            beyond_forecast = model.energy.output * wind_and_solar.is_counted - wind_and_solar.expected_mw
            terms.append(_by_area(model, "cleared wind and solar", area, beyond_forecast))
        fixed_mw = sum((mw for mw, _ in terms), fixed_mw)
        fixed_mw[np.abs(fixed_mw) < MW_TOLERANCE] = 0.0

        self.mw: Linear = sum((chosen for _, chosen in terms), Linear.of(fixed_mw))
        """`[area, interval]`, with the system last."""
        self.may_open: Flags = _is_chosen(self.mw)[-1] | (fixed_mw[-1] != 0)
        """By interval: whether the system's can be other than 0."""
        self._model, self._wind_and_solar = model, wind_and_solar

    @cached_property
    def at_buses(self) -> list[tuple[Ints, Linear]]:
        """The gap's terms, `[item, interval]`, with each item's bus. They are 0 where the system's cannot open."""
        inputs, traded = self._model.inputs, trades_in(self._model)
        terms = [(np.arange(len(inputs.load_mw)), Linear.of(inputs.load_mw)), (traded.bus, -traded.mw)]
        if plants := self._wind_and_solar:
            terms.append((inputs.roster.bus, self._model.energy.output * plants.is_counted - plants.expected_mw))
        return [(bus, mw * self.may_open) for bus, mw in terms]

    def bus_mw(self, solution: Solution) -> Floats:
        buses = len(self._model.inputs.load_mw)
        return np.asarray(sum(sum_by(bus, solution.value(mw), buses) for bus, mw in self.at_buses))

    @cached_property
    def widest_mw(self) -> dict[int, Floats]:
        """By sign, the most that the gap could be in that direction, whatever clears, `[bus, interval]`."""
        problem, buses = self._model.program.problem(), len(self._model.inputs.load_mw)
        widest = {}
        for sign in (1, -1):
            most_mw = np.zeros(self._model.inputs.load_mw.shape)
            for bus, mw in self.at_buses:
                item_mw = sign * mw.constant
                for columns, factors in mw.terms:
                    bound = np.where(sign * factors > 0, problem.upper[columns], problem.lower[columns])
                    item_mw = item_mw + sign * factors * np.where((columns != ABSENT) & (factors != 0), bound, 0.0)
                most_mw += sum_by(bus, item_mw, buses)
            widest[sign] = np.where(most_mw > MW_TOLERANCE, most_mw + _MARGIN_MW, 0.0)
        return widest


def _by_area(model: Model, name: str, area: Ints, mw: Linear) -> tuple[Floats, Linear]:
    """Sum by area the part that is fixed, and as one variable the part that the run chooses."""
    grid, program = model.inputs.grid, model.program
    is_chosen = area_totals(grid, area, _is_chosen(mw).astype(np.float64)) > 0
    chosen = program.variables(name, is_chosen, lower=-np.inf)
    program.constrain(name, is_chosen, area_sums(grid, area, mw - mw.constant) == chosen)
    return area_totals(grid, area, mw.constant), chosen


def _is_chosen(mw: Linear) -> Flags:
    is_chosen = np.zeros(mw.constant.shape, dtype=bool)
    for columns, factors in mw.terms:
        is_chosen |= (columns != ABSENT) & (factors != 0)
    return is_chosen
