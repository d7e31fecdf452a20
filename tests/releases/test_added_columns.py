"""A later release, played by widening today's schemas, goes on from release 0.1's samples."""

from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from pydantic import create_model

from clearing.runs.runner import Runner
from flexreplay import read_results
from schemas.base import Time
from schemas.results import TABLES
from schemas.row import Row
from streams.kafka import result_records
from streams.shadow.store import Store
from streams.tables import arrow, formats
from tests.releases.samples import assert_rows_kept, unpack
from tests.releases.test_stored_work import RESUME, released_rows
from tests.streams.kafka.harness import rows

ADDED = {
    "a_count": (int, 7),
    "a_price": (float, 1.5),
    "a_flag": (bool, True),
    "a_name": (str, "x,y"),
    "a_time": (Time, 0),
    "a_day": (date, np.datetime64("2024-07-10")),
}
SPELT = ["7", "1.5", "true", "x,y", "1970-01-01T00:00:00Z", "2024-07-10"]


@pytest.fixture(autouse=True)
def later_release(monkeypatch):
    wider = create_model("Wider", __base__=TABLES["runs"], **{name: (kind, ...) for name, (kind, _) in ADDED.items()})
    for table, model in {"runs": wider, "later": Row}.items():
        monkeypatch.setitem(TABLES, table, model)
        monkeypatch.setitem(arrow.SCHEMAS, table, arrow._schema(model))
    for module in ("tables.results_reader", "tables.replay_record", "replay.checkpoints", "shadow.local_market"):
        monkeypatch.setattr(f"streams.{module}.RESULTS_FORMAT", formats.RESULTS_FORMAT + 1)
    monkeypatch.setattr(result_records, "_dtypes", result_records._dtypes.__wrapped__)
    run = Runner.run

    def run_with_added_columns(*arguments):
        blocks, cleared = run(*arguments)
        for block in (block for block in blocks if block.table == "runs"):
            for name, (kind, value) in ADDED.items():
                block.columns[name] = np.array([value], object if kind is str else None)
        return blocks, cleared

    monkeypatch.setattr(Runner, "run", run_with_added_columns)


def assert_null_and_then_filled(folder):
    added = [[row[name] for name in ADDED] for row in rows(folder, "runs")]
    assert (added[0], added[-1]) == ([""] * len(ADDED), SPELT)
    assert read_results(folder)["runs"].select(*ADDED).row(0) == (None,) * len(ADDED)
    assert rows(folder, "later") == []


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_results_read_with_nulls_and_an_empty_table(tmp_path, format):
    unpack("results", tmp_path)
    results = read_results(tmp_path / format)
    assert results["runs"].select(*ADDED).null_count().row(0) == (1 + 4 + 12,) * len(ADDED)
    assert results["later"].is_empty()


def test_a_replay_resumes(cli, tmp_path):
    unpack("interrupted", tmp_path)
    assert cli(*RESUME).status == 0
    assert_null_and_then_filled(Path("interrupted"))


def test_a_result_record_decodes():
    record = (
        b'{"market":"main","run":"RTD","run_at":"2024-07-10T00:00:00Z","interval_start":"2024-07-10T00:05:00Z",'
        b'"trade_date":"2024-07-10","hour_ending":1,"status":["optimal"],"objective":[1],"gap":[0],"intervals":[2]}'
    )
    batch = arrow.batch_of_blocks([result_records.decode("runs", record)])
    assert pa.Table.from_batches([batch]).select(list(ADDED)).to_pylist() == [dict.fromkeys(ADDED)]


@pytest.mark.parametrize("crash_at_commit", [None, 1, 2])
def test_a_shadow_widens_its_tables_even_across_a_crash(rig, tmp_path, monkeypatch, caplog, crash_at_commit):
    unpack("shadow", tmp_path)
    before, put, commits = released_rows(rig.out), Store.put, []

    def crash(store, name, value):
        commits.extend([name] * (name == "cleared"))
        if len(commits) == crash_at_commit:
            raise OSError(28, "No space left on device")
        put(store, name, value)

    if crash_at_commit:
        with monkeypatch.context() as patch:
            patch.setattr(Store, "put", crash)
            rig.once(30, status=1)
    assert "cleared again" not in rig.once(30).err + caplog.text
    assert_rows_kept(before, rig.out)
    assert_null_and_then_filled(rig.out)
