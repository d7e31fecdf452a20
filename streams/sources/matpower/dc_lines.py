"""Rows of `dcline` and `dclinecost`.

MATPOWER's flow PF is signed and measured at F_BUS. T_BUS gets `PF - LOSS0 - LOSS1 * PF`, and the cost is a function of
PF. So in reverse it is a negative LOSS1 that loses energy, and a falling cost that charges for it.
"""

from collections.abc import Iterable

import numpy as np

from schemas.events import DcLine
from streams.sources.matpower.case import Case, Row
from streams.sources.matpower.costs import cost_points
from streams.sources.notes import Notes, listed

_SAMPLES = 16
_TURNED = "With a PMAX below 0, these DC lines run from T_BUS to F_BUS"
_LOSES_IN_REVERSE = "In reverse MATPOWER's LOSS1 would make energy. These DC lines lose that share of what they send"
_PAYS_IN_REVERSE = "In reverse MATPOWER's dclinecost would be a credit. These DC lines pay it on what they send"


def read_dc_lines(
    case: Case, links: Iterable[tuple[Row, dict[str, str]]], unlimited_mw: float, notes: Notes
) -> list[DcLine]:
    rows, costs = list(case.rows("dcline")), list(case.rows("dclinecost"))
    if costs and len(costs) != len(rows):
        raise costs[-1].error("MODEL", f"the table has {len(costs)} rows, and dcline has {len(rows)}")
    lines: list[DcLine] = []
    assumed: dict[str, list[str]] = {}
    for row, ends in links:
        line, assumptions = _dc_line(row, ends, costs[rows.index(row)] if costs else None, unlimited_mw)
        lines.append(line)
        for assumption in assumptions:
            assumed.setdefault(assumption, []).append(line.id)
    notes.assumed += [f"{assumption}: {listed(names, 8)}." for assumption, names in assumed.items()]
    return lines


def _dc_line(row: Row, ends: dict[str, str], cost_row: Row | None, unlimited_mw: float) -> tuple[DcLine, list[str]]:
    least_mw, most_mw = max(row.limit("PMIN"), -unlimited_mw), min(row.limit("PMAX"), unlimited_mw)
    if least_mw > most_mw:
        raise row.error("PMIN", f"{least_mw:g} is above PMAX, {most_mw:g}")
    fixed_mw, share = row.number("LOSS0", 0, least=0), row.number("LOSS1", 0)
    if share >= 1:
        raise row.error("LOSS1", f"{share:g} is a loss of 100% or more on {ends['id']}")
    if share < 0 < most_mw:
        raise row.error("LOSS1", f"{share:g} is a negative loss on {ends['id']}")
    cost, is_credit = _cost_per_mwh(cost_row, ends["id"], least_mw, most_mw) if cost_row else (0.0, False)
    assumptions = [_LOSES_IN_REVERSE] * (least_mw < 0 < share) + [_PAYS_IN_REVERSE] * is_credit
    if share < 0:  # T_BUS sends this much for each MW that reaches F_BUS
        sent = 1 - share
        least_mw, most_mw, cost, share = least_mw * sent, most_mw * sent, cost / sent, 1 - 1 / sent
    if most_mw < 0:  # a limit is never negative, so the line is drawn the way that it flows, and sends its LOSS0 too
        ends = ends | {"from": ends["to"], "to": ends["from"]}
        least_mw, most_mw, fixed_mw = fixed_mw - most_mw, fixed_mw - least_mw, fixed_mw * (1 - share)
        assumptions.append(_TURNED)
    given = {"loss_share": share, "fixed_loss_mw": fixed_mw, "cost_per_mwh": cost}
    fields = {name: value for name, value in given.items() if value}
    min_mw = None if least_mw == -most_mw else least_mw
    return row.built(DcLine, **ends, limit_mw=most_mw, min_mw=min_mw, **fields), assumptions


def _cost_per_mwh(row: Row, name: str, least_mw: float, most_mw: float) -> tuple[float, bool]:
    """Return the one rate that the cost has, and whether MATPOWER would pay it out on reverse flow."""
    mw, cost_per_h = np.array(cost_points(row, least_mw, most_mw, _SAMPLES, _SAMPLES)[0]).T
    if not mw.any():
        return 0.0, False
    if least_mw < 0 < most_mw:  # the two ends alone would not tell a flat cost from one that is 0 when idle
        mw, cost_per_h = np.append(mw, 0), np.append(cost_per_h, np.interp(0, mw, cost_per_h))
    farthest = np.abs(mw).argmax()
    rate = abs(float(cost_per_h[farthest] / mw[farthest]))
    for charged_mw, is_credit in ((np.abs(mw), False), (mw, True)):
        if np.allclose(cost_per_h, rate * charged_mw, rtol=1e-9, atol=1e-6):
            return float(f"{rate:.12g}"), is_credit
    reason = f"{name} must cost one rate of 0 or more for each MW, with no constant, curve or further steps"
    raise row.error("COST", reason)
