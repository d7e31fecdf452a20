"""`import outages` on small files in the layout of the curtailed-generator report."""

from datetime import UTC, datetime

import pytest
from openpyxl import Workbook

from schemas.events import Resource
from streams.errors import InputError
from streams.logs.event_log import write_log
from streams.sources.curtailments import import_events
from streams.sources.mapping import NameMap
from streams.sources.notes import Notes

HEADER = (
    "OUTAGE MRID,RESOURCE ID,OUTAGE TYPE,CURTAILMENT START DATE TIME,CURTAILMENT END DATE TIME,"
    "CURTAILMENT MW,RESOURCE PMAX MW"
)


def row(outage, start, end, lost_mw, resource="A", kind="FORCED"):
    return f"{outage},{resource},{kind},2024-{start},{end and f'2024-{end}'},{lost_mw},100"


def report(folder, *rows, name="report.csv"):
    (folder / name).write_text("\n".join([HEADER, *rows]))
    return folder / name


def imported(*paths, names=None, fleet=(), notes=None):
    return list(import_events(paths, names or NameMap(), fleet, notes or Notes()))


def left_mw(events, when, known=None):
    """At a time of Pacific summer time. None where no outage holds."""
    moment, at = (datetime.fromisoformat(f"2024-{text}-07:00") for text in (when, known or when))
    holding = [one for one in events if one.at <= at and one.start <= moment and (not one.end or moment < one.end)]
    return min((one.available_mw for one in holding), default=None)


def test_concurrent_outages_add_up_once_each_is_known(tmp_path):
    rows = row(1, "07-10 01:00", "07-10 09:00", 30), row(2, "07-10 03:00", "07-10 05:00", 20)
    events = imported(report(tmp_path, *rows, row(3, "07-10 04:00", "07-10 05:00", 90)))
    hours = [left_mw(events, f"07-10 {hour:02}:00") for hour in (0, 1, 3, 4, 5, 9)]
    assert hours == [None, 70, 50, 0, 70, None]
    assert left_mw(events, "07-10 04:00", known="07-10 02:59") == 70
    assert len({event.id for event in events}) == len(events)


def test_segments_and_repeats_of_one_outage_count_once(tmp_path):
    first = report(tmp_path, row(1, "07-10 01:00", "", 30), name="z.csv")
    rows = row(1, "07-10 01:00", "07-11 02:00", 30), row(1, "07-11 02:00", "07-11 04:00", 10)
    events = imported(report(tmp_path, *rows, *rows), first)
    assert [left_mw(events, f"07-11 {hour:02}:00", known="07-10 01:00") for hour in (1, 2, 4)] == [70, 90, None]


def test_a_blank_end_lasts_until_a_report_omits_the_outage(tmp_path):
    first = report(tmp_path, row(1, "07-10 01:00", "", 30), name="first.csv")
    assert imported(first)[0].end is None
    second = report(tmp_path, row(2, "07-11 05:00", "", 5, resource="B"))
    assert imported(first, second)[0].end == datetime(2024, 7, 11, 7, tzinfo=UTC)


def test_a_planned_outage_is_known_a_day_ahead(tmp_path):
    [event] = imported(report(tmp_path, row(1, "07-10 01:00", "", 30, kind="Planned")))
    assert event.at == datetime(2024, 7, 9, 8, tzinfo=UTC)


def test_an_outage_across_the_repeated_hour(tmp_path):
    [event] = imported(report(tmp_path, row(1, "11-03 01:40", "11-03 01:10", 30)))
    assert (f"{event.start:%H:%M}", f"{event.end:%H:%M}") == ("08:40", "09:10")


def test_a_workbook_with_title_rows_equals_the_csv(tmp_path):
    book = Workbook()
    sheet = book.create_sheet("PREV_DAY_OUTAGES")
    start = datetime.fromisoformat("2024-07-10 01:00")
    for cells in (["Curtailed units"], [], HEADER.split(","), [1, "A", "FORCED", start, None, 30.5, 100]):
        sheet.append([None, *cells])
    book.save(tmp_path / "report.xlsx")
    assert imported(tmp_path / "report.xlsx") == imported(report(tmp_path, row(1, "07-10 01:00", "", 30.5)))


def test_units_mapped_to_one_plant_come_off_its_capacity_and_the_rest_are_listed(tmp_path):
    fleet = tmp_path / "fleet.jsonl"
    write_log(fleet, [Resource(at=datetime(2000, 1, 1, tzinfo=UTC), id="Plant", bus="main", pmax_mw=300)])
    path = report(tmp_path, *(row(name, "07-10 01:00", "", 40, resource=name) for name in "ABC"))
    names, notes = NameMap(tmp_path, {("resource", "A"): "Plant", ("resource", "B"): "Plant"}), Notes()
    [event] = imported(path, names=names, fleet=[fleet], notes=notes)
    assert (event.resource, event.available_mw) == ("Plant", 220)
    assert notes.left_out[0].endswith("not in the fleet: C.")


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (row(1, "07-10 05:00", "07-10 04:00", 5), "line 2, column 'CURTAILMENT END DATE TIME'.*before the start"),
        (row(1, "07-10 05:00", "", -5), "line 2, column 'CURTAILMENT MW'.*below 0"),
    ],
)
def test_bad_rows_are_explained(tmp_path, bad, message):
    with pytest.raises(InputError, match=message):
        imported(report(tmp_path, bad))
