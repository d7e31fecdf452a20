"""Energy settlement: each market settles its difference from the one before, and the meters theirs from the last."""

import numpy as np

from clearing.settlement.position import Delivery, Position
from clearing.settlement.statement import Statement, stage_of

_NOBODYS = ("shortage", "surplus", "conformance")


def settle_energy(position: Position, before: Position | None) -> Statement:
    """Settle a run's energy against the market before it.

    Congestion rent is the change in flows times the congestion across them, which is a sum over buses' injections.
    Energy that flows between areas whose ramp prices differ leaves money over too. It goes to load, as does the
    forecast movement that those prices pay for.
    """
    accounts, statement = position.accounts, Statement(position.accounts)
    mwh = (position["mw"] - before["mw"] if before else position["mw"]) * position.hours
    lmp, congestion, ramp_effect = position["lmp"], position["congestion"], position["ramp_effect"]
    traded_mwh = mwh * (accounts.is_resource | accounts.is_load | accounts.is_virtual)
    statement.pay(f"{position.run.lower()}_energy", traded_mwh * lmp, traded_mwh, stage_of(position.run))
    for role in _NOBODYS:
        own_mwh = mwh * (accounts.role == role)
        statement.pay(role, own_mwh * lmp, own_mwh)
    statement.pay_market("congestion_rent", -float((congestion * mwh).sum()))
    if (is_loss := accounts.role == "losses").any():
        apart = congestion + ramp_effect
        statement.pay_market("loss_surplus", float((np.where(is_loss, apart, apart - lmp) * mwh).sum()))
    load_mw = -position["mw"] * accounts.is_load
    statement.recover("movement_cost", round(float((ramp_effect * mwh).sum()) * 100), load_mw)
    return statement.close()


def settle_meters(statement: Statement, delivery: Delivery) -> None:
    """Deviations that do not cancel out are energy that no meter accounts for, and load bears it."""
    mwh = (delivery.metered_mw - delivery.last["mw"]) * delivery.hours
    cents = statement.pay("meter_energy", mwh * delivery.last["lmp"], mwh)
    statement.recover("unaccounted_energy", cents, delivery.demand_mwh)
