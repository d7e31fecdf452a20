"""Inputs on which fuzzing found a fault, each as one edit to a seed."""

from datetime import date, timedelta
from itertools import pairwise

import pytest

from schemas.base import FieldError
from schemas.codec import parse_event
from tests.fuzz.targets import TARGETS
from tests.fuzz.trial import encoded, refusal

DIGITS = "9" * 5000


def edited(target, file, old, new):
    seed = next(seed for seed in TARGETS[target].seeds if old in seed.get(file, ""))
    return encoded(seed | {file: seed[file].replace(old, new, 1)})


REFUSED = [
    ("pglib-uc", "case.json", '"lag": 8', f'"lag": {DIGITS}', "CHEAP.startup[1].lag: should be a finite number"),
    ("pglib-uc", "case.json", '"mw": 500', '"mw": 5e-324', "FLEX"),
    ("matpower", "case.m", "50 0 2 0", "50 0 999999999 0", "line 6"),
    ("outage-reports", "map.csv", "Gas", "x" * 201, "line 2, column 'model': is longer than 200 characters"),
    ("caiso-files", "outages.csv", "2024-07-11 05:00:00", "9999-12-31 23:59:59", "line 4, column 'CURTAILMENT END"),
    ("rts-gmlc", "timeseries_pointers.csv", "DAY_AHEAD.csv", "a\0b", "line 2, column 'Data File'"),
    ("rts-gmlc", "timeseries_pointers.csv", "DAY_AHEAD.csv", "x" * 300, "line 2, column 'Data File'"),
    ("studies", "study.toml", "2024-07-10 17:00", "9999-12-31 23:59:59", "settings.start: the year 9999"),
    ("rts-gmlc", "timeseries_pointers.csv", "DAY_AHEAD.csv", "/", "line 2, column 'Data File'"),
    ("rts-gmlc", "REAL_TIME.csv", ",200,", ",1e9,", "column 'N': reaches 1e+09 MW"),
    ("gridstatus", "frame.csv", "2024-07-10 17:15:00-07:00,900", "2198-12-31,900", "line 4, column 'Interval End'"),
    ("settings", "rules.toml", "= 3", "= 0x" + "f" * 5000, "thousands of digits"),
    ("studies", "study.toml", "bids.csv", "x" * 300, "case other: logs[0]"),
]


@pytest.mark.parametrize(("target", "file", "old", "new", "place"), REFUSED, ids=lambda text: ascii(text[:20]))
def test_the_refusal_names_the_place(target, file, old, new, place, tmp_path):
    message = refusal(target, edited(target, file, old, new), tmp_path)
    assert file in message
    assert place in message


def test_ties_whose_ratings_add_up_to_more_than_an_event_holds_are_read(tmp_path):
    assert refusal("rts-gmlc", edited("rts-gmlc", "branch.csv", "0.2,70", "0.2,1e9"), tmp_path) is None


def test_a_frame_that_is_longer_than_one_forecast_may_be_is_read(tmp_path):
    days = [f"{date(2010, 1, 1) + timedelta(days=100 * number)}T00:00Z" for number in range(50)]
    rows = "".join(f"{start},{start},{end},900\n" for start, end in pairwise(days))
    (path := tmp_path / "frame.csv").write_text(f"Time,Interval Start,Interval End,Load\n{rows}")
    # 36 steps of 100 days fit in the limit of 3,660.
    assert [len(event.mw) for event in TARGETS["gridstatus"].read([path]) if event.type == "forecast"] == [36, 13]


def test_an_outlook_file_with_no_readings_is_named(tmp_path):
    header = TARGETS["outlook"].seeds[0]["demand.csv"].splitlines()[0]
    assert "demand.csv: no readings" in refusal("outlook", encoded({"demand.csv": f"{header}\nDemand,\n"}), tmp_path)


@pytest.mark.parametrize(("at", "year"), [("2199-12-31T23:00:00-12:00", 2200), ("1970-01-01T00:00:00+14:00", 1969)])
def test_a_time_that_is_out_of_range_only_in_utc_is_refused_since_it_could_not_be_read_back(at, year):
    with pytest.raises(FieldError, match=f"at: the year {year} is outside"):
        parse_event({"type": "rules", "at": at})
