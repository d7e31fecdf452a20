"""The flexible ramping product (FRP): movement and awards settle at FMM's price, and RTD's on the difference."""

import numpy as np

from clearing.core.arrays import Floats
from clearing.settlement.position import Delivery
from clearing.settlement.statement import Statement
from schemas.capacity import DIRECTIONS

MOVEMENT_CHARGES = ("fmm_movement", "rtd_movement")
AWARD_CHARGES = {
    sign: (f"fmm_ramp_{direction}", f"rtd_ramp_{direction}", f"ramp_{direction}_rescission")
    for sign, direction in DIRECTIONS.items()
}


def settle_movement(statement: Statement, delivery: Delivery) -> None:
    held_mw: Floats | float = 0.0
    for run, position in delivery.positions.items():
        if run != "DAM":
            mwh = (position["movement_mw"] - held_mw) * delivery.hours
            price = position["price/ramp_up"] - position["price/ramp_down"]
            statement.pay(f"{run.lower()}_movement", mwh * price, mwh, "real_time", delivery.part_of(position))
            # A quarter's movement is made in three steps, so a unit that keeps to its plan has no difference.
            share = delivery.hours / position.hours if delivery.settings.settlement.spread_fmm_movement else 1.0
            held_mw = position["movement_mw"] * share


def settle_awards(statement: Statement, delivery: Delivery) -> None:
    last = delivery.last
    for sign, direction in DIRECTIONS.items():
        award, price = f"award_mw/ramp_{direction}", f"price/ramp_{direction}"
        held_mw = np.zeros(len(delivery.accounts))
        for run, position in delivery.positions.items():
            if run != "DAM":
                mwh = (position[award] - held_mw) * delivery.hours
                part = delivery.part_of(position)
                statement.pay(f"{run.lower()}_ramp_{direction}", mwh * position[price], mwh, "real_time", part)
                held_mw = position[award]
        if delivery.settings.settlement.rescission:
            mwh = -np.clip(sign * (delivery.metered_mw - last["mw"]), 0, held_mw) * delivery.hours
            statement.pay(f"ramp_{direction}_rescission", mwh * last[price], mwh, part=delivery.part_of(last))
