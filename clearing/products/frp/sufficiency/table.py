"""The table and the alerts of a resource sufficiency evaluation (RSE)."""

from collections.abc import Mapping
from dataclasses import fields, replace

import numpy as np

from clearing.core.alerts import Alert, listed
from clearing.core.arrays import Flags, texts
from clearing.core.blocks import Blocks
from clearing.inputs.run import RunInputs
from clearing.products.frp.sufficiency.evaluation import Evaluation
from clearing.state.operating import OperatingState
from clearing.state.sufficiency import SufficiencyRecord
from schemas.base import SYSTEM
from schemas.capacity import DIRECTIONS
from schemas.results import Block


def sufficiency_blocks(
    blocks: Blocks, inputs: RunInputs, evaluations: Mapping[int, Evaluation], record: SufficiencyRecord
) -> list[Block]:
    areas, hour = inputs.grid.areas, replace(inputs.horizon.cut(1, inputs.horizon.intervals), is_test=False)
    cap_mw = np.vstack([record.verdicts(inputs.grid, hour).cap_mw[sign] for sign in evaluations])
    is_tested = np.vstack([evaluation.is_tested for evaluation in evaluations.values()]).T
    quarter, row = np.nonzero(is_tested)
    figures = {
        name: np.vstack([getattr(evaluation, name) for evaluation in evaluations.values()])[row, quarter]
        for name in ("passed", *(field.name for field in fields(Evaluation)))
    }
    table = blocks.at(
        "sufficiency",
        np.array(hour.starts_s)[quarter],
        area=np.tile(areas, len(evaluations))[row],
        direction=texts(DIRECTIONS[sign] for sign in evaluations for _ in areas)[row],
        transfer_cap_mw=np.where(np.isfinite(cap_mw), cap_mw, np.nan)[row, quarter],
        **figures,
    )
    alerts = []
    for sign, evaluation in evaluations.items():
        short_mw = np.maximum(evaluation.needed_mw - evaluation.capability_mw, -evaluation.capacity_margin_mw)
        short_mw *= evaluation.is_tested
        for area, failed, mw in zip(areas, ~evaluation.passed, short_mw.max(axis=1).tolist(), strict=True):
            if failed.any():
                quarters = f"{failed.sum()} of {len(failed)} quarters"
                message = f"area {area} fails the {DIRECTIONS[sign]}ward test in {quarters}, by up to {mw:.1f} MW"
                alerts.append(
                    Alert(hour.starts_s[failed.argmax()], "sufficiency_failure", "warning", area, message, mw)
                )
    return [table, blocks.alerts(alerts)] if alerts else [table]


def untested_alerts(inputs: RunInputs, is_tested: Flags, state: OperatingState) -> list[Alert]:
    """One alert names the areas that have no base schedule. It is raised again only for another set of areas."""
    areas = inputs.grid.areas[~is_tested.all(axis=1)].tolist()
    if not areas or not state.is_news("sufficiency_untested", repr(areas)):
        return []
    message = f"the sufficiency test leaves out areas with no base or day-ahead schedule: {listed(areas)}"
    start_s = inputs.horizon.starts_s[1 + int(is_tested.all(axis=0).argmin())]
    return [Alert(start_s, "sufficiency_untested", "info", areas[0] if len(areas) == 1 else SYSTEM, message)]
