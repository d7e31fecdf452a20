import flexreplay
from flexreplay.comparison.text import _figure_tables
from tests.flexreplay.reporting.test_findings import case


def test_zero_recovery_is_shown_as_zero_and_only_under_rtd():
    rows = [
        {"case": "a", "market": "main", "run": "FMM", "bid_cost_recovery": None},
        {"case": "a", "market": "main", "run": "RTD", "bid_cost_recovery": 0.0},
    ]
    tables = _figure_tables(rows, [])
    shown = [dict(zip(*(column.cells for column in table.columns), strict=True)) for table in tables]
    assert [figures.get("bid cost recovery, $") for figures in shown] == [None, "0"]


def test_a_report_of_a_list_needs_no_other_argument(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert flexreplay.report([case(tmp_path / "a"), case(tmp_path / "b")]).resolve() == tmp_path / "report.html"
