"""What DC lines' losses add to the prices of the islands that they join.

    price where it arrives - price where it is sent = loss share * price where it arrives + cost + shadow price

The first term is loss. It is the same throughout an island, and its load-weighted mean over joined islands is zero.
"""

import numpy as np

from clearing.core.arrays import Floats, of_group, shares_within, sum_by
from clearing.core.tolerances import TIGHT_MW
from clearing.inputs.network import NetworkInputs


def loss_between_islands(network: NetworkInputs, flow_mw: Floats, lmp: Floats, load_mw: Floats) -> Floats:
    """Return $/MWh, `[bus, interval]`. Of several lines between two islands, one with room sets the difference."""
    grid, lines = network.grid, network.grid.dc_lines
    gap = grid.dc_loss_share[:, None] * np.where(flow_mw > 0, lmp[lines.to], -lmp[lines.from_])
    has_room = (flow_mw > network.dc_least_mw + TIGHT_MW) & (flow_mw < network.dc_limit_mw - TIGHT_MW)
    is_free = (grid.dc_loss_share == 0) & (grid.dc_cost_per_mwh == 0)
    joins = (np.abs(flow_mw) > TIGHT_MW) | (is_free[:, None] & has_room)
    group, loss = network.island_of_bus.copy(), np.zeros(lmp.shape)
    for line, t in np.vstack((np.argwhere(joins & has_room), np.argwhere(joins & ~has_room))).tolist():
        one, other = lines.from_[line], lines.to[line]
        if group[one, t] != group[other, t]:
            beyond = group[:, t] == group[other, t]
            loss[beyond, t] += loss[one, t] + gap[line, t] - loss[other, t]
            group[beyond, t] = group[one, t]
    weight = shares_within(group, np.maximum(load_mw, 0), network.islands)
    return loss - of_group(sum_by(group, weight * loss, network.islands), group)
