import html
import json
import re
from datetime import timedelta

import pytest

from flexreplay.reporting import build_report, totals
from schemas.base import FieldError
from schemas.codec import parse_event
from streams.errors import InputError
from streams.tables import results_reader
from streams.tables.writer import TableWriter
from tests.blocks import T0_S, block
from tests.flexreplay.reporting.browser import in_browser
from tests.support import T0

SCRIPT, BOLD, FORMULA = "</script><script>document.title='ran'</script>", "<b>A</b>", "=1+1"
BUSES = [
    {"id": SCRIPT, "area": BOLD, "latitude": 34, "longitude": -118},
    {"id": FORMULA, "area": BOLD, "latitude": 35, "longitude": -117},
]
NETWORK = {"type": "network", "at": "2024-07-01T00:00:00Z", "buses": BUSES}
NETWORK["branches"] = [{"id": "<i>L</i>", "from": SCRIPT, "to": FORMULA, "x": 0.1}]


def results(folder, format="parquet", market="main", scale=1):
    """Two intervals. The second is the upward ramp of Table 3 in CAISO's 2022 report, for CISO and the system."""
    buses = {"market": market, "bus": [SCRIPT, FORMULA], "area": BOLD, "load_mw": [300, 100]}
    ramp = {"market": market, "area": [BOLD, "SYSTEM"], "direction": "up"}
    later = {"run_at_s": T0_S - 150, "interval_start": T0_S + 300}
    table_3 = {"requirement_mw": [1810, 2038], "effective_mw": [925, 2038], "procured_mw": [581, 1694]}
    table_3["minimum_mw"] = [925, 0]
    award = {"resource": [SCRIPT, FORMULA], "direction": "up", "resource_class": "VER", "awarded_mw": [120, 60]}
    published = {"location": FORMULA, "lmp": 50, "published_lmp": [90, 54], "error": [-40, -4], "revision": [0, 1]}
    with TableWriter(folder, format) as tables:
        for each in [
            block("prices", **buses, run_at_s=T0_S - 750, interval_start=T0_S + 300, binding=False, lmp=7),
            block("prices", **buses, lmp=[20 * scale, 60 * scale]),
            block("prices", **buses, interval_start=T0_S + 300, binding=False, lmp=100),
            block("prices", **buses, **later, lmp=855 * scale, fru_price=78),
            block("ramp", **ramp, zero_price_cause="no_opportunity_cost"),
            block("ramp", **ramp, **later, **table_3, relaxed_mw=344, price=[78, 0], zero_price_cause=None),
            block("deployment", market, **award, congestion_mw=[120, 0], economics_mw=[0, 60]),
            block("constraints", market, constraint="<i>L</i>", scenario="base", shadow_price=40),
            block("divergence", market, **published),
            block("alerts", market, kind="shortage", severity="critical", subject=SCRIPT, mw=range(9)),
        ]:
            tables.write(each)
    return folder


def page_of(folder, **options):
    return build_report(folder, folder.parent / "report.html", **options).read_text("utf-8")


def rows(page):
    body = page.partition("</main>")[0]
    cells = (re.findall("<td.*?>(.*?)</td>", row) for row in re.findall("<tr>.*?</tr>", body))
    return [list(map(html.unescape, row)) for row in cells]


@pytest.mark.parametrize(("format", "batch_rows"), [("parquet", 1), ("parquet", 1000), ("csv", 1000)])
def test_the_figures(tmp_path, monkeypatch, format, batch_rows):
    monkeypatch.setattr(results_reader, "_BATCH_ROWS", batch_rows)
    monkeypatch.setattr(totals, "_FOLD_EVERY", 2)
    page = page_of(results(tmp_path / "day", format))
    found = rows(page)
    assert [BOLD, "442.50", "855.00", "100.00"] in found  # (0.75 * 20 + 0.25 * 60 + 855) / 2
    assert [BOLD, "1,810.00", "925.00", "925.00", "581.00", "344.00", "0.00", "78.00", "78.00", "855.00", ""] in found
    assert [SCRIPT, "VER", "up", "10.00", "0.00", "0.00", "10.00", "0.00", "0.00"] in found  # 120 MW for 5 minutes
    assert [FORMULA, "1", "-4.00", "4.00", "4.00"] in found
    assert ["critical", "shortage", "9"] in found
    assert [row[4] for row in found if row[:1] == ["shortage"]] == ["8.00", "7.00", "6.00", "5.00", "4.00"]
    assert "Shortage, MWh</dt><dd>3.00" in page  # 0 + 1 + ... + 8 MW, for 5 minutes
    assert "Ramp up priced, % of intervals</dt><dd>50.00" in page


def test_a_chosen_interval(tmp_path):
    folder = results(tmp_path / "day")
    first = [BOLD, *["0.00"] * 8, "30.00", "no opportunity cost"]  # 0.75 * 20 + 0.25 * 60
    for interval in (T0 + timedelta(minutes=4), "2024-07-09T17:04:00-07:00"):
        assert first in rows(page_of(folder, interval=interval))
    with pytest.raises(InputError, match="no binding interval"):
        page_of(folder, interval=T0 + timedelta(minutes=10))
    with pytest.raises(InputError, match="no time zone"):
        page_of(folder, interval=T0.replace(tzinfo=None))


def test_a_comparison_and_another_folder(tmp_path):
    results(tmp_path / "study" / "zonal")
    results(tmp_path / "study" / "nodal", scale=2)
    (tmp_path / "study" / "comparison.csv").write_text("case\nzonal\nnodal\n")
    page = page_of(tmp_path / "study", others=[results(tmp_path / "west", market="west")])
    assert [row[:3] for row in rows(page)[1:3]] == [["zonal", "2", "442.50"], ["nodal", "2", "885.00"]]
    assert "<option>west · west · RTD</option>" in page


@pytest.mark.parametrize("format", ["parquet", "csv"])
def test_empty_tables(tmp_path, format):
    with TableWriter(tmp_path / "none", format):
        pass
    assert "none holds no runs" in page_of(tmp_path / "none")
    with TableWriter(tmp_path / "failed", format) as tables:
        tables.write(block("runs", status="failed"))
    assert "1 run failed" in page_of(tmp_path / "failed")


def test_only_a_report_is_replaced_unasked(tmp_path):
    folder = results(tmp_path / "day")
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        page_of(folder)
    assert page_of(folder, force=True) == page_of(folder)


def test_a_bus_has_both_coordinates_or_neither():
    with pytest.raises(FieldError, match="longitude"):
        parse_event(NETWORK | {"buses": [{"id": "1", "latitude": 34}], "branches": []})


def test_a_browser_draws_every_chart_and_names_stay_text(tmp_path):
    folder = results(tmp_path / "day")
    (tmp_path / "day.jsonl").write_text(json.dumps(NETWORK))
    (folder / "replay.json").write_text(json.dumps({"logs": ["../day.jsonl"], "overrides": {}}))
    page = in_browser(build_report(folder, tmp_path / "report.html")).partition("</main>")[0]
    assert "<title>flexreplay: day</title>" in page
    assert page.count("js-plotly-plot") - page.partition("</head>")[0].count("js-plotly-plot") == page.count("<figure>")
    labels = set(map(html.unescape, re.findall(">([^<>]*)</(?:text|span)>", page)))
    assert {BOLD, "<i>L</i>"} <= labels  # a legend, and a line on the map
    assert SCRIPT in [row[0] for row in rows(page) if row]


def test_a_day_ahead_interval_is_as_long_as_its_runs_step(tmp_path):
    quarters = {"run": "DAM", "interval_start": [T0_S, T0_S + 900]}
    with TableWriter(tmp_path / "day") as tables:
        tables.write(block("prices", **quarters, area="A"))
        tables.write(block("ramp", **quarters, area="A", direction="up", requirement_mw=[1, 2], zero_price_cause=None))
        tables.write(block("runs", run="DAM", status="optimal", step_min=15))
    found = rows(page_of(tmp_path / "day", interval=T0 + timedelta(minutes=20)))
    assert [row[1] for row in found if len(row) == 11] == ["2.00"]
    with pytest.raises(InputError, match="no binding interval"):
        page_of(tmp_path / "day", interval=T0 + timedelta(minutes=30))
