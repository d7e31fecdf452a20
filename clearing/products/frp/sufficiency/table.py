"""The table and the alerts of a resource sufficiency evaluation (RSE)."""

from collections.abc import Mapping
from dataclasses import fields, replace

import numpy as np

from clearing.core.alerts import Alert
from clearing.core.arrays import texts
from clearing.core.blocks import Blocks
from clearing.inputs.run import RunInputs
from clearing.products.frp.sufficiency.evaluation import Evaluation
from clearing.state.sufficiency import SufficiencyRecord
from schemas.capacity import DIRECTIONS
from schemas.results import Block


def sufficiency_blocks(
    blocks: Blocks, inputs: RunInputs, evaluations: Mapping[int, Evaluation], record: SufficiencyRecord
) -> list[Block]:
    areas, hour = inputs.grid.areas, replace(inputs.horizon.cut(1, inputs.horizon.intervals), is_test=False)
    cap_mw = np.vstack([record.verdicts(inputs.grid, hour).cap_mw[sign] for sign in evaluations])
    figures = {
        name: np.vstack([getattr(evaluation, name) for evaluation in evaluations.values()]).T.ravel()
        for name in ("passed", *(field.name for field in fields(Evaluation)))
    }
    table = blocks.at(
        "sufficiency",
        np.repeat(hour.starts_s, len(cap_mw)),
        area=np.tile(areas, len(evaluations) * hour.intervals),
        direction=np.tile(texts(DIRECTIONS[sign] for sign in evaluations for _ in areas), hour.intervals),
        transfer_cap_mw=np.where(np.isfinite(cap_mw), cap_mw, np.nan).T.ravel(),
        **figures,
    )
    alerts = []
    for sign, evaluation in evaluations.items():
        short_mw = np.maximum(evaluation.needed_mw - evaluation.capability_mw, -evaluation.capacity_margin_mw)
        for area, failed, mw in zip(areas, ~evaluation.passed, short_mw.max(axis=1).tolist(), strict=True):
            if failed.any():
                quarters = f"{failed.sum()} of {len(failed)} quarters"
                message = f"area {area} fails the {DIRECTIONS[sign]}ward test in {quarters}, by up to {mw:.1f} MW"
                alerts.append(
                    Alert(hour.starts_s[failed.argmax()], "sufficiency_failure", "warning", area, message, mw)
                )
    return [table, blocks.alerts(alerts)] if alerts else [table]
