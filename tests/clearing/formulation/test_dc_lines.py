"""A DC line's range. Unless a test says otherwise, A has a $20 unit and B a $50 one, and each has 100 MW of load."""

import pytest

from flexreplay.auditing import audit_results
from tests.flexreplay.cli.test_audit import replayed
from tests.support import dc_line, load, near, network, outage, replay, requirement, rtd_only, unit, write_jsonl

PLANTS = [unit("G", 300, 20), unit("H", 300, 50, "B"), load([100] * 3), load([100] * 3, "B")]


def tied_by(name, least_mw, limit_mw):
    return network("AB", dc_lines=[dc_line(name, limit_mw, min_mw=least_mw)])


@pytest.fixture
def audited(tmp_path):
    def run(*log):
        path = write_jsonl(tmp_path / "log.jsonl", log)
        assert audit_results([path], replayed(path, tmp_path / "results")).breaches == []
        return replay(log)

    return run


@pytest.mark.parametrize(
    ("name", "least_mw", "limit_mw", "available_mw", "flow_mw"),
    [
        ("AB", 0, 60, 500, 60),
        ("AB", 40, 60, 30, 30),
        ("BA", 0, 60, 500, 0),
        ("BA", -25, 60, 500, -25),
        ("BA", -80, 60, 500, -80),
        ("BA", -80, 0, 500, -80),
        ("BA", -80, 60, 70, -70),
        ("BA", 40, 60, 500, 40),
        ("BA", 40, 40, 500, 40),
        ("BA", 40, 60, 30, 30),
    ],
)
def test_the_flow_stops_at_an_end_of_its_range(audited, name, least_mw, limit_mw, available_mw, flow_mw):
    out = audited(rtd_only(), tied_by(name, least_mw, limit_mw), PLANTS, outage(branch=name, available_mw=available_mw))
    assert out.mw("G") == near([100 + (flow_mw if name == "AB" else -flow_mw)] * 3)
    row = out.one("constraints", interval_start=0)
    assert [row["flow_mw"], row["limit_mw"], row["shadow_price"]] == near([flow_mw, abs(flow_mw), 50 - 20])
    assert not out.rows("alerts", kind="overload")


@pytest.mark.parametrize("least_mw", [-20, 0, 40])
def test_a_line_that_is_out_carries_nothing(audited, least_mw):
    out = audited(rtd_only(), tied_by("AB", least_mw, 60), PLANTS, outage(5, 10, branch="AB"))
    assert out.mw("G") == near([160, 100, 160])
    assert not out.rows("alerts", kind="overload")


@pytest.mark.parametrize("design", ["zonal", "nodal"])
def test_a_minimum_gives_way_where_the_sender_has_too_little(audited, design):
    plants = unit("G", 25, 20), unit("H", 300, 50, "B"), load([100] * 2, "B"), requirement(10)
    out = audited(rtd_only(2, frp={"design": design}), tied_by("AB", 40, 60), plants)
    assert out.mw("G") == near([25] * 2)
    assert out.column("alerts", "mw", kind="overload", subject="AB") == near([40 - 25] * 2)


def test_a_minimum_gives_way_to_a_transfer_limit(audited):
    buses, paths = [{"id": name, "area": name} for name in "AB"], [{"from": "A", "to": "B", "limit_mw": 10}]
    out = audited(rtd_only(), network(buses, dc_lines=[dc_line("AB", 60, min_mw=40)], transfers=paths), PLANTS)
    assert out.mw("G") == near([110] * 3)
    assert out.column("alerts", "mw", kind="overload") == near([30] * 3)


@pytest.mark.parametrize(("least_mw", "deliverable_mw"), [(-60, 30), (0, 30), (40, 20), (60, 0)])
def test_downward_ramp_cannot_take_a_line_below_its_minimum(least_mw, deliverable_mw):
    """All load is at B, and only G offers ramp. It fills the line with 60 MW, and can fall as far as the minimum."""
    plants = unit("G", 300, 20), unit("H", 300, 50, "B", frp=False), load([100] * 2, "B"), requirement(30, "down")
    nodal, zonal = (
        replay(rtd_only(2, frp={"design": design}), tied_by("AB", least_mw, 60), plants).one(
            "ramp", area="SYSTEM", direction="down", interval_start=0
        )
        for design in ("nodal", "zonal")
    )
    assert nodal["procured_mw"] == near(deliverable_mw)
    assert zonal["stranded_mw"] == near(30 - deliverable_mw)
