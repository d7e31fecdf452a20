"""Who pays for the flexible ramping product (FRP): load for forecast movement, and forecast errors for the awards."""

import numpy as np

from clearing.core.arrays import Floats
from clearing.settlement.deviations import deviation_mw
from clearing.settlement.position import Delivery
from clearing.settlement.ramp import AWARD_CHARGES, MOVEMENT_CHARGES
from clearing.settlement.statement import Statement
from clearing.settlement.two_tier import netted_mw, recover_in_tiers
from schemas.capacity import DIRECTIONS

_LOAD, _SUPPLY, _INTERTIES = range(3)


def recover_ramp_costs(statement: Statement, delivery: Delivery) -> None:
    accounts = delivery.accounts
    cents, earlier_cents = statement.total_cents(*MOVEMENT_CHARGES), statement.earlier_cents(*MOVEMENT_CHARGES)
    statement.recover("movement_cost", cents, delivery.demand_mwh, earlier_cents)
    for sign, direction in DIRECTIONS.items():
        if cents := statement.total_cents(*AWARD_CHARGES[sign]):
            category = np.select([accounts.kind == "intertie", accounts.is_resource], [_INTERTIES, _SUPPLY], _LOAD)
            called_mw = netted_mw(sign * _error_mw(delivery), category)
            bought_mw = max(float(held[f"award_mw/ramp_{direction}"].sum()) for held in delivery.positions.values())
            # A refund is no reward for an error: it all goes to measured demand.
            called_mw, earlier_cents = called_mw * (cents > 0), statement.earlier_cents(*AWARD_CHARGES[sign])
            recover_in_tiers(statement, delivery, f"ramp_{direction}", cents, bought_mw, called_mw, earlier_cents)


def _error_mw(delivery: Delivery) -> Floats:
    """Positive where others must supply more than the first real-time run planned."""
    if delivery.settings.settlement.allocation.ramp == "demand":
        return np.zeros(len(delivery.accounts))
    uninstructed_mw = (delivery.last["mw"] - delivery.metered_mw) * delivery.accounts.is_resource
    return uninstructed_mw + deviation_mw(delivery, delivery.positions.get("FMM", delivery.last))
