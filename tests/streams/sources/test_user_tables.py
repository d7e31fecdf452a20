"""A user's own tables: what they become, and how a fault is named."""

import csv
import re
from datetime import UTC
from io import StringIO

import pytest

from schemas.codec import event_data
from streams.errors import InputError
from streams.sources.mapping import NameMap
from streams.sources.notes import Notes
from streams.sources.reading.local_time import PACIFIC
from streams.sources.user_tables.files import table_files
from streams.sources.user_tables.importer import import_events
from tests.streams.sources.test_table_formats import parquet, workbook

FLEET = "id,pmax_mw\nA,100\nW,50\n"
T0, T1, T2 = (f"2024-07-10T0{hour}:00:00Z" for hour in range(3))


@pytest.fixture
def imported(tmp_path_factory):
    def run(wanted=None, zone=UTC, notes=None, names=None, with_network=True, **tables):
        folder, notes = tmp_path_factory.mktemp("in"), notes or Notes()
        for name, content in tables.items():
            (folder / f"{name}.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        files = table_files([folder], notes, folder / "log.jsonl")
        events = import_events(files, zone, names or NameMap(), notes, with_network=with_network)
        data = [event_data(event) for event in events if wanted in (None, event.type)]
        return [{k: v for k, v in event.items() if k != "type" and v != "2000-01-01T00:00:00Z"} for event in data]

    return run


def test_dc_lines_have_losses_and_a_cost(imported):
    table = "from,to,limit_mw,Loss Share (%),Fixed Loss (MW),Cost ($/MWh)\n1,2,100,{},2,3.75\n"
    fleet = "id,pmax_mw,bus\nA,100,1\n"
    (line,) = imported("network", dc_lines=table.format(5), fleet=fleet)[0]["dc_lines"]
    assert [line["loss_share"], line["fixed_loss_mw"], line["cost_per_mwh"]] == [0.05, 2, 3.75]
    with pytest.raises(InputError, match=r"line 2.*Loss Share"):
        imported(dc_lines=table.format(100), fleet=fleet)


@pytest.mark.parametrize("name", ["dc_lines", "HVDC", "DC links"])
def test_dc_lines_are_told_by_the_tables_name(imported, name):
    tables = {name: "from,to,limit_mw,Min Flow (MW)\n1,2,100,0\n2,1,50,\n", "fleet": "id,pmax_mw,bus\nA,100,1\n"}
    assert imported("network", **tables)[0]["dc_lines"] == [
        {"from": "1", "to": "2", "id": "DC 1-2", "limit_mw": 100, "min_mw": 0},
        {"from": "2", "to": "1", "id": "DC 2-1", "limit_mw": 50},
    ]
    with pytest.raises(InputError, match=r"line 2.*has 120, above its limit_mw of 100"):
        imported(**tables | {name: "from,to,limit_mw,min_mw\n1,2,100,120\n"})


def test_synonyms_and_units(imported):
    fleet = "Unit Name,Fuel,Capacity (GW),Ramp Rate (MW/h),Min Up Time (h),Marginal Cost ($/MWh)\nA,PV,0.3,120,1.5,7\n"
    assert imported(data=fleet) == [
        {"buses": [{"id": "main"}]},
        {"id": "A", "bus": "main", "pmax_mw": 300, "kind": "solar", "technology": "PV"}
        | {"ramp_mw_per_min": 2, "min_up_min": 90},
        {"resource": "A", "energy": [[300, 7]]},
    ]


def test_bids_by_row_or_by_column_and_the_later_start_comes_last(imported):
    by_row = f"resource,start,mw,price\nA,{T1},100,40\nA,{T0},100,30\nA,{T0},60,20\n"
    by_column = f"unit,from,MW1,Price1,MW2,Price2\nA,{T1},100,40,,\nA,{T0},60,20,100,30\n"
    for bids in (by_row, by_column):
        assert imported("bid", fleet=FLEET, data=bids) == [
            {"resource": "A", "start": T0, "energy": [[60, 20], [100, 30]]},
            {"resource": "A", "start": T1, "energy": [[100, 40]]},
        ]


@pytest.mark.parametrize(
    "table",
    [
        f"area,resource,time,mw\nmain,,{T1},90\nmain,,{T0},80\n,W,{T0},5\n,W,{T1},6\n",
        "Timestamp,Demand (MW),w\n2024-07-10 00:00,80,5\n2024-07-10 01:00,90,6\n",
        "Date;Time;area:main;W (MW)\n10.07.2024;0:00;80,0;5\n10.07.2024;1:00 AM;90;6\n",
        "Trade Date,HE,load,resource:W\n2024-07-10,1,80,5\n2024-07-10,2,90,6\n",
    ],
)
def test_forecasts_long_or_wide(imported, table):
    assert imported("forecast", fleet=FLEET, forecast=table) == [
        {"area": "main", "start": T0, "step_min": 60, "mw": [80, 90]},
        {"resource": "W", "start": T0, "step_min": 60, "mw": [5, 6]},
    ]


def test_a_gap_stays_a_gap_and_what_is_not_read_is_listed(imported):
    notes = Notes()
    load = f"time,load,Wnd\n{T0},80,1\n{T1},,1\n{T2},70,1\n"
    fleet = "id,pmax,pmn_mw,capacity\nA,100,5,110\n"
    forecasts = imported("forecast", notes=notes, fleet=fleet, load=load, readme="Hello\n")
    assert [(event["start"], event["step_min"], event["mw"]) for event in forecasts] == [(T0, 60, [80]), (T2, 60, [70])]
    left_out = "\n".join(notes.left_out)
    for told in (f"main from {T1} to {T2}", "'Wnd'", "'pmn_mw' (did you mean 'pmin_mw'?)", "'capacity'", "readme.csv"):
        assert told in left_out
    assert "With no bid or schedule, these are unavailable: A." in notes.assumed


def test_empty_cells_at_either_end_are_listed(imported):
    notes = Notes()
    imported(notes=notes, load=f"time,load,bus:B\n{T0},,\n{T1},5,\n")
    assert notes.left_out == [f"Gaps in forecasts, which were not filled: main from {T0} to {T1}, B from {T0} on."]


def test_a_last_row_of_totals_is_no_resource(imported):
    notes = Notes()
    assert [event["id"] for event in imported("resource", notes=notes, fleet=f"{FLEET}Total,150\n")] == ["A", "W"]
    assert notes.left_out[0].endswith("line 4: is a row of totals.")


def test_autumns_repeated_hour_and_a_column_in_utc(imported):
    rows = "".join(f"2024-11-03 {hour}:00,{mw}\n" for hour, mw in (("00", 1), ("01", 2), ("01", 3), ("02", 4)))
    assert imported(zone=PACIFIC, load=f"time,load\n{rows}") == [
        {"area": "main", "start": "2024-11-03T07:00:00Z", "step_min": 60, "mw": [1, 2, 3, 4]}
    ]
    [forecast] = imported(zone=PACIFIC, load="time (UTC),step_min,load\n2024-07-10 00:00,5,1\n")
    assert forecast["start"] == T0


EVERY_KIND = {
    "buses": "bus,area,load_share\n1,N,1\n2,S,1\n",
    "lines": "from bus,to bus,reactance,rating\n1,2,0.1,50\n1,2,0.2,\n",
    "transfers": "from,to,limit\nN,S,40\n",
    "fleet": "name,node,pmax\nA,1,100\n",
    "outages": f"unit,line,start,curtailment (MW),reported at\nA,,{T1},30,{T0}\n,1-2,{T1},,{T1}\n",
    "schedule": f"unit,start,end,mw\nA,{T0},{T1},20\n",
    "frp": f"market,direction,start,mw\nRTPD,UP,{T0},9\n",
    "telemetry": f"unit,time,mw,status\nA,{T2},0,on\n",
}


def test_every_kind_as_files_sheets_or_parquet(imported):
    lines = [{"from": "1", "to": "2", "id": "1-2", "x": 0.1, "limit_mw": 50}]
    expected = [
        {
            "buses": [{"id": "1", "area": "N", "load_share": 1}, {"id": "2", "area": "S", "load_share": 1}],
            "branches": [*lines, {"from": "1", "to": "2", "id": "1-2-2", "x": 0.2}],
            "transfers": [{"from": "N", "to": "S", "limit_mw": 40}],
        },
        {"id": "A", "bus": "1", "pmax_mw": 100},
        {"resource": "A", "start": T0, "end": T1, "mw": 20},
        {"run": "FMM", "area": "SYSTEM", "direction": "up", "start": T0, "mw": 9},
        {"at": T0, "id": f"A {T1} 70 MW", "resource": "A", "start": T1, "available_mw": 70},
        {"at": T1, "id": f"1-2 {T1} 0 MW", "branch": "1-2", "start": T1},
        {"at": T2, "resource": "A", "mw": 0, "online": True},
    ]
    rows = {name: list(csv.reader(StringIO(text))) for name, text in EVERY_KIND.items()}
    columns = {name: {column[0]: column[1:] for column in zip(*table, strict=True)} for name, table in rows.items()}
    assert imported(**EVERY_KIND) == expected
    assert imported(book=workbook(About=[["Our market"]], Empty=[], **rows)) == expected
    assert imported(**{name: parquet(**table) for name, table in columns.items()}) == expected


def test_tables_for_another_logs_network_take_mapped_names(imported):
    names = NameMap(names={("node", "Moss Landing"): "17"})
    fleet = "id,bus,pmax\nA,MOSS LANDING,10\n"
    assert imported(names=names, with_network=False, fleet=fleet) == [{"id": "A", "bus": "17", "pmax_mw": 10}]


def test_a_copper_plates_one_area_is_that_of_its_load(imported):
    load = f"zone,start,end,load\nCAISO,{T0},{T1},5\n"
    assert imported("network", fleet=FLEET, data=load) == [{"buses": [{"id": "main", "area": "CAISO"}]}]


def test_every_bad_row_is_named_once(imported):
    with pytest.raises(InputError) as refusal:
        imported(
            fleet="id,Max MW,Min MW\nA,100,0\nB,x,0\nC,10,20\nA,90,0\nD,10,0\n",
            bids="unit,mw,price\nA,50,30\nA,100,20\nB,5,5\nAa,5,5\nD,10,2500\nD,1,2,3\n",
        )
    assert sorted(re.findall(r"^  \S+/(\w+)\.csv, line (\d)(?:, column '(.*?)')?", str(refusal.value), re.M)) == [
        ("bids", "3", "price"),
        ("bids", "5", "unit"),
        ("bids", "6", "price"),
        ("bids", "7", ""),
        ("fleet", "3", "Max MW"),
        ("fleet", "4", "Min MW"),
        ("fleet", "5", "id"),
    ]


@pytest.mark.parametrize(
    ("name", "table", "message"),
    [
        ("data", f"unit,time,mw\nA,{T0},1\n", "fit forecasts or schedules or telemetry"),
        ("data", f"unit,start,note\nA,{T0},1\n", "if it holds outages, name it so"),
        ("bids", f"unit,start,mw,prise\nA,{T0},1,2\n", "column 'price': is missing.*did you mean 'prise'"),
        ("schedule", f"time,A\n{T0},1\n", "a table of schedules needs it"),
        ("outages", f"unit,start,MW\nA,{T0},1\n", "may be what is left or what is lost"),
        ("outages", f"unit,start,lost_mw\nA,{T0},101\n", "outside 0 to the 100 MW"),
        ("outages", "unit,start\nA,2024-11-03 01:30\n", "line 2, column 'start'.*show it twice"),
        ("outages", "unit,start\nA,05/07/2024 01:30\n", "whether day or month comes first"),
        ("units", "id,pmax,min up time\nB,1,2\n", "does not say its unit"),
        ("units", "id,pmax,type\nB,1,sloar\n", "did you mean 'solar'"),
        ("units", "id,pmax,PMax (MW)\nB,1,2\nB,1,2,3\n", "has 4 fields"),
        ("load", f"time,load\n{T0},1\n{T0},2\n", "line 3, column 'time': repeats .*line 2"),
        ("load", f"time,load\n{T0},1\n", "has one time only"),
        ("load", f"time,North\n{T0},1\n", "write it as area:NAME"),
        ("load", "date,he,load\n2024-11-03,2,1\n", "clocks change on 2024-11-03"),
        ("wind", f"time,mw\n{T0},1\n{T1},1\n", "does not say whose output"),
        ("transfers", "from,to,limit\nmain,S,1\n", "column 'to': unknown area 'S'"),
    ],
)
def test_doubt_is_refused(imported, name, table, message):
    with pytest.raises(InputError, match=message):
        imported(zone=PACIFIC, fleet=FLEET, **{name: table})


def test_hot_and_warm_starts_and_the_limit_on_starts(imported):
    head = "id,pmax,price,hot within h,warm within h,hot start cost,warm start cost,cold start cost"
    fleet = f"{head},hot start time min,cold start time min,starts per day\nA,100,20,2,8,100,400,900,10,60,2\n"
    (unit,), (bid,) = imported("resource", fleet=fleet), imported("bid", fleet=fleet)
    assert (unit["hot_startup_times"], unit["startup_min"], unit["max_starts_per_day"]) == ([[120, 10]], 60, 2)
    assert (bid["hot_startup_costs"], bid["startup_cost"]) == ([[120, 100], [480, 400]], 900)
    bids = "resource,mw,price,off_min_1,startup_cost_1,startup_cost\nA,50,20,60,5,9\nA,100,30,,,\n"
    assert imported("bid", fleet=FLEET, bids=bids)[0]["hot_startup_costs"] == [[60, 5]]
    with pytest.raises(InputError, match=r"line 2.*hot start cost.*a colder start's 400"):
        imported(fleet=fleet.replace(",100,400", ",500,400"))


def test_ramp_rates_by_direction_and_range_and_switching_limits(imported):
    fleet = (
        "id,pmax_mw,Ramp Up (MW/h),Ramp Down (MW/min),Startup Limit (MW),Shutdown Limit\nA,100,120,1,30,40\nB,90,,,,\n"
    )
    curves = "resource,from_mw,to_mw,up_mw_per_min,down_mw_per_min\nB,{},90,4,3\nB,0,60,2,1\n"
    a, b = imported("resource", fleet=fleet, unit_ramps=curves.format(60))
    fields = "ramp_up_mw_per_min", "ramp_down_mw_per_min", "startup_limit_mw", "shutdown_limit_mw"
    assert [a[field] for field in fields] == [2, 1, 30, 40]
    assert [list(one.values()) for one in b["ramp_ranges"]] == [[0, 60, 2, 1], [60, 90, 4, 3]]
    with pytest.raises(InputError, match=r"line 2.*from_mw.*gap"):
        imported(fleet=fleet, unit_ramps=curves.format(70))
