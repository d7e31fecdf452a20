"""The must-offer obligation as a feature of real-time runs.

A resource with a day-ahead capacity award must bid the awarded range. It is kept online, and able to ramp across it.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from clearing.core.alerts import Alert
from clearing.core.arrays import Floats, ratio
from clearing.core.tolerances import NOTICED_MW
from clearing.day_ahead.must_offer.awards import days_in, gather_awards
from clearing.day_ahead.must_offer.insertion import insert_bids
from clearing.day_ahead.must_offer.offered import available_range, missed_mw
from clearing.day_ahead.must_offer.ramp_range import RampRange
from clearing.formulation.model import Model
from clearing.hooks.cleared import Cleared
from clearing.hooks.feature import Feature
from clearing.inputs.fleet import Fleet
from clearing.inputs.situation import Situation
from schemas.base import rfc3339
from schemas.capacity import ROOM_PRODUCT_SIGNS


def missed_must_offer_mw(cleared: Cleared) -> dict[str, Floats]:
    """By product, the awarded MW that a real-time run was not offered, `[resource, interval]`."""
    return dict(cleared.missed_must_offer_mw)


class MustOffer(Feature):
    def __init__(self, situation: Situation) -> None:
        super().__init__(situation)
        self._awarded = gather_awards(situation)
        if situation.settings.day_ahead.must_offer.insert_bids:
            insert_bids(situation, self._awarded)  # now, before the run or any other feature reads the bids

    @staticmethod
    def applies(situation: Situation) -> bool:
        return situation.horizon.run != "DAM" and bool(days_in(situation))

    def limit(self, fleet: Fleet) -> Fleet:
        offered = available_range(self.situation, fleet.offers)
        self._missed_mw = {sign: missed_mw(self._awarded, offered, sign) for sign in (1, -1)}
        return self._kept_online(fleet) if self.situation.horizon.run == "FMM" else fleet

    def _kept_online(self, fleet: Fleet) -> Fleet:
        """Keep a resource with an award online, where FMM would drop a commitment for a minimum online constraint."""
        state, horizon, ordered = self.situation.state, self.situation.horizon, fleet.ordered_online.copy()
        holds = self._awarded.by_sign_mw[1] + self._awarded.by_sign_mw[-1] > 0
        holds &= fleet.available & np.isnan(ordered) & np.isnan(fleet.offers.scheduled_online)
        holds[:, : horizon.buffer] = False
        for unit in np.flatnonzero(holds.any(axis=1) & fleet.committable).tolist():
            name = fleet.roster.names[unit]
            planned, status = state.day_ahead_status.get(name), state.status.get(name)
            kept = state.operations.without_minimum_online(name, planned)
            if planned and kept and kept is not planned:
                for t, at_s in enumerate(horizon.starts_s):
                    is_released = planned.at(at_s)[1] and not kept.at(at_s)[1]
                    if holds[unit, t] and is_released and not (status and at_s < status.restart_s):
                        ordered[unit, t] = 1
        return replace(fleet, ordered_online=ordered)

    def extend(self, model: Model) -> None:
        if self.situation.settings.day_ahead.must_offer.reach_penalty:
            model.rules.append(RampRange(model, self._awarded).give_way)

    def assess(self, cleared: Cleared) -> Cleared:
        return replace(cleared, missed_must_offer_mw=self.missed_by_product_mw)

    @cached_property
    def missed_by_product_mw(self) -> dict[str, Floats]:
        """Products of one direction share a miss in proportion to their awards."""
        share = {sign: ratio(mw, self._awarded.by_sign_mw[sign]) for sign, mw in self._missed_mw.items()}
        return {product: mw * share[ROOM_PRODUCT_SIGNS[product]] for product, mw in self._awarded.by_product_mw.items()}

    def _standing_mw(self) -> dict[str, float] | None:
        """The binding interval's misses by resource; None in a run that leaves the report to RTD."""
        horizon, names = self.situation.horizon, self.situation.roster.names
        if horizon.run == "FMM" and self.situation.settings.rtd.enabled:
            return None
        mw = self._missed_mw[1][:, horizon.buffer] + self._missed_mw[-1][:, horizon.buffer]
        return {names[unit]: float(mw[unit]) for unit in np.flatnonzero(mw).tolist()}

    def alerts(self, cleared: Cleared) -> Iterator[Alert]:
        horizon, state = self.situation.horizon, self.situation.state.obligations
        for name, start_s in state.inserted:
            message = f"{name} did not bid its awarded range for {rfc3339(start_s)}, so its day-ahead bid stands"
            yield Alert(start_s, "bid_inserted", "info", name, message)
        for name, mw in (self._standing_mw() or {}).items():
            if abs(mw - state.missed_mw.get(name, 0.0)) > NOTICED_MW:
                cell = self.situation.roster.position[name], horizon.buffer
                by_product = self.missed_by_product_mw.items()
                parts = ", ".join(f"{part[cell]:.6g} MW of {product}" for product, part in by_product if part[cell])
                message = f"{name} does not offer what it was awarded day-ahead: {parts}"
                yield Alert(horizon.binding_start_s, "missed_must_offer", "warning", name, message, mw)

    def carry(self, cleared: Cleared) -> None:
        state, horizon = self.situation.state.obligations, self.situation.horizon
        state.inserted = []
        if (standing_mw := self._standing_mw()) is not None:
            goes_on = any(day.start_s <= horizon.binding_end_s < day.end_s for day in state.days)
            state.missed_mw = standing_mw if goes_on else {}
