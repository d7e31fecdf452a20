"""The physical half of the model of CAISO: its file, its derivation and its outages."""

import json
import re
from datetime import date, datetime

import pytest

from streams.errors import InputError
from streams.sources.caiso.availability import available_shares
from streams.sources.caiso.fleet import Batteries
from streams.sources.caiso.fleet_derivation import derive_fleet
from streams.sources.caiso.model import CaisoModel, built_in, read_model
from streams.sources.caiso.series import day_starts_s
from streams.sources.curtailments.reports import Segment
from streams.sources.notes import Notes
from tests.streams.sources.caiso_layouts import PACIFIC, text

DAY = date(2022, 6, 7)
NAMEPLATE = "Nameplate Capacity (MW)"


def plant(code, name, technology, mw, latitude=38, longitude=-121):
    place = {"lat": latitude, "lon": longitude}
    return {"id": code, "name": name, "tech": [technology], "mw": mw, "cf": 0.5, "resource_ids": [], **place}


@pytest.fixture
def fleet_files(tmp_path):
    """WECC retires Alder, which still runs, keeps Gone, which does not, and lacks Birch."""
    blocks = [f"Inc{name}" for n in range(2, 8) for name in (f"Cap{n}(MW)", f"HR{n}(MMBTu/MWh)")]
    tables = [
        [
            ["GeneratorKey", "Name", "SubType", "Region Name", "MaxCap(MW)", "State", "Retirement Date"],
            [1, "Alder", "CCWhole-NatGas-Industrial", "CA_CISO", 400, "CA", "#2020-01-01#"],
            [2, "Gone", "CCWhole-NatGas-Industrial", "CA_CISO", 400, "CA", "#2050-01-01#"],
        ],
        [
            [
                *("GeneratorName", "MinimumDownTime(hr)", "MinimumUpTime(hr)", "RampUp Rate(MW/minute)"),
                *("Startup Cost Fixed($)", "StartFuel(MMBTu)", "VOM Cost"),
            ],
            *([name, 4, 3, 20, 8000, 200, 2] for name in ("Alder", "Gone")),
        ],
        [
            ["Generator Name", "IOMaxCap(MW)", "IOMinCap(MW)", "MinInput(MMBTu)", *blocks],
            *([name, 400, 200, 1600, 100, 6, 100, 7, *[0] * 8] for name in ("Alder", "Gone")),
        ],
        [["generatorkey", "plant_id_eia"], [1, 10], [2, 99]],
        [
            ["Plant Code", "Balancing Authority Code", "Latitude", "Longitude"],
            [20, "CISO", 38, -121],
            [21, "CISO", 35.3, -120],
            [22, "CISO", 34, -117],
            [23, "LDWP", 34, -118],
        ],
        [["Plant Code", NAMEPLATE, "Number of Turbines"], [20, 100, 1], [22, 300, 1], [23, 500, 1]],
        [["Plant Code", NAMEPLATE, "Tilt Angle"], [21, 100, 0], [22, 400, 0]],
        [
            ["Plant Code", NAMEPLATE, "Nameplate Energy Capacity (MWh)", "Operating Year", "Operating Month"],
            [22, 50, 200, 2020, 6],
            [20, 50, 100, 2021, 6],
        ],
        [
            ["Resource ID", "Generator Name", "DEC", "Dispatchable", "Path Designation"],
            ["ALDER_2_PL1X3", "ALDER ENERGY CENTER", 900, "Y", "North"],
            ["ALDER_2_ALDBT1", "Alder", 100, "Y", "North"],
            ["ALDRCK_1_UNIT", "Alder Creek Hydro", 100, "Y", "North"],
        ],
        [
            ["date", "battery_power_capacity_mw_lag1month", "battery_energy_capacity_mwh_lag1month"],
            ["2022-01-01", 120, 400],
        ],
    ]
    plants = [
        plant(10, "Alder Power Plant", "Natural Gas Fired Combined Cycle", 1000),
        plant(11, "Birch", "Natural Gas Fired Combined Cycle", 2000, 34, -117),
        plant(12, "Dam", "Conventional Hydroelectric", 300),
        plant(13, "Reactor", "Nuclear", 1000, 35.2, -120.8),
    ]
    for number, content in enumerate([*map(text, tables), json.dumps({"plants": plants})]):
        (tmp_path / f"{number:02}.txt").write_text(content)
    return sorted(tmp_path.iterdir())


def test_gas_units_have_eias_capacity_and_weccs_traits(fleet_files):
    cycles = derive_fleet(fleet_files, built_in().fleet, Notes()).gas["gas_cc"]
    assert [(unit.id, unit.pmax_mw) for unit in cycles.units] == [
        ("NP15_CC1", 930),
        ("SP15_CC1", 930),
        ("SP15_CC2", 930),
    ]
    assert {(unit.pmin_mw, unit.heat_rate_at_min, unit.incremental) for unit in cycles.units} == {(465, 8, (6, 7))}
    assert (cycles.ramp_share_per_min, cycles.min_up_min, cycles.startup_cost_per_mw) == (0.05, 180, 20)
    assert (cycles.stations, cycles.stations_mw) == ({"NP15": ("ALDER_2",)}, {"NP15": 900})


def test_zones_share_what_lies_in_caisos_area(fleet_files):
    fleet = derive_fleet([fleet_files[0].parent], built_in().fleet, Notes())
    assert fleet.shares.wind == {"NP15": 0.25, "ZP26": 0, "SP15": 0.75}
    assert fleet.shares.solar == {"NP15": 0, "ZP26": 0.2, "SP15": 0.8}
    assert (fleet.hydro_mw, fleet.shares.must_take["ZP26"]) == (300, 1)
    assert fleet.batteries.capacity == {"2020-01": (0, 0), "2021-01": (50, 200), "2022-01": (120, 400)}


def test_a_missing_file_is_named_and_the_fleet_is_kept(fleet_files):
    notes = Notes()
    assert derive_fleet(fleet_files[1:], built_in().fleet, notes) == built_in().fleet
    assert "needs WECC's generator list." in notes.assumed[-1]


@pytest.mark.parametrize(("year", "month", "mw"), [(2010, 1, 100), (2020, 7, 160), (2022, 1, 340), (2040, 1, 460)])
def test_batteries_grow_for_a_bounded_time(year, month, mw):
    capacity = {"2020-01": (100, 400), "2021-01": (220, 880)}
    batteries = Batteries(typical_availability=(1, 1, 1, 1), growth_months=24, capacity=capacity)
    assert batteries.capacity_on(date(year, month, 15)) == (mw, 4 * mw)


def test_outages_add_up_to_a_resources_capacity_and_repeated_rows_do_not(fleet_files):
    def out(outage, resource, first_hour, last_hour, mw):
        start, end = (datetime(2022, 6, 7, hour, tzinfo=PACIFIC) for hour in (first_hour, last_hour))
        return Segment(outage, resource, False, start, end, mw, 450)

    rows = [out("a", "ALDER_2_PL1X3", 0, 2, 90)] * 2 + [out("b", "ALDER_2_PL1X3", 1, 2, 450)]
    rows += [out("c", "ALDER_2_ALDBT1", 0, 1, 30), out("d", "ALDER_2_SOLAR1", 0, 3, 400)]
    fleet = derive_fleet(fleet_files, built_in().fleet, Notes())
    shares = available_shares(fleet, DAY, rows, day_starts_s(DAY, 3600), battery_mw=120)
    assert shares["gas_cc", "NP15"][:3].tolist() == [0.9, 0.5, 1]
    assert shares["battery", "SP15"][:2].tolist() == [0.75, 1]
    assert shares["gas_cc", "SP15"][0] == fleet.gas["gas_cc"].typical_availability[2]


def test_the_model_survives_its_file():
    assert CaisoModel.from_toml(built_in().to_toml()) == built_in()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (r"hydro_mw =", "hydro_mv =", r"fleet.hydro_mv: unknown field; did you mean 'hydro_mw'"),
        (r"pmin_mw = \d+", "pmin_mw = 99999", r"fleet.gas.gas_cc.units\[0\].pmin_mw: 99999 is not below"),
        (r"load = \{NP15 = [\d.]+", "load = {NP15 = 0.9", r"fleet.shares.load: .* must sum to 1"),
        (r"hydro_mw = \d+", "", r"fleet.hydro_mw: is missing"),
        (r"hydro_mw = \d+", "hydro_mw = lots", r"is not TOML: .*line \d+"),
    ],
)
def test_a_bad_model_names_its_file_and_field(tmp_path, old, new, message):
    (tmp_path / "mine.toml").write_text(re.sub(old, new, built_in().to_toml(), count=1))
    with pytest.raises(InputError, match=f"mine.toml: {message}"):
        read_model(tmp_path / "mine.toml")
