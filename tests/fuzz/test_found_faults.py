"""Inputs on which fuzzing found a fault, each as one edit to a seed."""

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


def test_an_outlook_file_with_no_readings_is_named(tmp_path):
    header = TARGETS["outlook"].seeds[0]["demand.csv"].splitlines()[0]
    assert "demand.csv: no readings" in refusal("outlook", encoded({"demand.csv": f"{header}\nDemand,\n"}), tmp_path)


@pytest.mark.parametrize(("at", "year"), [("2199-12-31T23:00:00-12:00", 2200), ("1970-01-01T00:00:00+14:00", 1969)])
def test_a_time_that_is_out_of_range_only_in_utc_is_refused_since_it_could_not_be_read_back(at, year):
    with pytest.raises(FieldError, match=f"at: the year {year} is outside"):
        parse_event({"type": "rules", "at": at})
