"""The Python API, on the example's market: $20 and $35 units, 110 MW of load and 30 MW of ramp to hold."""

import gc
import json
import runpy
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import flexreplay
from flexreplay import api
from tests.support import near

EXAMPLE = Path(__file__).parents[3] / "examples/price_of_ramp.py"
EVENTS = runpy.run_path(str(EXAMPLE))["EVENTS"]
START = datetime(2024, 7, 10, tzinfo=UTC)
TEN_MINUTES = {"end": START.replace(minute=10)}


@pytest.fixture(scope="module")
def results():
    return flexreplay.replay(EVENTS, settings=TEN_MINUTES)


def test_the_example_runs(tmp_path):
    done = subprocess.run([sys.executable, EXAMPLE], cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    assert "The audit passed.\nHolding ramp cost $150.00." in done.stdout  # 20 MW at $15 more, for half an hour
    assert "<html" in (tmp_path / "price-of-ramp.html").read_text(encoding="utf-8")


def test_the_command_line_loads_no_data_frames_or_solver():
    code = "import sys, flexreplay.cli; print(*{'polars', 'ortools', 'numpy'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b""


def test_no_module_hides_a_public_name():
    assert not {path.stem for path in Path(flexreplay.__file__).parent.iterdir()} & set(flexreplay.__all__)
    assert flexreplay.__all__ == api.__all__


def test_binding_rows_leave_out_advisory_ones(results):
    prices = results.binding("prices")
    assert prices["interval_start"].to_list() == [START, START.replace(minute=5)]
    assert (prices["lmp"].to_list(), prices["fru_price"].to_list()) == (near([35, 35]), near([15, 15]))
    assert len(results["prices"]) > 2
    assert results.binding("prices", "FMM").schema == prices.schema


def test_logs_dictionaries_and_csv_give_the_same_frames(results, tmp_path):
    (tmp_path / "log").write_text("\n".join(map(json.dumps, EVENTS[:-2])))
    forecast = EVENTS[-2] | {"start": START, "mw": np.array([110.0, 110.0]), "step_min": np.int64(60)}
    mixed = iter([tmp_path / "log", forecast, EVENTS[-1]])
    flexreplay.replay(mixed, tmp_path / "out", settings=TEN_MINUTES, format="csv")
    again = flexreplay.read_results(tmp_path / "out")
    assert [table for table in results if not results[table].equals(again[table])] == []
    assert flexreplay.audit(again).passed


def test_a_ramp_price_is_the_margin_that_cheap_gives_up(results):
    for account in (flexreplay.explain(source, START, bus="Town", ramp="up") for source in (results, EVENTS)):
        assert (account.price, account.parts["amount"].sum()) == near((15, 15))
        assert "Cheap" in account.setters["name"]


def test_an_audit_names_a_breach(tmp_path):
    results = flexreplay.replay(EVENTS, tmp_path, settings=TEN_MINUTES)
    results["awards"].with_columns(pl.col("mw") + 50).write_parquet(tmp_path / "awards.parquet")
    findings = flexreplay.audit(tmp_path)
    assert not findings
    assert START in findings.breaches.filter(check="limits", subject="Cheap")["interval_start"].to_list()


def test_results_are_replaced_only_when_asked(tmp_path):
    flexreplay.replay(EVENTS, tmp_path, settings=TEN_MINUTES)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(flexreplay.InputError, match="already holds results"):
        flexreplay.replay(EVENTS[:-1], tmp_path, settings=TEN_MINUTES)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    forced = flexreplay.replay(EVENTS[:-1], tmp_path, settings=TEN_MINUTES, force=True)
    assert forced.binding("prices")["fru_price"].to_list() == [0, 0]


def test_a_temporary_folder_goes_with_its_results():
    results = flexreplay.replay(EVENTS, settings=TEN_MINUTES)
    folder = results.folder
    assert folder.is_dir()
    del results
    gc.collect()
    assert not folder.exists()


@pytest.mark.parametrize(
    ("events", "settings", "message"),
    [
        ([], {}, "events: empty"),
        ([*EVENTS, 5], {}, "events[8]: should be a dictionary"),
        ([EVENTS[0] | {"at": object()}], {}, "events[0]: type object has no JSON form"),
        ([*EVENTS, EVENTS[2] | {"ramp_mw_per_min": np.nan}], {}, ".jsonl:9: ramp_mw_per_min:"),
        ([*EVENTS, EVENTS[2] | {"at": START.replace(tzinfo=None)}], {}, ".jsonl:9: at:"),
        (EVENTS, {"frp.desing": "none"}, "did you mean 'design'?"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing(events, settings, message, tmp_path, capsys):
    with pytest.raises(flexreplay.InputError) as refused:
        flexreplay.replay(events, tmp_path / "out", settings=settings)
    assert message in str(refused.value) + capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []
