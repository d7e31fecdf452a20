"""Residual unit commitment (RUC): commit enough physical supply to meet the net load forecast.

It is a copy of the solved integrated forward market (IFM), with the forecast in place of demand and virtual bids.

    online >= online in the IFM          output - award <= the IFM's schedule

It pays for starts, minimum load and capacity, and nothing for energy. Ancillary services and storage stay as the IFM
scheduled them. Wind and solar give up to their forecast, whether or not they cleared, and get no award.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from clearing.core.alerts import Alert
from clearing.core.arrays import Flags, Floats, Ints, sum_by
from clearing.core.tolerances import NOTICED_MW
from clearing.day_ahead.net_load import WindAndSolar
from clearing.day_ahead.trades import Trades, cleared_trades, trades_in
from clearing.formulation.model import Model
from clearing.hooks.bought import Bought
from clearing.hooks.cleared import Cleared
from clearing.hooks.passes import Pass, Run
from clearing.inputs.situation import Situation
from clearing.pricing.run import price
from clearing.products.capacity.bids import gather_bids
from clearing.products.capacity.requirements import area_means, area_names, area_totals
from clearing.solver.linear import ABSENT, Linear

PRODUCT = "reliability_up"
_WIND_AND_SOLAR_TIE = 2  # after the schedules, and before any award
_AWARD_TIE = 3  # more than any step's, so that no schedule moves for the sake of a tie


class ResidualCommitment(Pass):
    def __init__(self, situation: Situation) -> None:
        super().__init__(situation)
        self._bids = gather_bids(situation, PRODUCT)
        self._bought: list[Bought] = []

    @staticmethod
    def applies(situation: Situation) -> bool:
        return situation.settings.day_ahead.design == "sequential" and Trades.applies(situation)

    def solve(self, run: Run) -> None:
        run.cleared = self._commit(run.cleared)

    def _commit(self, cleared: Cleared) -> Cleared:
        """The IFM's result with RUC's added to it. Energy prices stay the IFM's."""
        inputs, traded = cleared.inputs, cleared_trades(cleared)
        unmet_mw = inputs.load_mw - sum_by(traded.bus, traded.mw, len(inputs.load_mw))
        wind_and_solar = WindAndSolar.of(self.situation, inputs)
        uncleared_mw = np.maximum(wind_and_solar.uncleared_mw(cleared.output_mw), 0)
        if max(np.abs(unmet_mw).max(), uncleared_mw.max(initial=0)) < NOTICED_MW:
            return cleared
        model = cleared.model.copy(self.situation)
        _serve_the_forecast(model)
        _keep_forward_decisions(model, cleared)
        _make_energy_free(model)
        _add_uncleared_wind_and_solar(model, uncleared_mw)
        self._add_awards(model, cleared.output_mw, wind_and_solar.is_counted)
        residual = model.solve((), cleared.schedule.solution.basis)

        solution, grid, imbalance = residual.solution, inputs.grid, model.imbalance
        most_price = inputs.settings.day_ahead.residual_price_cap
        bus_price = np.clip(model.injections.marginal_cost(price(model, residual)), 0, most_price)
        net_unmet_mw = unmet_mw - sum_by(inputs.roster.bus, uncleared_mw, len(unmet_mw))
        bought = Bought(
            PRODUCT,
            award_mw=np.maximum(solution.value(model.energy.output) - cleared.output_mw, 0),
            award_price=bus_price[inputs.roster.bus],
            required_mw=np.maximum(area_totals(grid, grid.area_of_bus, net_unmet_mw), 0),
            short_mw=area_totals(grid, imbalance.area_of_zone, solution.value(imbalance.shortage)),
            area_price=area_means(grid, bus_price, inputs.load_mw),
        )
        self._bought = [bought]
        return replace(cleared, residual=residual)

    def _add_awards(self, model: Model, forward_mw: Floats, is_in_net_load: Flags) -> None:
        """A resource with no bid offers all that it has for nothing."""
        bids, program = self._bids, model.program
        could_rise = model.inputs.fleet.upper_mw.clip(min=0) > forward_mw
        upper_mw = np.where(is_in_net_load, 0.0, np.where(bids.has_bid, bids.mw, np.inf))
        award = program.variables("residual capacity", could_rise, upper=upper_mw, cost=bids.price, tie=_AWARD_TIE)
        program.constrain("residual capacity", could_rise, model.energy.output - award <= forward_mw)

    def bought(self, cleared: Cleared) -> list[Bought]:
        return self._bought

    def added_cost(self, cleared: Cleared) -> Floats | float:
        return sum((one.award_mw * self._bids.price for one in self._bought), 0.0) * self.situation.horizon.step_h

    def alerts(self, cleared: Cleared) -> Iterator[Alert]:
        horizon, areas = self.situation.horizon, area_names(self.situation.grid)
        for one in self._bought:
            for area, t in np.argwhere(one.short_mw[:-1, : horizon.binding] > NOTICED_MW).tolist():
                mw = float(one.short_mw[area, t])
                message = f"residual commitment leaves area {areas[area]} {mw:.1f} MW short of its forecast"
                yield Alert(horizon.starts_s[t], "residual_shortage", "warning", areas[area], message, mw)


def _serve_the_forecast(model: Model) -> None:
    inputs, traded, imbalance = model.inputs, trades_in(model), model.imbalance
    model.program.bound(_columns(traded.mw), lower=0, upper=0)
    added_mw = inputs.load_mw - sum_by(traded.bus, traded.mw.constant, len(inputs.load_mw))
    model.injections.inject(np.arange(len(added_mw)), Linear.of(-added_mw))
    zones = len(imbalance.area_of_zone)
    model.program.widen(imbalance.shortage, sum_by(imbalance.zone_of_bus, np.maximum(added_mw, 0), zones))
    if model.demand_value_per_h is not None:
        model.program.charge(Linear.of(-model.demand_value_per_h))


def _add_uncleared_wind_and_solar(model: Model, uncleared_mw: Floats) -> None:
    """It is free, and may be curtailed, so that a surplus or a full line does not turn it into a penalty."""
    name, exists = "uncleared wind and solar", uncleared_mw > 0
    added = model.program.variables(name, exists, upper=uncleared_mw, tie=_WIND_AND_SOLAR_TIE)
    model.injections.inject(model.inputs.roster.bus, added)


def _keep_forward_decisions(model: Model, cleared: Cleared) -> None:
    program, roster, x = model.program, model.inputs.roster, cleared.schedule.solution.x
    online = _columns(model.commitment.online)
    program.bound(online, lower=np.round(x[online]), upper=1)
    for holding in model.holdings:
        held = _columns(holding.mw)
        program.bound(held, lower=x[held], upper=x[held])
    # A multi-stage unit keeps a configuration that can give its schedule.
    is_storage = (roster.kind == "storage")[:, None]
    is_kept = np.broadcast_to(is_storage | roster.is_staged[:, None], cleared.output_mw.shape)
    upper_mw = np.where(is_storage, cleared.output_mw, np.inf)
    program.constrain("forward schedule", is_kept, model.energy.output.between(cleared.output_mw, upper_mw))


def _make_energy_free(model: Model) -> None:
    for step in (*model.energy.steps, *model.configuration_steps):
        model.program.waive(_columns(step))


def _columns(expression: Linear) -> Ints:
    used = [columns[(columns != ABSENT) & (factors != 0)] for columns, factors in expression.terms]
    return np.concatenate([np.zeros(0, dtype=np.int64), *used])
