"""Energy settlement: each market settles its difference from the one before, and the meters theirs from the last."""

import numpy as np

from clearing.core.arrays import Floats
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
    statement.pay(
        f"{position.run.lower()}_energy", traded_mwh * position.energy_price, traded_mwh, stage_of(position.run)
    )
    _offset_aggregates(statement, position, mwh)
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
    cents = statement.pay("meter_energy", mwh * delivery.last.energy_price, mwh)
    cents += _offset_aggregates(statement, delivery.last, mwh)
    statement.recover("unaccounted_energy", cents, delivery.demand_mwh)


def _offset_aggregates(statement: Statement, position: Position, mwh: Floats) -> int:
    """MARKET keeps what load pays at aggregates beyond its buses' prices, so that no other charge changes."""
    if "aggregate_premium" not in position.figures:
        return 0
    return statement.pay_market("aggregate_offset", float(((position["lmp"] - position.energy_price) * mwh).sum()))
