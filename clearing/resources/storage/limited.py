"""The base class of storage and of hydro with a daily energy limit."""

from dataclasses import replace

import numpy as np

from clearing.core.alerts import Alert
from clearing.core.arrays import Flags, Floats, Ints
from clearing.core.tolerances import NOTICED_MW
from clearing.formulation.model import Holding, Model
from clearing.hooks.cleared import Cleared
from clearing.hooks.feature import Feature
from clearing.inputs.fleet import Fleet
from clearing.inputs.situation import Situation
from clearing.inputs.starting_output import starting_output
from clearing.solver.linear import Linear
from clearing.state.storage import Ledger, Track

LAST_RESORT = 10
"""Times the shortage penalty: the cost of energy that is not there, where a commitment leaves no other way."""
PLAN_MARGIN = 0.001
"""$/MWh, so that real time follows the day-ahead plan where their prices are equal."""
_SHORT_OF_SHORTAGE = 0.9


class EnergyLimited(Feature):
    """Arrays are `[member, interval]`; the members are the roster's resources at `units`."""

    def __init__(self, situation: Situation, units: Ints, ledgers: dict[str, Ledger]) -> None:
        super().__init__(situation)
        self.units, self.horizon = units, situation.horizon
        self.names: list[str] = situation.roster.ids[units].tolist()
        self.ledgers = [ledgers.setdefault(name, Ledger()) for name in self.names]
        self.everywhere = np.ones((len(units), self.horizon.intervals), dtype=bool)
        self.keeps_plan = self.horizon.run != "DAM" and situation.settings.storage.keep_day_ahead_plan
        self._given_up_mw = np.zeros(self.everywhere.shape)
        self.starting_mw = starting_output(situation.roster, situation.book, situation.state, self.horizon).mw[units]

    def asked_limits(self, fleet: Fleet) -> tuple[Floats, Floats]:
        """The members' lower and upper limits, with FMM's buffer interval fixed at the output that was binding.

        Were the buffer free, each run could spend the same energy again.
        """
        horizon, lower_mw, upper_mw = self.horizon, fleet.lower_mw[self.units], fleet.upper_mw[self.units]
        if horizon.buffer and not horizon.is_test:
            bound_mw = self.situation.state.expected_mw(horizon.run, horizon.binding_start_s, self.names)
            held_mw = np.clip(bound_mw, lower_mw[:, 0], upper_mw[:, 0])
            lower_mw[:, 0], upper_mw[:, 0] = np.fmax(lower_mw[:, 0], held_mw), np.fmin(upper_mw[:, 0], held_mw)
        return lower_mw, upper_mw

    def with_limits(self, fleet: Fleet, lower_mw: Floats, upper_mw: Floats) -> Fleet:
        self._given_up_mw = np.maximum(fleet.lower_mw[self.units] - lower_mw, upper_mw - fleet.upper_mw[self.units])
        all_lower_mw, all_upper_mw = fleet.lower_mw.copy(), fleet.upper_mw.copy()
        all_lower_mw[self.units], all_upper_mw[self.units] = lower_mw, upper_mw
        return replace(fleet, lower_mw=all_lower_mw, upper_mw=all_upper_mw)

    def real_time_tracks(self, ledger: Ledger) -> tuple[Track | None, Track | None]:
        """The latest energy projections of RTD and of FMM. A run that is switched off has none."""
        settings, tracks = self.situation.settings, ledger.real_time
        return tracks.get("RTD") if settings.rtd.enabled else None, tracks.get("FMM") if settings.fmm.enabled else None

    def may_be_held(self, model: Model) -> Flags:
        """Where a commitment or a dispatch block may force an output that `limit` could not foresee."""
        fleet = model.inputs.fleet
        return (fleet.committable | ~fleet.roster.follows_rtd)[self.units, None] & self.everywhere

    def holdings(self, model: Model, sign: int) -> list[Holding]:
        return [replace(held, mw=held.mw[self.units]) for held in model.holdings if held.sign == sign]

    def called_mwh(self, model: Model, sign: int) -> Linear:
        """The energy at the grid if all awards of one direction were called for their sustained time."""
        nothing = Linear.of(np.zeros(self.everywhere.shape))
        return sum((held.mw * held.sustained_h for held in self.holdings(model, sign)), nothing)

    def most_plan_price(self, model: Model) -> Floats:
        """The most that a MWh short of the day-ahead plan may cost each member, in $/MWh delivered.

        Added to the member's bid it stays below the shortage price, so that no load is shed to keep a plan.
        """
        highest_bid = model.inputs.fleet.offers.curves.price[self.units].max(axis=(1, 2), initial=0)
        return _SHORT_OF_SHORTAGE * np.maximum(self.situation.settings.shortage_price - highest_bid, 0)

    def record(self, cleared: Cleared, opening_mwh: Floats, closing_mwh: Floats) -> None:
        prices = np.zeros(opening_mwh.shape)
        if self.horizon.run == "DAM":  # only a day-ahead plan's prices are read again
            prices = cleared.ordinary.prices.lmp[self.situation.roster.bus[self.units]]
        for ledger, *course in zip(self.ledgers, opening_mwh, closing_mwh, prices, strict=True):
            ledger.record(self.horizon, Track.of(self.horizon, *course))

    def shortfall_alerts(self, missing_mwh: Floats) -> list[Alert]:
        """The binding intervals' alerts. `missing_mwh` is energy that a run had to use though it is not there."""
        horizon, alerts = self.horizon, []
        binding = horizon.binding_intervals
        for mw, text in (
            (self._given_up_mw, "{} lacks the energy, or the room, for {:.1f} MW of what it is held to"),
            (missing_mwh / horizon.step_h, "{} is held {:.1f} MW beyond what its energy allows"),
        ):
            for member, t in np.argwhere(mw[:, binding] > NOTICED_MW).tolist():
                name, short_mw = self.names[member], float(mw[member, horizon.buffer + t])
                start_s = horizon.starts_s[horizon.buffer + t]
                alerts.append(Alert(start_s, "energy_limited", "warning", name, text.format(name, short_mw), short_mw))
        return alerts


def has_terms(expression: Linear) -> Flags:
    """The cells that are not simply 0."""
    return np.any([expression.constant != 0, *((columns >= 0) & (by != 0) for columns, by in expression.terms)], axis=0)
