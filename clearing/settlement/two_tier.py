"""Two-tier cost allocation: first to those whose deviations called on a product, and then to measured demand."""

from dataclasses import replace

import numpy as np

from clearing.core.arrays import Floats, Ints, ratio
from clearing.core.tolerances import NET_DEVIATION_MW
from clearing.settlement.position import Delivery
from clearing.settlement.statement import Statement


def netted_mw(deviation_mw: Floats, group: Ints) -> Floats:
    """Each group's net deviation where that is positive, shared among the members that added to it."""
    net_mw, added_mw = np.bincount(group, deviation_mw).astype(float), np.maximum(deviation_mw, 0)
    net_mw[net_mw < NET_DEVIATION_MW] = 0
    return added_mw * ratio(net_mw, np.bincount(group, added_mw).astype(float))[group]


def measured_demand_mwh(delivery: Delivery) -> Floats:
    """Metered load and exports."""
    export_mw = np.maximum(-delivery.metered_mw, 0) * (delivery.accounts.kind == "intertie")
    return delivery.demand_mwh + export_mw * delivery.hours


def recover_in_tiers(
    statement: Statement,
    delivery: Delivery,
    product: str,
    cents: int,
    bought_mw: float,
    called_mw: Floats,
    earlier_cents: int = 0,
) -> None:
    """The first tier's rate is the lesser of the product's mean price and its cost per MW that called on it."""
    total_mw = float(called_mw.sum())
    first_share = total_mw / max(bought_mw, total_mw) if total_mw else 0
    earlier_first_cents = round(earlier_cents * first_share)
    first_cents = round((earlier_cents + cents) * first_share) - earlier_first_cents
    if first_cents:
        charge = f"{product}_tier_1"
        statement.recover(charge, first_cents, called_mw, earlier_first_cents)
        mwh = np.bincount(delivery.accounts.payees[1], -called_mw * delivery.hours).astype(float)
        statement.entries[charge] = replace(statement.entries[charge], mwh=mwh)
    demand_mwh = measured_demand_mwh(delivery)
    statement.recover(f"{product}_tier_2", cents - first_cents, demand_mwh, earlier_cents - earlier_first_cents)
