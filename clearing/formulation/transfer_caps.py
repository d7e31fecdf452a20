"""The cap on a failing area's transfers: net import <= cap upward, and net export <= cap downward."""

import numpy as np

from clearing.core.arrays import texts
from clearing.formulation.injections import Injections
from clearing.formulation.loadings import Loading, loading
from clearing.inputs.run import RunInputs
from clearing.solver.program import Program
from clearing.solver.solution import Solution


class TransferCaps:
    def __init__(self, program: Program, inputs: RunInputs, injections: Injections, sign: int) -> None:
        self._grid, self._injections, self._sign = inputs.grid, injections, sign
        self._cap_mw = inputs.verdicts.cap_mw[sign]
        bound = {"lower": -self._cap_mw} if sign > 0 else {"upper": self._cap_mw}
        self._rows = program.rows(f"transfer cap {sign:+}", inputs.verdicts.failed(sign), None, **bound)
        injections.add_sums(self._rows[self._grid.area_of_bus], with_transport=False)

    def loading(self, schedule: Solution, pricing: Solution) -> Loading:
        export_mw = self._injections.net_export_mw(schedule, self._grid.area_of_bus, len(self._grid.areas))
        ids = texts(f"{area} {'import' if self._sign > 0 else 'export'} cap" for area in self._grid.areas)
        inward_mw = np.maximum(-self._sign * export_mw, 0)
        return loading("base", ids, inward_mw, self._cap_mw, self._sign * pricing.dual(self._rows))
