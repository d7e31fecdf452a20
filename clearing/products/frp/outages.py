"""Whether an outage strands awards of the flexible ramping product (FRP) that are already held.

The awards are tested as their run tested them, on that run's dispatch, but on the network as it is known since.
"""

from collections.abc import Iterable

import numpy as np

from clearing.book.book import Book
from clearing.book.spans import bounds_s
from clearing.core.alerts import Alert, RunFailedError
from clearing.core.arrays import of_group, pack, ratio, shares_within, sum_by, unpack
from clearing.core.horizon import Horizon
from clearing.hooks.cleared import Cleared
from clearing.inputs.network import NetworkInputs, gather_network
from clearing.network.grid import Grid
from clearing.products.frp.deliverability import Call, Delivery, Plan, dc_injection_mw
from clearing.products.frp.stranded import plan_of, stranded_alerts
from clearing.state.frp_awards import HeldPlan, HeldRamp
from schemas.base import RunKind
from schemas.events import Network, Outage
from schemas.settings import Settings


def held_plan(cleared: Cleared, sign: int, plan: Plan | None = None) -> HeldPlan | None:
    """Keep what the check of this run's binding awards needs. A network with no links can have no outage."""
    grid, stranded, t = cleared.inputs.grid, cleared.stranded[sign], cleared.inputs.horizon.buffer + 1
    has_links = len(grid.branches) or len(grid.dc_lines) or len(grid.transfers)
    if stranded.error_mw is None or stranded.spilled_mw is None or not has_links:
        return None
    plan = plan or plan_of(cleared.model, cleared.schedule.solution)
    bus_mw = np.stack([mw[:, t] for mw in (plan.injection_mw, stranded.error_mw, stranded.spilled_mw)])
    fixed_loss_mw = plan.network.dc_fixed_loss_mw[:, t].tolist() if grid.has_dc_losses else []
    return HeldPlan(pack(bus_mw), plan.dc_flow_mw[:, t].tolist(), plan.transfer_mw[:, t].tolist(), fixed_loss_mw)


def forget_plans(held_ramp: Iterable[HeldRamp], old: Network | None, new: Network) -> None:
    """A plan goes by the order of buses, DC lines and transfers, so it does not outlive a change of them."""

    def layout(network: Network) -> list[list[str]]:
        return [[item.id for item in items] for items in (network.buses, network.dc_lines, network.transfers)]

    if old is None or layout(old) != layout(new):
        for held in held_ramp:
            held.plan = None


def awards_at_risk(held_ramp: Iterable[HeldRamp], outage: Outage) -> list[HeldRamp]:
    """Return the awards that could still be called while this outage of the network lasts."""
    if outage.resource is not None or outage.cancelled:
        return []
    start_s, end_s = bounds_s(outage)
    start_s = max(start_s, outage.at.timestamp())
    return [
        held for held in held_ramp if held.plan and max(start_s, held.called_start_s) < min(end_s, held.called_end_s)
    ]


class OutageCheck:
    """Make it before the outage enters the book, and ask for `alerts` after."""

    def __init__(self, at_risk: list[HeldRamp], book: Book, grid: Grid, settings: Settings) -> None:
        self._at_risk, self._book, self._grid, self._earlier = at_risk, book, grid, dict(book.outages)
        # Contingencies do not apply to deployment, so their factors need not be found.
        self._settings = settings.model_copy(
            update={"network": settings.network.model_copy(update={"contingencies": "none"})}
        )

    def alerts(self, outage: Outage) -> list[tuple[RunKind, Alert]]:
        """Return each alert with the kind of run that made the awards."""
        found = []
        for held in self._at_risk:
            try:
                found += [(held.run, alert) for alert in self._newly_stranded(held, outage)]
            except RunFailedError as error:
                message = f"the ramp awards could not be checked against outage {outage.id}: {error}"
                found.append((held.run, Alert(held.interval_start_s, "run_failed", "critical", held.run, message)))
        return found

    def _newly_stranded(self, held: HeldRamp, outage: Outage) -> list[Alert]:
        least_mw, link = self._settings.frp.stranded_alert_mw, outage.branch or outage.transfer or ""
        after = self._delivery(held, self._book)
        if after.stranded_mw.sum() <= least_mw:
            return []
        earlier_book = Book()
        for name, earlier in self._earlier.items():
            earlier_book.define(earlier, name)
        change_mw = (after.stranded_mw - self._delivery(held, earlier_book).stranded_mw)[:, 0]
        if change_mw.sum() <= least_mw:
            return []
        more_mw = np.maximum(change_mw, 0)
        more_mw *= ratio(change_mw.sum(), more_mw.sum())
        blockers = after.blockers(0) or {link: np.ones(len(more_mw))}
        opening = f"after outage {outage.id} of {link}, "
        return stranded_alerts(held.interval_start_s, held.sign, held.resources, more_mw, blockers, opening)

    def _delivery(self, held: HeldRamp, outages: Book) -> Delivery:
        assert held.plan is not None
        horizon = Horizon(held.run, held.run_at_s, held.called_start_s, held.step_s, intervals=1)
        network = gather_network(outages, self._grid, horizon, self._settings)
        _, error_mw, spilled_mw = unpack(held.plan.packed_bus_mw).reshape(3, -1, 1)
        bus = np.array([self._grid.bus_position[self._book.resources[name].bus] for name in held.resources])
        call = Call(held.sign, bus, np.array(held.awarded_mw)[:, None], error_mw, spilled_mw)
        return Delivery(_plan_on(network, held.plan), call)


def _plan_on(network: NetworkInputs, held: HeldPlan) -> Plan:
    """Put a plan on a changed network. DC lines keep to their limits, and each island is balanced like its error."""
    injection_mw, error_mw, _ = unpack(held.packed_bus_mw).reshape(3, -1, 1)
    planned_dc_mw, island = np.array(held.dc_flow_mw)[:, None], network.island_of_bus
    dc_flow_mw = np.clip(planned_dc_mw, np.minimum(network.dc_least_mw, 0), network.dc_limit_mw)
    grid = network.grid
    injection_mw = injection_mw + (dc_injection_mw(grid, dc_flow_mw) - dc_injection_mw(grid, planned_dc_mw))
    if held.dc_fixed_loss_mw:
        saved_mw = np.array(held.dc_fixed_loss_mw)[:, None] - network.dc_fixed_loss_mw
        injection_mw += sum_by(grid.dc_lines.to, saved_mw, len(grid.buses))
    excess_mw = of_group(sum_by(island, injection_mw, network.islands), island)
    injection_mw -= excess_mw * shares_within(island, error_mw, network.islands)
    return Plan(network, injection_mw, dc_flow_mw, np.array(held.transfer_mw)[:, None])
