"""gridstatus's frames, as files and through the Python importers."""

import bz2
import gc
import lzma
from datetime import UTC, date, datetime, timedelta

import polars as pl
import pytest

import flexreplay
from flexreplay import InputError
from streams.sources.caiso.files import read_files
from streams.sources.caiso.series import day_starts_s
from streams.sources.gridstatus.columns import kind_of_header
from streams.sources.notes import Notes

AUTUMN = date(2024, 11, 3)
MIDNIGHT = datetime(2024, 11, 3, 7, tzinfo=UTC)
FLEET = pl.DataFrame({"id": ["gas"], "pmax_mw": [500]})


def frame(minutes, count, **columns):
    starts = pl.Series([MIDNIGHT + timedelta(minutes=minutes * step) for step in range(count)])
    starts = starts.dt.convert_time_zone("US/Pacific")
    times = {"Time": starts, "Interval Start": starts, "Interval End": starts + timedelta(minutes=minutes)}
    return pl.DataFrame(times | {name.replace("_", " "): value for name, value in columns.items()})


def lmps(market="DAY_AHEAD_HOURLY", minutes=60):
    parts = {"Energy": [27.0, 28, 29, 30], "Congestion": 1.0, "Loss": 0.5, "GHG": 1.5}
    return frame(minutes, 4, Market=market, Location="TH_NP15_GEN-APND", LMP=[30.0, 31, 32, 33], **parts)


def without_offsets(rows):
    return rows.with_columns(pl.col(pl.Datetime(time_zone="*")).dt.replace_time_zone(None))


def fuel_mix():
    others = dict.fromkeys(("Geothermal", "Biomass", "Biogas", "Small_Hydro", "Large_Hydro", "Batteries"), 0)
    return frame(5, 300, Solar=-50, Wind=3000, Nuclear=2000, Natural_Gas=8000, Imports=4000, **others)


def forecasts(imported):
    return [event for event in imported.events() if event.type == "forecast"]


def test_the_hosted_export_is_in_utc(tmp_path):
    (path := tmp_path / "export.csv").write_text(
        "interval_start_utc,interval_end_utc,market,location,location_type,lmp,energy,congestion,loss\n"
        "2024-07-10 00:00:00,2024-07-10 00:15:00,REAL_TIME_15_MIN,NODE_A,Node,31.5,30,1,0.5\n"
    )
    [price] = flexreplay.import_tables(path).events()
    assert (price.run, price.location, price.lmp, price.ghg) == ("FMM", "NODE_A", 31.5, None)
    assert (price.start, price.at) == (datetime(2024, 7, 10, tzinfo=UTC), datetime(2024, 7, 10, 0, 15, tzinfo=UTC))
    with pytest.raises(InputError, match="import tables"):
        flexreplay.import_oasis(path)
    with pytest.raises(InputError, match="import tables"):
        flexreplay.import_outlook(path)


@pytest.mark.parametrize(
    "saved",
    [
        lambda rows: rows,
        without_offsets,
        lambda rows: without_offsets(rows).reverse(),
        lambda rows: rows.drop("Interval Start", "Interval End", "Market"),
        lambda rows: rows.with_row_index("Unnamed: 0"),
    ],
)
def test_prices_keep_both_repeated_hours(saved):
    prices = flexreplay.import_tables(saved(lmps())).events()
    assert [(one.run, one.start, one.lmp, one.ghg) for one in prices] == [
        ("DAM", MIDNIGHT + timedelta(hours=hour), 30 + hour, 1.5) for hour in range(4)
    ]


@pytest.mark.parametrize(("suffix", "packing"), [("bz2", bz2), ("xz", lzma)])
def test_the_compressions_that_pandas_writes(tmp_path, suffix, packing):
    (path := tmp_path / f"lmp.csv.{suffix}").write_bytes(packing.compress(lmps().write_csv().encode()))
    assert [price.lmp for price in flexreplay.import_tables(tmp_path).events()] == [30, 31, 32, 33]
    assert read_files([path], Notes()).hub_prices("DAM", AUTUMN)[0, 3] == 33
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="cut short"):
        flexreplay.import_tables(path)


def test_pandas_frames_with_either_index():
    pytest.importorskip("pandas")
    rows = lmps().drop("Time").to_pandas()
    for given in (rows, rows.set_index("Interval Start")):
        assert [price.lmp for price in flexreplay.import_tables(given).events()] == [30, 31, 32, 33]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (without_offsets(lmps()).head(2), "frame 1, line 3, column 'Interval Start': .* ambiguous"),
        (lmps("REAL_TIME_5_MIN"), "resampled"),
        (lmps("REAL_TIME_SCED"), "column 'Market'"),
        (pl.concat([lmps(), lmps().with_columns(LMP=99.0)]), "line 6, column 'LMP': is 99"),
    ],
)
def test_unclear_prices_are_refused(rows, message):
    with pytest.raises(InputError, match=message):
        flexreplay.import_tables(rows)


def test_forecasts_are_known_when_published_and_hubs_count_once():
    published = MIDNIGHT - timedelta(hours=15)
    load = frame(60, 2, Publish_Time=published, TAC_Area_Name="CA ISO-TAC", Load_Forecast=[100, 110])
    part = load.with_columns(pl.lit("PGE-TAC").alias("TAC Area Name"), Remark=pl.lit("added"))
    wind = [frame(60, 2, Publish_Time=published, Location=hub, Wind_MW=mw) for hub, mw in (("CAISO", 9), ("NP15", 4))]
    found = forecasts(flexreplay.import_tables([load, part, *wind, frame(5, 1, Load=105)]))
    assert [(one.at, one.area or one.resource, one.mw) for one in found if one.start >= MIDNIGHT] == [
        (published, "Wind", (9, 9)),
        (published, "main", (100, 110)),
        (MIDNIGHT + timedelta(minutes=5), "main", (105,)),
    ]


def test_real_days_take_the_fuel_mix_and_hub_prices(tmp_path):
    fuel_mix().write_parquet(tmp_path / "a.parquet")
    without_offsets(lmps()).write_csv(tmp_path / "b.csv")
    records = read_files([tmp_path], Notes())
    assert records.fuel_mix.at("total", day_starts_s(AUTUMN)).tolist() == [16_950] * 300
    assert records.hub_prices("DAM", AUTUMN)[0, :4].tolist() == [30, 31, 32, 33]
    assert records.hub_prices("DAM", AUTUMN, "ghg")[0, 0] == 1.5


def test_outlook_takes_load_and_fuel_mix():
    found = forecasts(flexreplay.import_outlook([frame(5, 300, Load=20_000), fuel_mix()], day=AUTUMN, scale=0.5))
    assert {mw for one in found if one.area for mw in one.mw} == {10_000}
    assert {mw for one in found if one.resource == "Wind" for mw in one.mw} == {1500}


def test_an_import_replays_and_its_results_outlive_it(capsys, tmp_path):
    bids = pl.DataFrame({"resource": ["gas"], "mw": [500], "price": [30]})
    imported = flexreplay.import_tables([FLEET, bids, frame(5, 3, Load=100)])
    assert not capsys.readouterr().out
    assert any("foresees" in line for line in imported.notes.assumed)
    assert imported.save(tmp_path / "log.jsonl").read_bytes() == imported.path.read_bytes()
    results = flexreplay.replay(imported)
    del imported
    gc.collect()
    assert set(results.binding("prices")["lmp"]) == {30}
    assert flexreplay.audit(results).passed


@pytest.mark.parametrize(
    ("options", "message"), [({"scael": 2}, "scale"), ({"scale": -1}, "--scale"), ({"days": 2}, "needs --day")]
)
def test_keywords_are_checked_as_options_are(options, message):
    with pytest.raises(InputError, match=message):
        flexreplay.import_outlook(fuel_mix(), **options)


def test_a_load_frame_needs_no_time_column():
    assert kind_of_header(["Interval Start", "Interval End", "Load"]) == "load"
    assert kind_of_header(["Interval Start", "Interval End", "Load", "Wind"]) is None
