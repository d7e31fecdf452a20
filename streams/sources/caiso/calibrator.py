"""A model of CAISO from public files: its fleet derived, where they allow it, and its behaviour fitted."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from streams.sources.caiso.calibration import anchored_lmp, fitted_behaviour, stand_in_result
from streams.sources.caiso.day import Gas, gas_source
from streams.sources.caiso.files import read_files
from streams.sources.caiso.fleet_derivation import derive_fleet
from streams.sources.caiso.model import CaisoModel, read_model
from streams.sources.caiso.observed import ObservedDay, observed_days
from streams.sources.caiso.series import spans
from streams.sources.notes import Notes

_FEW_DAYS = 28


@dataclass(frozen=True)
class Options:
    gas: Gas = None
    left_out: tuple[date, ...] = ()
    model: Path | None = None
    fuel_region: str | None = None


def calibrated(paths: Sequence[Path], options: Options, notes: Notes) -> tuple[CaisoModel, dict[str, float]]:
    """The model, and its stand-in's mean absolute errors on the days that it was fitted to."""
    base = read_model(options.model)
    records = read_files(paths, notes, fuel_region=options.fuel_region)
    days = observed_days(records, gas_source(records, options.gas, notes), options.left_out, notes)
    fleet = derive_fleet(paths, base.fleet, notes, records.outages.rows())
    notes.read.append(f"Fitted to {spans([day.inputs.day for day in days], most=0)}.")
    if len(days) < _FEW_DAYS:
        notes.assumed.append("So few days settle few figures, and the rest stay near their priors.")
    if not any(np.isfinite(day.day_ahead_lmp).all() for day in days):
        notes.assumed.append("No day has all its day-ahead prices, so the anchor keeps its priors.")
    model = base.model_copy(update={"fleet": fleet, "behaviour": fitted_behaviour(fleet, base.behaviour, days)})
    for lines in (notes.read, notes.assumed, notes.left_out):
        lines[:] = dict.fromkeys(lines)
    return model, _errors(model, days)


def _errors(model: CaisoModel, days: Sequence[ObservedDay]) -> dict[str, float]:
    ours = stand_in_result(model.fleet, model.behaviour, days)
    real_lmp, hubs = np.hstack([day.fmm_lmp for day in days]), [0, -1]
    gas_mw, battery_mw, import_mw = ours.output_mw - np.hstack([day.output_mw for day in days])
    errors = {
        "FMM's hourly median at NP15 and SP15, $/MWh": (ours.lmp - real_lmp)[hubs],
        "  with --anchor": (anchored_lmp(model.behaviour, ours.lmp, days) - real_lmp)[hubs],
        "  of the day-ahead price, for comparison": (np.hstack([day.day_ahead_lmp for day in days]) - real_lmp)[hubs],
        "Gas, MW": gas_mw,
        "Batteries, MW": battery_mw,
        "Net imports, MW": import_mw,
    }
    return {name: float(np.nanmean(np.abs(own))) for name, own in errors.items() if np.isfinite(own).any()}
