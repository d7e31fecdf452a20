"""The hourly day-ahead forecasts and five-minute actuals that `timeseries_pointers.csv` points to."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from schemas.events import Network
from streams.errors import InputError
from streams.sources.notes import Notes
from streams.sources.reading.table import Table, folded
from streams.sources.rts_gmlc.files import locate
from streams.sources.rts_gmlc.fleet import Fleet
from streams.sources.rts_gmlc.pointers import Pointers, pointer_table, read_pointers
from streams.sources.rts_gmlc.series_files import read_days
from streams.sources.rts_gmlc.timeline import DAY, HOUR, local

Matrix = NDArray[np.float64]
_INFLOW = "Natural_Inflow"
_MOST_MW = 1e8  # so that a forecast plus its error fits in an event
_PERIODS_PER_DAY = {"DAY_AHEAD": 24, "REAL_TIME": DAY}


@dataclass(frozen=True)
class Series:
    """An area's load, what a resource has available, or what flows into a store."""

    name: str
    kind: str  # "load", or the resource's kind
    area: str
    most_mw: float
    reservoir: str | None = None  # the pointer file names an inflow by it

    @property
    def parameter(self) -> str:
        return {"load": "MW Load", "storage": _INFLOW}.get(self.kind, "PMax MW")


@dataclass(frozen=True)
class Profiles:
    """Whole days from the step `start`, a column for each series."""

    series: list[Series]
    start: int
    hourly_forecast_mw: Matrix
    actual_mw: Matrix

    @property
    def end(self) -> int:
        return self.start + len(self.actual_mw)


def read_profiles(folder: Path, network: Network, fleet: Fleet, notes: Notes) -> Profiles:
    pointers = pointer_table(folder, notes)
    files = read_pointers(pointers, network, fleet)
    areas = {bus.id: bus.area for bus in network.buses}
    loaded_areas = dict.fromkeys(bus.area for bus in network.buses if bus.load_share)
    series = [Series(area, "load", area, np.inf) for area in loaded_areas] + [
        Series(resource.id, resource.kind, areas[resource.bus], resource.pmax_mw)
        for resource in fleet.resources
        if resource.kind != "storage"
        and (resource.kind != "thermal" or ("day ahead", "pmax mw", folded(resource.id)) in files)
    ]
    series += [
        Series(unit.resource.id, "storage", areas[unit.resource.bus], np.inf, unit.reservoir.name)
        for unit in fleet.units
        if unit.reservoir
        and (not unit.resource.pmin_mw or ("day ahead", folded(_INFLOW), folded(unit.reservoir.name)) in files)
    ]
    if not loaded_areas:
        raise InputError(f"{locate(folder, 'bus.csv')}: no bus has any MW Load")
    if scaled := sum(not np.isclose(pointer.scale, 1) for pointer in files.values()):
        notes.assumed.append(f"Series that are divided by their normalization_factor and scaled to a rating: {scaled}.")
    has_actuals = any(simulation == "real time" for simulation, _, _ in files)
    if not has_actuals:
        notes.assumed.append("There are no REAL_TIME series, so the day-ahead forecasts come true.")
    parts: dict[str, list[tuple[list[int], int, Matrix]]] = defaultdict(list)
    span: tuple[int, int, Path] | None = None
    for simulation, periods in _PERIODS_PER_DAY.items():
        source = simulation if has_actuals else "DAY_AHEAD"
        for path, scales in _columns_by_file(folder, pointers, files, source, series).items():
            first, mw = read_days(path, [series[column].name for column in scales], periods, notes)
            mw *= list(scales.values())
            for column, peak_mw in zip(scales, abs(mw).max(axis=0), strict=True):
                if peak_mw > _MOST_MW:
                    reason = f"reaches {peak_mw:g} MW with any scaling, and the most is {_MOST_MW:g}"
                    raise InputError(f"{path}, column {series[column].name!r}: {reason}")
            parts[simulation].append((list(scales), first, mw))
            last = first + len(mw) // periods * DAY
            start, end, earlier = span or (first, last, path)
            if first >= end or last <= start:
                raise InputError(f"{path}: covers {days(first, last)}, but {earlier.name} {days(start, end)}")
            if (first, last) != (start, end):
                notes.left_out.append(f"The days that {path.name} and {earlier.name} do not both cover.")
            span = max(start, first), min(end, last), earlier
    assert span is not None
    start, end, _ = span
    values = {}
    for simulation, periods in _PERIODS_PER_DAY.items():
        values[simulation] = np.empty(((end - start) // DAY * periods, len(series)))
        for columns, first, mw in parts.pop(simulation):
            values[simulation][:, columns] = mw[(start - first) // DAY * periods : (end - first) // DAY * periods]
    notes.read.append(f"Hourly forecasts and five-minute actuals: {len(series)} series, {days(start, end)}.")
    return Profiles(series, start, values["DAY_AHEAD"], values["REAL_TIME"])


def _columns_by_file(
    folder: Path, pointers: Table, files: Pointers, simulation: str, series: list[Series]
) -> dict[Path, dict[int, float]]:
    """For each file, the places of its series, with the scale of each."""
    columns: dict[Path, dict[int, float]] = defaultdict(dict)
    for column, one in enumerate(series):
        name = one.reservoir or one.name
        if not (pointer := files.get((folded(simulation), folded(one.parameter), folded(name)))):
            raise InputError(f"{pointers.path}: has no {simulation} row for the {one.parameter} of {name!r}")
        columns[locate(folder, pointer.file)][column] = pointer.scale
    return columns


def days(start: int, end: int) -> str:
    first, last = local(start).date(), local(end - HOUR).date()
    return f"{first}" if first == last else f"{first} to {last}"
