"""Stranded awards of the flexible ramping product (FRP): those that the network could not deliver.

    stranded = awards - the most error that they can meet within the limits of branches, DC lines and transfers

The error is spread over the buses as in the nodal design's deployment scenario, and each bus's may be met anywhere from
nothing up to its share. Extra output at a wind or solar plant that is already curtailed calls for no ramp.

A zonal design gives all 30 MW of flexible ramp up (FRU) to a unit that already sends 90 MW over a 100 MW line. Only
100 - 90 = 10 MW could reach the load, so 20 MW are stranded:

>>> from clearing.examples import clear, event, load, unit
>>> result = clear(
...     event("network", buses=[{"id": "A"}, {"id": "B"}],
...           branches=[{"id": "AB", "from": "A", "to": "B", "x": 0.1, "limit_mw": 100}]),
...     unit("far", 200, bid=20), load(90, 90, bus="B"),
...     event("requirement", run="RTD", area="SYSTEM", direction="up", start=0, mw=30),
...     frp={"design": "zonal"}, fmm={"enabled": False}, rtd={"intervals": 2},
... )
>>> result("ramp", "stranded_mw", "area", direction="up")["SYSTEM"]
20.0
"""

import numpy as np

from clearing.core.alerts import Alert, listed
from clearing.core.arrays import Flags, Floats, of_group, ratio, shares_within, sum_by
from clearing.core.tolerances import MW_TOLERANCE, NOTICED_MW
from clearing.formulation.model import Model
from clearing.formulation.ramp_product import Procured, Stranded
from clearing.inputs.run import RunInputs
from clearing.products.frp.deliverability import Call, Delivery, Plan, behind_each
from clearing.products.frp.spread import error_weights, renewable_weights
from clearing.solver.linear import shifted
from clearing.solver.solution import Solution
from schemas.capacity import DIRECTIONS


def find_stranded(model: Model, schedule: Solution, procured: Procured, plan: Plan | None = None) -> Stranded:
    """Find the stranded part of each award. The work is indexed by t+1, in which the awards of t would be deployed."""
    inputs, sign = model.inputs, procured.requirements.sign
    if not procured.award_mw.any():
        return Stranded(np.zeros_like(procured.award_mw))
    call, rerouted_mw = _call(model, schedule, procured)
    delivery, t = Delivery(plan or plan_of(model, schedule), call, rerouted_mw), inputs.horizon.buffer + 1
    stranded_mw, alerts = delivery.stranded_mw, []
    if t < inputs.horizon.intervals and stranded_mw[:, t].sum() > inputs.settings.frp.stranded_alert_mw:
        blockers = delivery.blockers(t) or {"islanding": np.ones(len(stranded_mw))}
        alerts = stranded_alerts(inputs.horizon.binding_start_s, sign, inputs.roster.names, stranded_mw[:, t], blockers)
    return Stranded(shifted(stranded_mw, -1, 0.0), alerts, call.error_mw, call.spilled_mw)


def plan_of(model: Model, schedule: Solution) -> Plan:
    flows_mw = (schedule.value(paths.flow) for paths in (model.dc_lines, model.transfers))
    return Plan(model.inputs.network, model.injections.value(schedule), *flows_mw)


def is_curtailed(inputs: RunInputs, output_mw: Floats) -> Flags:
    """Say which wind and solar plants give less than their forecasts, `[resource, interval]`."""
    is_variable = inputs.roster.is_wind | inputs.roster.is_solar
    return is_variable[:, None] & (output_mw < inputs.fleet.forecast_mw - NOTICED_MW)


def stranded_alerts(
    start_s: int, sign: int, names: list[str], stranded_mw: Floats, blockers: dict[str, Floats], opening: str = ""
) -> list[Alert]:
    """Make one alert for each limit. A resource is named under the limit that holds it back most."""
    alerts = []
    for constraint, behind in behind_each(blockers, stranded_mw).items():
        mw, holders = float(stranded_mw[behind].sum()), listed([names[index] for index in behind])
        message = f"{opening}{mw:.1f} MW of {DIRECTIONS[sign]}ward ramp is stranded behind {constraint}: {holders}"
        alerts.append(Alert(start_s, "undeliverable_ramp", "warning", constraint, message, mw))
    return alerts


def _call(model: Model, schedule: Solution, procured: Procured) -> tuple[Call, Floats | float]:
    """Return the awards with their error, and what the run's own deployment scenario reroutes on DC lines."""
    inputs, sign, areas = model.inputs, procured.requirements.sign, len(model.inputs.grid.areas)
    award_mw = shifted(procured.award_mw, 1, 0.0)
    held_mw = sum_by(inputs.roster.bus, award_mw, len(inputs.grid.buses))
    award_mw[award_mw < MW_TOLERANCE] = 0.0
    group_of_bus = np.full(held_mw.shape, areas)
    if procured.in_pass_group is not None:
        group_of_area = np.where(shifted(procured.in_pass_group, 1, True), areas, np.arange(areas)[:, None])
        group_of_bus = group_of_area[inputs.grid.area_of_bus]
    shares = shifted(procured.requirements.shares, 1, 0.0)

    rerouted_mw: Floats | float = 0.0
    if scenario := model.ramp_designs[sign].deployment:
        change_mw = scenario.change.value(schedule, with_transport=False) + scenario.change.dc_loss_mw(schedule)
        error_mw, rerouted_mw = np.maximum(held_mw - sign * change_mw, 0), scenario.change.value(schedule) - change_mw
    else:
        weight = error_weights(inputs, shares, group_of_bus, areas + 1)
        error_mw = zonal_error_mw(inputs, weight, held_mw, shifted(procured.requirements.mw[-1], 1, 0.0))

    spilled_mw = np.zeros(error_mw.shape)
    if sign < 0 and (curtailed := is_curtailed(inputs, schedule.value(model.energy.output))).any():
        weight = error_weights(inputs, shares, group_of_bus, areas + 1)
        curtailed_weight = renewable_weights(inputs, shares, group_of_bus, areas + 1, curtailed)
        spilled_mw = error_mw * np.minimum(ratio(curtailed_weight, weight), 1)
    return Call(sign, inputs.roster.bus, award_mw, error_mw, spilled_mw), rerouted_mw


def zonal_error_mw(inputs: RunInputs, weight: Floats, held_mw: Floats, required_mw: Floats) -> Floats:
    """Spread an error as large as the awards. An island's own awards may meet up to its share of the requirement."""
    island, islands = inputs.network.island_of_bus, inputs.network.islands
    share = sum_by(island, weight, islands)
    own_mw = np.minimum(sum_by(island, held_mw, islands), share * required_mw)
    island_mw = np.maximum(share * held_mw.sum(axis=0), own_mw)
    return of_group(island_mw, island) * shares_within(island, weight, islands)
