"""The network in a deployment scenario, for flexible ramp and for day-ahead capacity alike.

A product says how its scenario changes each bus's injection: by the awards there, less the error that they meet.

    sum of change == 0                       in each island, with DC lines rerouted within their limits
    |base flow + PTDF * change| <= limit     on each branch and interface
    sum of change == change in net export    in each area, with transfers rerouted within their limits

A PTDF is a power transfer distribution factor. No change at all always satisfies these rows.
"""

import numpy as np

from clearing.core.arrays import Flags
from clearing.formulation.balance import balance_islands
from clearing.formulation.flows import ChangedFlowLimits
from clearing.formulation.injections import Injections
from clearing.formulation.model import Model
from clearing.formulation.rerouting import Rerouted, ReroutedDcLines
from clearing.solver.solution import Solution


class ScenarioNetwork:
    """`scenario` is the name in the `constraints` table, and `when` marks the intervals in which it holds."""

    def __init__(self, model: Model, change: Injections, scenario: str, when: Flags) -> None:
        self._model, self._change, self._scenario, self._when = model, change, scenario, when
        self._lacks_transfer_rows = model.transfers.are_limited

    def balance_islands(self) -> None:
        model, network = self._model, self._model.inputs.network
        if len(lines := network.grid.dc_lines):
            rerouted = ReroutedDcLines(model.program, lines, model.dc_lines, self._scenario, self._when)
            rerouted.inject(self._change)
            model.rules.append(rerouted.one_way.add_broken)
            model.paths.append(rerouted)
        balance_islands(model.program, network, self._change, when=self._when)

    def limit_flows(self) -> None:
        model, network = self._model, self._model.inputs.network
        limits = ChangedFlowLimits(model.program, network, model.flows, self._change, self._scenario, self._when)
        model.flow_cases.append(limits)

    def limit_transfers(self) -> None:
        """These rows are added only once a solution's deployment might not fit the transfers."""
        self._model.rules.append(self._add_transfer_rows)

    def _add_transfer_rows(self, solution: Solution) -> bool:
        model, network, scenario, when = self._model, self._model.inputs.network, self._scenario, self._when
        if not self._lacks_transfer_rows:
            return False
        if model.transfers.plainly_carry(solution, self._change.value(solution, with_transport=False)).all():
            return False
        self._lacks_transfer_rows = False
        paths, limit_mw, areas = network.grid.transfers, network.transfer_limit_mw, len(network.grid.areas)
        rerouted = Rerouted(model.program, paths, model.transfers.flow, 0 * limit_mw, limit_mw, scenario, when)
        net_export = rerouted.change.net_outflow(paths.from_, paths.to, areas)
        area_change = self._change.by_area(network.grid.area_of_bus)
        where = np.broadcast_to(when, (areas, len(when)))
        rows = self._change.constrain(f"net export {scenario}", where, area_change - net_export == 0)
        self._change.handles.net_exports.append(rows)
        model.paths.append(rerouted)
        return True
