"""The table reader on workbooks, Parquet and archives; local times; the mapping file."""

import gzip
import tracemalloc
import zipfile
from datetime import UTC, datetime, timedelta
from io import BytesIO
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from streams.errors import InputError
from streams.sources.mapping import NameMap
from streams.sources.notes import Notes
from streams.sources.reading import archive, local_time, sheets
from streams.sources.reading.table import Table

SHEET_XML = "xl/worksheets/sheet1.xml"
NOON = datetime.fromisoformat("2024-07-10 12:00")


def zipped(files):
    data = BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as target:
        for name, content in files.items():
            target.writestr(name, content)
    return data.getvalue()


def workbook(**rows_by_sheet):
    book, data = openpyxl.Workbook(), BytesIO()
    book.remove(book.active)
    for name, rows in rows_by_sheet.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


def with_sheet_xml(data, old, new):
    with zipfile.ZipFile(BytesIO(data)) as source:
        files = {name: source.read(name) for name in source.namelist()}
    assert old in files[SHEET_XML]
    return zipped(files | {SHEET_XML: files[SHEET_XML].replace(old, new)})


def parquet(**columns):
    data = BytesIO()
    pq.write_table(pa.table(columns), data)
    return data.getvalue()


def read(data, **options):
    return Table(Path("units"), ["Name"], Notes(), data=data, **options)


CSV = b"Name,MW,Time\n101,0.1,2024-07-10 12:00\n"


@pytest.mark.parametrize(
    "data",
    [
        gzip.compress(CSV),
        zipped({"a/units.csv": CSV, "__MACOSX/a/._units.csv": b"\0"}),
        b"sep=;\r\nName;MW;Time\r\n101;0,1;2024-07-10 12:00\r\n",
        b"sep=^\nName^MW^Time\n101^0.1^2024-07-10 12:00\n",
        workbook(Notes=[["Read me"]], Units=[["Title"], [], [None, "Name", "MW", "Time"], [None, 101, 0.1, NOON]]),
        workbook(Units=[["Name", "MW", "Time", "Note"], [101.0, 0.1, NOON - timedelta(milliseconds=4)]]),
        parquet(Name=[101], MW=pa.array([0.1], pa.float32()), Time=pa.array([NOON], pa.timestamp("ns"))),
    ],
    ids=["gzip", "zip", "sep", "odd sep", "workbook", "drifted date", "parquet"],
)
def test_every_format_gives_the_same_values(data):
    table = read(data)
    assert [(row.name("Name"), row.number("MW")) for row in table] == [("101", 0.1)]
    assert table.times("Time") == [NOON]


def test_a_formula_is_its_saved_value_and_one_without_is_refused():
    data = workbook(Units=[["Name", "MW"], ["A", "=2*21"]])
    with pytest.raises(InputError, match="sheet 'Units', line 2, column 'MW': is a formula"):
        read(data)
    assert [row.number("MW") for row in read(with_sheet_xml(data, b"</f><v />", b"</f><v>42</v>"))] == [42]
    assert [row.has("MW") for row in read(with_sheet_xml(data, b'r="B2"', b'r="B2" t="str"'))] == [False]


def test_a_sheet_is_chosen_by_name_and_never_by_chance():
    data = workbook(One=[["Name"], ["A"]], Two=[["Name"], ["B"]])
    assert [row.text("Name") for row in read(data, sheet="TWO")] == ["B"]
    with pytest.raises(InputError, match="'One', 'Two' could each be the table"):
        read(data)


def test_text_in_a_workbook_takes_no_decimal_mark_from_its_numbers():
    with pytest.raises(InputError, match="'1,234' is ambiguous"):
        read(workbook(Units=[["Name", "MW"], ["A", 2.5], ["B", "1,234"]])).numbers(["MW"])


def test_a_workbook_resolves_no_entity():
    data = with_sheet_xml(workbook(Units=[["Name"]]), b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet')
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        read(data)


@pytest.mark.parametrize(("limit", "value"), [("MOST_EXPANDED_BYTES", 1000), ("MOST_CELLS", 20)])
def test_what_a_workbook_or_parquet_expands_to_is_capped(monkeypatch, limit, value):
    monkeypatch.setattr(sheets, limit, value)
    for data in (workbook(Units=[["Name"], *[["A" * 50]] * 30]), parquet(Name=["A" * 50] * 30)):
        with pytest.raises(InputError, match="expands to more than"):
            read(data)


def test_a_long_text_that_parquet_stores_once_is_not_unpacked_for_every_row(monkeypatch):
    monkeypatch.setattr(sheets, "MOST_EXPANDED_BYTES", 2**20)
    data = parquet(Name=["A" * 100_000] * 500)  # 50 MB
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="expands to more than"):
            read(data)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_a_nested_parquet_column_is_named_and_not_read():
    data = parquet(Name=["A", "B"], Tags=[["x"], ["y", "z"]], Pmax=[1, 2])
    assert sheets.parquet_sheet("units", data).text == "Name,Tags,Pmax\nA,(nested values),1\nB,(nested values),2\n"


def test_nested_archives_share_one_cap():
    data = zipped({"a.zip": zipped({"one": b"1" * 4000}), "two.gz": gzip.compress(b"2" * 4000)})
    assert dict(archive.members(data, "all")) == {"all/a.zip/one": b"1" * 4000, "all/two.gz": b"2" * 4000}
    with pytest.raises(InputError, match="all: expands to more than"):
        list(archive.members(data, "all", most_bytes=7000))


@pytest.mark.parametrize("data", [gzip.compress(CSV), zipped({"a": CSV}), parquet(Name=["A"])], ids=["gz", "zip", "pq"])
def test_a_file_that_is_cut_short_is_refused(data):
    with pytest.raises(InputError, match=r"cut short|cannot be read"):
        read(data[:-9])


def test_clock_change_days():
    def local(text):
        return datetime.fromisoformat(text)

    clock = local_time.SeriesClock(local_time.zone_named("america/los_angeles"))
    times = [clock.to_utc(local(f"2024-11-03 {hour:02}:00")) for hour in (0, 1, 1, 2)]
    assert times == [datetime(2024, 11, 3, hour, tzinfo=UTC) for hour in (7, 8, 9, 10)]
    with pytest.raises(ValueError, match="01:30-07:00 or 2024-11-03 01:30-08:00"):
        local_time.to_utc(local("2024-11-03 01:30"), local_time.PACIFIC)
    with pytest.raises(ValueError, match="does not exist"):
        local_time.to_utc(local("2024-03-10 02:30"), local_time.PACIFIC)
    assert local_time.to_utc(NOON, local_time.zone_named("-03:30")) == datetime(2024, 7, 10, 15, 30, tzinfo=UTC)


def test_the_mapping_lists_what_it_lacks_and_refuses_a_contradiction(tmp_path):
    path, notes = tmp_path / "map.csv", Notes()
    path.write_text("Kind;Outside;Model\nhub;TH_NP15;north\n")
    names = NameMap.read(path, notes)
    assert (names.get("node", "th_np15"), names.get("area", "TH_NP15")) == ("north", None)
    names.report(notes)
    assert notes.left_out == [f"1 area not mapped in {path}: TH_NP15."]
    assert NameMap.read(None, notes).get("area", "X") == "X"
    path.write_text("kind,outside,model\nnode,A,1\nnode,a,2\n")
    with pytest.raises(InputError, match="line 3, column 'outside': 'a' is already mapped to '1'"):
        NameMap.read(path, notes)
