"""Release 0.1's samples, and what stays true of them. `0.1/make_samples.py` describes the log."""

import shutil
import tarfile
from pathlib import Path

import polars as pl

from flexreplay import read_results
from tests.streams.kafka.harness import rows
from tests.support import minutes, near

FOLDER = Path(__file__).with_name("0.1")
STOP_MIN = 20
"""The start of the last RTD interval that the unfinished samples had cleared."""
NOTICE = "flexreplay 0.1.0 began this work and 9.9.9 goes on with it"


def unpack(name, folder):
    with tarfile.open(FOLDER / f"{name}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    shutil.copy(FOLDER / "log.jsonl", folder)


def starts_min(frame):
    return [minutes(start.timestamp()) for start in frame["interval_start"]]


def assert_whole_hour(folder):
    """Every run happened once, the marginal bids set the prices, and "slow" climbed 5 MW a run from 100 MW."""
    results = read_results(folder)
    assert starts_min(results.binding("runs", "DAM")) == [0]
    assert starts_min(results.binding("runs", "FMM")) == list(range(0, 60, 15))
    assert starts_min(results.binding("runs")) == list(range(0, 60, 5))
    assert "failed" not in results["runs"]["status"]
    for bus, bid in (("A", 30), ("B", 45)):
        assert results.binding("prices").filter(pl.col("bus") == bus)["lmp"].to_list() == near([bid] * 12)
    slow = results.binding("awards").filter(pl.col("resource") == "slow")
    assert slow["mw"].to_list() == near(list(range(105, 165, 5)))
    assert {"DAM", "FMM", "RTD"} <= set(results["settlement"]["run"])
    assert results["rejects"].is_empty()


def assert_rows_kept(before, after):
    """`before` holds each table's rows as dictionaries of text, and `after` is a folder of CSV tables."""
    assert any(before.values())
    for table, old in before.items():
        new = rows(after, table)[: len(old)]
        assert [{name: row[name] for name in old[0]} for row in new] == old, table
