"""Several workers, as an operator sees them: by their logs and their HTTP ports."""

import http.client
import json
from contextlib import closing

import pytest

from streams.errors import RunError
from streams.monitoring.health import STUCK_AFTER_S, Health, serving
from tests.streams.kafka.harness import assert_same_tables, eventually, in_market, rows
from tests.support import clock, load, network, rtd_only, unit, write_jsonl

MARKETS = [f"day-{number}" for number in range(8)]


def get(url, path):
    with closing(http.client.HTTPConnection(url.removeprefix("http://"), timeout=10)) as connection:
        connection.request("GET", path)
        answer = connection.getresponse()
        return answer.status, answer.read().decode().strip()


def runs_by_market(worker):
    return {market: runs for market in MARKETS if (runs := worker.metric("flexreplay_runs_total", market=market))}


def test_two_workers_share_eight_markets_and_one_takes_over(site):
    slow = unit("G", 200, 20, ramp_mw_per_min=2, mw=100)  # climbs 10 MW a run, so lost state would show
    log = [
        in_market(market, rtd_only(), network(), slow, unit("B", 500, 50 + number), load([300] * 6))
        for number, market in enumerate(MARKETS)
    ]
    workers = [site.serve("--takeover", "3", "--watch", "A", "--log-format", "json") for _ in range(2)]
    urls = {worker: worker.said(r"http://127\.0\.0\.1:\d+")[0] for worker in workers}
    eventually(lambda: {worker.metric("flexreplay_partitions") for worker in workers} == {4, 5})
    eventually(lambda: all(get(url, "/readyz") == get(url, "/healthz") == (200, "ok") for url in urls.values()))

    site.send(log, [in_market(market, clock(2.5)) for market in MARKETS])
    eventually(lambda: sum(worker.metric("flexreplay_runs_total") for worker in workers) == 3 * 8)
    shares = [runs_by_market(worker) for worker in workers]
    assert all(shares)
    assert sorted([*shares[0], *shares[1]]) == MARKETS

    survivor, victim = sorted(workers, key=lambda worker: worker.metric("flexreplay_partitions"))
    victim.process.kill()  # it has the sequencer too
    site.send([in_market(market, clock(30)) for market in MARKETS])
    exported = site.export()
    assert_same_tables(exported, site.replay(write_jsonl(site.folder / "log.jsonl", log)))
    output_mw = [float(row["mw"]) for row in rows(exported, "awards") if row["resource"] == "G"]
    assert sorted(output_mw) == pytest.approx(sorted([110, 120, 130, 140, 150, 160] * 8))
    eventually(lambda: len(runs_by_market(survivor)) == 8)
    assert survivor.metric("flexreplay_bus_lmp_dollars_per_mwh", market="day-7", bus="A") == pytest.approx(57, abs=0.01)

    assert survivor.stop() == 0
    assert not list(site.folder.glob("*-data"))  # as Faust would leave
    entries = [json.loads(line) for line in survivor.log.read_text().splitlines()]
    assert all(entry.keys() >= {"time", "level", "logger", "message"} for entry in entries)
    assert any("from its checkpoint" in entry["message"] for entry in entries)


def test_a_worker_that_its_group_refuses_says_why_and_exits(site):
    worker = site.serve("--takeover", "601")
    worker.said("error: the broker will not let this worker join .*: --takeover is outside")
    assert worker.process.wait(30) == 1


def test_health_follows_the_main_loop():
    now_s = 0
    health = Health(lambda: now_s)
    with serving("127.0.0.1", 0, health) as url:
        assert (get(url, "/healthz"), get(url, "/readyz")) == ((200, "ok"), (503, "starting"))
        health.report(None)
        assert get(url, "/readyz?verbose") == (200, "ok")
        now_s = STUCK_AFTER_S + 1
        assert get(url, "/healthz") == get(url, "/readyz") == (503, "the main loop has not run for 61 s")
        assert get(url, "/other")[0] == 404
        port = int(url.rpartition(":")[2])
        with pytest.raises(RunError, match="already in use"), serving("127.0.0.1", port, health):
            pass
