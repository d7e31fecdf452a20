"""Tables as people type them: dollars, percentages, units, dates and fuel costs."""

from datetime import UTC, datetime
from io import BytesIO

import openpyxl
import pytest

from flexreplay.comparison.study_file import read_study
from streams.errors import InputError
from streams.sources.mapping import NameMap
from streams.sources.notes import Notes
from streams.sources.reading import spellings
from streams.sources.reading.table import Table
from streams.sources.user_tables.importer import import_events

BATTERY = "id,kind,pmax,pmin,energy,{}\nB,battery,10,-10,40,{}\n"


@pytest.fixture
def imported(tmp_path):
    def run(wanted, tables, notes=None, **options):
        files = [tmp_path / f"{name}.csv" for name in tables]
        for file, content in zip(files, tables.values(), strict=True):
            file.write_bytes(content if isinstance(content, bytes) else content.encode())
        events = import_events(files, UTC, NameMap(), notes or Notes(), **options)
        return [event for event in events if event.type == wanted]

    return run


def test_dollars_and_brackets():
    values = {"$31.90": 31.9, "$ 1,300.00": 1300, " $ -   ": 0, "USD 4": 4, "31,9 $": 31.9}
    values |= dict.fromkeys(("-$5", "$-5", "($5.00)", "$ (5.00)", "(5)", "- $5"), -5)
    assert {text: spellings.parse_number(text, lambda: None) for text in values} == values
    for text in ("-$-5", "(-5)", "-(5)", "$", "-", "(5", "5%", "$5k", "€5", "$1,30,0", "$$5"):
        with pytest.raises(ValueError, match="is not a number"):
            spellings.parse_number(text, lambda: ".")


def load(*cells, day="2024-07-10"):
    return "date,he,load\n" + "".join(f'{day},{hour},"{cell}"\n' for hour, cell in enumerate(cells, 1))


@pytest.mark.parametrize(
    ("tables", "options", "mw"),
    [
        ({"load": load("1,300", "950")}, {}, 1300),
        ({"load": load("1,300", "0,5")}, {}, 1.3),
        ({"load": load("1,300 MW", day="7/15/24")}, {}, 1300),
        ({"load": load("1,300", day="7/10/24")}, {"date_order": "mdy"}, 1300),
        ({"load": load("1,300"), "fleet": "id,pmax\nA,9.5\n"}, {}, 1300),
        ({"load": load("1,300")}, {"decimal_mark": "comma"}, 1.3),
        ({"load": load("1.300")}, {"decimal_mark": "comma"}, 1300),
        ({"load": load("1,300")}, {}, None),
        ({"load": load("1.300", "0,5")}, {}, None),
        ({"load": load("1,300", day="15/7/24"), "fleet": "id,pmax\nA,9.5\n"}, {}, None),
        ({"load": load("1,300", day="7/15/24"), "fleet": "id;pmax\nA;9,5\n"}, {}, None),
    ],
)
def test_a_comma_groups_thousands_only_on_evidence(imported, tables, options, mw):
    if mw is None:
        with pytest.raises(InputError, match=r"line 2, column 'load'.*is ambiguous.*--decimal-mark"):
            imported("forecast", tables, **options)
    else:
        assert imported("forecast", tables, **options)[0].mw[0] == mw


@pytest.mark.parametrize(
    ("columns", "cells", "order", "start"),
    [
        ("date,time", "7/10/2024,5 p.m.", "mdy", "2024-07-10T17:00Z"),
        ("date,time", "7/10/24,12:30 AM", "dmy", "2024-10-07T00:30Z"),
        ("date,HE", "7-13-69,HE18", None, "2069-07-13T17:00Z"),
        ("date,Hour Ending", "7/10/2024,24:00", "mdy", "2024-07-10T23:00Z"),
        ("start", "7.10.2024 12:00 PM", "mdy", "2024-07-10T12:00Z"),
    ],
)
def test_dates_and_times(imported, columns, cells, order, start):
    [outage] = imported("outage", {"outages": f"unit,{columns}\nA,{cells}\n"}, date_order=order)
    assert outage.start == datetime.fromisoformat(start)


@pytest.mark.parametrize(("header", "cell"), [("RTE", "85%"), ("RTE", "85"), ("RTE", "0.85"), ("RTE (%)", "85 %")])
def test_efficiency(imported, header, cell):
    assert imported("resource", {"fleet": BATTERY.format(header, cell)})[0].efficiency == 0.85


def test_a_workbooks_percentage_and_true_numbers(imported):
    book, data = openpyxl.Workbook(), BytesIO()
    book.active.append(["id", "kind", "pmax", "pmin", "energy", "RTE (%)"])
    book.active.append(["B", "battery", 7.125, "(7)", "1.300", 0.85])
    book.active["F2"].number_format = "0%"
    book.save(data)
    [unit] = imported("resource", {"fleet": data.getvalue()}, decimal_mark="comma")
    assert (unit.pmax_mw, unit.pmin_mw, unit.energy_mwh, unit.efficiency) == (7.125, -7, 1300, 0.85)


def test_units_in_cells(imported):
    fleet = "id,Pmax (MW),Ramp Rate,Min Up Time,price,Must Run\nA,0.5 GW,120 MW/h,4 hrs,$31.90/MWh,\nN,9,,,,9 MW\n"
    unit = imported("resource", {"fleet": fleet})[0]
    assert (unit.pmax_mw, unit.ramp_mw_per_min, unit.min_up_min) == (500, 2, 240)
    priced, must_run = imported("bid", {"fleet": fleet})
    assert (priced.energy, must_run.energy, must_run.self_schedule_mw) == (((500, 31.9),), (), 9)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"fleet": "id,pmax,pmin\nA,100,40%\n"}, "'40%' is a percentage, and the column is no share"),
        ({"fleet": "id,pmax\nA,100 MWh\n"}, "not a number in this column's unit"),
        ({"fleet": "id,pmax\nA,$100\n"}, "is in dollars"),
        ({"fleet": BATTERY.format("RTE (%)", 0.85)}, "may be 0.85% or 85%"),
        ({"fleet": "id,pmax,Heat Rate (Btu/kWh)\nA,100,7.1\n"}, "7.1 is no heat rate in the unit given"),
        ({"fleet": "id,pmax,Heat Rate\nA,100,710\n"}, "710 is no heat rate"),
        ({"outages": "unit,start\nA,25/07/2024\n"}, "not a date with the month first"),
    ],
)
def test_doubt_is_named(imported, tables, message):
    with pytest.raises(InputError, match=f"line 2, column .*{message}"):
        imported("resource", tables, date_order="mdy")


@pytest.mark.parametrize(("header", "rate"), [("Heat Rate (Btu/kWh)", 7100), ("Heat Rate", 7100), ("Heat Rate", 7.1)])
def test_fuel_makes_a_bid(imported, header, rate):
    notes = Notes()
    fleet = f"id,pmax,pmin,{header},VOM,Gas Price,price\nA,510,200,{rate},2.8,$4.10,\nB,9,0,{rate},1,4,20\nC,9,0,,3,,\n"
    a, b = imported("bid", {"fleet": fleet}, notes)
    assert (a.energy, a.min_load_cost, b.energy) == (((510, 31.91),), 6382, ((9, 20),))  # 7.1 x 4.10 + 2.8, and x 200
    assert f"heat rates in {'Btu/kWh' if rate > 100 else 'MMBtu/MWh'}" in "".join(notes.assumed)
    assert [note[-2] for note in notes.left_out] == ["B", "C"]


def test_an_explicit_bid_wins_and_takes_the_costs_that_it_lacks(imported):
    fleet = "id,pmax,Heat Rate,Fuel Price,Start Cost,Min Load Cost\nA,100,10,4,$900,50\nB,100,,,$700,60\n"
    bids = imported("bid", {"fleet": fleet, "bids": "unit,mw,price,Start Cost\nA,100,25,\nB,100,30,0\n"})
    costs = [(bid.energy[0][1], bid.startup_cost, bid.min_load_cost) for bid in bids]
    assert costs == [(25, 900, 50), (30, 0, 60)]


def test_one_run_names_the_faults_of_every_file_and_groups_like_ones(imported):
    tables = {
        "fleet": "id,pmax,pmin,ramp,min up\nA,x,y,1,1\nB,1,2,1,1\n",
        "bids": "unit,mw\nA,1\n",
        "load": "date,he,load\n" + "7/10/2024,1,5\n" * 100,
    }
    with pytest.raises(InputError) as refusal:
        imported("bid", tables)
    told = str(refusal.value)
    places = ["1, column 'ramp'", "1, column 'min up'", "2, column 'pmax'", "2, column 'pmin'", "3, column 'pmin'"]
    assert all(f"fleet.csv, line {place}" in told for place in places)
    assert "bids.csv, line 1, column 'price'" in told
    assert (told.count("--date-order"), told.count("and 97 more like it, in lines 5, 6,")) == (3, 1)


def test_other_importers_gain_units_and_all_faults(tmp_path):
    assert Table(tmp_path, [], Notes(), data=b"PMax MW,a\n80 MW,($2)\n").numbers(["PMax MW", "a"])[1].tolist() == [
        [80, -2]
    ]
    with pytest.raises(InputError, match=r"(?s)line 2, column 'a'.*line 3, column 'b'"):
        Table(tmp_path, [], Notes(), data=b"a,b\nx,1\n2,y\n").numbers(["a", "b"])


def test_a_study_gives_the_date_order(tmp_path):
    (tmp_path / "outages.csv").write_text("unit,start\nA,13/10/2024\n")
    case = {"logs": str(tmp_path)}
    assert read_study({"date_order": "mdy", "cases": {"a": case | {"date_order": "dmy"}}}, [], {})["a"].changes
    with pytest.raises(InputError, match="not a date with the month first"):
        read_study({"date_order": "mdy", "cases": {"a": case}}, [], {})


def test_a_series_heading_may_have_spaces_for_underscores(imported):
    tables = {"fleet": "id,pmax\nSUN_2,9\n", "load": "date,he,Sun 2\n2024-07-10,1,5\n"}
    assert imported("forecast", tables)[0].resource == "SUN_2"
