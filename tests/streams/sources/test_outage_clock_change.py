"""The outage reports list autumn's first 01:00 hour as a row from 01:00 to 01:00."""

from datetime import UTC, date, datetime

import pytest

import flexreplay
from streams.sources.caiso.files import read_files
from streams.sources.curtailments.reports import COLUMNS
from streams.sources.notes import Notes


@pytest.mark.parametrize("order", [1, -1])
def test_both_repeated_hours_stay_out(tmp_path, order):
    rows = [f"1,UNIT,2024-11-03 01:00:00,2024-11-03 0{end}:00:00,{mw},555,FORCED" for end, mw in ((2, 305), (1, 300))]
    (path := tmp_path / "report.csv").write_text("\n".join([",".join([*COLUMNS, "OUTAGE TYPE"]), *rows[::order]]))
    first, second, end = (datetime(2024, 11, 3, hour, tzinfo=UTC) for hour in (8, 9, 10))
    outages = flexreplay.import_outages(path).events()
    assert [(one.start, one.end, one.available_mw) for one in outages] == [(first, second, 255), (second, end, 250)]
    segments = read_files([path], Notes()).outages.on(date(2024, 11, 3), Notes())
    assert [(one.start, one.end, one.lost_mw) for one in segments] == [(first, second, 300), (second, end, 305)]
