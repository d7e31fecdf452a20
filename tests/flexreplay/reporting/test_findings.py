import html
import re

import pytest

import flexreplay
from flexreplay.comparison.figures import case_rows
from streams.tables.writer import TableWriter
from tests.blocks import T0_S, block


def case(folder, lmp=30, bid_cost=1000):
    both = {"interval_start": [T0_S, T0_S + 300], "hour_ending": 18}
    with TableWriter(folder) as tables:
        tables.write(block("runs", status="optimal"))
        tables.write(block("prices", **both, area="A", bus="1", lmp=lmp, load_mw=1))
        tables.write(block("awards", bid_cost=bid_cost))
        tables.write(block("constraints", **both, constraint="often", limit_mw=10, shadow_price=60))
        tables.write(block("constraints", hour_ending=18, constraint="dear", limit_mw=120, shadow_price=40))
        tables.write(block("settlement", run="FMM", charge="fmm_energy", amount=5))
    return folder


def opening(results, tmp_path):
    page = flexreplay.report(results, tmp_path / "report.html").read_text("utf-8")
    return html.unescape(re.search('<ul class="findings">(.*?)</ul>', page, re.DOTALL)[1]), page


def test_the_costliest_constraint_is_that_with_most_rent(tmp_path):
    said, _ = opening(case(tmp_path / "one"), tmp_path)
    assert "constraint was dear: at its limit in 1 interval, with $400 " in said  # 120 MW at $40 for 5 minutes
    assert "highest" not in said


def test_a_settled_run_without_recovery_has_zero(tmp_path):
    assert [row["bid_cost_recovery"] for row in case_rows("one", case(tmp_path / "one"))] == [0]


def test_a_list_of_folders_is_compared_with_the_noise_unknown(tmp_path):
    said, _ = opening([case(tmp_path / "base"), case(tmp_path / "hot", 32.5, 900)], tmp_path)
    assert "hot against base: the mean price is $2.50/MWh higher, bid cost is $100 lower" in said
    assert "The noise is unknown" in said
    with pytest.raises(flexreplay.InputError, match="no folder"):
        flexreplay.report([], tmp_path / "report.html")


def test_a_study_claims_only_what_exceeds_its_noise(tmp_path):
    study = tmp_path / "study"
    for folder in ("base", "base/repeats/1"):
        case(study / folder)
    case(study / "hot", 32.5, 900)
    (study / "comparison.csv").write_text("case\nbase\nhot\n")
    ranges = ["mean_price,2.5,2,3", "highest_price,2.5,-1,6", "bid_cost,-100,-400,200"]
    lines = ["case,base,market,run,figure,change,low,high,base_value,value,verdict,repeats"]
    lines += [f"hot,base,main,RTD,{row},,,,3" for row in ranges]
    (study / "differences.csv").write_text("\n".join(lines))
    said, page = opening(study, tmp_path)
    assert "beyond the noise, the mean price is $2.50/MWh higher (±$0.50/MWh). The change in bid cost and" in said
    assert "unknown" not in said
    assert "<td>~ -100 ±300</td>" in page
    assert re.findall("<option>([^<]*?) ·", page) == ["base", "hot"]

    (study / "differences.csv").write_text("\n".join(lines).replace("2.5,2,3", "7,6,8"))  # of other tables
    assert "The noise is unknown" in opening(study, tmp_path)[0]
