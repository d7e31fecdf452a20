"""Trading hubs through the commands: the summary, `explain`, `audit` and the importers."""

import csv
import json
import re
from pathlib import Path

import pytest

import flexreplay
from tests.clearing.results.test_aggregates import HUB, congested, published
from tests.support import EARLY, load, near, rtd_only, rules, time, write_jsonl

HEADER = "APNODE_ID,PNODE_ID,DESCRIPTION,COMMENTS,EFF_START_DT_GMT,EFF_END_DT_GMT,EFF_START_DT,EFF_END_DT\n"
LONG_AGO, FAR_OFF = "2017-10-01T07:00:00-00:00", "2031-01-01T07:59:59-00:00"
NORTH = "TH_N-APND"


def column(path, name):
    with Path(path).open(newline="") as file:
        return [float(row[name]) for row in csv.DictReader(file)]


def test_the_summary_explain_and_audit_know_a_hub(cli):
    log = write_jsonl(Path("log.jsonl"), rtd_only(), congested(HUB), published(1, 38, congestion=7))
    summary = cli("replay", log, "-o", "out", "--format", "csv").out
    assert re.search(r"HUB +35\.00", summary)
    assert re.search(r"RTD congestion +1 +4\.50 +-4\.50", summary)

    told = cli("explain", "out", "--interval", time(0), "--aggregate", "HUB").out
    assert "price at HUB for 2024-07-09 17:00 PDT was 35.00" in told
    assert "B 75.0%, A 25.0%" in told
    assert "use --aggregate" in cli("explain", log, "--interval", time(0), "--bus", "HUB").err
    assert "did you mean 'HUB'" in cli("explain", log, "--interval", time(0), "--aggregate", "HUBS").err
    account = flexreplay.explain(log, time(0), aggregate="HUB")
    assert [account.price, account.parts["amount"].sum()] == near([35, 35])

    assert flexreplay.audit("out").passed
    table = Path("out/aggregate_prices.csv")
    header, row = table.read_text().splitlines()
    cells = dict(zip(header.split(","), row.split(","), strict=True))
    for rows, why in (([",".join((cells | {"lmp": "36"}).values())], "lmp is not the weighted"), ([], "missing")):
        table.write_text("\n".join([header, *rows, ""]))
        outcome = cli("audit", "--results", "out")
        assert outcome.status
        assert f"HUB: {why}" in outcome.out + outcome.err


def test_load_settles_at_its_aggregate_from_the_day_ahead_on_and_passes_the_audit(cli):
    settings = rules(start=0, end=15, day_ahead={"design": "sequential"}, settlement={"load_at_aggregate": True})
    day = [load([mw] * 26, bus=bus, start=-1080, step_min=60, at=EARLY + 1) for bus, mw in (("A", 60), ("B", 100))]
    assert not cli("replay", write_jsonl(Path("log.jsonl"), settings, congested(HUB), day), "-o", "out").status
    rows = flexreplay.read_results("out")["settlement"].filter(party="load:main", charge="dam_energy")
    assert rows["price"].to_list() == near([35] * 24)
    assert flexreplay.audit("out").passed


def import_tables(cli, aggregates, name="hubs.csv"):
    Path("buses.csv").write_text("bus,area\nA,main\nB,main\n")
    Path(name).write_text(aggregates)
    return cli("import", "tables", "buses.csv", name, "-o", "log.jsonl")


@pytest.mark.parametrize("name", ["hubs.csv", "load_aggregation_points.csv", "hub_buses.csv"])
def test_a_table_of_weights_becomes_aggregates(cli, name):
    assert not import_tables(cli, "Hub,Node,Weight,Settles load\nX,A,1,no\nY,B,2,\nX,B,3,\n", name).status
    first, second = json.loads(Path("log.jsonl").read_text())["aggregates"]
    assert first == {"id": "X", "weights": {"A": 1, "B": 3}, "settles_load": False}
    assert (second["weights"], second.get("settles_load", True)) == ({"B": 2}, True)


@pytest.mark.parametrize(
    ("rows", "place", "words"),
    [
        ("X,A,1\nX,Z,1", "line 3, column 'bus'", "unknown bus 'Z'"),
        ("X,A,1\nX,A,2", "line 3, column 'bus'", "already a member"),
        ("X,A,1\nX,B,-1", "line 3, column 'weight'", "not from 0"),
        ("X,A,1\nx,B,1", "line 3, column 'hub'", "use one spelling"),
        ("X,A,0", "line 2, column 'weight'", "sum to 0"),
        ("B,A,1", "line 2, column 'hub'", "also names a bus"),
    ],
)
def test_a_bad_row_of_weights_is_named(cli, rows, place, words):
    outcome = import_tables(cli, f"hub,bus,weight\n{rows}\n")
    assert outcome.status
    assert place in outcome.err
    assert words in outcome.err


@pytest.fixture
def members(cli):
    """Two nodes are at A throughout. B's joins for the second of three intervals."""
    write_jsonl(Path("grid.jsonl"), rtd_only(), congested(), load([60] * 3), load([100] * 3, bus="B"))
    rows = [(node, LONG_AGO, FAR_OFF) for node in ("A", "ALDER_1_N001", "ELSEWHERE_7_B1")]
    rows += [("BIRCH_2_B1", time(5), "2024-07-10T00:09:59-00:00"), ("B", LONG_AGO, "2020-01-01T07:59:59-00:00")]
    Path("members.csv").write_text(HEADER + "".join(f"{NORTH},{node},,,{start},{end},,\n" for node, start, end in rows))
    Path("map.csv").write_text("kind,outside,model\nnode,ALDER_1_N001,A\nnode,BIRCH_2_B1,B\n")
    return "import", "oasis", "members.csv", "-o", "hubs.jsonl", "--map", "map.csv"


@pytest.mark.parametrize(("options", "middle"), [((), (2 * 20 + 40) / 3), (("--weigh-by-capacity",), 30)])
def test_oasis_members_join_a_network_for_their_effective_dates(cli, members, options, middle):
    report = cli(*members, "--join", "grid.jsonl", *options).out
    assert f"{NORTH}: 3 of its 5 nodes are members" in report
    assert "nor mapped to one, 1 in all: ELSEWHERE_7_B1" in report
    assert re.search("not in effect .* 1 in all: B", report)
    assert not cli("replay", "hubs.jsonl", "grid.jsonl", "-o", "out", "--format", "csv").status
    assert column("out/aggregate_prices.csv", "lmp") == near([20, middle, 20])
    assert flexreplay.audit("out").passed


def test_a_map_of_members_does_not_drop_the_prices_of_their_hub(cli, members):
    header = "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,NODE,MARKET_RUN_ID,LMP_TYPE,VALUE\n"
    Path("prices.csv").write_text(f"{header}{time(0)},{time(5)},{NORTH},RTM,LMP,23\n")
    assert not cli(*members, "prices.csv", "--join", "grid.jsonl").status
    cli("replay", "grid.jsonl", "hubs.jsonl", "-o", "out", "--format", "csv")
    assert column("out/divergence.csv", "error") == near([-3])


def test_oasis_members_need_a_network_that_has_some(cli, members):
    assert "--join LOG" in cli(*members).err
    Path("members.csv").write_text(f"{HEADER}{NORTH},NOWHERE,,,{LONG_AGO},{FAR_OFF},,\n")
    assert "tie nodes to buses with --map" in cli(*members, "--join", "grid.jsonl").err
