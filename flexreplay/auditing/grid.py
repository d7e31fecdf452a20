"""Balance, flows and price components."""

import math
from collections import defaultdict
from functools import lru_cache, partial

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from flexreplay.auditing.contingencies import Contingencies, contingencies_of
from flexreplay.auditing.deployment import Deployed, deployments
from flexreplay.auditing.facts import Array
from flexreplay.auditing.injections import forecast_load_mw, net_injection_mw, shares
from flexreplay.auditing.power_flow import PowerFlow
from flexreplay.auditing.prices import check_prices
from flexreplay.auditing.run import Run
from flexreplay.auditing.tolerances import FLOW_TOLERANCE_MW
from schemas.base import SYSTEM
from schemas.events import Network

_FLOWS_KEPT = 8
_BALANCE_WEIGHT = 1000


class Grid:
    """Checks one market's runs."""

    def __init__(self) -> None:
        self._flows: dict[frozenset[str], PowerFlow] = {}
        self._contingencies = lru_cache(_FLOWS_KEPT)(contingencies_of)

    def check(self, run: Run, network: Network) -> None:
        areas = np.array([bus.area for bus in network.buses], object)
        load_mw = forecast_load_mw(run, network, areas)
        error_mw = np.abs(run.prices["load_mw"] - load_mw)
        run.require("balance", "prices", run.buses, error_mw, "load_mw is not the log's forecast")
        derates_mw = run.facts.derates_mw("branch", run.edges_s)
        islands = np.zeros(load_mw.shape, int)
        for t in range(load_mw.shape[1]):
            left_mw = {name: float(mw[t]) for name, mw in derates_mw.items()}
            flow = self._power_flow(network, frozenset(name for name, mw in left_mw.items() if mw == 0))
            islands[:, t] = flow.island
            if t < run.binding:
                after = self._contingencies(flow, run.facts.settings.network.contingencies)
                _Interval(run, t, flow, areas, left_mw).check(load_mw[:, t], after)
                for deployed in deployments(run, t, load_mw[:, t], areas, flow.island):
                    _Interval(run, t, flow, areas, left_mw).check_deployed(load_mw[:, t], deployed)
        check_prices(run, load_mw, areas, islands, any(line.loss_share for line in network.dc_lines))

    def _power_flow(self, network: Network, out: frozenset[str]) -> PowerFlow:
        if out not in self._flows or self._flows[out].network is not network:
            if len(self._flows) >= _FLOWS_KEPT:
                self._flows.clear()
            self._flows[out] = PowerFlow(network, out)
        return self._flows[out]


class _Interval:
    """Results do not give most DC lines' flows, nor which of an area's islands, or of the system's areas, is short.

    These are unknowns, so the question is whether any values of them fit all that was published.
    """

    def __init__(self, run: Run, t: int, flow: PowerFlow, areas: Array, left_mw: dict[str, float]) -> None:
        self.run, self.t, self.flow, self.areas, self.left_mw = run, t, flow, areas, left_mw
        start_s = run.edges_s[t]
        self.alerts = [
            row[1:] for row in run.rows("alerts", "interval_start", "kind", "subject", "mw") if row[0] == start_s
        ]
        rows = run.rows("constraints", "interval_start", "scenario", "constraint", "flow_mw")
        self.reported_mw = {
            (name, scenario): mw
            for at_s, scenario, name, mw in rows
            if at_s == start_s and scenario not in ("up", "down")
        }
        self.overloaded = {subject for kind, subject, _ in self.alerts if kind == "overload"}
        self.patterns: list[Array] = []
        self.bounds_mw: list[tuple[float, float]] = []
        self.either_or: list[tuple[int, int]] = []
        """Pairs of unknowns that cannot both be above 0: a lossy DC line's two directions."""
        self.unknown_loss_mw: dict[str, float] = defaultdict(float)
        """By area, the most that DC lines with unpublished flows could lose there."""

    def check_deployed(self, load_mw: Array, deployed: Deployed) -> None:
        """The scenario's own rows of the constraints table stand in for those of the base case."""
        rows = self.run.rows("constraints", "interval_start", "scenario", "constraint", "flow_mw")
        place = self.run.edges_s[self.t], deployed.scenario
        self.reported_mw = {(name, "base"): mw for at_s, scenario, name, mw in rows if (at_s, scenario) == place}
        self.check(load_mw, None, deployed)

    def check(self, load_mw: Array, after: Contingencies | None, deployed: Deployed | None = None) -> None:
        run, flow = self.run, self.flow
        injection_mw = net_injection_mw(run, self.t, load_mw, self.areas) + self._imbalance_mw(load_mw)
        transport_mw, dc_loss_mw = self._dc_lines_mw()
        injection_mw -= dc_loss_mw
        if run.facts.settings.network.losses and any(branch.r for branch in flow.branches):
            is_open = self.patterns or any(kind == "losses_unsettled" for kind, _, _ in self.alerts)
            if is_open or (loss_mw := flow.losses_mw(injection_mw + transport_mw)) is None:
                for check in ("balance", "flows"):
                    run.audit.skip(check, "losses that did not settle, or that hang on an unpublished flow")
                return
            injection_mw -= loss_mw
        if deployed:
            injection_mw += deployed.change_mw
            self.patterns += [pattern for pattern, _ in deployed.unknowns]
            self.bounds_mw += [bounds_mw for _, bounds_mw in deployed.unknowns]
        if not (deployed and deployed.unknowns):
            self._check_transfers(injection_mw)
        elif flow.network.transfers:
            run.audit.skip("flows", "transfers in a deployment scenario whose error has no one spread")
        injection_mw += transport_mw

        names, low_mw, high_mw = self._limits()
        if after:
            least_mw, most_mw = after.limits_mw(self.left_mw, self.reported_mw, self.overloaded)
            names, low_mw, high_mw = [*names, *after.names], np.append(low_mw, least_mw), np.append(high_mw, most_mw)
        elif not deployed:
            run.audit.skip("flows", "after contingencies, on a network with too many")
        islands = flow.island.max() + 1
        values_mw = self._measures(injection_mw, after, with_shifts=True)
        if self.patterns:
            effects = np.column_stack([self._measures(one, after, with_shifts=False) for one in self.patterns])
            values_mw += effects @ self._best_fit(effects, low_mw - values_mw, high_mw - values_mw)
        excess_mw = np.maximum(low_mw - values_mw, values_mw - high_mw)[:, None]
        require = partial(
            run.require, first=self.t, tolerance=FLOW_TOLERANCE_MW + run.facts.settings.network.loss_tolerance_mw
        )
        require("balance", "awards", names[:islands], excess_mw[:islands], "supply and demand differ, beyond any alert")
        if excess_mw[:islands].max() > FLOW_TOLERANCE_MW:
            run.audit.skip("flows", "intervals that do not balance")
            return
        why = "flow is over its limit with no alert, or is not as reported"
        why += f", in the scenario {deployed.scenario}" if deployed else ""
        require("flows", "constraints", names[islands:], excess_mw[islands:], why)

    def _imbalance_mw(self, load_mw: Array) -> Array:
        total_mw = np.zeros_like(load_mw)
        for kind, area, mw in self.alerts:
            if kind in ("shortage", "surplus") and math.isfinite(mw):
                inside, sign = (self.areas == area) | (area == SYSTEM), 1 if kind == "shortage" else -1
                places = sorted(set(zip(self.areas[inside].tolist(), self.flow.island[inside].tolist(), strict=True)))
                zones = [
                    sign * shares((self.areas == name) & (self.flow.island == island), load_mw)
                    for name, island in places
                ]
                total_mw += zones[0] * mw if zones else 0
                self.patterns += [zone - zones[0] for zone in zones[1:]]
                self.bounds_mw += [(0, mw)] * len(zones[1:])
        return total_mw

    def _dc_lines_mw(self) -> tuple[Array, Array]:
        """Return what the lines are known to move and to lose, by bus. The rest is added to the unknowns."""
        total_mw, loss_mw = np.zeros((2, len(self.areas)))
        for line in self.flow.network.dc_lines:
            pattern, left_mw = np.zeros_like(total_mw), self.left_mw.get(line.id, math.inf)
            least_mw, limit_mw = np.clip([line.least_mw, line.limit_mw], -left_mw, left_mw).tolist()
            if line.id in self.overloaded:
                least_mw = min(least_mw, 0)
            one, other = self.run.bus_position[line.from_], self.run.bus_position[line.to]
            pattern[[one, other]] = -1, 1
            loss_mw[other] += line.fixed_loss_mw if least_mw or limit_mw else 0
            if (mw := self.reported_mw.get((line.id, "base"))) is not None:
                total_mw += pattern * mw
                loss_mw[other if mw > 0 else one] += line.loss_share * abs(mw)
                excess_mw = np.array([[max(mw - limit_mw, least_mw - mw)]])
                self.run.require("flows", "constraints", [line.id], excess_mw, "is outside its limits", first=self.t)
            elif line.loss_share and (least_mw or limit_mw):
                self.either_or.append((len(self.patterns), len(self.patterns) + 1))
                self._add_direction(one, other, line.loss_share, max(least_mw, 0), limit_mw)
                self._add_direction(other, one, line.loss_share, 0, max(-least_mw, 0))
            elif least_mw or limit_mw:
                self.patterns.append(pattern)
                self.bounds_mw.append((least_mw, limit_mw))
        return total_mw, loss_mw

    def _add_direction(self, sender: int, receiver: int, loss_share: float, least_mw: float, most_mw: float) -> None:
        pattern = np.zeros(len(self.areas))
        pattern[[sender, receiver]] = -1, 1 - loss_share
        self.patterns.append(pattern)
        self.bounds_mw.append((least_mw, most_mw))
        self.unknown_loss_mw[self.areas[receiver]] += loss_share * most_mw

    def _check_transfers(self, injection_mw: Array) -> None:
        if not (paths := self.flow.network.transfers):
            return
        derates_mw = self.run.facts.derates_mw("transfer", self.run.edges_s[self.t : self.t + 2])
        limits_mw = [(path, min([path.limit_mw, *derates_mw.get(path.id, ())])) for path in paths]
        unplaced_mw = sum(mw for kind, area, mw in self.alerts if kind in ("shortage", "surplus") and area == SYSTEM)
        for area in sorted(set(self.areas)):
            export_mw = injection_mw[self.areas == area].sum()
            export_mw -= np.clip(export_mw, 0, self.unknown_loss_mw[area])
            room_mw = sum(mw for path, mw in limits_mw if area == (path.from_ if export_mw > 0 else path.to))
            excess_mw, why = (
                np.array([[abs(export_mw) - unplaced_mw - room_mw]]),
                "trades more than its transfers allow",
            )
            self.run.require(
                "flows", "awards", [f"area {area}"], excess_mw, why, first=self.t, tolerance=FLOW_TOLERANCE_MW
            )

    def _limits(self) -> tuple[list[str], Array, Array]:
        """Return the limits on each island's net injection, and on each branch's and interface's flow."""
        firsts = np.unique(self.flow.island, return_index=True)[1]
        limits = [(f"the island of bus {self.run.buses[bus]}", 0.0, 0.0) for bus in firsts]
        for branch in self.flow.branches:
            mw = min(math.inf if branch.limit_mw is None else branch.limit_mw, self.left_mw.get(branch.id, math.inf))
            limits.append(self._limit(branch.id, -mw, mw))
        for one in self.flow.network.interfaces:
            reverse_mw = one.limit_mw if one.reverse_limit_mw is None else one.reverse_limit_mw
            limits.append(self._limit(one.id, -reverse_mw, one.limit_mw))
        names, low_mw, high_mw = zip(*limits, strict=True)
        return list(names), np.array(low_mw), np.array(high_mw)

    def _limit(self, name: str, low_mw: float, high_mw: float) -> tuple[str, float, float]:
        if (mw := self.reported_mw.get((name, "base"))) is None:
            return name, low_mw, high_mw
        return (name, mw, mw) if name in self.overloaded else (name, max(low_mw, mw), min(high_mw, mw))

    def _measures(self, injection_mw: Array, after: Contingencies | None, with_shifts: bool) -> Array:
        flow_mw = self.flow.flows_mw(injection_mw, with_shifts)
        by_name = {branch.id: mw for branch, mw in zip(self.flow.branches, flow_mw.tolist(), strict=True)}
        summed_mw = [
            sum(member.weight * by_name.get(member.id, 0) for member in interface.branches)
            for interface in self.flow.network.interfaces
        ]
        after_mw = after.flows_mw(injection_mw, with_shifts) if after else np.zeros(0)
        return np.concatenate((np.bincount(self.flow.island, injection_mw), flow_mw, summed_mw, after_mw))

    def _best_fit(self, effects: Array, low_mw: Array, high_mw: Array) -> Array:
        """Choose the unpublished quantities so as to break the limits least, with balance weighted most."""
        weight = np.where(np.arange(len(effects)) <= self.flow.island.max(), _BALANCE_WEIGHT, 1)
        most_mw = np.append(high_mw, -low_mw)
        rows = np.vstack((effects, -effects))
        limited = np.abs(rows) @ np.abs(self.bounds_mw).max(axis=1) > most_mw  # the others hold whatever the unknowns
        rows = rows[limited]
        if not len(rows):
            return np.zeros(len(self.patterns))
        unknowns, pairs = len(self.patterns), len(self.either_or)
        # Each pair has a switch: first <= its most * switch, and second <= its most * (1 - switch).
        chosen, switch, room_mw = np.zeros((2 * pairs, unknowns)), np.zeros((2 * pairs, pairs)), np.zeros(2 * pairs)
        for pair, (first, second) in enumerate(self.either_or):
            chosen[2 * pair, first] = chosen[2 * pair + 1, second] = 1
            switch[2 * pair, pair] = -self.bounds_mw[first][1]
            switch[2 * pair + 1, pair] = room_mw[2 * pair + 1] = self.bounds_mw[second][1]
        fit = linprog(
            np.concatenate((np.zeros(unknowns + pairs), np.tile(weight, 2)[limited])),
            sparse.block_array(
                [
                    [sparse.csr_array(rows), None, -sparse.eye_array(len(rows))],
                    [sparse.csr_array(chosen), sparse.csr_array(switch), None],
                ]
            ),
            np.append(most_mw[limited], room_mw),
            bounds=[*self.bounds_mw, *[(0, 1)] * pairs, *[(0, None)] * len(rows)],
            integrality=np.repeat([0, 1, 0], [unknowns, pairs, len(rows)]),
        )
        return fit.x[:unknowns]
