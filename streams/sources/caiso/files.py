"""Tells CAISO's public files apart by their content. Each kind is read when it is first asked for."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

import numpy as np

from streams.errors import InputError
from streams.sources.caiso import battery_capacity, eia, gas, gridstatus, oasis, outlook, resource_list
from streams.sources.caiso.names import HUBS, STEP_S, price_column
from streams.sources.caiso.outage_reports import OutageReports
from streams.sources.caiso.series import Floats, Series, day_starts_s, joined
from streams.sources.caiso.source_file import SourceFile, source_files
from streams.sources.notes import Notes, listed
from streams.sources.oasis.errors import NoDataError
from streams.sources.outlook import served

_COLUMNS_BY_KIND: list[tuple[str, tuple[str, ...]]] = [
    ("eia_fuel_mix", (eia.END, eia.FUEL_MIX_MARK)),
    *(("eia_prices", (eia.END, mark)) for mark in eia.PRICE_MARKS),
    ("gas_table", gas.TABLE_COLUMNS),
    ("outlook_fuel_mix", outlook.FUEL_MIX_COLUMNS),
    *(("outlook_demand", (served.TIME, mark)) for mark in outlook.DEMAND_MARKS),
    ("outages", ("OUTAGE MRID", "RESOURCE ID")),
    ("resources", resource_list.COLUMNS),
    *(("battery_capacity", columns) for columns in battery_capacity.LAYOUTS),
    ("wecc_generators", ("GeneratorKey", "MaxCap(MW)")),
    ("wecc_thermal", ("GeneratorName", "MinimumUpTime(hr)")),
    ("wecc_heat_rates", ("Generator Name", "IOMaxCap(MW)")),
    ("wecc_eia_map", ("generatorkey", "plant_id_eia")),
    ("epa_heat_rates", ("Facility ID", "Heat Input (mmBtu)")),
    ("epa_eia_map", ("CAMD_PLANT_ID", "EIA_PLANT_ID")),
    ("eia_storage", ("Plant Code", "Nameplate Energy Capacity (MWh)")),
    ("eia_wind", ("Plant Code", "Number of Turbines")),
    ("eia_solar", ("Plant Code", "Single-Axis Tracking?")),
    ("eia_plants", ("Plant Code", "Balancing Authority Code")),
    ("hub_nodes", ("APNODE_ID", "PNODE_ID")),
    ("resource_nodes", ("RES_ID", "PNODE_ID")),
    ("carbon_prices", ("year", "quarter", "clearing_price")),
]
_LABELS = {
    "eia_fuel_mix": "EIA's fuel mix",
    "outlook_fuel_mix": "Today's Outlook's fuel mix",
    "gridstatus_fuel_mix": "gridstatus's fuel mix",
    "gridstatus_prices": "gridstatus's prices",
    "eia_prices": "EIA's hub prices",
    "oasis_prices": "OASIS's hub prices",
    "oasis_gas": "OASIS's gas prices",
    "gas_table": "daily gas prices",
    "outages": "outages",
    "resources": "listed resources",
    "battery_capacity": "battery capacity",
}
_EXPECTED = (
    f"A fuel mix has the columns {eia.END!r} and {eia.FUEL_MIX_MARK!r}, or {', '.join(outlook.FUEL_MIX_COLUMNS)}. "
    "Gas prices are OASIS's PRC_FUEL, or have the columns date and gas_price. Hub prices are EIA's or OASIS's. "
    "Of gridstatus's frames, the fuel mix and LMPs are read; `flexreplay import tables` takes the others"
)


@dataclass(frozen=True)
class Records:
    """All that the files say, real-time prices and real output among it. A replay sees only `DayInputs`."""

    files: dict[str, list[SourceFile]]
    """By kind, as `_COLUMNS_BY_KIND` and `oasis.kind_of` name them."""
    notes: Notes
    fuel_region: str | None = None
    day: date | None = None
    """Of the Today's Outlook files whose paths give none."""

    def of_kind(self, kind: str) -> list[SourceFile]:
        return self.files.get(kind, [])

    @cached_property
    def fuel_mix(self) -> Series:
        """MW by five minutes as the files give it, faults included. Its columns are `names.FUELS` and `total`."""
        quarters = [eia.read_fuel_mix(file, self.notes) for file in self.of_kind("eia_fuel_mix")]
        files = self.of_kind("outlook_fuel_mix")
        if len(undated := [str(file.path) for file in files if not served.day_in_path(file.path)]) > 1:
            raise InputError(f"{listed(undated, 5)}: hold no dates. Put each one's day in its name or its folder's")
        days = [
            outlook.parse_fuel_mix(
                file.packed, served.day_of(file.path, self.day, self.notes), self.notes, str(file.path)
            )
            for file in files
        ]
        frames = [gridstatus.read_fuel_mix(file, self.notes) for file in self.of_kind("gridstatus_fuel_mix")]
        return joined([*quarters, *frames, *days])

    @cached_property
    def outages(self) -> OutageReports:
        return OutageReports(self.of_kind("outages"), self.notes)

    @cached_property
    def resources(self) -> dict[str, resource_list.ListedResource]:
        """By CAISO's resource id."""
        return {one.id: one for file in self.of_kind("resources") for one in resource_list.read(file, self.notes)}

    @cached_property
    def battery_capacity(self) -> dict[date, battery_capacity.Capacity]:
        files = self.of_kind("battery_capacity")
        return {day: size for file in files for day, size in battery_capacity.read(file, self.notes).items()}

    @cached_property
    def gas_prices(self) -> dict[date, float]:
        by_region: gas.PricesByRegion = {}
        for file in self.of_kind("oasis_gas"):
            for region, days in gas.read_fuel_report(file, self.notes).items():
                by_region.setdefault(region, {}).update(days)
        prices = dict(gas.of_region(by_region, self.fuel_region, self.notes))
        for file in self.of_kind("gas_table"):
            prices |= gas.read_gas_table(file, self.notes)
        return prices

    def prices(self, run: str) -> Series:
        """The hubs' prices in the run DAM, FMM or RTD. `names.price_column` names its columns."""
        if run not in self._prices:
            files = [file for file in self.of_kind("eia_prices") if eia.titled_run(file) in (run, None)]
            parts = [eia.read_prices(file, self.notes) for file in files]
            from_eia = [series for own, series in parts if own == run]
            self._prices[run] = joined([*from_eia, self._gridstatus_prices[run], self._oasis_prices[run]])
        return self._prices[run]

    def hub_prices(self, run: str, day: date, component: str = "lmp") -> Floats:
        """$/MWh as [hub, interval of the run], with NaN where the files have none."""
        starts_s = day_starts_s(day, STEP_S[run])
        return np.array([self.prices(run).at(price_column(hub, component), starts_s) for hub in HUBS])

    @cached_property
    def _gridstatus_prices(self) -> dict[str, Series]:
        return gridstatus.read_hub_prices(self.of_kind("gridstatus_prices"), self.notes)

    @cached_property
    def _oasis_prices(self) -> dict[str, Series]:
        return oasis.read_hub_prices(self.of_kind("oasis_prices"), self.notes)

    @cached_property
    def _prices(self) -> dict[str, Series]:
        return {}


def read_files(
    paths: Sequence[Path], notes: Notes, *, day: date | None = None, fuel_region: str | None = None
) -> Records:
    """Sort files, folders and archives by kind. `day` dates the Today's Outlook files whose paths do not."""
    files: dict[str, list[SourceFile]] = defaultdict(list)
    unknown = []
    for file in source_files(paths):
        try:
            kind = _kind(file)
        except NoDataError as error:
            notes.left_out.append(str(error))
            continue
        if kind:
            files[kind].append(file)
        elif not file.is_plant_summary:  # `calibrate` reads it for the fleet
            unknown.append(str(file.path))
    if unknown and not files:
        raise InputError(f"{listed(unknown, 5)}: not recognised. {_EXPECTED}")
    if unknown:
        notes.left_out.append(f"Files of no known kind: {listed(unknown)}.")
    counts = [f"{len(files[kind]):,} of {label}" for kind, label in _LABELS.items() if kind in files]
    if counts:
        notes.read.append(f"Files: {', '.join(counts)}.")
    return Records(dict(files), notes, fuel_region, day)


def _kind(file: SourceFile) -> str | None:
    if kind := gridstatus.kind_of(file):
        return kind
    return next((kind for kind, columns in _COLUMNS_BY_KIND if file.has(*columns)), None) or oasis.kind_of(file)
