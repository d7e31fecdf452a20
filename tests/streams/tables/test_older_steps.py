from dataclasses import replace

import orjson
import polars as pl
import pytest

from schemas.results import Result
from streams.kafka import result_records
from streams.replay.result_bytes import dump_result, load_result
from streams.tables.results_reader import ResultsFolder
from streams.tables.writer import TableWriter
from tests.blocks import T0_S, block


def written_without(folder, format, table, column, *blocks):
    with TableWriter(folder, format) as tables:
        for each in blocks:
            tables.write(each)
    path = folder / f"{table}.{format}"
    rows = pl.read_csv(path) if format == "csv" else pl.read_parquet(path)
    getattr(rows.drop(column), f"write_{format}")(path)
    return ResultsFolder(folder)


def column(folder, table, name):
    return [value for batch in folder.batches(table, [name]) for value in batch[name].to_pylist()]


@pytest.mark.parametrize("format", ["parquet", "csv"])
def test_the_step_of_older_runs(tmp_path, format):
    # 96 intervals are a day of quarters, or a day of hours with 72 extra.
    runs = [("RTD", 13, 5), ("FMM", 7, 15), ("DAM", 30, 60), ("DAM", 120, 15), ("DAM", 96, 15), ("DAM", 96, 60)]
    blocks = []
    for at_s, (run, intervals, step_min) in enumerate(runs):
        blocks.append(block("runs", run=run, run_at_s=at_s, status="optimal", intervals=intervals))
        blocks.append(block("prices", run=run, run_at_s=at_s, interval_start=[T0_S, T0_S + 60 * step_min]))
    folder = written_without(tmp_path, format, "runs", "step_min", *blocks)
    assert column(folder, "runs", "step_min") == [5, 15, 60, 15, 15, 60]


def test_older_records_and_checkpoints_get_the_step():
    run = block("runs", run="DAM", status="optimal", intervals=120)
    record = orjson.loads(next(result_records.encode(run)))
    del record["step_min"]
    assert result_records.decode("runs", orjson.dumps(record)).columns["step_min"].tolist() == [15]
    older = replace(run, columns={name: values for name, values in run.columns.items() if name != "step_min"})
    (loaded,) = load_result(dump_result(Result("main", "DAM", 0, 0, [older]))).blocks
    assert loaded.columns["step_min"].tolist() == [15]
