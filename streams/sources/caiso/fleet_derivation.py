"""Derives the model's physical figures from public files."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime
from itertools import pairwise
from pathlib import Path

import numpy as np

from streams.errors import InputError
from streams.sources.caiso import availability
from streams.sources.caiso.fleet import (
    GAS_TECHNOLOGIES,
    SEASONS,
    ZONES,
    BySeason,
    Fleet,
    GasClass,
    GasTechnology,
    GasUnit,
    Zone,
    ZoneShares,
    season_of,
)
from streams.sources.caiso.fleet_files import FleetFiles, Plant, read_fleet_files
from streams.sources.caiso.gas_plants import GasPlant, gas_plants, mean_traits, stations
from streams.sources.curtailments.reports import Segment
from streams.sources.notes import Notes

# The size of a zone's most efficient block, and how much larger each next one is. Turbines begin small, because the
# first few are the ones that start on an ordinary day, and a large block would overstate fast-start pricing.
_BLOCKS: dict[GasTechnology, tuple[float, float]] = {
    "gas_cc": (900, 1),
    "gas_ct": (100, 1.8),
    "gas_steam": (1400, 1),
    "gas_chp": (5000, 1),
}
_LEAST_GROUP_MW = 100
_LEAST_LARGE_HYDRO_MW = 30
_MUST_TAKE = ("Nuclear", "Geothermal", "Biomass", "Landfill", "Municipal Solid Waste")
_FIRST_BATTERY_YEAR = 2020
_LEAST_DAYS_IN_SEASON = 28
_LEAST_RESOURCES_IN_REPORT = 50
_DAY_S = 86_400
_AFTERNOON_S = 23 * 3600  # after midnight UTC


def derive_fleet(paths: Sequence[Path], base: Fleet, notes: Notes, outages: Sequence[Segment] = ()) -> Fleet:
    """The fleet by the fleet files among `paths` and by `outages`. What they do not give is kept from `base`."""
    fleet = base
    if files := read_fleet_files(paths, notes):
        plants = gas_plants(files)
        at_stations = stations(files, plants)
        large_hydro = [plant for plant in files.plants.values() if _is_hydro(plant) and not _is_must_take(plant)]
        fleet = Fleet(
            hydro_mw=round(sum(plant.mw for plant in large_hydro)),
            shares=_zone_shares(files, large_hydro, base.shares),
            gas={
                technology: _gas_class(technology, own, at_stations, base.gas[technology])
                for technology in GAS_TECHNOLOGIES
                if technology in base.gas and (own := [plant for plant in plants if plant.technology == technology])
            },
            batteries=base.batteries.model_copy(update={"capacity": _battery_capacity(files)}),
        )
        notes.read.append(f"{len(plants)} gas plants of {sum(plant.mw for plant in plants):,.0f} MW.")
    return _with_typical_availability(fleet, outages) if outages else fleet


def _gas_class(
    technology: GasTechnology, plants: list[GasPlant], at_stations: dict[str, tuple[GasPlant, float]], base: GasClass
) -> GasClass:
    traits = mean_traits([(plant.mw, plant.traits) for plant in plants])
    names: dict[Zone, list[str]] = defaultdict(list)
    for station, (plant, _) in sorted(at_stations.items()):
        if plant.technology == technology:
            names[plant.zone].append(station)
    return GasClass(
        ramp_share_per_min=round(traits.ramp_share_per_min, 3),
        startup_min=base.startup_min,  # WECC gives every unit the same
        min_up_min=60 * max(round(traits.min_up_min / 60), 1),
        min_down_min=60 * max(round(traits.min_down_min / 60), 1),
        startup_cost_per_mw=round(traits.startup_cost_per_mw, 1),
        startup_mmbtu_per_mw=round(traits.startup_mmbtu_per_mw, 2),
        variable_cost_per_mwh=round(traits.variable_cost_per_mwh, 2),
        typical_availability=base.typical_availability,
        stations={zone: tuple(names[zone]) for zone in ZONES if names[zone]},
        stations_mw={zone: round(sum(at_stations[name][1] for name in names[zone])) for zone in ZONES if names[zone]},
        units=tuple(unit for zone in ZONES for unit in _blocks(technology, zone, plants)),
    )


def _blocks(technology: GasTechnology, zone: Zone, plants: Sequence[GasPlant]) -> Iterator[GasUnit]:
    """A zone's plants in order of efficiency, cut into blocks. A plant may be shared between two."""
    plants = sorted((plant for plant in plants if plant.zone == zone), key=lambda one: one.traits.full_load_heat_rate)
    plant_edges = np.cumsum([0, *(plant.mw for plant in plants)])
    if plant_edges[-1] < _LEAST_GROUP_MW:
        return
    first_mw, growth = _BLOCKS[technology]
    sizes = [first_mw]
    while sum(sizes) + sizes[-1] * growth / 2 < plant_edges[-1]:
        sizes.append(sizes[-1] * growth)
    edges = np.cumsum([0, *sizes]) * plant_edges[-1] / sum(sizes)
    for number, (low, high) in enumerate(pairwise(edges), 1):
        parts = np.diff(np.clip(plant_edges, low, high))
        traits = mean_traits([(mw, plant.traits) for mw, plant in zip(parts, plants, strict=True)])
        yield GasUnit(
            id=f"{zone}_{technology.removeprefix('gas_').upper()}{number}",
            zone=zone,
            pmax_mw=round(high - low),
            pmin_mw=int((high - low) * traits.min_share),
            heat_rate_at_min=round(traits.heat_rate_at_min, 2),
            incremental=(round(traits.lower_incremental, 2), round(traits.upper_incremental, 2)),
        )


def _is_hydro(plant: Plant) -> bool:
    return "Conventional Hydroelectric" in plant.technologies


def _is_must_take(plant: Plant) -> bool:
    if _is_hydro(plant):
        return plant.mw <= _LEAST_LARGE_HYDRO_MW
    return any(word in technology for word in _MUST_TAKE for technology in plant.technologies)


def _zone_shares(files: FleetFiles, large_hydro: Sequence[Plant], base: ZoneShares) -> ZoneShares:
    def by_capacity(table: str) -> dict[Zone, float]:
        return _shares(
            table,
            (
                (files.zones[code], row.number("Nameplate Capacity (MW)", 0))
                for row in files.tables[table]
                if row.has("Plant Code") and (code := int(row.number("Plant Code"))) in files.zones
            ),
        )

    def by_energy(what: str, plants: Iterable[Plant]) -> dict[Zone, float]:
        return _shares(what, ((plant.zone, plant.mw * plant.capacity_factor) for plant in plants))

    return ZoneShares(
        load=base.load,
        wind=by_capacity("EIA-860's wind"),
        solar=by_capacity("EIA-860's solar"),
        hydro=by_energy("large hydro", large_hydro),
        must_take=by_energy("must-take plants", filter(_is_must_take, files.plants.values())),
        battery=by_capacity("EIA-860's storage"),
    )


def _shares(what: str, amounts: Iterable[tuple[Zone, float]]) -> dict[Zone, float]:
    totals = dict.fromkeys(ZONES, 0.0)
    for zone, amount in amounts:
        totals[zone] += amount
    if not (total := sum(totals.values())):
        raise InputError(f"{what}: the fleet files have none in CAISO's area")
    north, south = round(totals["NP15"] / total, 3), round((totals["NP15"] + totals["ZP26"]) / total, 3)
    return {"NP15": north, "ZP26": round(south - north, 3), "SP15": round(1 - south, 3)}


def _battery_capacity(files: FleetFiles) -> dict[str, tuple[float, float]]:
    """What was in service as each month began. The yearly form wins, as the monthly one often lacks the MWh."""
    monthly: dict[str, tuple[float, float]] = {}
    table = files.tables["EIA-860M's battery capacity"]
    for row, day in zip(table, table.times("date"), strict=True):
        mw, mwh = row.number("battery_power_capacity_mw_lag1month"), row.number("battery_energy_capacity_mwh_lag1month")
        monthly[f"{day:%Y-%m}"] = round(mw), round(mwh)
    built = [
        (
            f"{row.number('Operating Year'):04.0f}-{row.number('Operating Month'):02.0f}",
            row.number("Nameplate Capacity (MW)"),
            row.number("Nameplate Energy Capacity (MWh)", 0),
        )
        for row in files.tables["EIA-860's storage"]
        if row.has("Plant Code") and row.number("Plant Code") in files.zones
    ]
    last_built = max((month for month, _, _ in built), default="")
    for month in (*monthly, *(f"{year}-01" for year in range(_FIRST_BATTERY_YEAR, 2200))):
        if month <= last_built:
            earlier = [(mw, mwh) for built_in, mw, mwh in built if built_in < month]
            monthly[month] = round(sum(mw for mw, _ in earlier)), round(sum(mwh for _, mwh in earlier))
    return dict(sorted(monthly.items()))


def _with_typical_availability(fleet: Fleet, outages: Sequence[Segment]) -> Fleet:
    """Each season's mean availability in the afternoon, where the reports cover enough of its days."""
    begun: dict[int, set[str]] = defaultdict(set)
    for segment in outages:
        begun[int(segment.start.timestamp() // _DAY_S)].add(segment.resource)
    # A long outage reaches into days that no report covers. On a covered day many begin.
    covered = sorted(day for day, resources in begun.items() if len(resources) >= _LEAST_RESOURCES_IN_REPORT)
    hours_s = np.array(covered, dtype=np.int64) * _DAY_S + _AFTERNOON_S
    days: list[date] = [datetime.fromtimestamp(int(hour_s), UTC).date() for hour_s in hours_s]
    seasons = np.array([season_of(day) for day in days])
    lost = availability.lost_mw(fleet, outages, hours_s)

    def typical(technology: str, capacity_mw: float | list[float], kept: BySeason) -> dict[str, tuple[float, ...]]:
        lost_mw = sum((mw for group, mw in lost.items() if group[0] == technology), np.zeros(len(days)))
        shares = np.clip(1 - lost_mw / np.maximum(capacity_mw, 1), 0, 1)
        by_season = [shares[seasons == season] for season in range(len(SEASONS))]
        return {
            "typical_availability": tuple(
                round(float(own.mean()), 3) if len(own) >= _LEAST_DAYS_IN_SEASON and np.any(capacity_mw) else old
                for own, old in zip(by_season, kept, strict=True)
            )
        }

    gas = {
        technology: own.model_copy(update=typical(technology, sum(own.stations_mw.values()), own.typical_availability))
        for technology, own in fleet.gas.items()
    }
    battery_mw = [fleet.batteries.capacity_on(day)[0] for day in days]
    batteries = fleet.batteries.model_copy(update=typical("battery", battery_mw, fleet.batteries.typical_availability))
    return fleet.model_copy(update={"gas": gas, "batteries": batteries})
