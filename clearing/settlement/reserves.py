"""Ancillary services: each run pays for what it adds, what is given up is refunded as paid, and load bears the cost."""

import numpy as np

from clearing.core.arrays import ratio
from clearing.core.tolerances import MW_TOLERANCE
from clearing.settlement.deviations import unoffered_mw
from clearing.settlement.position import Delivery, Position
from clearing.settlement.statement import Statement, stage_of
from schemas.capacity import RESERVE_CASCADES


def settle_reserves(statement: Statement, delivery: Delivery) -> None:
    held = {product for position in delivery.positions.values() for product in position.products}
    for sign, cascade in RESERVE_CASCADES.items():
        for product in cascade:
            if product in held:
                cents = _pay(statement, delivery, product, sign)
                paid = [f"{run.lower()}_{product}" for run in delivery.positions]
                earlier_cents = statement.earlier_cents(*paid, f"{product}_release", f"{product}_no_pay")
                statement.recover(f"{product}_cost", cents, delivery.demand_mwh, earlier_cents)


def _pay(statement: Statement, delivery: Delivery, product: str, sign: int) -> int:
    """Pay for one service, and return the cents paid in all.

    An award that a later run drops is `released` if the market chose so, and `unpaid` if the resource did not offer it.
    """
    held_mwh, paid, released_mwh, released, unpaid_mwh, unpaid = np.zeros((6, len(delivery.accounts)))
    cents = 0
    before: Position | None = None
    for run, position in delivery.positions.items():
        change_mwh = position[f"award_mw/{product}"] * delivery.hours - held_mwh
        change_mwh[np.abs(change_mwh) < MW_TOLERANCE] = 0
        added_mwh, lost_mwh = np.maximum(change_mwh, 0), np.maximum(-change_mwh, 0)
        if before and lost_mwh.any():
            reserved_mw = sum(before[f"award_mw/{other}"] for other in RESERVE_CASCADES[sign])
            withheld_mwh = unoffered_mw(position, before["mw"] + sign * reserved_mw, sign) * delivery.hours
            withheld_mwh, paid_price = np.minimum(withheld_mwh, lost_mwh), ratio(paid, held_mwh)
            unpaid_mwh += withheld_mwh
            unpaid += withheld_mwh * paid_price
            released_mwh += lost_mwh - withheld_mwh
            released += (lost_mwh - withheld_mwh) * paid_price
            paid -= lost_mwh * paid_price
        dollars = added_mwh * np.nan_to_num(position[f"price/{product}"])
        cents += statement.pay(
            f"{run.lower()}_{product}", dollars, added_mwh, stage_of(run), delivery.part_of(position)
        )
        held_mwh, paid, before = held_mwh + change_mwh, paid + dollars, position
    # A refund is rounded as the first payment was, so that the two can cancel.
    part = delivery.part_of(next(held for held in delivery.positions.values() if product in held.products))
    cents += statement.pay(f"{product}_release", -released, -released_mwh, "real_time", part)
    return cents + statement.pay(f"{product}_no_pay", -unpaid, -unpaid_mwh, part=part)
