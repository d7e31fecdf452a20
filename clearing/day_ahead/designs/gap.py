"""How far the load forecast lies above what clears: bid-in and virtual demand, less virtual supply."""

import numpy as np

from clearing.core.arrays import Flags
from clearing.core.tolerances import MW_TOLERANCE
from clearing.day_ahead.trades import trades_in
from clearing.formulation.model import Model
from clearing.products.capacity.requirements import area_sums, area_totals
from clearing.solver.linear import ABSENT, Linear


class ForecastGap:
    def __init__(self, model: Model) -> None:
        grid, program, traded = model.inputs.grid, model.program, trades_in(model)
        area = grid.area_of_bus[traded.bus]
        forecast_mw = area_totals(grid, grid.area_of_bus, model.inputs.load_mw)
        fixed_mw = forecast_mw - area_totals(grid, area, traded.mw.constant)
        fixed_mw[np.abs(fixed_mw) < MW_TOLERANCE] = 0.0
        bidders = sum((columns != ABSENT for columns, _ in traded.mw.terms), np.zeros(traded.mw.constant.shape))
        is_chosen = area_totals(grid, area, bidders) > 0
        chosen = program.variables("cleared trades", is_chosen, lower=-np.inf)
        program.constrain("cleared trades", is_chosen, area_sums(grid, area, traded.mw - traded.mw.constant) == chosen)

        self.mw: Linear = -chosen + fixed_mw
        """`[area, interval]`, with the system last."""
        self.may_open: Flags = is_chosen[-1] | (fixed_mw[-1] != 0)
        """By interval: whether the system's can be other than 0."""
