"""The day-ahead designs' products: paid at the day-ahead price, less no-pay, and recovered by direction."""

import numpy as np

from clearing.core.arrays import Floats
from clearing.settlement.deviations import deviation_mw, is_ver
from clearing.settlement.no_pay import unpaid_mw
from clearing.settlement.position import Delivery
from clearing.settlement.statement import Statement
from clearing.settlement.two_tier import measured_demand_mwh, netted_mw, recover_in_tiers
from schemas.capacity import PAID_ON_TOP_OF, ROOM_PRODUCT_SIGNS


def settle_day_ahead_capacity(statement: Statement, delivery: Delivery) -> None:
    day_ahead = delivery.positions.get("DAM")
    if day_ahead is None:
        return
    held = [product for product in ROOM_PRODUCT_SIGNS if f"award_mw/{product}" in day_ahead.figures]
    for product in held:
        paid = [product, *(extra for extra, under in PAID_ON_TOP_OF.items() if under == product)]
        cents = sum(_pay(statement, delivery, one) for one in paid)
        earlier_cents = sum(statement.earlier_cents(f"dam_{one}", f"{one}_no_pay") for one in paid)
        if product.startswith("corrective"):  # it is bought for contingencies, which nobody's deviation causes
            statement.recover(f"{product}_cost", cents, measured_demand_mwh(delivery), earlier_cents)
        elif cents:
            bought_mw = float((day_ahead[f"award_mw/{product}"] - unpaid_mw(delivery, product)).sum())
            deviations_mw = ROOM_PRODUCT_SIGNS[product] * _counted_deviation_mw(delivery)
            called_mw = netted_mw(deviations_mw, delivery.accounts.coordinators[1])
            recover_in_tiers(statement, delivery, product, cents, bought_mw, called_mw, earlier_cents)


def _pay(statement: Statement, delivery: Delivery, product: str) -> int:
    day_ahead = delivery.positions["DAM"]
    mwh, price = day_ahead[f"award_mw/{product}"] * delivery.hours, np.nan_to_num(day_ahead[f"price/{product}"])
    unpaid_mwh = -unpaid_mw(delivery, product) * delivery.hours
    part = delivery.part_of(day_ahead)
    cents = statement.pay(f"dam_{product}", mwh * price, mwh, "day_ahead", part)
    # Bid cost recovery does not see no-pay, or it would give it back. Nor does a miss earn a negative price back.
    return cents + statement.pay(f"{product}_no_pay", unpaid_mwh * np.maximum(price, 0), unpaid_mwh, part=part)


def _counted_deviation_mw(delivery: Delivery) -> Floats:
    accounts, settings = delivery.accounts, delivery.settings.settlement.allocation
    is_exempt = (accounts.is_virtual & (not settings.virtuals)) | (is_ver(accounts) & (not settings.vers))
    return np.where(is_exempt, 0.0, deviation_mw(delivery, delivery.positions["DAM"]))
