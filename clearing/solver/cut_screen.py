"""Whether a small network of one-way links can carry given net exports, without a linear programme.

By Gale's theorem it can if, and only if, no set of nodes must export more than the links that leave the set can carry.

Links of 10 and 30 MW lead from node 0 by way of node 1 to node 2, so 8 MW can go all the way and 12 MW cannot:

>>> export_mw = np.array([[8.0, 12.0], [0.0, 0.0], [-8.0, -12.0]])
>>> has_room_at_every_cut(np.array([0, 1]), np.array([1, 2]), np.array([[10.0] * 2, [30.0] * 2]), export_mw).tolist()
[True, False]
"""

from functools import cache

import numpy as np

from clearing.core.arrays import Flags, Floats, Ints
from clearing.core.tolerances import MW_TOLERANCE, NOTICED_MW
from clearing.solver.tricks import uses

MOST_NODES = 10  # the sets double with each


def has_room_at_every_cut(from_: Ints, to: Ints, limit_mw: Floats, export_mw: Floats) -> Flags:
    """By interval, whether the exports `[node, interval]` fit with room to spare. False may also mean "not known"."""
    if len(export_mw) > MOST_NODES or not uses("cut_screen"):
        return np.zeros(export_mw.shape[1], dtype=bool)
    has_room = least_room_mw(from_, to, limit_mw, export_mw) > NOTICED_MW
    return has_room & (np.abs(export_mw.sum(axis=0)) <= MW_TOLERANCE)


def least_room_mw(from_: Ints, to: Ints, limit_mw: Floats, export_mw: Floats) -> Floats:
    """By interval, the capacity that is left at the tightest cut. It is negative where the exports do not fit."""
    is_inside = _proper_subsets(len(export_mw))[..., None]
    capacity_mw = np.where(is_inside[:, from_] & ~is_inside[:, to], limit_mw, 0.0).sum(axis=1)
    return np.asarray((capacity_mw - (is_inside * export_mw).sum(axis=1)).min(axis=0, initial=np.inf))


@cache
def _proper_subsets(nodes: int) -> Flags:
    return (np.arange(1, 2**nodes - 1)[:, None] >> np.arange(nodes)) % 2 == 1
