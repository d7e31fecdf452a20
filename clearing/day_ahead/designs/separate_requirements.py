"""Southern California Edison's option 1: flexible ramp and reliability capacity, each with a fixed requirement."""

from clearing.day_ahead.designs.purchase import Purchase
from schemas.capacity import DIRECTIONS


def buy_separate_requirements(purchase: Purchase) -> None:
    for sign, direction in DIRECTIONS.items():
        purchase.buy(f"imbalance_{direction}", purchase.needs.imbalance_mw(sign))  # (3), (4), (12), (13)
        purchase.buy(f"reliability_{direction}", purchase.needs.reliability_mw(sign))  # (5a), (5b), (14), (15)
