from datetime import datetime, timedelta

import polars as pl
import pytest

import flexreplay
from streams.tables.arrow import SCHEMAS
from tests.support import flatten, load, minutes, network, rtd_only, unit

AUTUMN = minutes(datetime.fromisoformat("2024-11-03T08:55:00Z").timestamp())


def market(name="main", start=AUTUMN, **settings):
    log = flatten(
        rtd_only(frp={"design": "none"}, **settings), network(), unit("G", 100, 20), load([50, 50], start=start)
    )
    return [event | {"market": name} for event in log]


def local(results):
    return [moment and moment.isoformat() for moment in results.binding("prices")["interval_start_local"]]


@pytest.mark.parametrize(
    ("zone", "later_days", "starts"),
    [
        ("America/Los_Angeles", 0, ["2024-11-03T01:55:00-07:00", "2024-11-03T01:00:00-08:00"]),
        ("America/Denver", 126, ["2025-03-09T01:55:00-07:00", "2025-03-09T03:00:00-06:00"]),
        ("-08:00", 0, ["2024-11-03T00:55:00-08:00", "2024-11-03T01:00:00-08:00"]),
        ("+05:30", 0, ["2024-11-03T14:25:00", "2024-11-03T14:30:00"]),
    ],
)
def test_frames_end_with_the_local_start(zone, later_days, starts):
    results = flexreplay.replay(market(start=AUTUMN + timedelta(later_days) / timedelta(minutes=1), timezone=zone))
    assert local(results) == starts
    assert results["awards"].columns == [*SCHEMAS["awards"].names, "interval_start_local"]
    assert results["rejects"].columns == SCHEMAS["rejects"].names


def test_markets_in_two_zones_keep_their_own_clocks_and_unstated_zones_are_checked(tmp_path):
    results = flexreplay.replay([*market("east", timezone="America/New_York"), *market("west")], tmp_path)
    west = ["2024-11-03T01:55:00", "2024-11-03T01:00:00"]
    assert local(results) == ["2024-11-03T03:55:00", "2024-11-03T04:00:00", *west]
    pl.read_parquet(tmp_path / "runs.parquet").drop("timezone").write_parquet(tmp_path / "runs.parquet")
    assert local(results)[:2] == ["2024-11-03T03:55:00", "2024-11-03T04:00:00"]  # from the log
    (tmp_path / "replay.json").unlink()
    assert local(results) == [None, None, *west]
