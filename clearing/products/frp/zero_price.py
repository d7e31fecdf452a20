"""Why the price of the flexible ramping product (FRP) is zero.

Either there is no requirement, or one of the three causes in CAISO's report of 29 March 2022 applies: net import
capability (NIC) covers the requirement, stranded capacity meets it, or spare capacity has no opportunity cost.
"""

import numpy as np
from numpy.typing import NDArray

from clearing.core.arrays import Floats
from clearing.core.tolerances import HALF_A_CENT, TIGHT_MW
from clearing.formulation.ramp_product import Procured


def zero_price_causes(procured: Procured, stranded_mw: Floats) -> NDArray[np.object_]:
    """Return the causes `[area, interval]`, with the system last as in `stranded_mw`. A priced cell has None."""
    required_mw, effective_mw = procured.required_mw.copy(), procured.effective_mw.copy()
    is_priced = np.abs(procured.area_price) >= HALF_A_CENT
    if procured.in_pass_group is None:
        # The capacity that an area must hold is not free if the system pays for it.
        is_priced |= is_priced[-1] & (effective_mw > TIGHT_MW)
    else:
        # The system's price is the pass group's, while its requirement has the failing areas' in it too.
        required_mw[-1] = effective_mw[-1] = effective_mw[-1] - effective_mw[:-1].sum(axis=0)
    causes = np.full(stranded_mw.shape, "no_opportunity_cost", dtype=object)
    causes[stranded_mw > 100 * TIGHT_MW] = "stranded_capacity"
    causes[effective_mw <= TIGHT_MW] = "import_capability"
    causes[required_mw <= TIGHT_MW] = "no_requirement"
    causes[is_priced] = None
    if procured.in_pass_group is not None:
        causes[:-1] = np.where(procured.in_pass_group, causes[-1], causes[:-1])
    return causes
