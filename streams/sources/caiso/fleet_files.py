"""Reads the public files from which the fleet is derived, told apart by content."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from streams.errors import InputError
from streams.sources.caiso.fleet import Zone
from streams.sources.caiso.source_file import source_files
from streams.sources.notes import Notes
from streams.sources.reading.table import Table

# Each table's name, and the columns that no other has.
TABLES = {
    "WECC's generator list": ("GeneratorKey", "SubType", "Region Name"),
    "WECC's thermal data": ("GeneratorName", "MinimumDownTime(hr)"),
    "WECC's heat rate curves": ("Generator Name", "MinInput(MMBTu)"),
    "the map from WECC's units to EIA's plants": ("generatorkey", "plant_id_eia"),
    "EIA-860's plants": ("Plant Code", "Balancing Authority Code", "Latitude"),
    "EIA-860's wind": ("Plant Code", "Number of Turbines"),
    "EIA-860's solar": ("Plant Code", "Tilt Angle"),
    "EIA-860's storage": ("Plant Code", "Nameplate Energy Capacity (MWh)"),
    "CAISO's list of qualifying capacity": ("Resource ID", "Dispatchable", "Path Designation"),
    "EIA-860M's battery capacity": ("date", "battery_power_capacity_mw_lag1month"),
}
_PLANT_SUMMARY = "the summary of CAISO's plants"
# Path 15 ends at Gates, and Path 26 at Midway. East of these longitudes the grid is Edison's.
_GATES_LATITUDE, _POINT_CONCEPTION_LATITUDE = 36.1, 34.6
_SIERRA_LONGITUDE, _TEHACHAPI_LONGITUDE = -118.6, -118.9
_SOUTHERN_OWNERS = ("Southern California Edison", "San Diego Gas")


@dataclass(frozen=True)
class Plant:
    """A plant in service, with its nameplate capacity and its output over a year."""

    code: int
    name: str
    zone: Zone
    mw: float
    capacity_factor: float
    technologies: tuple[str, ...]
    resource_ids: tuple[str, ...]
    cogenerates: bool


@dataclass(frozen=True)
class FleetFiles:
    tables: dict[str, Table]
    plants: dict[int, Plant]
    zones: dict[int, Zone]  # of every plant in CAISO's area, by EIA's code


def zone_at(latitude: float, longitude: float) -> Zone:
    if latitude > _GATES_LATITUDE:
        return "NP15" if longitude < _SIERRA_LONGITUDE else "SP15"
    return "ZP26" if latitude > _POINT_CONCEPTION_LATITUDE and longitude < _TEHACHAPI_LONGITUDE else "SP15"


def read_fleet_files(paths: Sequence[Path], notes: Notes) -> FleetFiles | None:
    """The fleet's files among `paths`. With any of them missing there is no result, and the notes say which."""
    tables: dict[str, Table] = {}
    summary: tuple[Path, bytes] | None = None
    for file in source_files(paths):
        if file.is_plant_summary:
            summary = file.path, file.data()
        for name, columns in TABLES.items():
            if file.has(*columns):
                tables[name] = file.table(columns, notes, ragged=True)
    missing = [name for name in TABLES if name not in tables] + ([] if summary else [_PLANT_SUMMARY])
    if missing or not summary:
        notes.assumed.append(f"The fleet's figures are kept as they are: deriving them needs {', '.join(missing)}.")
        return None
    zones: dict[int, Zone] = {}
    cogenerators = set()
    for row in tables["EIA-860's plants"]:
        if (
            row.has("Latitude")
            and row.has("Balancing Authority Code")
            and row.text("Balancing Authority Code") == "CISO"
        ):
            code, owner = int(row.number("Plant Code")), "Transmission or Distribution System Owner"
            is_southern = row.has(owner) and row.text(owner).startswith(_SOUTHERN_OWNERS)
            zones[code] = "SP15" if is_southern else zone_at(row.number("Latitude"), row.number("Longitude"))
            if row.has("Sector Name") and row.text("Sector Name").endswith(" CHP"):
                cogenerators.add(code)
    return FleetFiles(tables, _plants(*summary, zones, cogenerators), zones)


def _plants(path: Path, data: bytes, zones: dict[int, Zone], cogenerators: set[int]) -> dict[int, Plant]:
    """The summary's plants. Those too recent for EIA's table of plants are added to `zones`."""
    try:
        return {
            plant["id"]: Plant(
                code=plant["id"],
                name=plant["name"],
                zone=zones.setdefault(plant["id"], zone_at(plant["lat"], plant["lon"])),
                mw=float(plant["mw"]),
                capacity_factor=float(plant["cf"] or 0),
                technologies=tuple(plant["tech"]),
                resource_ids=tuple(plant["resource_ids"]),
                cogenerates=plant["id"] in cogenerators,
            )
            for plant in json.loads(data)["plants"]
        }
    except KeyError as error:
        raise InputError(f"{path}: a plant lacks the field {error}") from None
    except (TypeError, ValueError) as error:
        raise InputError(f"{path}: is not a summary of plants ({error})") from None
