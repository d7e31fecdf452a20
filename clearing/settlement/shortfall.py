"""An interval's shortfall: the bid cost of what the market chose, less what that earned.

    day ahead    cost - (clip(D) - clip(0)) * price - capacity pay
    real time    cost - fmm_mw * FMM's price - rtd_mw * RTD's price - reserve pay - ramp pay

`clip` moves an output into the range that a run chose from. Arrays are by `Accounts.merged`.
"""

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.core.tolerances import NOTICED_MW
from clearing.settlement.position import Delivery, Position
from clearing.settlement.ramp import AWARD_CHARGES, MOVEMENT_CHARGES
from clearing.settlement.real_time_cost import real_time_cost
from clearing.settlement.statement import Stage, Statement

_AWARD_CHARGES = {charge for charges in AWARD_CHARGES.values() for charge in charges}


def recovery_totals(delivery: Delivery, statement: Statement) -> dict[str, Floats]:
    """What a delivery adds to `Day.totals`. `statement` is the delivery's own."""
    totals, is_absent = {}, did_not_run(delivery)
    if day_ahead := delivery.positions.get("DAM"):
        mw = _clip(day_ahead, day_ahead.merged("mw")) - _clip(day_ahead, np.zeros(len(delivery.accounts)))
        revenue = _energy_revenue(delivery, day_ahead, mw) + _total(_revenues(statement, "day_ahead"))
        totals["shortfall/day_ahead"] = _unless_absent(delivery.chosen_cost(day_ahead) - revenue, is_absent)
    if delivery.last.run != "DAM":
        chosen_mw = _real_time_mw(delivery)
        energy = sum(_energy_revenue(delivery, position, mw) for position, mw in chosen_mw)
        shortfall = real_time_cost(delivery) - energy - _other_real_time_revenue(delivery, statement)
        totals["shortfall/real_time"] = shortfall = _unless_absent(shortfall, is_absent)
        is_limited = delivery.last.merged("is_energy_limited") > 0
        if is_limited.any() and not delivery.settings.settlement.recover_undelivered:
            mwh = sum(mw for _, mw in chosen_mw) * delivery.hours * is_limited
            totals["sold_mwh"], totals["bought_back_mwh"] = np.maximum(mwh, 0), np.maximum(-mwh, 0)
            totals["buy_back_loss"] = np.maximum(shortfall, 0) * (mwh < -NOTICED_MW * delivery.hours)
            totals["energy_disturbances"] = (is_limited & _is_energy_disturbed(delivery)).astype(float)
    return totals


def did_not_run(delivery: Delivery) -> Flags:
    """Whether each resource's meter shows no output although it was dispatched, or could not be."""
    last = delivery.last
    mw, metered_mw = last.merged("mw"), delivery.accounts.merged(delivery.metered_mw)
    is_silent = np.where(mw < 0, -metered_mw, metered_mw) <= NOTICED_MW
    return is_silent & ((np.abs(mw) > NOTICED_MW) | (last.merged("is_forced_off") > 0))


def _is_energy_disturbed(delivery: Delivery) -> Flags:
    """Whether something other than the market can have left a store with less energy than was planned."""
    last, day_ahead = delivery.last, delivery.positions.get("DAM", delivery.last)
    mw = day_ahead.merged("mw")
    return (last.merged("is_energy_uncertain") > 0) | (np.abs(_clip(last, mw) - mw) > NOTICED_MW)


def _unless_absent(shortfall: Floats, is_absent: Flags) -> Floats:
    """A gain still counts against the day's losses, so that staying away never raises recovery."""
    return np.where(is_absent, np.minimum(shortfall, 0), shortfall)


def _clip(position: Position, mw: Floats) -> Floats:
    return np.clip(mw, position.merged("floor_mw"), position.merged("ceiling_mw"))


def _real_time_mw(delivery: Delivery) -> list[tuple[Position, Floats]]:
    """The chosen MW between the day-ahead schedule and the last dispatch, by the market at whose price they traded."""
    last, day_ahead, fmm = delivery.last, delivery.positions.get("DAM"), delivery.positions.get("FMM")
    day_ahead_mw = day_ahead.merged("mw") if day_ahead else np.zeros(len(delivery.accounts))
    chosen_mw = _clip(last, last.merged("mw")) - _clip(last, day_ahead_mw)
    if fmm is None or fmm is last:
        return [(last, chosen_mw)]
    if "is_listed" not in fmm.figures:  # release 0.1 saved it, and has counted its revenue in the day's totals
        return [(last, chosen_mw - fmm.merged("mw") + day_ahead_mw)]
    fmm_mw = _clip(last, fmm.merged("mw")) - _clip(last, _clip(fmm, day_ahead_mw))
    return [(fmm, fmm_mw), (last, chosen_mw - fmm_mw)]


def _energy_revenue(delivery: Delivery, position: Position, mw: Floats) -> Floats:
    """The delivery's share of what these MW earned, which is in whole cents as the run's row is."""
    price = delivery.accounts.merged(position["lmp"] * position["is_listed"])
    return np.rint(mw * position.hours * price * 100) / 100 * (delivery.hours / position.hours)


def _other_real_time_revenue(delivery: Delivery, statement: Statement) -> Floats | float:
    """Reserves, ramp awards and movement. A forecast or an outage can move a resource and take back its awards."""
    revenues, last = _revenues(statement, "real_time"), delivery.last
    movement = sum(revenues.pop(charge, 0.0) for charge in MOVEMENT_CHARGES)
    awards = sum(revenues.pop(charge, 0.0) for charge in sorted(_AWARD_CHARGES))
    is_free = np.ones(len(delivery.accounts), dtype=bool)
    for run, position in delivery.positions.items():
        if run != "DAM":
            mw = position.merged("mw")
            is_free &= (position.merged("is_free_to_move") > 0) & (np.abs(_clip(last, mw) - mw) < NOTICED_MW)
    return _total(revenues) + np.where(is_free, movement + awards, np.maximum(awards, 0))


def _revenues(statement: Statement, stage: Stage) -> dict[str, Floats]:
    accounts = statement.accounts
    return {
        charge: accounts.merged(np.bincount(accounts.payees[0], entries.cents / 100, len(accounts)).astype(float))
        for charge, entries in statement.entries.items()
        if entries.revenue_of == stage
    }


def _total(revenues: dict[str, Floats]) -> Floats | float:
    return sum(revenues.values(), 0.0)
