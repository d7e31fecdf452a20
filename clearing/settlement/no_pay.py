"""No-pay: a day-ahead award whose range was not offered in real time is not paid. A mere deviation keeps its pay."""

import numpy as np

from clearing.core.arrays import Floats, ratio
from clearing.day_ahead.must_offer.must_offer import missed_must_offer_mw
from clearing.hooks.cleared import Cleared
from clearing.inputs.situation import Situation
from clearing.settlement.position import Delivery
from schemas.capacity import PAID_ON_TOP_OF


def missed_figures(_: Situation, cleared: Cleared) -> dict[str, Floats]:
    return {f"missed_mw/{product}": mw for product, mw in missed_must_offer_mw(cleared).items()}


def unpaid_mw(delivery: Delivery, product: str) -> Floats:
    """A product that is paid on top of another is lost in the same proportion."""
    day_ahead, held = delivery.positions["DAM"], PAID_ON_TOP_OF.get(product, product)
    share = ratio(delivery.last[f"missed_mw/{held}"], day_ahead[f"award_mw/{held}"])
    return day_ahead[f"award_mw/{product}"] * np.minimum(share, 1)
