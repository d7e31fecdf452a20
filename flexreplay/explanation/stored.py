"""A results folder as the source: its logs and settings, and the check that a new replay gives its prices."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from clearing.core.tolerances import HALF_A_CENT
from clearing.hooks.cleared import Cleared
from flexreplay.comparison.figures import TABLE_NAME
from flexreplay.terminal import complain
from schemas.settings import merged
from streams.errors import InputError
from streams.tables.replay_record import RECORD_NAME, ReplayRecord
from streams.tables.results_reader import ResultsFolder


def sources_of(
    sources: Sequence[Path], overrides: Mapping[str, Any]
) -> tuple[list[Path], Mapping[str, Any], ResultsFolder | None]:
    """Logs and settings that are given win over a folder's own.

    The logs begin with the folder itself where `find_run` is to start from a kept state.
    """
    folders, logs = [path for path in sources if path.is_dir()], [path for path in sources if not path.is_dir()]
    if not folders:
        return logs, overrides, None
    if len(folders) > 1:
        raise InputError(f"give one results folder, not {len(folders)}")
    results = ResultsFolder(folder := folders[0])
    if (folder / TABLE_NAME).is_file():
        raise InputError(f"{folder}: is a comparison; give the folder of one of its cases")
    results.path("prices")
    record = ReplayRecord.read(folder)
    if record and record.has_states and not (logs or overrides):
        return [folder], record.overrides, results
    if not logs:
        if record is None:
            raise InputError(f"{folder}: has no {RECORD_NAME}; give the log too, and the replay's settings")
        logs = [(folder.resolve() / log).resolve() for log in record.logs]
        if missing := [log for log in logs if not log.is_file()]:
            raise InputError(f"{folder}: its log {missing[0]} is gone; give the log after the folder")
    if record and record.started_from:
        logs = [folder, *logs]
    elif record and not record.has_states:
        complain(f"{folder}: has no states, so its log is cleared from the start; `replay --keep-states` avoids that")
    return logs, merged(record.overrides if record else {}, overrides), results


def check_against(results: ResultsFolder, market: str, cleared: Cleared, t: int, ramp: str | None) -> None:
    """Refuse to explain a price other than the one that the folder holds."""
    horizon, sign = cleared.inputs.horizon, 1 if ramp == "up" else -1
    column, ours = "lmp", cleared.prices.lmp[:, t]
    if ramp:
        column = "fru_price" if sign > 0 else "frd_price"
        ours = cleared.ramp[sign].bus_price[:, t] if cleared.ramp else np.zeros_like(ours)
    stored: dict[str, float] = {}
    for block in results.blocks_at("prices", ["interval_start", "bus", column], horizon.run_at_s):
        if (block.market, block.run, block.run_at_s) == (market, horizon.run, horizon.run_at_s):
            rows = block.columns["interval_start"] == horizon.starts_s[t]
            stored |= zip(block.columns["bus"][rows], block.columns[column][rows], strict=True)
    advice = "The log, settings or version differ from the replay's. Give the log alone to explain the new price"
    for bus, price in zip(cleared.inputs.grid.buses, ours, strict=True):
        if bus not in stored:
            raise InputError(f"{results.path('prices')}: has no price of that run at bus {bus}. {advice}")
        if abs(stored[bus] - price) > HALF_A_CENT:
            found = f"has {column} {stored[bus]:,.2f} at bus {bus}, but clearing again gives {price:,.2f}"
            raise InputError(f"{results.path('prices')}: {found}. {advice}")
