"""CAISO's public files, and the inputs of a day that come of them."""

import gzip
import random
from dataclasses import asdict
from datetime import date, timedelta

import numpy as np
import pytest

from streams.errors import InputError
from streams.sources.caiso.day import day_inputs
from streams.sources.caiso.files import read_files
from streams.sources.caiso.gas import parse_fuel_prices
from streams.sources.notes import Notes
from tests.streams.sources import caiso_layouts as layouts
from tests.streams.sources.caiso_layouts import OUTAGE_HEADER, PACIFIC, eia_mix, eia_prices, mix_rows, served, zipped

DAY, SPRING, AUTUMN = date(2022, 6, 7), date(2022, 3, 13), date(2022, 11, 6)
RISING_MW = list(range(20_000, 20_288))


@pytest.fixture
def notes():
    return Notes()


@pytest.fixture
def read(tmp_path, notes):
    """Files get names that say nothing, unless a name is given."""

    def read(*contents, named=None, **options):
        files = {f"file{number}": content for number, content in enumerate(contents)} | (named or {})
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True, parents=True)
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_files([tmp_path / name for name in files], notes, **options)

    return read


@pytest.fixture
def inputs(read, notes):
    return lambda *contents, day=DAY, gas=4, anchor=False: day_inputs(read(*contents), day, gas, anchor, notes)


def test_a_day_comes_from_packed_files_in_any_order(inputs, notes):
    day = inputs(
        zipped(eia_prices(DAY, 60, "Hourly Day-Ahead"), "date,gas_price\n2022-06-07,5.5\n"),
        gzip.compress(eia_mix(mix_rows(DAY)[::-1]).encode()),
        "date,battery_mw,battery_mwh\n2022-06-01,3000,12000\n2022-07-01,4000,16000\n",
        gas=None,
        anchor=True,
    )
    assert day.starts_s.tolist() == [start.timestamp() for start in layouts.starts(DAY)]
    assert day.demand_mw.tolist() == RISING_MW
    assert (set(day.wind_mw), set(day.solar_mw), set(day.must_take_mw)) == ({3000}, {0}, {3150})
    assert (day.hydro_mwh, day.gas_price, day.battery_mw, day.battery_mwh) == (24_000, 5.5, 3000, 12_000)
    assert day.day_ahead_lmp[:, 3].tolist() == [43, 33, 23]
    assert notes.assumed == notes.left_out == []


def test_what_answers_to_price_cannot_reach_the_inputs(inputs):
    def of(seed):
        draw, rows = random.Random(seed), mix_rows(DAY)
        hydro_mw = draw.sample([0.1 * n * n for n in range(288)], 288)
        for row, mw in zip(rows, hydro_mw, strict=True):
            row["Large Hydro"] = mw
            row |= {
                fuel: draw.choice(["", 0, draw.uniform(-9e3, 9e4)]) for fuel in ("Natural Gas", "Batteries", "Imports")
            }
        real_time = [eia_prices(DAY, minutes, more=draw.uniform(0, 999)) for minutes in (5, 15)]
        return asdict(inputs(eia_mix(rows), eia_prices(DAY, 60), *real_time, anchor=True))

    np.testing.assert_equal(of(1), of(2))


def test_day_ahead_prices_are_inputs_only_when_anchored(inputs):
    assert inputs(eia_mix(mix_rows(DAY)), eia_prices(DAY, 60)).day_ahead_lmp is None
    with pytest.raises(InputError, match="--anchor needs the day-ahead prices of 2022-06-07"):
        inputs(eia_mix(mix_rows(DAY)), eia_prices(DAY, 15), anchor=True)


@pytest.mark.parametrize(("day", "hours"), [(DAY, 24), (SPRING, 23), (AUTUMN, 25)])
@pytest.mark.parametrize("layout", ["eia", "served", "served with 24 hours"])
def test_both_layouts_give_days_of_23_to_25_hours(read, notes, day, hours, layout):
    every_mark = [f"{minute // 60 % 24:02}:{minute % 60:02}" for minute in range(0, 1441, 5)]
    content = {"eia": eia_mix(mix_rows(day)), "served": served(day)}.get(layout) or served(day, times=every_mark)
    mix = day_inputs(read(named={f"{day:%Y%m%d}/fuelsource.csv": content}), day, 4, False, notes)
    assert (len(mix.demand_mw), mix.demand_mw[0], mix.hydro_mwh) == (12 * hours, 20_000, 1000 * hours)


def test_a_served_file_needs_its_day_from_its_path_or_the_caller(read):
    assert read(served(DAY), day=DAY).fuel_mix.days() == [DAY]
    assert read(named={"2022/06/07/fuelsource.csv": served(DAY)}, day=SPRING).fuel_mix.days() == [DAY]
    with pytest.raises(InputError, match="does not write the day"):
        read(served(DAY)).fuel_mix.days()
    with pytest.raises(InputError, match="hold no dates"):
        read(served(DAY), served(DAY), day=DAY).fuel_mix.days()


@pytest.mark.parametrize(
    ("steps", "fault"),
    [
        (range(120, 144), dict.fromkeys(["Total", *layouts.LEVELS_MW], "")),
        (range(120, 144), dict.fromkeys(["Total", *layouts.LEVELS_MW], 0)),
        (range(120, 132), {"Total": 17_120, "Wind": 0}),
        (range(120, 122), {"Total": 90_000}),
        (range(120, 121), {"Nuclear": 20_000}),
        (range(120, 132), {"Total": 20_119}),
    ],
    ids=["blank", "zeros", "one fuel's zeros", "spike", "one fuel's spike", "frozen"],
)
def test_faults_are_bridged_and_stated(inputs, notes, steps, fault):
    rows = [row | fault if number in steps else row for number, row in enumerate(mix_rows(DAY))]
    day = inputs(eia_mix(rows))
    assert day.demand_mw.tolist() == pytest.approx(RISING_MW)
    assert (set(day.wind_mw), set(day.must_take_mw), day.hydro_mwh) == ({3000}, {3150}, 24_000)
    assert " at 10:00 to " in notes.assumed[0]


def test_a_plant_that_trips_is_no_fault(inputs, notes):
    rows = [row | {"Nuclear": 0} if number >= 100 else row for number, row in enumerate(mix_rows(DAY))]
    assert (inputs(eia_mix(rows)).must_take_mw[99:101].tolist(), notes.assumed) == ([3150, 1150], [])


def test_a_missing_last_hour_leads_to_the_next_day_or_else_to_the_days_own_start(inputs):
    rows, tomorrow = mix_rows(DAY)[:276], [row | {"Total": 20_288} for row in mix_rows(DAY + timedelta(days=1))]
    assert inputs(eia_mix(rows), eia_mix(tomorrow)).demand_mw.tolist() == pytest.approx(RISING_MW)
    assert inputs(eia_mix(rows)).demand_mw[-1] == pytest.approx(20_000 + 275 / 13)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (eia_mix(mix_rows(SPRING)), "No file gives the fuel mix of 2022-06-07. The fuel mix covers 2022-03-13"),
        (eia_mix(mix_rows(DAY)[:120] + mix_rows(DAY)[145:]), "no sound readings of total generation at 10:00 to 12:05"),
        (eia_mix([row | {"Wind": ""} for row in mix_rows(DAY)]), "no sound readings of wind"),
        (eia_mix([row | {"Large Hydro": ""} for row in mix_rows(DAY)]), "0 of the 288 readings of large hydro"),
        (eia_mix(mix_rows(DAY)).replace("20001", "lots"), r"line 5, column 'Total Generation \(MW\)'.*not a number"),
        (eia_mix(mix_rows(DAY))[:-20], "line 291: has 10 fields"),
        (gzip.compress(eia_mix(mix_rows(DAY)).encode())[:-20], "damaged or cut short"),
        (eia_mix(mix_rows(DAY)).replace(",20001,", ","), "line 5: has 14 fields"),
        ("a,b\n1,2\n", "not recognised"),
    ],
    ids=range(9),
)
def test_what_cannot_be_mended_is_explained(inputs, content, message):
    with pytest.raises(InputError, match=message):
        inputs(content)


def test_a_spreadsheets_copy_gives_the_same_day(inputs):
    assert inputs(eia_mix(mix_rows(DAY)).replace(",", ";").encode("utf-16")).demand_mw.tolist() == RISING_MW


def test_a_missing_gas_price_is_the_latest_of_the_week_before(inputs, notes, tmp_path):
    mix = eia_mix(mix_rows(DAY))
    (tmp_path / "gas.csv").write_text("date,gas_price\n2022-06-03,6\n2022-06-06,0\n2022-06-07,\n2022-06-08,9\n")
    assert inputs(mix, gas=tmp_path / "gas.csv").gas_price == 6
    assert notes.assumed == ["2022-06-07 has no gas price, so it takes that of 2022-06-03: $6/MMBtu."]
    assert inputs(mix, gas="4.25").gas_price == 4.25
    with pytest.raises(InputError, match="no gas price for 2022-06-07 or the 7 days before"):
        inputs(mix, "date,gas_price\n2022-05-30,6\n", gas=None)
    for bad in ("0", "nan", "gas.cvs"):
        with pytest.raises(InputError, match="--gas"):
            inputs(mix, gas=bad)


def test_the_fuel_region_is_chosen(read):
    reply = zipped(layouts.oasis_gas(DAY, {"FRPGE2": 7, "FRSCE3": 5}))
    assert (read(reply).gas_prices, read(reply, fuel_region="frpge2").gas_prices) == ({DAY: 5}, {DAY: 7})
    with pytest.raises(InputError, match="--fuel-region: FRPGE2, FRSCE1"):
        parse_fuel_prices(layouts.oasis_gas(DAY, {"FRPGE2": 7, "FRSCE1": 5}).encode())


def test_prices_are_kept_by_run_and_component(read, notes):
    records = read(eia_prices(DAY, 5), zipped(layouts.oasis_prices(DAY, "RTPD", 15)), layouts.oasis_error(1000))
    assert records.hub_prices("RTD", DAY)[:, -1].tolist() == [327, 317, 307]
    assert records.hub_prices("FMM", DAY)[:, -1].tolist() == [135, 125, 115]
    assert (records.hub_prices("RTD", DAY, "loss")[0, 0], records.hub_prices("FMM", DAY, "congestion")[2, 0]) == (-1, 2)
    assert np.isnan(records.hub_prices("DAM", DAY)).all()
    assert "OASIS error 1000" in notes.left_out[0]


@pytest.mark.parametrize("separator", ",;")
def test_outage_rows_that_repeat_and_overlap_count_once(inputs, separator):
    rows = [
        "1,A,FORCED,2022-06-01 00:00:00,2022-06-09 00:00:00,50,100",
        "1,A,FORCED,2022-06-01 00:00:00,2022-06-09 00:00:00,50,100",
        "1,A,FORCED,2022-06-07 06:00:00,2022-06-07 08:00:00,80,100",
        "2,B,PLANNED,2022-06-01 00:00:00,2022-06-09 00:00:00,10,20",
        "2,B,PLANNED,2022-06-01 00:00:00,2022-06-02 00:00:00,10,20",
        "3,C,FORCED,2022-06-07 20:00:00,,5,5",
    ]
    day = inputs(eia_mix(mix_rows(DAY)), "\n".join([OUTAGE_HEADER, *rows]).replace(",", separator))
    assert [
        (out.resource, out.start.astimezone(PACIFIC).hour, (out.end - out.start) / timedelta(hours=1), out.lost_mw)
        for out in day.outages
    ] == [("A", 0, 6, 50), ("A", 6, 2, 80), ("A", 8, 16, 50), ("C", 20, 4, 5)]


def test_a_later_days_report_does_not_pass_for_this_days(inputs, notes):
    rows = [f"{number},A,FORCED,2022-06-20 00:00:00,2022-06-21 00:00:00,1,900" for number in range(200)]
    report = "\n".join([OUTAGE_HEADER, *rows, "999,B,PLANNED,2022-06-01 00:00:00,2022-06-30 00:00:00,10,20"])
    assert inputs(eia_mix(mix_rows(DAY)), report).outages is None
    assert "do not cover 2022-06-07" in notes.assumed[0]


def test_resources_lie_on_their_side_of_path_26(read):
    records = read("Resource ID,Matched Zone,Path Designation\nA,ZP26,North\nB,Not found,North\nC,,South\nD,,\n")
    assert {name: one.zone for name, one in records.resources.items()} == {"A": "ZP26", "B": "NP15", "C": "SP15"}
