"""How far the net load forecast lies above the schedules of all physical supply but wind and solar.

gap = load forecast - (bid-in demand + virtual demand - virtual supply) - (wind and solar forecast - their schedules)
"""

import numpy as np

from clearing.core.arrays import Flags, Floats, Ints
from clearing.core.tolerances import MW_TOLERANCE
from clearing.day_ahead.net_load import WindAndSolar
from clearing.day_ahead.trades import trades_in
from clearing.formulation.model import Model
from clearing.products.capacity.requirements import area_sums, area_totals
from clearing.solver.linear import ABSENT, Linear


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
