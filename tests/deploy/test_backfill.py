import json
import shlex
import subprocess

import pytest
import yaml

from streams.tables.writer import TableWriter
from tests.blocks import T0_S, block
from tests.deploy.congested import MARKET, congested
from tests.deploy.prometheus import DASHBOARDS, ROOT
from tests.support import near, write_jsonl


def serve_as_advised(prometheus, outcome):
    assert outcome.status == 0, outcome.err
    _, *flags = shlex.split(outcome.out.splitlines()[-1])
    return prometheus(*(flag for flag in flags if "listen-address" not in flag))


def write(folder, *blocks):
    with TableWriter(folder, "csv") as out:
        for each in blocks:
            out.write(each)
    return folder


@pytest.mark.parametrize("format", ["parquet", "csv"])
def test_a_replay_is_found_at_its_event_times(cli, prometheus, tmp_path, format):
    assert cli("replay", write_jsonl(tmp_path / "log.jsonl", congested()), "-o", "out", "--format", format).status == 0
    server = serve_as_advised(prometheus, cli("backfill", "out", "--out", "my data", "--watch", "303"))
    last_s = T0_S + 55 * 60

    assert server.get("label/market/values") == [MARKET]
    assert server.get("label/bus/values") == ["303"]
    for run in ("RTD", "FMM"):
        for area, price in (("A", 20), ("B", 50)):
            query = f'flexreplay_lmp_dollars_per_mwh{{run="{run}", area="{area}"}}'
            assert server.history(query, T0_S - 3599, T0_S + 7200, 60) == near([price] * 60)
    ramp = 'run="RTD", area="SYSTEM", direction="up"'
    assert server.history(f"flexreplay_ramp_stranded_mw{{{ramp}}}", T0_S, last_s) == near([40] * 12)
    undelivered = server.values(f"flexreplay_ramp_undelivered_mw{{{ramp}}}", "driver", time=T0_S + 25 * 60)
    assert undelivered == near({"congestion": 10, "economics": 0, "resource": 0})
    assert server.history('flexreplay_runs_total{run="RTD"}', T0_S - 300, last_s) == list(range(13))
    panels = json.loads((DASHBOARDS / "divergence.json").read_text())["panels"]
    for panel, mean in zip(panels, (2, -1, 1, 2, -1, 1), strict=False):  # error, bias and coverage, twice
        query = panel["targets"][0]["expr"].replace('market="$market", ', "")
        assert server.values(query.replace("$run", "RTD"), time=last_s) == near({None: mean})
        assert server.values(query.replace("$run", "FMM"), time=last_s) == {}
    server.assert_shows_the_congested_market(time=last_s)
    for dashboard in ("prices", "hubs", "advisory", "constraints", "ramp", "divergence"):
        assert server.empty_panels(dashboard, MARKET, T0_S, last_s, 60) == []


def test_totals_carry_over_from_block_to_block(cli, prometheus, tmp_path):
    starts_s = [T0_S + 3600 * hour for hour in range(48)]
    runs = [block("runs", run_at_s=at_s - 450, interval_start=at_s, status="optimal") for at_s in starts_s]
    alerts = block("alerts", interval_start=[starts_s[40], starts_s[1], starts_s[1]], kind="a b\n", severity="info")
    server = serve_as_advised(prometheus, cli("backfill", write(tmp_path / "out", *runs, alerts), "--out", "data"))
    assert len(list((tmp_path / "data").glob("*/meta.json"))) >= 3
    assert server.history("flexreplay_runs_total", T0_S, starts_s[-1], 3600) == list(range(1, 49))
    assert server.history("flexreplay_alerts_total", T0_S, starts_s[-1], 3600) == [0] + [2] * 39 + [3] * 8


def test_the_compose_service_serves_prices_that_came_out_of_order_at_their_last_revision(cli, prometheus, tmp_path):
    def matched(minute, lmp, location="H0", **columns):
        times = {"run_at_s": T0_S + 60 * minute - 450, "interval_start": T0_S + 60 * minute}
        return block("divergence", location=location, published_lmp=lmp, **times, **columns)

    many = [matched(15 + 5 * number, 1, f"H{number}") for number in range(1, 60)]
    write(tmp_path / "out", matched(10, 30), matched(0, 10), matched(5, 20), matched(0, 11, revision=1), *many)
    assert cli("backfill", "out", "--out", "blocks").status == 0
    (script,) = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]["backfill"]["command"]
    copy, serve = script.replace("/tmp/tsdb", "copy").replace("/blocks", "blocks").split(" && exec prometheus ")
    subprocess.run(copy.split(), check=True)
    server = prometheus(*serve.split())
    assert server.history('flexreplay_published_lmp_dollars_per_mwh{location="H0"}', T0_S, T0_S + 600) == [11, 20, 30]
    assert set(server.get("label/location/values")) == {f"H{number}" for number in range(50)}


def test_the_years_between_two_runs_cost_nothing(cli, prometheus, tmp_path):
    starts_s = [T0_S - 20 * 365 * 86_400, T0_S]
    runs = [block("runs", run_at_s=at_s - 450, interval_start=at_s, status="optimal") for at_s in starts_s]
    (write(tmp_path / "out", *runs) / "divergence.csv").unlink()  # as an earlier release left it
    server = serve_as_advised(prometheus, cli("backfill", "out", "--out", "data"))
    assert len(list((tmp_path / "data").glob("*/meta.json"))) <= 4
    assert [server.values("flexreplay_runs_total", time=at_s) for at_s in starts_s] == [{None: 1}, {None: 2}]


def test_what_cannot_be_done_is_refused_and_leaves_no_blocks(cli, promtool, tmp_path, monkeypatch):
    def refusal(*arguments, status=2):
        outcome = cli("backfill", *arguments)
        assert outcome.status == status
        assert not list(tmp_path.glob("data/*"))
        return outcome.err

    first, second = (block("runs", run_at_s=T0_S + at_s, status="optimal") for at_s in (0, 300))
    good = write(tmp_path / "good", first)
    assert "no such folder" in refusal("nowhere", "--out", "data")
    assert "has no runs.parquet or runs.csv" in refusal(".", "--out", "data")
    assert "is not an empty folder" in refusal(good, "--out", good)
    assert "nothing to backfill" in refusal(write(tmp_path / "empty"), "--out", "data")
    assert "out of order" in refusal(write(tmp_path / "mixed", first, second, first), "--out", "data")
    assert "no real-time price for bus 'Z'" in refusal(good, "--out", "data", "--watch", "Z")
    monkeypatch.setenv("PATH", "")
    assert "promtool is not on the PATH" in refusal(good, "--out", "data", status=1)
