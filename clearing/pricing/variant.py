"""What one method and threshold make of a run."""

from dataclasses import dataclass

from clearing.core.arrays import Flags, Floats
from clearing.pricing.priced import Priced


@dataclass(frozen=True)
class Variant:
    """Arrays are `[resource, interval]`, and 0 where a unit does not qualify."""

    priced: Priced
    qualifies: Flags
    floor_price: Floats
    """$/MWh at the foot of the adjusted curve."""
    adder: Floats
    """That less the first step as bid. Under `constant`, every step gains as much."""
