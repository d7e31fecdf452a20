"""Read positions from a cleared run."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from clearing.core.arrays import Floats, Ints, of_group, shares_within, sum_by
from clearing.core.blocks import rounded
from clearing.day_ahead.trades import cleared_trades, trades_in
from clearing.hooks.cleared import Cleared
from clearing.inputs.roster import Roster
from clearing.inputs.situation import Situation
from clearing.settlement import charges
from clearing.settlement.accounts import Account, Accounts, Role
from clearing.settlement.chosen_costs import chosen_figures
from clearing.settlement.position import Position
from clearing.settlement.price_parts import aggregate_premium, price_parts
from clearing.solver.solution import Solution
from schemas.capacity import DIRECTIONS

_Part = tuple[Ints, Floats]
"""Accounts, and their values `[item, interval]`."""


class Reader:
    """Opens accounts as parties appear."""

    def __init__(self, accounts: Accounts) -> None:
        self.accounts = accounts
        self._roster: Roster | None = None
        self._bus_of_account = np.zeros(0, dtype=np.int64)

    def positions(
        self, situation: Situation, cleared: Cleared, day_ahead: Position | None, fmm: Position | None = None
    ) -> Iterator[Position]:
        """A position for each binding interval.

        `day_ahead` and `fmm` are the earlier markets' positions. The first says which parties the load belongs to.
        """
        horizon = cleared.inputs.horizon
        self._open_for_roster(situation)
        binding = horizon.binding_intervals
        load = self._trades(cleared) if horizon.run == "DAM" else self._load(cleared, day_ahead)
        by_resource = self._by_resource(situation, cleared)
        earlier = {
            position.run: replace(position, accounts=self.accounts).standing(self._resources)
            for position in (day_ahead, fmm)
            if position and position.run != horizon.run and horizon.run != "DAM"
        }
        by_resource |= chosen_figures(situation, cleared, earlier)
        figures = {name: (self._resources, values) for name, values in by_resource.items()}
        accounts, mw = zip(figures["mw"], load["mw"], *self._unowned_mw(cleared, load["mw"], binding), strict=True)
        figures |= load | {"mw": (np.concatenate(accounts), np.concatenate(mw))}
        by_bus, bus = price_parts(cleared), self._buses(cleared)
        if cleared.inputs.settings.settlement.load_at_aggregate:
            by_bus["aggregate_premium"] = aggregate_premium(cleared)
        for t in binding:
            kept = {name: values[bus, t] for name, values in by_bus.items()}
            for name, (account, values) in figures.items():
                kept[name] = np.bincount(account, values[:, t], len(bus))
            kept = {name: values for name, values in kept.items() if np.count_nonzero(values)}
            yield Position(horizon.run, horizon.starts_s[t], horizon.starts_s[t] + horizon.step_s, kept, self.accounts)

    def _open(self, accounts: list[Account]) -> Ints:
        self.accounts = self.accounts.including(accounts)
        return np.array([self.accounts.place[account] for account in accounts], dtype=np.int64)

    def _open_for_roster(self, situation: Situation) -> None:
        """Open accounts for the resources and loads if the roster has changed, as it does with the network."""
        roster, grid = situation.roster, situation.grid
        if roster is self._roster:
            return
        self._roster, self._bus_of_account = roster, np.zeros(0, dtype=np.int64)
        self._places: list[tuple[str, str]] = list(
            zip(grid.buses.tolist(), grid.areas[grid.area_of_bus].tolist(), strict=True)
        )
        self._resources = self._open(
            [
                Account("resource", one.id, one.coordinator or one.id, bus, area, one.kind)
                for one, (bus, area) in zip(roster.resources, (self._places[at] for at in roster.bus), strict=True)
            ]
        )
        self._loads = self._open([Account("load", f"load:{area}", f"load:{area}", b, area) for b, area in self._places])

    def _buses(self, cleared: Cleared) -> Ints:
        """The bus of each account, or one past the last bus for an account that has none."""
        if len(self._bus_of_account) != len(self.accounts):
            position = cleared.inputs.grid.bus_position
            self._bus_of_account = np.array([position.get(bus, len(position)) for bus in self.accounts.bus])
        return self._bus_of_account

    def _by_resource(self, situation: Situation, cleared: Cleared) -> dict[str, Floats]:
        inputs, mw = cleared.inputs, rounded(cleared.output_mw)
        figures = {"mw": mw}
        if inputs.horizon.run != "DAM":
            figures["movement_mw"] = np.diff(mw, axis=1, append=mw[:, -1:])
        for sign, ramp in cleared.ramp.items():
            figures[f"award_mw/ramp_{DIRECTIONS[sign]}"] = rounded(ramp.award_mw)
            figures[f"price/ramp_{DIRECTIONS[sign]}"] = rounded(ramp.bus_price[inputs.roster.bus])
        for one in cleared.bought:
            figures[f"award_mw/{one.product}"] = rounded(one.award_mw)
            figures[f"price/{one.product}"] = rounded(np.nan_to_num(one.award_price))
        for more in charges.FIGURES:
            figures |= more(situation, cleared)
        return figures

    def _trades(self, cleared: Cleared) -> dict[str, _Part]:
        traded, buses = cleared_trades(cleared), len(self._loads)
        bidders = [
            Account("virtual" if is_virtual else "load", party, coordinator, *self._places[bus])
            for party, coordinator, is_virtual, bus in list(
                zip(traded.party, traded.coordinator, traded.is_virtual, traded.bus, strict=True)
            )[buses:]
        ]
        account = np.concatenate((self._loads, self._open(bidders)))
        most_mw = Solution(cleared.schedule.problem.upper).value(trades_in(cleared.model).mw)
        return {"mw": (account, -traded.mw), "bid_load_mw": (account, most_mw * ~traded.is_virtual[:, None])}

    def _load(self, cleared: Cleared, day_ahead: Position | None) -> dict[str, _Part]:
        """A bus's load belongs to those who bid for it a day ahead, in proportion to the MW that they bid."""
        load_mw = cleared.inputs.load_mw
        if day_ahead is None:
            return {"mw": (self._loads, -load_mw)}
        bus, bid_mw = self._buses(cleared), np.maximum(self.accounts.padded(day_ahead["bid_load_mw"]), 0)
        account = np.flatnonzero((bid_mw > 0) & (bus < len(load_mw)))
        account = np.concatenate((account, self._loads[~np.isin(np.arange(len(load_mw)), bus[account])]))
        share = shares_within(bus[account], bid_mw[account, None], len(load_mw))
        return {"mw": (account, -load_mw[bus[account]] * share)}

    def _unowned_mw(self, cleared: Cleared, load: _Part, binding: range) -> Iterator[_Part]:
        """The MW in the run's balance that belong to no party: losses, surplus, shortage and load conformance."""
        inputs, imbalance, solution = cleared.inputs, cleared.model.imbalance, cleared.schedule.solution
        zone, buses = imbalance.zone_of_bus, len(inputs.load_mw)

        def by_bus(zone_mw: Floats) -> Floats:
            if not zone_mw.any():
                return np.zeros(inputs.load_mw.shape)
            return of_group(zone_mw, zone) * shares_within(zone, np.maximum(inputs.load_mw, 0), len(zone_mw))

        by_role: dict[Role, Floats] = {"losses": -cleared.loss_mw}
        by_role["surplus"] = -by_bus(solution.value(imbalance.surplus))
        by_role["shortage"] = by_bus(solution.value(imbalance.shortage))
        if inputs.horizon.run != "DAM":
            by_role["conformance"] = inputs.load_mw - inputs.demand_mw
        else:
            # Bids that set a price are no part of the run's fixed demand, so this is what its balance has besides.
            known_mw = sum_by(inputs.roster.bus, cleared.output_mw, buses) + by_role["surplus"] + by_role["shortage"]
            known_mw += sum_by(self._buses(cleared)[load[0]], load[1], buses)
            known_mw -= cleared.model.injections.dc_loss_mw(solution)
            by_role["conformance"] = cleared.model.injections.before_losses(solution, with_transport=False) - known_mw
        for role, mw in by_role.items():
            if mw.any() and len(bus := np.flatnonzero(rounded(mw[:, binding]).any(axis=1))):
                yield self._open([Account(role, bus=self._places[b][0], area=self._places[b][1]) for b in bus]), mw[bus]
