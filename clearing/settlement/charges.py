"""What is settled on delivery, in order. To add a charge, list it here.

A charge pays and recovers within one statement, and depends on nothing but the delivery: when a meter reading comes,
it is worked out again and the difference is published.
"""

from collections.abc import Callable, Mapping

from clearing.core.arrays import Floats
from clearing.hooks.cleared import Cleared
from clearing.inputs.situation import Situation
from clearing.settlement.deviations import room_figures
from clearing.settlement.energy import settle_meters
from clearing.settlement.no_pay import missed_figures
from clearing.settlement.position import Delivery
from clearing.settlement.products import settle_day_ahead_capacity
from clearing.settlement.ramp import settle_awards, settle_movement
from clearing.settlement.ramp_costs import recover_ramp_costs
from clearing.settlement.reserves import settle_reserves
from clearing.settlement.statement import Statement

CHARGES: tuple[Callable[[Statement, Delivery], None], ...] = (
    settle_meters,
    settle_movement,
    settle_awards,
    recover_ramp_costs,
    settle_reserves,
    settle_day_ahead_capacity,
)

FIGURES: tuple[Callable[[Situation, Cleared], Mapping[str, Floats]], ...] = (room_figures, missed_figures)
"""More to keep in each `Position`, by name, as `[resource, interval]`."""
