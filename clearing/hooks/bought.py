"""What a run bought of one capacity product, such as spinning reserve or imbalance reserve."""

from dataclasses import dataclass

from clearing.core.arrays import Floats


@dataclass(frozen=True)
class Bought:
    """One product in one run. A price is NaN where the run sets none."""

    product: str
    award_mw: Floats
    award_price: Floats
    """These two are `[resource, interval]`; the rest are `[area, interval]`, with the system last."""
    required_mw: Floats
    short_mw: Floats
    area_price: Floats
    bid_price: Floats | float = 0.0
    """`[resource, interval]`. It is given only for a product that real time buys again."""
    stranded_mw: Floats | None = None
    """The part of each award that the network could not deliver. It is None for a product that is not checked."""
