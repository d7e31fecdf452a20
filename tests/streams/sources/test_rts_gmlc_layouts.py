"""Other systems in RTS-GMLC's layout."""

from datetime import date

import pytest

from streams.errors import InputError
from tests.streams.sources.small_system import edit, imported, of_type, write_system

GEN_HEADER = "GEN UID,Bus ID,Unit Type,PMax MW,Fuel Price $/MMBTU,HR_avg_0"


def write_least(folder, actual_periods=None):
    """One flat folder, with only what is required. The forecast is 50 MW, and the actual load 60."""
    (folder / "BUS.csv").write_text("bus id,mw load\na,\nb,5\n")
    (folder / "Branch.CSV").write_text("UID,From Bus,To Bus,X,Cont Rating\nab,a,b,0.1,0\n")
    (folder / "gen.csv").write_text(f"{GEN_HEADER}\ngas,a,CT,100,3,10000\n")
    pointers = "Simulation,Object,Parameter,Data File\n"
    for simulation, periods, mw in (("DAY_AHEAD", 24, 50), ("REAL_TIME", actual_periods, 60)):
        if periods:
            pointers += f"{simulation},1,MW Load,{simulation}_Demand.csv\n"
            rows = "".join(f"2021,3,{day},{n + 1},{mw}\n" for day in (2, 3) for n in range(periods))
            (folder / f"{simulation.lower()}_demand.csv").write_text("Year,Month,Day,Period,1\n" + rows)
    (folder / "timeseries_pointers.csv").write_text(pointers)
    return folder


@pytest.mark.parametrize(("periods", "error_mw"), [(None, 0), (24, 10), (96, 10), (288, 10)])
def test_a_system_needs_few_columns_and_may_have_coarse_actuals_or_none(tmp_path, periods, error_mw):
    events = imported(write_least(tmp_path, periods))
    assert of_type(events, "network")[0].branches[0].limit_mw is None
    assert of_type(events, "bid")[0].energy == ((100, 30),)
    # The latest error has hardly decayed in the next interval.
    assert max(max(event.mw) for event in of_type(events, "forecast")) == pytest.approx(50 + error_mw, abs=0.1)


@pytest.mark.parametrize(("pmin_mw", "cost"), [(10, 1200 - 30 * 15), (40, 1200), (70, 1200 + 20 * 15 + 10 * 18)])
def test_a_curve_that_begins_away_from_the_minimum_keeps_its_costs(tmp_path, pmin_mw, cost):
    (write_least(tmp_path) / "gen.csv").write_text(
        f"{GEN_HEADER},PMin MW,Output_pct_0,Output_pct_1,Output_pct_2,HR_incr_1,HR_incr_2,"
        f"Start Heat Cold MBTU,Start Heat Hot MBTU\ngas,a,CT,100,3,10000,{pmin_mw},0.4,0.6,1,5000,6000,,7\n"
    )
    (bid,) = of_type(imported(tmp_path), "bid")
    assert (bid.min_load_cost, bid.startup_cost) == (cost, 21)


def test_files_of_different_lengths_give_the_days_that_all_cover(tmp_path):
    def rising(period):
        return [period, 100, 30, 0, 0, 10]

    path = write_system(tmp_path, rising) / "series" / "REAL_TIME.csv"
    path.write_text("".join(line for line in path.read_text().splitlines(True) if not line.startswith("2021,3,1,")))
    assert next(event for event in of_type(imported(tmp_path), "forecast") if event.area == "N").mw[:2] == (48, 49)
    with pytest.raises(InputError, match="the data covers 2021-03-02 to 2021-03-05"):
        imported(tmp_path, date(2021, 3, 1))


def test_an_unrated_tie_leaves_its_areas_free_to_trade(tmp_path):
    edit(write_system(tmp_path) / "SourceData" / "branch.csv", "0.2,70", "0.2,")
    assert all(path.limit_mw >= 1e6 for path in of_type(imported(tmp_path), "network")[0].transfers)


SIENNA = "simulation,category,component_name,name,normalization_factor,data_file"
STAMPED = "".join(f"2021-03-0{day}T{hour:02}:00:00,50\n" for day in (2, 3) for hour in range(24))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("Branch.CSV", "Our lines\nLine ID;From;To;Reactance;rate\nab;a;b;0,1;0\n"),
        ("gen.csv", "name,bus_id,unit_type,active_power_limits_max,fuel_price,heat_rate_avg_0\ngas,a,CT,100,3,10000\n"),
        ("timeseries_pointers.csv", f"{SIENNA}\nDAY_AHEAD,Area,1,max_active_power,5,day_ahead_demand.csv\n"),
        ("day_ahead_demand.csv", "DateTime,1\n" + STAMPED),
    ],
    ids=["branch", "gen", "pointers", "series"],
)
def test_other_tools_names_give_the_same_events(tmp_path, name, text):
    usual = imported(write_least(tmp_path))
    (tmp_path / name).write_text(text)
    assert imported(tmp_path) == usual


def test_a_normalized_series_is_scaled_to_its_rating(tmp_path):
    (write_least(tmp_path) / "timeseries_pointers.csv").unlink()
    (tmp_path / "timeseries_pointers.json").write_text(
        '[{"simulation": "DAY_AHEAD", "category": "Area", "component_name": "1", "name": "max_active_power",'
        '"normalization_factor": 100, "scaling_factor_multiplier": "get_max_active_power",'
        '"data_file": "day_ahead_demand.csv"}]'
    )
    assert {mw for event in of_type(imported(tmp_path), "forecast") for mw in event.mw} == {50 / 100 * 5}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("Branch.CSV", "Line ID,name,From Bus,To Bus,X,Cont Rating\n1,ab,a,b,0.1,0\n"),
        ("timeseries_pointers.csv", f"{SIENNA}\nDAY_AHEAD,Area,1,max_active_power,1,day_ahead_demand.csv\n"),
    ],
    ids=["two names", "factor"],
)
def test_an_ambiguity_is_named(tmp_path, name, text):
    (write_least(tmp_path) / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}, line .* is ambiguous"):
        imported(tmp_path)
