"""The alerts about balance, the network and forecasts in a run's binding intervals. Features add their own."""

from collections.abc import Iterator

import numpy as np

from clearing.core.alerts import Alert, listed
from clearing.core.arrays import sum_by
from clearing.core.tolerances import HALF_A_CENT, NOTICED_MW
from clearing.formulation.loadings import Loading
from clearing.hooks.cleared import Cleared
from clearing.inputs.run import RunInputs
from clearing.results.unknown_starts import unknown_starts
from clearing.state.operating import OperatingState
from schemas.base import SYSTEM
from schemas.capacity import DEPLOYMENT_SCENARIOS
from schemas.results import Severity


def run_alerts(cleared: Cleared, loadings: list[Loading], state: OperatingState) -> list[Alert]:
    return [
        *_imbalances(cleared),
        *_cut_self_schedules(cleared),
        *_overloads(cleared.inputs, loadings),
        *_dc_line_shortfalls(cleared),
        *_islanding(cleared.inputs, state),
        *_skipped_contingencies(cleared.inputs, state),
        *_unsettled_losses(cleared),
        *_lapsed_forecasts(cleared.inputs, state),
        *unknown_starts(cleared.inputs, state),
    ]


def _imbalances(cleared: Cleared) -> Iterator[Alert]:
    """Where nothing sets the areas apart, any of them could have been the one, so it is the system's."""
    inputs, imbalance = cleared.inputs, cleared.model.imbalance
    for kind, variables, phrase in (
        ("shortage", imbalance.shortage, "is {:.1f} MW short"),
        ("surplus", imbalance.surplus, "has {:.1f} MW more than it can use"),
    ):
        area_mw = sum_by(imbalance.area_of_zone, cleared.schedule.solution.value(variables), len(inputs.grid.areas))
        for t in inputs.horizon.binding_intervals:
            places = [(area, f"area {area}", mw) for area, mw in zip(inputs.grid.areas, area_mw[:, t], strict=True)]
            if area_mw[:, t].sum() > NOTICED_MW and len(places) > 1 and _has_one_price(cleared, t):
                places = [(SYSTEM, "the system", area_mw[:, t].sum())]
            for subject, who, mw in places:
                if mw > NOTICED_MW:
                    message = f"{who} {phrase.format(mw)}"
                    yield Alert(inputs.horizon.starts_s[t], kind, "critical", subject, message, float(mw))


def _has_one_price(cleared: Cleared, t: int) -> bool:
    """Apart from losses. Islands with one price may be short for reasons of their own, unless a DC line ties them."""
    prices, network = cleared.ordinary.prices, cleared.inputs.network
    is_joined = network.topologies[t].islands == 1 or len(network.grid.dc_lines) > 0
    return is_joined and bool(np.ptp(prices.lmp[:, t] - prices.loss[:, t]) < HALF_A_CENT)


def _cut_self_schedules(cleared: Cleared) -> Iterator[Alert]:
    if (cut := cleared.model.energy.cut) is None:
        return
    inputs, cut_mw = cleared.inputs, cleared.schedule.solution.value(cut)
    for resource, t in np.argwhere(cut_mw > NOTICED_MW).tolist():
        if t in inputs.horizon.binding_intervals:
            name, mw = inputs.roster.names[resource], float(cut_mw[resource, t])
            message = f"the self-schedule of {name} is cut by {mw:.1f} MW, to {cleared.output_mw[resource, t]:.1f} MW"
            yield Alert(inputs.horizon.starts_s[t], "self_schedule_cut", "warning", name, message, mw)


def _overloads(inputs: RunInputs, loadings: list[Loading]) -> Iterator[Alert]:
    for loading in loadings:
        if loading.is_floor:
            continue
        if loading.scenario in DEPLOYMENT_SCENARIOS:
            continue  # a deployment case is only ever over a limit by as much as the base case
        excess_mw = np.abs(loading.flow_mw) - loading.limit_mw
        for index in np.flatnonzero(excess_mw > NOTICED_MW).tolist():
            if (t := int(loading.interval[index])) in inputs.horizon.binding_intervals:
                name, mw = loading.constraint[index], float(excess_mw[index])
                message = f"{name} is {mw:.1f} MW over its limit in the {loading.scenario} case"
                yield Alert(inputs.horizon.starts_s[t], "overload", "critical", name, message, mw)


def _dc_line_shortfalls(cleared: Cleared) -> Iterator[Alert]:
    lines, horizon = cleared.model.dc_lines, cleared.inputs.horizon
    short_mw = lines.least_mw - cleared.schedule.solution.value(lines.flow)
    for line, t in np.argwhere(short_mw > NOTICED_MW).tolist():
        if t in horizon.binding_intervals:
            name, mw = cleared.inputs.grid.dc_lines.ids[line], float(short_mw[line, t])
            yield Alert(
                horizon.starts_s[t], "overload", "critical", name, f"{name} is {mw:.1f} MW below its minimum", mw
            )


def _islanding(inputs: RunInputs, state: OperatingState) -> Iterator[Alert]:
    """Once for each way in which the network is split. Islands that DC lines tie by design are no news."""
    grid = inputs.grid
    for t in inputs.horizon.binding_intervals:
        topology, cut_off = inputs.network.topologies[t], []
        if topology.islands > (grid.topology().islands if len(grid.dc_lines) else 1):
            cut_off = grid.buses[topology.island_of_bus != np.bincount(topology.island_of_bus).argmax()].tolist()
        message = f"the network is in {topology.islands} islands; apart from the largest: {listed(cut_off)}"
        if state.is_news(f"islands {inputs.horizon.run}", message if cut_off else ""):
            yield Alert(inputs.horizon.starts_s[t], "islanding", "warning", cut_off[0], message)


def _skipped_contingencies(inputs: RunInputs, state: OperatingState) -> Iterator[Alert]:
    """Each is reported once. A radial branch that nobody listed is hardly a surprise."""
    network, named = inputs.network, {contingency.id for contingency in inputs.grid.network.contingencies}
    for topology, factors in network.outage_factors.items():
        if binding := [t for t in network.intervals_by_topology[topology] if t in inputs.horizon.binding_intervals]:
            for name in factors.splitting:
                if state.is_news(f"contingency {name}", "reported"):
                    message = f"contingency {name} is skipped while it would split the network"
                    severity: Severity = "warning" if name in named else "info"
                    yield Alert(inputs.horizon.starts_s[binding[0]], "contingency_skipped", severity, name, message)


def _unsettled_losses(cleared: Cleared) -> Iterator[Alert]:
    if losses := cleared.model.losses:
        error_mw, starts_s = losses.error_mw(cleared.schedule.solution), cleared.inputs.horizon.starts_s
        for t in cleared.inputs.horizon.binding_intervals:
            if error_mw[t] > losses.tolerance_mw[t]:
                message = f"losses did not settle, and are off by {error_mw[t]:.2g} MW"
                yield Alert(starts_s[t], "losses_unsettled", "warning", "losses", message, float(error_mw[t]))


def _lapsed_forecasts(inputs: RunInputs, state: OperatingState) -> Iterator[Alert]:
    lapsed = inputs.fleet.lapsed_forecasts
    message = f"no forecast for {listed(lapsed)}: the nearest known value stands in"
    if state.is_news(f"lapsed {inputs.horizon.run}", message if lapsed else ""):
        yield Alert(inputs.horizon.binding_start_s, "stale_forecast", "warning", lapsed[0], message)
