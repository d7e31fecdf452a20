"""The energy that batteries and solar-thermal units can hold, from `storage.csv`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from schemas.base import suggestion
from streams.sources.notes import Notes
from streams.sources.reading.table import Row, Table, folded
from streams.sources.rts_gmlc.files import locate
from streams.sources.rts_gmlc.grid import named_rows

_EFFICIENCY = "Storage Roundtrip Efficiency"


@dataclass(frozen=True)
class Reservoir:
    name: str
    energy_mwh: float
    initial_mwh: float | None


def read_reservoirs(folder: Path, units: list[str], notes: Notes) -> dict[str, Reservoir]:
    """By folded unit name. A tail reservoir only mirrors its head."""
    path, known = locate(folder, "storage.csv"), set(map(folded, units))
    reservoirs: dict[str, Reservoir] = {}
    if not path.exists():
        return reservoirs
    for name, row in named_rows(Table(path, ["GEN UID", "Storage", "Max Volume GWh"], notes), "Storage"):
        unit = row.name("GEN UID")
        position = folded(row.text("position")) if row.has("position") else "head"
        if folded(unit) not in known:
            raise row.error("GEN UID", f"{unit!r} is no unit of gen.csv{suggestion(unit, units)}")
        if position not in ("head", "tail"):
            raise row.error("position", f"{row.text('position')!r} is neither head nor tail")
        if position == "tail":
            continue
        if folded(unit) in reservoirs:
            raise row.error("GEN UID", f"{unit!r} already has the head reservoir {reservoirs[folded(unit)].name!r}")
        if not (most_gwh := row.number("Max Volume GWh", least=0)):
            raise row.error("Max Volume GWh", "must be above 0")
        initial_mwh = None
        if row.has("Initial Volume GWh"):
            initial_mwh = round(1000 * row.number("Initial Volume GWh", least=0, most=most_gwh), 6)
        reservoirs[folded(unit)] = Reservoir(name, round(1000 * most_gwh, 6), initial_mwh)
    return reservoirs


def storage_fields(row: Row, reservoir: Reservoir, pmax_mw: float, charges: bool) -> dict[str, Any]:
    """The fields of its `resource`, from its row of `gen.csv`."""
    fields = {"energy_mwh": reservoir.energy_mwh, "initial_mwh": reservoir.initial_mwh}
    if not charges:
        return fields
    percent = row.number(_EFFICIENCY, 100, least=0, most=100)
    if percent <= 1:
        raise row.error(_EFFICIENCY, f"is in percent, so {percent:g} cannot be meant")
    return fields | {"pmin_mw": 0 - row.number("Pump Load MW", pmax_mw, least=0), "efficiency": percent / 100}
