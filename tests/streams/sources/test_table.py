"""The table reader: a file means the same however it was saved, or the message says why it cannot be read."""

from datetime import datetime

import pytest

from streams.errors import InputError
from streams.sources.notes import Notes
from streams.sources.reading.table import Table

CLEAN = "Name,Max MW\nCañada,1234.5\nB,-0.25\n"


@pytest.fixture
def read(tmp_path):
    def table(content, required=("Name",), notes=None):
        path = tmp_path / "units.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return Table(path, required, notes or Notes())

    return table


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , ").rstrip(),
        CLEAN.replace("\n", ",,\n"),
        "sep=;\nNAME;max_mw\nCañada;1.234,5\nB;-0,25\n",
        "Name;Max MW\nCañada;1\xa0234,5\nB;\N{MINUS SIGN},25\n",
        'Units, "as built\n\n,\nMax MW,name\n"1,234.5",Cañada\n,\n\n-2.5E-1,"B"\n\n',
    ],
)
def test_every_way_of_saving_gives_the_same_rows(read, content):
    table = read(content, ["Name", "Max MW"])
    assert [(row.text("Name"), row.number("Max MW")) for row in table] == [("Cañada", 1234.5), ("B", -0.25)]
    assert table.numbers(["Max MW"])[1].tolist() == [[1234.5], [-0.25]]


def test_a_guessed_code_page_is_reported(read):
    notes = Notes()
    read(CLEAN.encode("cp1252"), notes=notes)
    assert notes.assumed == ["units.csv is not UTF-8, and was read as Windows-1252."]


@pytest.mark.parametrize(
    ("content", "mw"),
    [
        ("Name,MW\nA,1.234\n", 1.234),
        ("Name;MW\nA;1.234\nB;0,5\n", 1234),
        ("Name;MW\nA;1.234\nB;0.5\n", 1.234),
        ("Name;MW\nA;1,234\nB;0,125\n", 1.234),
        ('Name,MW\nA,"1,234"\nB,0.5\n', 1234),
    ],
)
def test_other_numbers_settle_the_decimal_mark(read, content, mw):
    assert next(iter(read(content))).number("MW") == mw


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "units.csv: is empty"),
        (b"PK\x03\x04", "the ZIP is damaged"),
        (b"Name,MW\n\x81,1\n", "line 2: the text is in an unknown encoding"),
        ("Title\nNmae,MW\n", "line 2, column 'Name': is missing from the header; did you mean 'Nmae'"),
        ("Name,MW,mw\nA,1,2\n", "line 1, column 'MW': is in the header more than once"),
        ("Name;MW\n\nA;1,234\n", "line 3, column 'MW': '1,234' is ambiguous: it may be 1.234 or 1234"),
        ("Name,MW\nA,1,5\n", "line 2: has 3 fields, and the header has 2"),
        ("Name,MW\nA\n", "line 2: has 1 field"),
        ('Name,MW\n"A\nB",1\nC,1_0\n', "line 4, column 'MW': '1_0' is not a number"),
        ('Name,MW\n"A,1\nB,2\n', "line 2: a quoted field is broken"),
        ("Name,MW\nA,nan\n", "'nan' is not a number"),
        ("Name,MW\nA,1e999\n", "'1e999' is not a number"),
    ],
)
def test_what_cannot_be_read_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content).numbers(["MW"])


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        (["2020-07-05 13:00:00"], "2020-07-05T13:00"),
        (["2020/7/5 1:00 PM"], "2020-07-05T13:00"),
        (["2020-07-05T13:00-07:00"], "2020-07-05T20:00Z"),
        (["2020-07-05 13:00 UTC-7"], "2020-07-05T20:00Z"),
        (["2020-07-05 1 PM UTC -07:00"], "2020-07-05T20:00Z"),
        (["2020-07-05 13:00 GMT+0530"], "2020-07-05T07:30Z"),
        (["2020-07-05 13:00 UTC"], "2020-07-05T13:00Z"),
        (["20200705"], "2020-07-05T00:00"),
        (["5-Jul-20 13:00"], "2020-07-05T13:00"),
        (["05.07.2020 13:00"], "2020-07-05T13:00"),
        (["7/5/20 13:00", "7/15/20 13:00"], "2020-07-05T13:00"),
        (["05/07/2020 13:00", "15/07/2020 13:00"], "2020-07-05T13:00"),
        (["2020-07-05 13:00", "15/07/2020 13:00"], "2020-07-05T13:00"),
        (["2020-07-04 24:00"], "2020-07-05T00:00"),
        (["44017.5"], "2020-07-05T12:00"),
    ],
)
def test_date_spellings(read, cells, first):
    assert read("time\n" + "\n".join(cells), ["time"]).times("time")[0] == datetime.fromisoformat(first)


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("05/07/2020", "is ambiguous: .* day or month"),
        ("13:00", "is not a date"),
        ("July 2020", "is not a date"),
        ("2020-02-30", "is not a date"),
        ("2020-13-05", "is not a date"),
        ("2020-07-05 13:00 XYZ", "is not a date"),
        ("2020-07-05 13:00Z UTC-7", "is not a date"),
        ("2020-07-05 13:00 UTC-70", "is not a date"),
    ],
)
def test_a_date_is_never_guessed(read, cell, message):
    with pytest.raises(InputError, match=f"line 2, column 'time': .*{message}"):
        read(f"time\n{cell}\n", ["time"]).times("time")


def test_the_machines_own_zone_name_is_refused_too(read, monkeypatch):
    monkeypatch.setattr("time.tzname", ("PST", "PDT"))
    with pytest.raises(InputError, match="is not a date"):
        read("time\n2020-07-05 13:00 PDT\n", ["time"]).times("time")
