"""OASIS downloads, written here in CAISO's layouts. Expected values are worked out beside them."""

import csv
import subprocess
import sys
import zipfile
from datetime import datetime, timedelta
from io import BytesIO
from pathlib import Path

import pytest

from streams.errors import InputError
from streams.sources.mapping import NameMap
from streams.sources.notes import Notes
from streams.sources.oasis import errors
from streams.sources.oasis.curves import supply_curve, with_self_schedule
from streams.sources.oasis.importer import import_events, reply_events
from streams.sources.oasis.options import Options
from streams.sources.oasis.publication import Publication

T = datetime.fromisoformat("2024-07-10T20:00:00Z")
SPAN = "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT"
PRICES = f"{SPAN},NODE,MARKET_RUN_ID,LMP_TYPE,MW"
LOADS = f"{SPAN},MARKET_RUN_ID,EXECUTION_TYPE,TAC_AREA_NAME,XML_DATA_ITEM,MW"
RENEWABLES = f"{SPAN},MARKET_RUN_ID,TRADING_HUB,RENEWABLE_TYPE,MW"
BIDS = (
    "MARKET_RUN_ID,RESOURCE_TYPE,RESOURCEBID_SEQ,MARKETPRODUCTTYPE,TIMEINTERVALSTART_GMT,TIMEINTERVALEND_GMT,"
    "SELFSCHEDMW,SCH_BID_TIMEINTERVALSTART_GMT,SCH_BID_TIMEINTERVALSTOP_GMT,SCH_BID_XAXISDATA,SCH_BID_Y1AXISDATA"
)


def minute(minutes):
    return T + timedelta(minutes=minutes)


def span(start_min, length_min):
    return ",".join(f"{minute(m):%Y-%m-%dT%H:%M:%S}-00:00" for m in (start_min, start_min + length_min))


def table(*lines):
    return "\n".join(lines).encode()


def zipped(*files):
    whole = BytesIO()
    with zipfile.ZipFile(whole, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, data in enumerate(files):
            archive.writestr(f"{number}.csv", data)
    return whole.getvalue()


def xml(body):
    return f'<?xml version="1.0"?><m:OASISReport xmlns:m="x"><m:RTO>{body}</m:RTO></m:OASISReport>'.encode()


def error_reply(code):
    return xml(f"<m:ERROR><m:ERR_CODE>{code}</m:ERR_CODE><m:ERR_DESC>Why</m:ERR_DESC></m:ERROR>")


def load(area, mw, start_min=0, run="DAM", length_min=60):
    return f"{span(start_min, length_min)},{run},{run},{area},SYS_FCST_MW,{mw}"


def curve(name, *points, hours=1, kind="GENERATOR", product="EN"):
    return [f"RTM,{kind},{name},{product},,,,{span(0, 60 * hours)},{mw},{price}" for mw, price in points]


def read(data, kind=None, names=None, notes=None):
    events = reply_events(data, Options(), NameMap(Path("map.csv"), names) if names else NameMap(), notes or Notes())
    return [event for event in events if kind in (None, event.type)]


def test_components_join_across_files_and_gaps_stay():
    values = {"MCE": 30, "MCC": -2, "MCL": 1, "MGHG": 4}
    parts = [table(PRICES, *(f"{span(m, 5)},N,RTM,{code},{v}" for m in (5, 0))) for code, v in values.items()]
    notes = Notes()
    first, last = read(zipped(*parts, table(PRICES, *(f"{span(m, 5)},N,RTM,LMP,33" for m in (10, 0)))), notes=notes)
    assert (first.run, first.start, first.at) == ("RTD", T, minute(5))
    assert (first.lmp, first.energy, first.congestion, first.loss, first.ghg) == (33, 30, -2, 1, 4)
    assert (last.start, last.energy) == (minute(10), None)
    assert notes.left_out == ["Prices that have components but no LMP: 1."]


@pytest.mark.parametrize(
    ("spelt", "length_min", "column", "run", "at_min"),
    [("RTPD", 15, "PRC", "FMM", 15), ("HASP", 15, "MW", "HASP", 15), ("DAM", 60, "VALUE", "DAM", -24 * 60)],
)
def test_each_market(spelt, length_min, column, run, at_min):
    (price,) = read(table(PRICES.replace(",MW", f",{column}"), f"{span(0, length_min)},N,{spelt},LMP,7.5"))
    assert (price.run, price.lmp, price.at) == (run, 7.5, minute(at_min))  # T is 13:00 Pacific


def test_xml_and_a_resaved_table_give_the_same_as_csv():
    start, end = span(0, 5).split(",")
    as_xml = xml(
        "<REPORT_HEADER><REPORT>PRC_INTVL_LMP</REPORT><MKT_TYPE>RTM</MKT_TYPE></REPORT_HEADER><REPORT_DATA>"
        f"<DATA_ITEM>LMP_PRC</DATA_ITEM><RESOURCE_NAME>N</RESOURCE_NAME><INTERVAL_START_GMT>{start}"
        f"</INTERVAL_START_GMT><INTERVAL_END_GMT>{end}</INTERVAL_END_GMT><VALUE>7.5</VALUE></REPORT_DATA>"
    )
    resaved = f"My prices\n{PRICES.lower().replace(',', ';')}\n\n10.07.2024 20:00;10.07.2024 20:05;N;rtm;lmp;7,5\n"
    assert read(zipped(as_xml)) == read(resaved.encode("utf-16")) == read(table(PRICES, f"{span(0, 5)},N,RTM,LMP,7.5"))


def test_a_later_file_revises_but_one_file_may_not_disagree_with_itself():
    rows = [f"{span(0, 5)},N,RTM,LMP,{lmp}" for lmp in (1, 2)]
    assert [price.lmp for price in read(zipped(*(table(PRICES, row) for row in rows)))] == [2]
    with pytest.raises(InputError, match=r"line 3, field 'MW'.*line 2"):
        read(table(PRICES, *rows))


def test_an_hourly_mean_is_not_taken_for_a_five_minute_price():
    with pytest.raises(InputError, match="5-minute"):
        read(table(PRICES, f"{span(0, 60)},N,RTM,LMP,1"))


def test_a_total_is_never_added_to_its_parts():
    data = table(LOADS, load("PGE-TAC", 10), load("CA ISO-TAC", 30), load("SCE-TAC", 20), load("PGE-TAC", 11, 60))
    assert [(each.area, each.mw) for each in read(data)] == [("main", (30,))]
    parts = {("area", "PGE-TAC"): "A", ("area", "SCE-TAC"): "A"}
    assert [(each.area, each.mw) for each in read(data, names=parts)] == [("A", (30,))]  # SCE lacks the second hour
    with pytest.raises(InputError, match="count twice"):
        read(data, names=parts | {("area", "CISO"): "B"})


def test_a_gap_splits_a_forecast():
    forecasts = read(table(LOADS, *(load("CA ISO-TAC", m, m) for m in (180, 0, 60))))
    assert [(each.start, each.mw) for each in forecasts] == [(T, (0, 60)), (minute(180), (180,))]
    assert {each.at for each in forecasts} == {minute(-27 * 60)}  # 10:00 Pacific on the 9th


def test_the_day_that_clocks_go_back_has_25_hours():
    midnight_min = (datetime.fromisoformat("2024-11-03T00:00-07:00") - T) / timedelta(minutes=1)
    (day,) = read(table(LOADS, *(load("CA ISO-TAC", 1, midnight_min + 60 * hour) for hour in range(25))))
    assert (len(day.mw), day.at) == (25, datetime.fromisoformat("2024-11-02T10:00-07:00"))


@pytest.mark.parametrize(("run", "length_min", "at_min"), [("RTD", 5, -7.5), ("RTPD", 15, -37.5), ("ACTUAL", 60, 60)])
def test_no_value_is_known_before_its_run(run, length_min, at_min, tmp_path):
    (path := tmp_path / "load.csv").write_bytes(table(LOADS, load("CA ISO-TAC", 1, 0, run, length_min)))
    assert read(path.read_bytes())[0].at == minute(at_min)
    assert import_events([path], Options(Publication(forecast_lead_min=120)), NameMap(), Notes())[0].at == minute(-120)


def test_an_advisory_forecast_is_keyed_by_its_end():
    (forecast,) = read(table("INTERVAL_END_GMT,MKT_TYPE,BAA_GRP_ID,VALUE", "2024-07-10T20:15:00-00:00,RTPD,CISO,9"))
    assert (forecast.start, forecast.step_min, forecast.mw, forecast.at) == (T, 15, (9,), minute(-52.5))


def test_hubs_become_resources_unless_mapped():
    rows = ("NP15,Solar,-4", "SP15,Solar,10", "PACE,Wind,5")
    data = table(RENEWABLES, *(f"{span(0, 60)},DAM,{row}" for row in rows))
    assert [each.id for each in read(data, "resource")] == ["NP15 Solar", "SP15 Solar"]
    assert [each.mw for each in read(data, "forecast") if each.start == T] == [(0,), (10,)]
    assert [(each.resource, each.mw) for each in read(data, names={("resource", "SP15 Solar"): "PV"})] == [
        ("PV", (10,))
    ]


def test_ramp_requirements():
    rows = [f"{span(0, 15)},RTPD,{row}" for row in ("CISO,UP,700", "CISO,DOWN,-500", "EIM_AREA,UP,900")]
    found = read(table(f"{SPAN},MARKET_RUN_ID,BAA_GRP_ID,RAMP_TYPE,UNCERTAINITY", *rows))
    assert [(each.direction, each.mw) for each in found] == [("up", 700), ("down", 500)]
    assert {(each.run, each.area, each.start, each.end) for each in found} == {("FMM", "main", T, minute(15))}


@pytest.mark.parametrize(
    ("points", "steps"),
    [
        ([(20, 10), (50, 30), (80, 99)], ((50, 10), (80, 30))),
        ([(-10, 5), (0, 40), (10, 40)], ((0, 5), (10, 40))),
        ([(-30, 5), (-10, 8)], ((-10, 5), (0, 8))),
        ([(15, 7)], ((15, 7),)),
        # 100 MW at 50, then a second configuration's 60 MW at 40 and 10 MW at 900.
        ([(40, 50), (100, 900), (100, 40), (160, 900), (170, 900)], ((60, 40), (160, 50), (170, 900))),
    ],
)
def test_curves(points, steps):
    assert supply_curve(points).steps == supply_curve(points[::-1]).steps == steps


@pytest.mark.parametrize(("mw", "lowest_mw", "highest_mw"), [(4, 4, 10), (12, 12, 12), (-4, -10, -4), (-12, -12, -12)])
def test_a_self_schedule_is_the_least_generated_or_drawn(mw, lowest_mw, highest_mw):
    found = with_self_schedule(supply_curve([(-10, 5), (0, 40), (10, 40)]), mw, -150)
    assert (found.lowest_mw, found.highest_mw) == (lowest_mw, highest_mw)


def test_what_is_done_to_bids_is_counted():
    notes = Notes()
    rows = [
        *curve(1, (-10, 5), (0, 1500), (20, 1500), hours=2),
        *curve(1, (5, 1), product="SR"),
        *curve(2, (0, 50), (10, 20), kind="INTERTIE"),
    ]
    _, store, first, second = read(table(BIDS, *rows), notes=notes)
    assert (store.kind, store.pmin_mw, store.pmax_mw, store.energy_mwh) == ("storage", -10, 20, 80)
    assert first.energy == second.energy == ((0, 5), (20, 1000))
    assert (first.at, second.start, second.end) == (minute(-75), minute(60), minute(120))
    assert "Curves with prices cut to -150 to 1000 $/MWh (--bid-cap): 2." in notes.assumed
    assert len(notes.left_out) == 2


@pytest.mark.parametrize("spelt", ['"123,456"', "123.456", "123 456", "123456.0"])
def test_an_id_that_a_spreadsheet_formatted(spelt):
    assert [bid.resource for bid in read(table(BIDS, *curve(spelt, (5, 1))), "bid")] == ["123456"]


def test_a_later_files_bid_replaces_an_earlier_one():
    files = [table(BIDS, *curve(1, (0, price), (10, price))) for price in (5, 9)]
    assert [bid.energy for bid in read(zipped(*files), "bid")] == [((10, 9),)]


@pytest.mark.parametrize(
    ("data", "error"),
    [
        (zipped(error_reply(1000)), errors.NoDataError),
        (error_reply(1002), errors.BadParametersError),
        (error_reply(1015), errors.StillBuildingError),
        (error_reply(4242), errors.ReplyError),
        (b"<html><p>CAISO Acceptable Use Policy Violation.</p></html>", errors.RateLimitedError),
        (b"<!DOCTYPE html><html>Bad gateway</html>", errors.UnknownReportError),
        (table(f"{SPAN},ANC_TYPE,MW", f"{span(0, 60)},SR,1"), errors.UnknownReportError),
    ],
)
def test_error_replies(data, error):
    with pytest.raises(errors.OasisError) as raised:
        read(data)
    assert type(raised.value) is error


def test_entities_and_cut_files_are_refused():
    with pytest.raises(InputError, match="entities are not resolved"):
        read(b'<!DOCTYPE a [<!ENTITY e "1000">]><OASISReport><ERR_CODE>&e;</ERR_CODE></OASISReport>')
    with pytest.raises(InputError, match="cut short"):
        read(xml("")[:-5])


@pytest.mark.parametrize(("wind_run", "lmp"), [("DAM", 20), ("ACTUAL", 35)])
def test_separately_imported_files_make_a_market(tmp_path, wind_run, lmp):
    # 150 MW less 30 self-scheduled and 40 of wind is 80, on the $20 step. Wind not yet published leaves 120, at $35.
    files = {
        "wind": table(RENEWABLES, f"{span(0, 60)},{wind_run},NP15,Wind,40"),
        "load": table(LOADS, load("CA ISO-TAC", 150)),
        "bids": table(BIDS, *curve(1, (0, 20), (100, 35), (200, 35)), f"RTM,GENERATOR,2,EN,{span(0, 60)},30,,,,"),
    }

    def run(*arguments):
        command = [Path(sys.executable).with_name("flexreplay"), *arguments]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr

    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
        run("import", "oasis", name, "-o", f"{name}.jsonl")
    run("replay", *(f"{name}.jsonl" for name in files), "-o", "out", "--format", "csv")
    with (tmp_path / "out" / "prices.csv").open() as file:
        assert {float(row["lmp"]) for row in csv.DictReader(file)} == {lmp}
