"""CAISO's gas plants: which run, by EIA's account, and how, by WECC's."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from streams.sources.caiso.availability import station_of
from streams.sources.caiso.fleet import GasTechnology, Zone
from streams.sources.caiso.fleet_files import FleetFiles, Plant
from streams.sources.reading.table import Row

_NET_SHARE_OF_NAMEPLATE = 0.93
# A cogenerator that runs this much follows its host's need for steam, unless it is as large as a merchant plant.
_STEAM_LED_CAPACITY_FACTOR, _STEAM_LED_MOST_MW = 0.4, 450
_TECHNOLOGIES: dict[str, GasTechnology] = {
    "Natural Gas Fired Combined Cycle": "gas_cc",
    "Natural Gas Steam Turbine": "gas_steam",
    "Natural Gas Fired Combustion Turbine": "gas_ct",
    "Natural Gas Internal Combustion Engine": "gas_ct",
}
_SUBTYPES: dict[str, GasTechnology] = {"CCWhole": "gas_cc", "ST": "gas_steam", "CT": "gas_ct", "ICE": "gas_ct"}
_PLAUSIBLE_HEAT_RATES = (4, 35)
_COMMON_WORDS = re.compile(
    "aes|dynegy|energy|center|power|plant|project|gen|generat(ing|ion)|sta|station|facility|llc|inc|lp|co|company|"
    "units?|peak(er|ing)|cogen|cogeneration|hybrid|combined|cycle|aggregate|the|of|park"
)
_OTHER_FUELS = frozenset({"hydro", "solar", "wind", "storage", "landfill"})
_LEAST_LISTED_MW = 40


@dataclass(frozen=True)
class Traits:
    """How a unit runs, in figures that do not depend on its size."""

    min_share: float
    heat_rate_at_min: float
    lower_incremental: float
    upper_incremental: float
    ramp_share_per_min: float
    min_up_min: float
    min_down_min: float
    startup_cost_per_mw: float
    startup_mmbtu_per_mw: float
    variable_cost_per_mwh: float

    @property
    def full_load_heat_rate(self) -> float:
        incremental = (self.lower_incremental + self.upper_incremental) / 2
        return self.min_share * self.heat_rate_at_min + (1 - self.min_share) * incremental


@dataclass(frozen=True)
class GasPlant:
    technology: GasTechnology
    zone: Zone
    mw: float
    traits: Traits
    listed: Plant | None = None


def mean_traits(parts: Sequence[tuple[float, Traits]]) -> Traits:
    """The traits of (MW, traits) pairs together. Each heat rate is weighted by the MW to which it applies."""
    mw = np.array([size for size, _ in parts])
    at_min = mw * [traits.min_share for _, traits in parts]
    weights = {"heat_rate_at_min": at_min, "lower_incremental": mw - at_min, "upper_incremental": mw - at_min}
    return Traits(
        *(
            float(np.average([getattr(traits, field.name) for _, traits in parts], weights=weights.get(field.name, mw)))
            for field in fields(Traits)
        )
    )


def gas_plants(files: FleetFiles) -> list[GasPlant]:
    """Every plant that EIA lists, whatever WECC's planning case retires, and WECC's combined cycles in other states."""
    units, outside = _wecc_units(files)
    battery_mw: dict[int, float] = defaultdict(float)
    for row in files.tables["EIA-860's storage"]:
        if row.has("Plant Code"):
            battery_mw[int(row.number("Plant Code"))] += row.number("Nameplate Capacity (MW)", 0)
    plants = []
    for plant in files.plants.values():
        machine = next((kind for name, kind in _TECHNOLOGIES.items() if name in plant.technologies), None)
        mw = _NET_SHARE_OF_NAMEPLATE * (plant.mw - battery_mw[plant.code])
        if machine is None or mw <= 0:
            continue
        of_its_kind = [part for (_, kind), parts in units.items() if kind == machine for part in parts]
        if not (known := units.get((plant.code, machine), of_its_kind)):
            continue
        is_steam_led = plant.capacity_factor > _STEAM_LED_CAPACITY_FACTOR and plant.mw < _STEAM_LED_MOST_MW
        technology = "gas_chp" if plant.cogenerates and is_steam_led else machine
        plants.append(GasPlant(technology, plant.zone, mw, mean_traits(known), plant))
    return plants + outside


def _wecc_units(files: FleetFiles) -> tuple[dict[tuple[int, str], list[tuple[float, Traits]]], list[GasPlant]]:
    thermal = {row.text("GeneratorName"): row for row in files.tables["WECC's thermal data"]}
    curves = {row.text("Generator Name"): row for row in files.tables["WECC's heat rate curves"]}
    codes = {
        row.name("generatorkey"): int(row.text("plant_id_eia"))
        for row in files.tables["the map from WECC's units to EIA's plants"]
        if row.has("plant_id_eia") and row.text("plant_id_eia").isdecimal()
    }
    units: dict[tuple[int, str], list[tuple[float, Traits]]] = defaultdict(list)
    outside = []
    for row in files.tables["WECC's generator list"]:
        if not row.has("Region Name") or row.text("Region Name") != "CA_CISO" or "NatGas" not in row.text("SubType"):
            continue
        name, machine = row.text("Name"), _SUBTYPES.get(row.text("SubType").split("-")[0])
        if not (machine and name in thermal and name in curves and (traits := _traits(thermal[name], curves[name]))):
            continue
        mw, code = row.number("MaxCap(MW)"), codes.get(row.name("GeneratorKey"), 0)
        if code in files.plants:
            units[code, machine].append((mw, traits))
        elif machine == "gas_cc" and row.has("State") and row.text("State") != "CA":
            outside.append(GasPlant(machine, "SP15", mw, traits))
    return units, outside


def _traits(thermal: Row, curve: Row) -> Traits | None:
    """A unit's traits, or none where WECC gives it no usable curve."""
    pmax_mw, pmin_mw = curve.number("IOMaxCap(MW)"), curve.number("IOMinCap(MW)")
    blocks = [(curve.number(f"IncCap{n}(MW)"), curve.number(f"IncHR{n}(MMBTu/MWh)")) for n in range(2, 8)]
    blocks = [block for block in blocks if block[0] > 0]
    if not (0 < pmin_mw < pmax_mw and blocks):
        return None
    mw = np.cumsum([0, *(width for width, _ in blocks)])
    mmbtu = np.cumsum([0, *(width * rate for width, rate in blocks)])
    half_mmbtu = float(np.interp(mw[-1] / 2, mw, mmbtu))
    lower, upper = sorted([2 * half_mmbtu / mw[-1], 2 * (mmbtu[-1] - half_mmbtu) / mw[-1]])
    at_min = curve.number("MinInput(MMBTu)") / pmin_mw
    if not all(_PLAUSIBLE_HEAT_RATES[0] < rate < _PLAUSIBLE_HEAT_RATES[1] for rate in (at_min, lower, upper)):
        return None
    return Traits(
        min_share=pmin_mw / pmax_mw,
        heat_rate_at_min=at_min,
        lower_incremental=lower,
        upper_incremental=upper,
        ramp_share_per_min=thermal.number("RampUp Rate(MW/minute)") / pmax_mw,
        min_up_min=60 * thermal.number("MinimumUpTime(hr)"),
        min_down_min=60 * thermal.number("MinimumDownTime(hr)"),
        startup_cost_per_mw=thermal.number("Startup Cost Fixed($)") / pmax_mw,
        startup_mmbtu_per_mw=thermal.number("StartFuel(MMBTu)") / pmax_mw,
        variable_cost_per_mwh=thermal.number("VOM Cost"),
    )


def stations(files: FleetFiles, plants: Sequence[GasPlant]) -> dict[str, tuple[GasPlant, float]]:
    """The plant and the MW at each station of CAISO's list whose resources bear a gas plant's id or name."""
    named = [(plant, plant.listed, _words(plant.listed.name)) for plant in plants if plant.listed]
    found: dict[str, tuple[GasPlant, float]] = {}
    for row in files.tables["CAISO's list of qualifying capacity"]:
        if not (row.has("Generator Name") and row.has("DEC") and (station := station_of(row.text("Resource ID")))):
            continue
        words, is_south = _words(row.text("Generator Name")), row.text("Path Designation") == "South"
        matches = [
            (row.text("Resource ID") in listed.resource_ids, len(own & words), plant.mw, plant)
            for plant, listed, own in named
            if row.text("Resource ID") in listed.resource_ids
            or (own and words and (own <= words or words <= own) and is_south == (plant.zone == "SP15"))
        ]
        if matches and not words & _OTHER_FUELS:
            plant, mw = found.get(station, (max(matches, key=lambda match: match[:3])[3], 0))
            found[station] = plant, mw + row.number("DEC")
    return {station: match for station, match in found.items() if match[1] >= _LEAST_LISTED_MW}


def _words(name: str) -> frozenset[str]:
    return frozenset(word for word in re.findall(r"[a-z]{2,}", name.casefold()) if not _COMMON_WORDS.fullmatch(word))
