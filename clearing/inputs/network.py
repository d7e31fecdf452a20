"""The grid in each interval of a horizon, with its outages."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clearing.book.book import Book
from clearing.book.spans import bounds_s
from clearing.core.arrays import Flags, Floats, Ints
from clearing.core.horizon import Horizon
from clearing.network.grid import Grid
from clearing.network.lodf import OutageFactors
from clearing.network.ptdf import Topology
from schemas.events import Outage
from schemas.settings import Settings


def outage_limits(outages: Iterable[Outage], subject: str, position: dict[str, int], horizon: Horizon) -> Floats:
    """The lowest limit of the outages that touch each interval, `[subject, interval]`; infinite where none does."""
    limit_mw = np.full((len(position), horizon.intervals), np.inf)
    for outage in outages:
        name = getattr(outage, subject)
        if name in position and not outage.cancelled:
            cells = position[name], horizon.touched(*bounds_s(outage))
            limit_mw[cells] = np.minimum(limit_mw[cells], outage.available_mw)
    return limit_mw


@dataclass(frozen=True)
class NetworkInputs:
    """Limits are `[link, interval]`."""

    grid: Grid
    topologies: list[Topology]
    flow_limit_mw: Floats
    """`[direction, flowgate, interval]`, forward first."""
    emergency_limit_mw: Floats
    dc_limit_mw: Floats
    transfer_limit_mw: Floats
    outage_factors: dict[Topology, OutageFactors]
    """Line outage distribution factors (LODFs), by topology. It is empty if no N-1 contingency is enforced."""
    dc_floor_mw: Floats | None = None
    """The DC lines' least flows. If it is not given, each line carries its limit in either direction."""

    @property
    def dc_least_mw(self) -> Floats:
        return -self.dc_limit_mw if self.dc_floor_mw is None else self.dc_floor_mw

    @property
    def dc_in_service(self) -> Flags:
        """A DC line that may carry nothing in either direction is out."""
        return (self.dc_limit_mw > 0) | (self.dc_least_mw < 0)

    @property
    def dc_fixed_loss_mw(self) -> Floats:
        return self.grid.dc_fixed_loss_mw[:, None] * self.dc_in_service

    @cached_property
    def island_of_bus(self) -> Ints:
        return np.stack([topology.island_of_bus for topology in self.topologies], axis=1)

    @cached_property
    def islands(self) -> int:
        return max(topology.islands for topology in self.topologies)

    @cached_property
    def intervals_by_topology(self) -> dict[Topology, list[int]]:
        found: dict[Topology, list[int]] = {}
        for t, topology in enumerate(self.topologies):
            found.setdefault(topology, []).append(t)
        return found

    @cached_property
    def circulating_mw(self) -> Floats:
        """The flows that phase shifters drive with no injections at all, `[flowgate, interval]`."""
        flow_mw = np.zeros(self.emergency_limit_mw.shape)
        if self.grid.phase_shift.any():
            for topology, intervals in self.intervals_by_topology.items():
                flow_mw[:, intervals] = topology.circulation(self.grid.phase_shift[:, None])
        return self._with_interfaces(flow_mw)

    def flows(self, injection_mw: Floats) -> Floats:
        """Flows `[flowgate, interval]` for injections `[bus, interval]`."""
        return self.flow_changes(injection_mw) + self.circulating_mw

    def flow_changes(self, change_mw: Floats) -> Floats:
        flow_mw = np.zeros(self.emergency_limit_mw.shape)
        for topology, intervals in self.intervals_by_topology.items():
            flow_mw[:, intervals] = topology.flows(change_mw[:, intervals])
        return self._with_interfaces(flow_mw)

    def shift_factors(self, flowgates: Ints, intervals: Ints) -> Floats:
        """Power transfer distribution factors (PTDFs), `[pair, bus]`, for pairs of a flowgate and an interval."""
        pairs = zip(flowgates.tolist(), intervals.tolist(), strict=True)
        return np.array([self._shift_factors(flowgate, self.topologies[t]) for flowgate, t in pairs])

    def _shift_factors(self, flowgate: int, topology: Topology) -> Floats:
        if flowgate < len(self.grid.branches):
            return topology.shift_factors(flowgate)
        return topology.summed_shift_factors(*self.grid.interfaces.members(flowgate - len(self.grid.branches)))

    def _with_interfaces(self, flow_mw: Floats) -> Floats:
        interfaces = self.grid.interfaces
        return np.vstack((flow_mw, interfaces.weights @ flow_mw)) if len(interfaces.ids) else flow_mw


def gather_network(book: Book, grid: Grid, horizon: Horizon, settings: Settings) -> NetworkInputs:
    derated_mw = outage_limits(book.outages.values(), "branch", grid.branches.position, horizon)
    dc_derated_mw = outage_limits(book.outages.values(), "branch", grid.dc_lines.position, horizon)
    transfer_derated_mw = outage_limits(book.outages.values(), "transfer", grid.transfers.position, horizon)
    is_out = derated_mw == 0
    normal_mw, emergency_mw = (
        np.where(is_out, np.inf, np.minimum(rating_mw[:, None], derated_mw))
        for rating_mw in (grid.branches.limit_mw, grid.emergency_limit_mw)
    )
    interface_mw = np.repeat(grid.interfaces.limit_mw[..., None], horizon.intervals, axis=2)
    topologies = [grid.topology(frozenset(np.flatnonzero(column).tolist())) for column in is_out.T]
    outage_factors, mode = {}, settings.network.contingencies
    if mode == "all" or (mode == "listed" and grid.network.contingencies):
        outage_factors = {topology: grid.outage_factors(topology, mode == "all") for topology in topologies}
    return NetworkInputs(
        grid,
        topologies,
        flow_limit_mw=np.concatenate((np.stack((normal_mw, normal_mw)), interface_mw), axis=1),
        emergency_limit_mw=emergency_mw,
        dc_limit_mw=np.minimum(grid.dc_lines.limit_mw[:, None], dc_derated_mw),
        transfer_limit_mw=np.minimum(grid.transfers.limit_mw[:, None], transfer_derated_mw),
        outage_factors=outage_factors,
        dc_floor_mw=np.clip(grid.dc_least_mw[:, None], -dc_derated_mw, dc_derated_mw),
    )
