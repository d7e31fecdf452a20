"""What became of each binding award of the flexible ramping product (FRP) in real-time dispatch (RTD).

    deployed = the resource's movement beyond its plan, from 0 up to its award
    missing  = min(net load error, all awards) - all deployed, shared pro rata over the awards not deployed
    unneeded = award - deployed - missing

What is missing is put down to the first of these that applies:

    a resource limit    it had no room left, or it stayed although its price was better than its bid
    congestion          a constraint binds, and took its price from one that met its bid to one that does not beat it
    economics           its price did not beat its bid

A unit holds 30 MW of flexible ramp up (FRU), and the next interval's load then comes in at 102 MW instead of 90. So
12 MW are deployed, and 30 - 12 = 18 MW are unneeded:

>>> from clearing.examples import clear, event, load, unit
>>> result = clear(
...     unit("G", 200, bid=20), load(90, 90), event("forecast", at=-5, bus="A", start=5, step_min=5, mw=[102]),
...     event("requirement", run="RTD", area="SYSTEM", direction="up", start=0, mw=30),
...     fmm={"enabled": False}, rtd={"intervals": 2},
... )
>>> result("deployment", "deployed_mw", "resource"), result("deployment", "unneeded_mw", "resource")
({'G': 12.0}, {'G': 18.0})
"""

from dataclasses import replace

import numpy as np

from clearing.core.arrays import Floats, Ints, ratio
from clearing.core.tolerances import HALF_A_CENT, MW_TOLERANCE, PRICE_TOLERANCE
from clearing.hooks.cleared import Cleared
from clearing.products.frp.outages import held_plan
from clearing.products.frp.stranded import is_curtailed, plan_of
from clearing.state.frp_awards import HeldRamp

SPLIT_COLUMNS = ("deployed_mw", "unneeded_mw", "congestion_mw", "economics_mw", "resource_mw")
RESOURCE_CLASSES = {
    "wind": "VER",
    "solar": "VER",
    "hydro": "limited_energy",
    "storage": "limited_energy",
    "demand_response": "demand_response",
}


def hold_awards(cleared: Cleared) -> list[HeldRamp]:
    inputs, horizon = cleared.inputs, cleared.inputs.horizon
    t, held, plan = horizon.buffer, [], None
    for sign, procured in cleared.ramp.items():
        holders = np.flatnonzero(procured.award_mw[:, t] > MW_TOLERANCE)
        if len(holders):
            curtailed = np.flatnonzero(is_curtailed(inputs, cleared.output_mw)[:, t + 1]).tolist() if sign < 0 else []
            plan = plan or plan_of(cleared.model, cleared.schedule.solution)
            held.append(
                HeldRamp(
                    horizon.run,
                    horizon.run_at_s,
                    horizon.binding_start_s,
                    horizon.step_s,
                    sign,
                    planned_net_load_mw=float(inputs.net_load_mw[t + 1]),
                    resources=inputs.roster.ids[holders].tolist(),
                    awarded_mw=procured.award_mw[holders, t].tolist(),
                    planned_mw=cleared.output_mw[holders, t + 1].tolist(),
                    stranded_mw=cleared.stranded[sign].mw[holders, t].tolist(),
                    plan=held_plan(cleared, sign, plan),
                    curtailed_forecast_mw={
                        inputs.roster.names[plant]: float(inputs.fleet.forecast_mw[plant, t + 1]) for plant in curtailed
                    },
                )
            )
    return held


def judge_awards(held_ramp: list[HeldRamp], dispatch: Cleared) -> list[HeldRamp]:
    """Compare an RTD run's binding interval with the awards held for it, and return those whose interval is over.

    A fifteen-minute market (FMM) award spans three RTD intervals, and is judged in the one with the largest error.
    """
    horizon, finished = dispatch.inputs.horizon, []
    for held in held_ramp:
        if held.called_start_s <= horizon.start_s < held.called_end_s:
            error_mw = held.sign * (float(dispatch.inputs.net_load_mw[0]) - held.planned_net_load_mw)
            error_mw -= _spilled_mw(held, dispatch)
            if held.largest_error_mw is None or error_mw > held.largest_error_mw:
                held.largest_error_mw, held.split_mw = error_mw, _split(held, error_mw, dispatch).tolist()
            if horizon.binding_end_s == held.called_end_s:
                finished.append(held)
    return finished


def _spilled_mw(held: HeldRamp, dispatch: Cleared) -> float:
    """Return the extra output, which calls for no ramp, at the plants that the awarding run had already curtailed."""
    inputs, planned = dispatch.inputs, held.curtailed_forecast_mw
    forecast_mw = inputs.fleet.forecast_mw[[inputs.roster.position[name] for name in planned], 0]
    return float(np.fmax(forecast_mw - list(planned.values()), 0).sum())


def _split(held: HeldRamp, error_mw: float, dispatch: Cleared) -> Floats:
    """Split each award into `[column, resource]`, in the order of SPLIT_COLUMNS."""
    roster, sign, awarded_mw = dispatch.inputs.roster, held.sign, np.array(held.awarded_mw)
    holder = np.array([roster.position[name] for name in held.resources])
    output_mw, bus = dispatch.output_mw[holder, 0], roster.bus[holder]
    deployed_mw = np.clip(sign * (output_mw - held.planned_mw), 0, awarded_mw)
    left_mw = awarded_mw - deployed_mw
    missing_mw = np.maximum(min(error_mw, awarded_mw.sum()) - deployed_mw.sum(), 0)
    failed_mw = left_mw * np.minimum(ratio(missing_mw, left_mw.sum()), 1)
    if not failed_mw.any():
        return np.vstack((deployed_mw, left_mw, np.zeros((3, len(holder)))))

    attainable = dispatch.model.attainable
    furthest_mw = roster.base_mw[holder] + (attainable.highest_mw if sign > 0 else attainable.lowest_mw)[holder, 0]
    room_mw = np.maximum(sign * (furthest_mw - output_mw), 0) * dispatch.online[holder, 0]
    bid = dispatch.inputs.fleet.offers.marginal_curves.pick(holder[:, None]).price_at(output_mw[:, None], sign)[:, 0]
    price = dispatch.ordinary.prices.lmp[bus, 0]
    # One that stays although it would gain by moving is held by a limit of its own, such as a store's charge.
    could_have_mw = np.minimum(failed_mw, room_mw) * (sign * (price - bid) < HALF_A_CENT)
    uncongested = _uncongested_price(dispatch, bus) if could_have_mw.any() else price
    is_in_merit = sign * (uncongested - bid) > -HALF_A_CENT
    is_held_back = sign * (price - uncongested) < -HALF_A_CENT
    congestion_mw = could_have_mw * (is_in_merit & is_held_back)
    return np.stack(
        (deployed_mw, left_mw - failed_mw, congestion_mw, could_have_mw - congestion_mw, failed_mw - could_have_mw)
    )


def _uncongested_price(dispatch: Cleared, bus: Ints) -> Floats:
    """Return these buses' prices without congestion. They are the prices themselves where no constraint binds."""
    priced, inputs = dispatch.ordinary, dispatch.inputs
    prices = priced.prices
    loadings = (dispatch if priced is dispatch.published else replace(dispatch, published=priced)).loadings
    binding = {
        name
        for loading in loadings
        for name in loading.constraint[(loading.interval == 0) & (loading.shadow_price > PRICE_TOLERANCE)]
    }
    if not binding:
        return prices.lmp[bus, 0]
    energy, load_mw = prices.energy[:, 0], np.maximum(inputs.load_mw[:, 0], 0)
    if inputs.network.topologies[0].islands > 1 and binding & inputs.grid.dc_lines.position.keys() and load_mw.any():
        # Each island has its own energy price, so a full DC line between two shows in no congestion component.
        energy = np.full(len(energy), np.average(energy, weights=load_mw))
    return energy[bus] + prices.loss[bus, 0]
