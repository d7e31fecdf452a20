"""Stranded awards of the flexible ramping product (FRP): those that the network could not deliver.

    stranded = awards - the most that can be deployed within the limits of branches, DC lines and transfers

The deployed awards meet a forecast error that is spread over the buses as in the nodal design's deployment scenario.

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

from dataclasses import replace

import numpy as np

from clearing.core.alerts import Alert, listed
from clearing.core.arrays import Flags, Floats, shares_within, sum_by
from clearing.core.tolerances import MW_TOLERANCE, PRICE_TOLERANCE, TIGHT_MW
from clearing.formulation.balance import balance_islands
from clearing.formulation.dc_lines import DcLines
from clearing.formulation.flows import SIGNS, FlowLimits
from clearing.formulation.injections import Injections
from clearing.formulation.loadings import Loading
from clearing.formulation.model import Model
from clearing.formulation.ramp_product import Procured, Stranded
from clearing.formulation.transfers import Transfers
from clearing.inputs.network import NetworkInputs
from clearing.inputs.run import RunInputs
from clearing.products.frp.spread import error_weights
from clearing.solver.linear import shifted
from clearing.solver.program import Program
from clearing.solver.search import search
from clearing.solver.solution import Solution
from schemas.capacity import DIRECTIONS

# A base case at its limit may be outside it by rounding, and must still be feasible.
_ROOM_MW = 1e-7
_OVERLOAD_COST = 1e5  # in MW deployed


def find_stranded(model: Model, schedule: Solution, procured: Procured) -> Stranded:
    """Find the stranded part of each award. The work is indexed by t+1, in which the awards of t would be deployed."""
    inputs, sign = model.inputs, procured.requirements.sign
    award_mw = shifted(procured.award_mw, 1, 0.0)
    award_mw[award_mw < MW_TOLERANCE] = 0.0
    if procured.is_deliverable or not award_mw.any():
        return Stranded(np.zeros_like(award_mw))
    shares = shifted(procured.requirements.shares[:, -1:], 1, 0.0)
    weight = error_weights(inputs, shares, np.zeros(inputs.load_mw.shape, dtype=np.int64), 1)
    error_mw = np.maximum(shifted(procured.requirements.mw[-1], 1, 0.0), award_mw.sum(axis=0))
    base_flow_mw = SIGNS[:, None, None] * model.flows.flow_mw(schedule)
    # An overload that the run already accepted is not held against the awards.
    network = replace(
        inputs.network,
        flow_limit_mw=np.maximum(inputs.network.flow_limit_mw, base_flow_mw) + _ROOM_MW,
        transfer_limit_mw=inputs.network.transfer_limit_mw + _ROOM_MW,
    )
    all_deployed_mw = sign * (sum_by(inputs.roster.bus, award_mw, len(weight)) - weight * award_mw.sum(axis=0))
    in_doubt = ~_fits(model, schedule, network, all_deployed_mw)
    if not in_doubt.any():
        return Stranded(np.zeros_like(award_mw))

    trial = _Deployment(model, schedule, network, sign, award_mw * in_doubt, weight, error_mw)
    stranded_mw = np.maximum(award_mw * in_doubt - trial.solution.value(trial.deployed), 0)
    t = inputs.horizon.buffer + 1
    alerts = []
    if t < inputs.horizon.intervals and stranded_mw[:, t].sum() > inputs.settings.frp.stranded_alert_mw:
        alerts = _alerts(inputs, sign, stranded_mw[:, t], trial.blockers(t))
    return Stranded(shifted(stranded_mw, -1, 0.0), alerts)


def _fits(model: Model, schedule: Solution, network: NetworkInputs, change_mw: Floats) -> Flags:
    """Say by interval whether this change in injections fits without rerouting. Most do, and so need no LP."""
    flow_mw = network.flows(model.injections.value(schedule) + change_mw)
    fits = np.asarray((SIGNS[:, None, None] * flow_mw <= network.flow_limit_mw).all(axis=(0, 1)))
    fits &= (np.abs(sum_by(network.island_of_bus, change_mw, network.islands)) < MW_TOLERANCE).all(axis=0)
    return fits & model.transfers.plainly_carry(schedule, change_mw)


class _Deployment:
    """The linear programme (LP) that deploys as much as it can. No island meets more than its share of the error."""

    def __init__(
        self,
        model: Model,
        schedule: Solution,
        network: NetworkInputs,
        sign: int,
        award_mw: Floats,
        weight: Floats,
        error_mw: Floats,
    ) -> None:
        self._inputs, self._network, self._sign, self._weight = model.inputs, network, sign, weight
        program, island, lines = Program(), network.island_of_bus, network.grid.dc_lines
        dc_flow_mw = schedule.value(model.dc_lines.flow)
        by_dc_lines_mw = sum_by(lines.to, dc_flow_mw, len(weight)) - sum_by(lines.from_, dc_flow_mw, len(weight))
        injections = Injections(program, model.injections.value(schedule) - by_dc_lines_mw)
        self.deployed = program.variables("deployed", award_mw > 0, upper=award_mw, cost=-1)
        injections.inject(model.inputs.roster.bus, self.deployed * sign)
        island_error_mw = sum_by(island, weight, network.islands) * error_mw
        met = program.variables("error met", island_error_mw > 0, upper=island_error_mw)
        injections.spread(island, shares_within(island, weight, network.islands), met * -sign)
        dc_lines, transfers = DcLines(program, network), Transfers(program, network)
        dc_lines.inject(injections)
        balance_islands(program, network, injections, slack_mw=_ROOM_MW)
        transfers.carry(injections)
        self._flows = FlowLimits(program, network, injections, _OVERLOAD_COST)
        self._paths = dc_lines, transfers
        self.solution = search(program, [self._flows.add_broken]).solution

    def blockers(self, t: int) -> dict[str, Floats]:
        """Return the limits that bind in this interval, each with how much it holds back each resource."""
        grid, roster, found = self._network.grid, self._inputs.roster, {}
        dc_lines, transfers = (path.loading(self.solution, self.solution) for path in self._paths)
        duals = self.solution.dual(self._flows.rows[:, :, t])
        for side, gate in np.argwhere(duals < -PRICE_TOLERANCE).tolist():
            factors = self._network.shift_factors(np.array([gate]), np.array([t]))[0]
            factors = factors - (factors * self._weight[:, t]).sum()
            found[grid.flowgates[gate]] = duals[side, gate] * (2 * side - 1) * self._sign * factors[roster.bus]
        for name, price in _priced_at(t, transfers):  # blame falls first on the area that would send the power
            area = (grid.transfers.from_, grid.transfers.to)[self._sign < 0][grid.transfers.position[name]]
            found[name] = price * np.maximum(roster.area == area, 0.01)
        # A full DC line is only ever the way round some other limit, unless it is the one tie.
        return found or {name: np.full(len(roster), price) for name, price in _priced_at(t, dc_lines)}


def _priced_at(t: int, limits: Loading) -> list[tuple[str, float]]:
    binds = (limits.interval == t) & (limits.shadow_price > 1e-3)
    return list(zip(limits.constraint[binds], limits.shadow_price[binds], strict=True))


def _alerts(inputs: RunInputs, sign: int, stranded_mw: Floats, blockers: dict[str, Floats]) -> list[Alert]:
    """Make one alert for each limit. A resource is named under the limit that holds it back most."""
    blockers = blockers or {"islanding": np.ones_like(stranded_mw)}
    blamed = np.argmax(list(blockers.values()), axis=0)
    alerts = []
    for index, constraint in enumerate(blockers):
        behind = np.flatnonzero((blamed == index) & (stranded_mw > TIGHT_MW))
        if len(behind):
            largest_first = behind[np.argsort(-stranded_mw[behind], kind="stable")]
            mw, names = float(stranded_mw[behind].sum()), listed(inputs.roster.ids[largest_first].tolist())
            message = f"{mw:.1f} MW of {DIRECTIONS[sign]}ward ramp is stranded behind {constraint}: {names}"
            alerts.append(
                Alert(inputs.horizon.binding_start_s, "undeliverable_ramp", "warning", constraint, message, mw)
            )
    return alerts
