"""The caps on the transfers of a balancing authority area (BAA) that failed its resource sufficiency evaluation (RSE).

net export >= -cap        after an upward failure, which caps its imports
net export <= cap         after a downward failure
"""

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
        name, failed = f"transfer cap {sign:+}", inputs.verdicts.failed(sign)
        net_export = injections.by_area(self._grid.area_of_bus)
        if sign > 0:
            self._rows = injections.constrain(name, failed, net_export >= -self._cap_mw)
            injections.handles.import_caps.append(self._rows)
        else:
            self._rows = injections.constrain(name, failed, net_export <= self._cap_mw)
            injections.handles.export_caps.append(self._rows)

    def loading(self, schedule: Solution, pricing: Solution) -> Loading:
        export_mw = self._injections.net_export_mw(schedule, self._grid.area_of_bus, len(self._grid.areas))
        ids = texts(f"{area} {'import' if self._sign > 0 else 'export'} cap" for area in self._grid.areas)
        inward_mw = np.maximum(-self._sign * export_mw, 0)
        return loading("base", ids, inward_mw, self._cap_mw, self._sign * pricing.dual(self._rows))
