"""The file that says where each time series is, in RTS-GMLC's words or those of PowerSystems.jl."""

import csv
import io
import json
import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from schemas.base import suggestion
from schemas.events import Network
from streams.errors import InputError
from streams.sources.notes import Notes
from streams.sources.reading.table import Row, Table, decoded, folded
from streams.sources.rts_gmlc.columns import LayoutTable
from streams.sources.rts_gmlc.files import locate
from streams.sources.rts_gmlc.fleet import Fleet

_REQUIRED = ["Simulation", "Object", "Parameter", "Data File"]
_LONGEST_PATH_BYTES = 255
_FACTOR, _MULTIPLIER = "normalization_factor", "scaling_factor_multiplier"
_PARAMETER_OF_CATEGORY = {"area": "mw load", "region": "mw load", "generator": "pmax mw"}


@dataclass(frozen=True)
class Pointer:
    file: str
    scale: float = 1
    """MW for each unit of the file's values."""


Pointers = dict[tuple[str, str, str], Pointer]
"""By simulation, parameter and object, all folded."""


def pointer_table(folder: Path, notes: Notes) -> Table:
    path, json_path = locate(folder, "timeseries_pointers.csv"), locate(folder, "timeseries_pointers.json")
    if path.exists() or not json_path.is_file():
        return LayoutTable(path, _REQUIRED, notes)
    try:
        entries = json.loads(decoded(json_path, json_path.read_bytes(), notes))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{json_path}: is not JSON: {error}") from None
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f"{json_path}: must be a list of objects, one for each series")
    writer = csv.DictWriter(text := io.StringIO(), list(dict.fromkeys(key for entry in entries for key in entry)))
    writer.writeheader()
    writer.writerows(entries)
    table = LayoutTable(json_path, _REQUIRED, notes, text.getvalue().encode(errors="replace"))
    table.label = f"{json_path}, as a table whose first entry is line 2"
    return table


def read_pointers(table: Table, network: Network, fleet: Fleet) -> Pointers:
    loads_mw: dict[str, float] = defaultdict(float)
    for bus in network.buses:
        loads_mw[bus.area] += bus.load_share or 0
    units_mw = {resource.id: resource.pmax_mw for resource in fleet.resources} | dict.fromkeys(fleet.left_out, 0.0)
    known = {
        parameter: {folded(name): (name, mw) for name, mw in ratings_mw.items()}
        for parameter, ratings_mw in (("mw load", loads_mw), ("pmax mw", units_mw))
    }
    pointers: Pointers = {}
    for row in table:
        parameter, name, scale = folded(row.text("Parameter")), row.name("Object"), 1.0
        if parameter == "max active power":
            parameter = _parameter_of_category(row, [one for one in known if folded(name) in known[one]])
        if parameter in known:
            if folded(name) not in known[parameter]:
                names = [spelling for spelling, _ in known[parameter].values()]
                raise row.error("Object", f"{name!r} is no area or unit{suggestion(name, names)}")
            scale = _scale(row, known[parameter][folded(name)][1])
        pointer = Pointer(_file_name(row), scale)
        earlier = pointers.setdefault((folded(row.text("Simulation")), parameter, folded(name)), pointer)
        if earlier != pointer:
            other = "" if earlier.file != pointer.file else ", with another factor,"
            raise row.error("Data File", f"an earlier row gives {earlier.file!r}{other} for the same series")
    return pointers


def _file_name(row: Row) -> str:
    name = row.text("Data File")
    if "\0" in name or len(name.encode()) > _LONGEST_PATH_BYTES:
        raise row.error("Data File", f"is not a path of at most {_LONGEST_PATH_BYTES} bytes")
    if not name.strip("/\\."):
        raise row.error("Data File", f"{name!r} is a folder, not a file")
    return name


def _parameter_of_category(row: Row, fitting: list[str]) -> str:
    """PowerSystems.jl has one name for an area's load and a unit's availability."""
    if row.has("Category"):
        if (category := folded(row.text("Category"))) not in _PARAMETER_OF_CATEGORY:
            raise row.error("Category", f"{row.text('Category')!r} is not read; a series is an Area's or a Generator's")
        return _PARAMETER_OF_CATEGORY[category]
    if len(fitting) > 1:
        raise row.error("Object", "is ambiguous: it names an area and a unit; add a Category, Area or Generator")
    return fitting[0] if fitting else "pmax mw"


def _scale(row: Row, rating_mw: float) -> float:
    """PowerSystems.jl divides a series by its factor, and multiplies it by the rating if a multiplier says so."""
    if not row.has(_FACTOR) or not rating_mw:
        return 1
    factor = row.number(_FACTOR, least=1e-9)
    if row.has(_MULTIPLIER):
        if folded(row.text(_MULTIPLIER)) not in ("get max active power", "get peak active power"):
            raise row.error(_MULTIPLIER, "must be get_max_active_power or get_peak_active_power")
        return rating_mw / factor
    if math.isclose(factor, rating_mw, rel_tol=1e-3) or (factor == 1 and _MULTIPLIER in row.table):
        return 1
    raise row.error(
        _FACTOR,
        f"{factor:g} is ambiguous: the series may be in MW, or be scaled to the rating of {rating_mw:g} MW. "
        f"For MW leave it blank; to scale it, add a column {_MULTIPLIER} with get_max_active_power",
    )
