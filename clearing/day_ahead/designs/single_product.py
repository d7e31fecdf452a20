"""Southern California Edison's option 2: one reserve, required at the greater of the two needs."""

from clearing.day_ahead.designs.purchase import Purchase
from schemas.capacity import DIRECTIONS


def buy_single_product(purchase: Purchase) -> None:
    for sign, direction in DIRECTIONS.items():
        purchase.buy(f"imbalance_{direction}", purchase.needs.greater_mw(sign))
