"""The network, the fleet, a given commitment, and bad input."""

from datetime import date, timedelta

import pytest

from clearing.book.catalog import Catalog
from schemas.codec import apply_order
from streams.errors import InputError
from streams.sources.notes import Notes
from streams.sources.rts_gmlc import Options, import_events
from tests.streams.sources.small_system import DAY, START, edit, imported, minutes, of_type, write_system


@pytest.fixture
def folder(tmp_path):
    return write_system(tmp_path)


def by_name(events, kind, field):
    return {getattr(event, field): event for event in of_type(events, kind)}


def admitted(events):
    catalog = Catalog()
    for event in events:
        catalog.admit(event)
    return catalog


def test_events_come_in_apply_order_and_set_the_days_to_clear(folder):
    events = imported(folder, days=2)
    assert events == sorted(events, key=apply_order)
    settings = admitted(events).settings
    assert (settings.start, settings.end) == (START, START + timedelta(days=2))
    assert (settings.timezone, settings.day_ahead.design) == ("-08:00", "sequential")


def test_a_transfer_limit_sums_its_ties_and_the_dc_line(folder):
    [network] = of_type(imported(folder), "network")
    assert {transfer.id: transfer.limit_mw for transfer in network.transfers} == {"N->S": 125, "S->N": 125}
    assert [(line.id, line.limit_mw) for line in network.dc_lines] == [("D", 15)]
    assert [(bus.area, bus.load_share) for bus in network.buses] == [("N", 30), ("N", 10), ("S", 50)]


def test_a_units_technology_is_its_category_or_else_its_type(folder):
    assert by_name(imported(folder), "resource", "id")["coal"].technology == "STEAM"
    header, *rows = (table := next(folder.rglob("gen.csv"))).read_text().splitlines()
    table.write_text("\n".join([f"Category,{header}", *(f"Hard coal,{row}" for row in rows)]))
    assert by_name(imported(folder), "resource", "id")["coal"].technology == "Hard coal"


def test_a_thermal_unit_bids_its_cost(folder):
    events = imported(folder)
    bid, units = by_name(events, "bid", "resource")["coal"], by_name(events, "resource", "id")
    assert bid.energy == ((200, 9 * 2 + 1.5), (400, 10 * 2 + 1.5))
    assert (bid.min_load_cost, bid.startup_cost) == (100 * (12 * 2 + 1.5), 1000 * 2 + 500)
    coal = units["coal"]
    assert (coal.pmin_mw, coal.min_up_min, coal.min_down_min, coal.startup_min) == (100, 480, 240, 180)
    assert (units["gas"].min_up_min, units["gas"].startup_min) == (132, 60)


def test_rooftop_solar_and_hydro_are_must_take(folder):
    events = imported(folder)
    bids, units = by_name(events, "bid", "resource"), by_name(events, "resource", "id")
    assert {
        name: (unit.kind, unit.frp, bids[name].energy, bids[name].self_schedule_mw)
        for name, unit in units.items()
        if unit.kind != "thermal"
    } == {
        "wind": ("wind", True, ((80, 0),), None),
        "panel": ("solar", True, ((40, 0),), None),
        "roof": ("solar", False, ((10, 0),), 10),
        "dam": ("hydro", False, ((20, 0),), 20),
    }


def test_what_is_left_out_or_short_is_said(folder):
    notes = Notes()
    edit(folder / "SourceData/gen.csv", "400,100,4,8", "400,100,4,")
    import_events(Options(DAY, folder=folder), notes)
    assert "gen.csv gives no Min Up Time Hr for coal: taken as 0." in notes.assumed
    assert "cell: storage.csv does not say how much it holds." in notes.left_out
    assert any("2, which is all that the data has of the 180" in note for note in notes.assumed)


def test_file_names_may_differ_in_letter_case_and_slashes(folder):
    expected = imported(folder)
    edit(folder / "SourceData/timeseries_pointers.csv", "../series/REAL_TIME", "..\\SERIES\\real_time")
    (folder / "SourceData/gen.csv").rename(folder / "SourceData/Gen.CSV")
    assert imported(folder) == imported(folder / "SourceData") == expected


def test_a_bus_number_may_be_saved_with_a_point(folder):
    expected = imported(folder)
    edit(folder / "SourceData/gen.csv", "gas,3,", "gas,3.0,")
    assert imported(folder) == expected


def test_a_continental_spreadsheet_gives_the_same_events(folder):
    expected = imported(folder)
    for path in folder.glob("*/*.csv"):
        text = path.read_text().replace(",", ";")
        text = text if "pointers" in path.name else text.replace(".", ",")
        path.write_text("Export\n\n" + text, encoding="utf-16", newline="\r\n")
    assert imported(folder) == expected


@pytest.mark.parametrize("day", [date(2021, 3, 1), date(2021, 3, 5)])
def test_the_first_and_last_day_of_the_data_import(folder, day):
    events = imported(folder, day)
    assert admitted(events).settings.start.date() == day
    assert bool(of_type(events, "history")) == (day.day > 1)
    assert {event.area for event in of_type(events, "forecast")} == {"N", "S", None}


@pytest.mark.parametrize(("day", "days"), [(date(2021, 2, 28), 1), (date(2021, 3, 5), 2)])
def test_days_outside_the_data_are_refused(folder, day, days):
    with pytest.raises(InputError, match="the data covers 2021-03-01 to 2021-03-05"):
        imported(folder, day, days=days)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("SourceData/gen.csv", "gas,3", "gas,4", "gen.csv, line 3, column 'Bus ID': unknown bus '4'"),
        ("SourceData/gen.csv", "gas,3", "COAL,3", "line 3, column 'GEN UID': 'COAL' is also on line 2"),
        ("SourceData/gen.csv", "400,100", "400,500", "line 2, column 'PMin MW': 500 is above 400"),
        ("SourceData/gen.csv", "9000,10000", "9000,8000", "line 2, column 'HR_incr_2': is below the step before"),
        ("SourceData/gen.csv", "9000,10000", "9000,900000", "column 'HR_incr_2': gives a bid of 1801.5"),
        ("SourceData/gen.csv", "0.5,1,NA", "0.5,NA,NA", "line 2, .*the heat rate curve ends at 200 MW"),
        ("SourceData/branch.csv", "A,1,2", "A,1,1", "branch.csv, line 2: to: '1' is at both ends"),
        ("SourceData/timeseries_pointers.csv", "TIME,wind", "TIME,wnd", "line 10, column 'Object': .*mean 'wind'"),
        ("SourceData/timeseries_pointers.csv", "TIME,wind,PMax", "TIME,wind,PMin", "no REAL_TIME row .* 'wind'"),
        ("SourceData/timeseries_pointers.csv", "REAL_TIME.csv", "gone.csv", "gone.csv: No such file"),
        ("series/DAY_AHEAD.csv", "2021,3,2,7,200,100,30,0,0,10\n", "", "lacks period 7 of 2021-03-02"),
        ("series/DAY_AHEAD.csv", "2021,3,1,2,", "2021,3,1,1,", "line 3, column 'Period': .* given twice"),
        ("series/DAY_AHEAD.csv", "2021,3,1,2,", "2021,3,1,25,", "line 3, column 'Period': 25 is not"),
        ("series/DAY_AHEAD.csv", "2021,3,1,2,", "2021,2,30,2,", "line 3, column 'Day'"),
        ("series/REAL_TIME.csv", "2021,3,1,2,200", "2021,3,1,2,", "line 3, column 'N': is empty"),
        ("series/REAL_TIME.csv", "2021,3,", "2022,3,", "covers 2022-03-01 to 2022-03-05, but DAY_AHEAD.csv 2021"),
    ],
)
def test_bad_input_is_named(folder, file, old, new, message):
    edit(folder / file, old, new)
    with pytest.raises(InputError, match=message):
        imported(folder)


def write_commitment(folder, hours):
    """Gas is on from 06:00 to 09:00 each day."""
    path = folder / "commitment.csv"
    rows = [f"{START + timedelta(hours=n):%Y-%m-%d %H:%M},1,{int(6 <= n % 24 < 9)},1,0\n" for n in hours]
    path.write_text("Time,COAL,gas,wind,cell\n" + "".join(rows))
    return path


def test_a_commitment_becomes_merged_spans_known_to_each_day_ahead_run(folder):
    events = imported(folder, days=2, commitment=write_commitment(folder, range(-3, 48)))
    assert [
        (event.resource, event.online, *((time - START) / minutes(60) for time in (event.at, event.start, event.end)))
        for event in of_type(events, "schedule")
    ] == [
        ("coal", True, -14, 0, 30),
        ("gas", False, -14, 0, 6),
        ("gas", True, -14, 6, 9),
        ("gas", False, -14, 9, 30),
        ("coal", True, 10, 24, 48),
        ("gas", False, 10, 24, 30),
        ("gas", True, 10, 30, 33),
        ("gas", False, 10, 33, 48),
    ]


def test_a_commitments_remarks_are_left_out_by_name(folder):
    path, notes = write_commitment(folder, range(24)), Notes()
    edit(path, ",0\n", ",checked\n")
    edit(path, "cell", "Remarks")
    import_events(Options(DAY, folder=folder, commitment=path), notes)
    assert "Column 'Remarks' of commitment.csv, which is no unit of gen.csv." in notes.left_out


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("gas", "gass", "line 1, column 'gass': is no unit of gen.csv; did you mean 'gas'"),
        ("01:00,1,0", "01:00,1,76", "line 3, column 'gas': 76 is neither 0 nor 1"),
        ("01:00", "00:00", "line 3, column 'time': .* also on line 2"),
        ("2021-03-03 01:00,1,0,1,0\n", "", "line 3, column 'time': no row covers 2021-03-03 01:00 to"),
        ("2021-03-03 23:00,1,0,1,0\n", "", "to 2021-03-03 23:00, but the days asked for need"),
    ],
)
def test_a_bad_commitment_is_named(folder, old, new, message):
    path = write_commitment(folder, range(24))
    edit(path, old, new)
    with pytest.raises(InputError, match=message):
        imported(folder, commitment=path)
