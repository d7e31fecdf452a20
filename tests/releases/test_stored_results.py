"""Release 0.1's log, results and comparison open whole."""

import json
from pathlib import Path

import polars as pl
import pytest

import flexreplay
from streams.tables.formats import FIRST_COLUMNS, RESULTS_FORMAT
from tests.releases.samples import NOTICE, assert_whole_hour, unpack
from tests.support import near, time


def test_the_log_replays(tmp_path):
    unpack("results", tmp_path)
    assert_whole_hour(flexreplay.replay(tmp_path / "log.jsonl"))


def assert_only_the_derate_was_made_whole(findings):
    """Version 0.1 paid hydro that bid $5 for buying back, at $30, the 20 MW that a derate took for 20 minutes."""
    assert findings.breaches.select("check", "subject", "size").rows() == [("recovery", "dam", near(25 * 20 / 3))]


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_results_are_read_reported_audited_and_explained(tmp_path, format):
    unpack("results", tmp_path)
    results = flexreplay.read_results(tmp_path / format)
    tables = {table: results[table] for table in results}
    for path in (tmp_path / "parquet").glob("*.parquet"):
        stored = pl.read_parquet(path)
        assert stored.columns == FIRST_COLUMNS[path.stem]
        assert tables[path.stem].select(stored.columns).equals(stored), path.stem
    assert_whole_hour(results)
    assert "</html>" in flexreplay.report(results, tmp_path / "report.html").read_text()
    findings = flexreplay.audit(results)
    assert_only_the_derate_was_made_whole(findings)
    assert sum(findings.checked.values())
    assert flexreplay.explain(results, time(10), bus="B").price == near(45)


def test_results_with_sufficiency_tests_are_read_and_audited(tmp_path):
    unpack("tested_market", tmp_path)
    assert len(flexreplay.read_results(tmp_path / "csv")["sufficiency"]) == 3 * 4 * 2 * 2
    assert_only_the_derate_was_made_whole(flexreplay.audit(tmp_path / "csv"))


def test_a_comparison_keeps_its_finished_cases_and_takes_another(cli, tmp_path):
    unpack("comparison", tmp_path)
    stored = {path: path.read_bytes() for path in Path("comparison").glob("*/*")}
    status, _, err = cli("compare", "log.jsonl", "--out", "comparison", "--vary", "frp.design=zonal,nodal,none")
    assert (status, NOTICE in " ".join(err.split())) == (0, True), err
    assert {path: path.read_bytes() for path in stored} == stored
    figures = pl.read_csv("comparison/comparison.csv").filter(pl.col("run") == "RTD")
    assert figures["intervals"].to_list() == [12] * 3
    assert cli("report", "comparison", "--out", "report.html").status == 0


def test_results_of_a_newer_format_are_refused(tmp_path):
    unpack("results", tmp_path)
    record = tmp_path / "csv/replay.json"
    record.write_text(json.dumps(json.loads(record.read_text()) | {"results_format": RESULTS_FORMAT + 1}))
    with pytest.raises(flexreplay.InputError, match=f"results format {RESULTS_FORMAT + 1}, newer than"):
        flexreplay.read_results(record.parent)


def test_a_column_that_the_release_wrote_may_not_be_missing(tmp_path):
    unpack("results", tmp_path)
    path = tmp_path / "parquet/prices.parquet"
    pl.read_parquet(path).drop("lmp").write_parquet(path)
    with pytest.raises(flexreplay.InputError, match="'lmp' is missing"):
        flexreplay.read_results(path.parent)["prices"]
