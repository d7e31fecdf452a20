import csv
import errno
import math
import random
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pyarrow.parquet as pq
import pytest

from schemas.results import TABLES, Reject
from streams.errors import InputError
from streams.tables import table_files, writer
from streams.tables.writer import TableWriter
from tests.blocks import block
from tests.support import T0

both_formats = pytest.mark.parametrize("format", ["parquet", "csv"])


def write(folder, format, blocks=(), **options):
    with TableWriter(folder, format, **options) as out:
        for item in blocks:
            out.write(item)
    return contents(folder)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def rows_of(path):
    if path.suffix == ".parquet":
        return pq.read_table(path).to_pylist()
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def small_buffers(monkeypatch):
    monkeypatch.setattr(table_files, "ROW_GROUP_ROWS", 50)
    monkeypatch.setattr(writer, "_BATCH_ROWS", 16)


@both_formats
def test_every_table_is_written_with_its_columns_even_if_empty(tmp_path, format):
    models = TABLES | {"rejects": Reject}
    assert write(tmp_path, format).keys() == {f"{name}.{format}" for name in models}
    for name, model in models.items():
        path = tmp_path / f"{name}.{format}"
        columns = pq.read_schema(path).names if format == "parquet" else path.read_text().strip().split(",")
        assert columns == list(model.model_fields)


def test_csv_spelling(tmp_path):
    awards = block("awards", resource=["G", 'Peña, "2"'], online=[True, False], mw=[0.1 + 0.2, -0.0], fru_mw=math.nan)
    write(tmp_path, "csv", [awards])
    shared = "main,RTD,2024-07-09T23:52:30Z,2024-07-10T00:00:00Z,2024-07-09,1,true"
    assert (tmp_path / "awards.csv").read_text(encoding="utf-8").splitlines()[1:] == [
        f"{shared},G,true,0.30000000000000004,0,,0,0,0,",
        f'{shared},"Peña, ""2""",false,0,0,,0,0,0,',
    ]


def test_parquet_types(tmp_path):
    write(tmp_path, "parquet", [block("alerts", subject="=A1", mw=[math.nan, -0.0])])
    missing, zero = rows_of(tmp_path / "alerts.parquet")
    assert (missing["run_at"], missing["interval_start"]) == (T0 - timedelta(minutes=7.5), T0)
    assert (missing["trade_date"], missing["subject"], missing["mw"]) == (date(2024, 7, 9), "=A1", None)
    assert math.copysign(1, zero["mw"]) == 1


def test_a_formula_stays_text_in_csv(tmp_path):
    guarded = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\tx", " =A1", "'=A1"]
    plain = ["-5", "A=B", "'quoted", "two\nlines", "a;=A1"]
    write(tmp_path, "csv", [block("prices", bus=guarded + plain, lmp=-5)])
    rows = rows_of(tmp_path / "prices.csv")
    assert [row["bus"] for row in rows] == [f"'{name}" for name in guarded] + plain
    assert {row["lmp"] for row in rows} == {"-5"}


@both_formats
def test_rejects_are_kept_whole(tmp_path, format):
    text = '{"type": "bid", "x": "' + "é" * 5000 + '"}'
    with TableWriter(tmp_path, format) as out:
        for line in range(600):
            out.reject(Reject(source="a.jsonl", position=line, field="x", reason="unknown field", event=text))
    rows = rows_of(tmp_path / f"rejects.{format}")
    assert [(int(row["position"]), row["event"]) for row in rows] == [(line, text) for line in range(600)]


@both_formats
def test_bytes_do_not_depend_on_how_rows_were_cut_into_blocks(tmp_path, format):
    count = 2 * table_files.ROW_GROUP_ROWS + 7
    lmp = np.random.default_rng(1).normal(size=count)
    lmp[::9001] = math.nan
    bus = np.array([f"bus {row % 73}" for row in range(count)], object)

    def cut(*edges):
        return [block("prices", bus=bus[a:b], lmp=lmp[a:b]) for a, b in pairwise([0, *edges, count])]

    assert write(tmp_path / "a", format, cut()) == write(tmp_path / "b", format, cut(1, 1, *range(5, count, 949)))


@both_formats
@pytest.mark.parametrize("first", ["a", "b", "c"])
@pytest.mark.usefixtures("small_buffers")
def test_bytes_do_not_depend_on_how_markets_interleave(tmp_path, format, first):
    blocks = {name: [block("prices", name, lmp=range(at, at + 20)) for at in range(0, 120, 20)] for name in "abc"}
    in_order = write(tmp_path / "ordered", format, [item for name in "abc" for item in blocks[name]])
    turns = [name for name in "abc" for _ in range(6 - (name == first))]
    random.Random(1).shuffle(turns)
    assert write(tmp_path / "mixed", format, [blocks[name].pop(0) for name in [first, *turns]]) == in_order
    rows = rows_of(tmp_path / "mixed" / f"prices.{format}")
    assert [(row["market"], float(row["lmp"])) for row in rows] == [(name, n) for name in "abc" for n in range(120)]


@pytest.mark.usefixtures("small_buffers")
def test_no_table_shows_before_the_end_and_a_failure_changes_nothing(tmp_path):
    def interrupt(folder):
        before = set(folder.glob("*.csv"))
        with TableWriter(folder, "csv", force=True) as out:
            out.write(block("prices", lmp=range(200)))
            assert set(folder.glob("*.csv")) == before
            raise KeyboardInterrupt

    old = write(tmp_path / "old", "csv", [block("prices", lmp=7)])
    for name in ("old", "new"):
        with pytest.raises(KeyboardInterrupt):
            interrupt(tmp_path / name)
    assert contents(tmp_path / "old") == old
    assert not (tmp_path / "new").exists()


def test_results_are_replaced_only_by_force_and_then_in_both_formats(tmp_path):
    (tmp_path / "notes.csv").write_text("mine")
    write(tmp_path, "csv")
    with pytest.raises(InputError, match=r"already holds results.*--force"):
        write(tmp_path, "parquet")
    assert [name for name in write(tmp_path, "parquet", force=True) if not name.endswith(".parquet")] == ["notes.csv"]


@pytest.mark.parametrize("below", ["", "out"])
def test_a_file_is_no_folder(tmp_path, below):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="file"):
        write(tmp_path / "file" / below, "csv")


@pytest.mark.parametrize("rows", [50, 150])
def test_a_full_disk_under_any_row_group_is_named_and_leaves_no_tables(tmp_path, monkeypatch, small_buffers, rows):
    faults = [OSError(errno.ENOSPC, "")]

    def fail_once(*_):
        if faults:
            raise faults.pop()

    monkeypatch.setattr(pq.ParquetWriter, "write_table", fail_once)
    with pytest.raises(OSError, match=r"No space left.*awards\.parquet"):
        write(tmp_path, "parquet", [block("awards", mw=[1.0] * rows)])
    assert contents(tmp_path) == {}
