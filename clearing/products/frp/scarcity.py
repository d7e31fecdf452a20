"""The alert that a constraint has made the flexible ramping product (FRP) scarce.

It is raised where FRP has a price at some bus, while resources with room to spare earn none because a binding
constraint lies between. The requirement may then be relaxed too.
"""

from collections.abc import Iterator

import numpy as np

from clearing.core.alerts import Alert, listed
from clearing.core.arrays import Floats
from clearing.core.tolerances import HALF_A_CENT, TIGHT_MW
from clearing.formulation.flows import ChangedFlowLimits
from clearing.hooks.cleared import Cleared
from clearing.products.frp.awards import is_eligible
from clearing.products.frp.deliverability import behind_each, held_back_by_flowgates, held_back_by_paths
from clearing.state.operating import OperatingState
from schemas.capacity import DIRECTIONS
from schemas.results import Severity


def scarcity_alerts(cleared: Cleared, sign: int, state: OperatingState) -> Iterator[Alert]:
    """A constraint is reported at the start of a spell, and once more if the requirement comes to be relaxed."""
    inputs, procured = cleared.inputs, cleared.ordinary.ramp[sign]
    horizon, roster, settings, t = inputs.horizon, inputs.roster, inputs.settings.frp, inputs.horizon.buffer
    price = procured.bus_price[:, t]
    if t + 1 == horizon.intervals or price.max() < HALF_A_CENT or price.min() >= HALF_A_CENT:
        return
    by_bus = _zonal_blockers(cleared, sign) if procured.in_pass_group is None else _nodal_blockers(cleared, sign)
    if not by_bus:
        return
    blockers = {name: held_back[roster.bus] for name, held_back in by_bus.items()}
    is_behind = (price[roster.bus] < HALF_A_CENT) & (np.max(list(blockers.values()), axis=0) > 0)
    spare_mw, relaxed_mw = _spare_mw(cleared, sign) * is_behind, float(procured.relaxed_mw[-1, t])
    is_relaxed = relaxed_mw > settings.stranded_alert_mw
    for constraint, behind in behind_each(blockers, spare_mw).items():
        if (mw := float(spare_mw[behind].sum())) <= settings.stranded_alert_mw:
            continue
        keys = [f"{horizon.run} {sign:+} {effect} {constraint}" for effect in ("priced", "relaxed")[: 1 + is_relaxed]]
        last_seen_s = state.scarce_ramp_seen_s.get(keys[-1], -np.inf)
        state.scarce_ramp_seen_s |= dict.fromkeys(keys, horizon.binding_start_s)
        if horizon.binding_start_s - last_seen_s > 60 * settings.scarcity_quiet_min:
            effect = f"is {relaxed_mw:.1f} MW short and " * is_relaxed + f"costs up to {price.max():.2f} $/MWh"
            names = listed(roster.ids[behind].tolist())
            message = f"{DIRECTIONS[sign]}ward ramp {effect}, while {mw:.1f} MW is spare behind {constraint}: {names}"
            severity: Severity = "warning" if is_relaxed else "info"
            yield Alert(horizon.binding_start_s, "ramp_behind_constraint", severity, constraint, message, mw)


def _spare_mw(cleared: Cleared, sign: int) -> Floats:
    """Return how much more each resource could hold in the binding interval, within its limit and ramp rate."""
    inputs, fleet, t = cleared.inputs, cleared.inputs.fleet, cleared.inputs.horizon.buffer
    now_mw, next_mw = cleared.output_mw[:, t], cleared.output_mw[:, t + 1]
    limit_mw = (fleet.upper_mw if sign > 0 else fleet.lower_mw)[:, t + 1]
    room_mw = np.minimum(sign * (limit_mw - next_mw), fleet.ramp.distance_mw(sign, now_mw) - sign * (next_mw - now_mw))
    may_hold = is_eligible(inputs) & cleared.online[:, t] & cleared.online[:, t + 1] & fleet.offers.has_bid[:, t + 1]
    return np.maximum(room_mw - cleared.ordinary.ramp[sign].award_mw[:, t], 0) * may_hold


def _nodal_blockers(cleared: Cleared, sign: int) -> dict[str, Floats]:
    """Return the limits that bind in the deployment scenario, each with how much it holds back each bus."""
    priced, network, scenario = cleared.ordinary, cleared.inputs.network, DIRECTIONS[sign]
    t = cleared.inputs.horizon.buffer + 1
    found: dict[str, Floats] = {}
    dear = np.maximum(priced.ramp[sign].bus_price[:, t - 1], 0)
    for case in priced.model.flow_cases:
        if isinstance(case, ChangedFlowLimits) and case.scenario == scenario:
            gates = held_back_by_flowgates(network, priced.pricing.dual(case.rows[:, :, t]), t, dear)
            found |= {name: sign * by_bus for name, by_bus in gates.items()}
    dc_lines: dict[str, Floats] = {}
    for path in priced.model.paths:
        if (limits := path.loading(cleared.schedule.solution, priced.pricing)).scenario == scenario:
            for name, by_bus in held_back_by_paths(network.grid, limits, t, sign).items():
                (found if name in network.grid.transfers.position else dc_lines)[name] = by_bus
    return found or dc_lines


def _zonal_blockers(cleared: Cleared, sign: int) -> dict[str, Floats]:
    """Return the transfers that leave an area a priced requirement of its own, each with the buses behind it."""
    inputs, procured, t = cleared.inputs, cleared.ordinary.ramp[sign], cleared.inputs.horizon.buffer
    transfers, price = inputs.grid.transfers, procured.area_price[:-1, t]
    is_short = (price >= HALF_A_CENT) & (procured.effective_mw > procured.minimum_mw + TIGHT_MW)[:-1, t]
    is_short &= ~inputs.verdicts.failed(sign)[:, t]
    senders, receivers = (transfers.from_, transfers.to)[::sign]
    return {
        name: price[receiver] * (inputs.grid.area_of_bus == sender)
        for name, sender, receiver in zip(transfers.ids, senders, receivers, strict=True)
        if is_short[receiver]
    }
