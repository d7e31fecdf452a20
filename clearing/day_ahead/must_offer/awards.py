"""Day-ahead capacity awards, kept for real time and laid over its horizons."""

from dataclasses import dataclass

import numpy as np

from clearing.core.arrays import Floats, pack, unpack
from clearing.core.tolerances import MW_TOLERANCE
from clearing.hooks.cleared import Cleared
from clearing.hooks.feature import Feature
from clearing.inputs.situation import Situation
from clearing.state.must_offer import DayAwards
from schemas.capacity import ROOM_PRODUCT_SIGNS
from schemas.codec import event_data


@dataclass(frozen=True)
class Awarded:
    """The awards over a real-time run's horizon. Arrays are `[resource, interval]`."""

    schedule_mw: Floats
    by_product_mw: dict[str, Floats]
    by_sign_mw: dict[int, Floats]

    def end_mw(self, sign: int) -> Floats:
        """The top (`sign` 1) or the bottom (-1) of the awarded range."""
        return self.schedule_mw + sign * self.by_sign_mw[sign]


class KeepAwards(Feature):
    @staticmethod
    def applies(situation: Situation) -> bool:
        return situation.horizon.run == "DAM"

    def carry(self, cleared: Cleared) -> None:
        horizon, state = self.situation.horizon, self.situation.state.obligations
        start_s, end_s, binding = horizon.start_s, horizon.binding_end_s, slice(horizon.binding)
        award_mw: dict[str, Floats] = {}
        for one in cleared.bought:
            mw = one.award_mw[:, binding]
            if one.product in ROOM_PRODUCT_SIGNS and (mw > MW_TOLERANCE).any():
                award_mw[one.product] = award_mw.get(one.product, 0.0) + mw * (mw > MW_TOLERANCE)
        if not award_mw:
            return
        holders = np.any(list(award_mw.values()), axis=(0, 2))
        names, schedule_mw = self.situation.roster.ids[holders].tolist(), pack(cleared.output_mw[holders, binding])
        packed_mw = {product: pack(mw[holders]) for product, mw in award_mw.items()}
        day = DayAwards(start_s, end_s, horizon.step_s, names, schedule_mw, packed_mw, bids={})
        if self.situation.settings.day_ahead.must_offer.insert_bids:
            day.bids.update({name: [] for name in names})
            for (name, *_), spans in sorted(self.situation.book.spans("bid").items()):
                for intervals, bid in spans.at_each(horizon.starts_s[binding]) if name in day.bids else ():
                    from_s, to_s = horizon.edges_s[[intervals.start, intervals.stop]].tolist()
                    day.bids[name].append((float(from_s), float(to_s), event_data(bid)))
        state.days.append(day)


def days_in(situation: Situation) -> list[DayAwards]:
    horizon = situation.horizon
    return [
        day for day in situation.state.obligations.days if day.start_s < horizon.end_s and day.end_s > horizon.start_s
    ]


def gather_awards(situation: Situation) -> Awarded:
    starts_s, position = situation.horizon.edges_s[:-1], situation.roster.position
    shape = len(position), len(starts_s)
    awarded = Awarded(np.zeros(shape), {}, {sign: np.zeros(shape) for sign in (1, -1)})
    for day in days_in(situation):
        within = np.flatnonzero((day.start_s <= starts_s) & (starts_s < day.end_s))
        cells = np.array([[position[name]] for name in day.holders]), within
        theirs = (starts_s[within] - day.start_s) // day.step_s
        awarded.schedule_mw[cells] = unpack(day.schedule_mw).reshape(len(day.holders), -1)[:, theirs]
        for product, packed in day.award_mw.items():
            mw = unpack(packed).reshape(len(day.holders), -1)[:, theirs]
            awarded.by_product_mw.setdefault(product, np.zeros(shape))[cells] = mw
    for product, mw in awarded.by_product_mw.items():
        awarded.by_sign_mw[ROOM_PRODUCT_SIGNS[product]] += mw
    return awarded
