"""Exactly once through faults, with a real broker, real worker processes and the real market.

Each test shows first that its fault met unfinished work, and ends by comparing every topic with the file replay.
"""

import signal
from itertools import count

import pytest

from benchmarks import soak
from streams.kafka.client.topics import JOURNAL_PARTITIONS, home_partition
from streams.kafka.local_broker import LocalBroker
from tests.streams.kafka.harness import Site, eventually, in_market
from tests.streams.kafka.trial import QUICK_TAKEOVER, Trial
from tests.support import line, load, network, outage, requirement, rules, unit, write_jsonl

EIGHT_MARKETS = [
    next(name for n in count() if home_partition((name := f"m{n}").encode(), JOURNAL_PARTITIONS) == partition)
    for partition in range(8)
]


def market(intervals, name="main", extra_mw=0):
    """Each run depends on the last, by a slow unit and a committed one, and on a forecast that comes just before it."""
    load_mw = [150 + extra_mw + 37 * n % 110 for n in range(intervals)]
    return in_market(
        name,
        rules(rtd={"intervals": 3}, fmm={"intervals": 2}),
        network("AB", line("AB", 190)),
        unit("slow", 250, 20, ramp_mw_per_min=2, mw=100),
        unit("peaker", 60, 35, "B", pmin_mw=20, startup_cost=50, min_load_cost=700),
        unit("dear", 500, 90, "B"),
        requirement(15),
        load([180] * intervals, "B"),
        [load([mw], "B", start=5 * n, at=5 * n - 10) for n, mw in enumerate(load_mw)],
        outage(40, 55, resource="slow", at=12),
    )


def eight_markets():
    return [market(9, name, extra_mw=5 * number) for number, name in enumerate(EIGHT_MARKETS)]


def markets_of(runs):
    return {name for name, *_ in runs}


@pytest.mark.parametrize("topic", ["journal", "runs"], ids=["sequencer", "engine"])
def test_kills_around_a_commit_and_a_restart_from_the_checkpoint(site, topic):
    trial = Trial(site, market(24))

    def kill(point, minutes):
        trial.send_until(minutes)
        worker = trial.serve(f"{point} {topic} SIGKILL")
        assert worker.process.wait(90) == -signal.SIGKILL
        worker.said(f"trapped {point}")

    kill("after-commit", 20)
    committed = eventually(lambda: trial.uncommitted(topic) == 0 and len(trial.seen(topic)))
    for point, minutes in (("mid-transaction", 45), ("before-commit", 70)):
        abandoned = trial.uncommitted(topic)
        kill(point, minutes)
        assert trial.uncommitted(topic) > abandoned
        assert len(trial.seen(topic)) == committed

    published = trial.published()
    last = trial.serve()
    trial.finish()
    if topic == "runs":
        assert len(published) == committed
        assert last.solved() == trial.published() - published


@pytest.mark.parametrize("point", ["mid-transaction", "before-commit"])
def test_a_paused_worker_wakes_after_it_was_replaced(site, point):
    trial = Trial(site, market(24))
    sleeper = trial.serve()
    trial.send_until(20)
    trial.catch_up()
    sleeper.arm(f"{point} runs SIGSTOP")
    trial.send_until(60)
    sleeper.said(f"trapped {point}")
    assert trial.uncommitted("runs") > 0
    unpublished = sleeper.solved() - trial.published()

    heir = trial.serve()
    trial.catch_up()
    assert set() < unpublished <= heir.solved()
    sleeper.process.send_signal(signal.SIGCONT)
    if point == "before-commit":
        assert sleeper.said(r"trapped commit was (\w+)")[1] == "refused"
    eventually(lambda: {worker.metric("flexreplay_partitions") for worker in (sleeper, heir)} == {4, 5})
    trial.finish()


def test_a_rebalance_in_mid_solve(site):
    trial = Trial(site, eight_markets())
    first = trial.serve()
    trial.send_until(5)
    trial.catch_up()
    before = first.solved()
    first.arm("mid-solve - hold")
    trial.send_until(20)
    eventually(lambda: first.log.read_text().count("trapped mid-solve") >= 8)

    second = trial.serve()
    eventually(lambda: len(markets_of(trial.published() - before)) >= 4)
    assert first.solved() == before
    first.release()
    # The first worker now ends solves whose results the second has already published.
    eventually(lambda: len(markets_of(first.solved() & second.solved())) >= 4)
    trial.finish()
    assert not second.solved() & before


def test_two_workers_share_eight_markets_and_one_takes_over(site):
    trial = Trial(site, eight_markets())
    victim, survivor = trial.serve(), trial.serve()
    eventually(lambda: {worker.metric("flexreplay_partitions") for worker in (victim, survivor)} == {4, 5})
    trial.send_until(5)
    trial.catch_up()
    shares = [markets_of(worker.solved()) for worker in (victim, survivor)]
    assert [len(share) for share in shares] == [4, 4]
    assert shares[0] | shares[1] == set(EIGHT_MARKETS)

    published = victim.solved()
    victim.arm("before-commit runs SIGKILL")
    trial.send_until(20)
    assert victim.process.wait(90) == -signal.SIGKILL
    trial.finish()
    assert trial.uncommitted("runs") > 0
    assert markets_of(survivor.solved()) == set(EIGHT_MARKETS)
    assert not survivor.solved() & published


@pytest.fixture
def own_broker(broker, cli, tmp_path):  # `broker` skips the test where none can run
    quick_return = {"broker.session.timeout.ms": 3000, "broker.heartbeat.interval.ms": 300}
    with LocalBroker(tmp_path / "kafka", properties=quick_return) as node:
        site = Site(node.address, "restart", cli, tmp_path)
        yield node, site
        site.close()
        node.stop(grace_s=0)


def test_the_broker_is_killed_in_mid_transaction_and_restarts(own_broker):
    node, site = own_broker
    trial = Trial(site, market(24))
    worker = trial.serve(options=())  # a quick takeover would mend a stuck stage, and so hide it
    trial.send_until(20)
    trial.catch_up()
    # One stage has yet to name a partition of its transaction, and the other to commit.
    for point, topic, minutes in (("mid-transaction", "runs", 60), ("before-commit", "journal", 80)):
        worker.arm(f"{point} {topic} hold")
        trial.send_until(minutes)
        worker.said(f"trapped {point}")
        assert trial.uncommitted(topic) > 0

    node.process.kill()
    node.stop()
    worker.release()
    node.start()
    trial.finish()
    assert worker.process.poll() is None
    assert "KafkaTimeoutError" not in worker.log.read_text()


def test_a_short_soak_of_random_kills(site):
    log = write_jsonl(site.folder / "log.jsonl", market(288))
    assert soak.soak(site.cluster, log, site.folder, kills=3, seed=1, timeout_s=240, serve_options=QUICK_TAKEOVER) == []

    # The comparison must be able to fail: repeat the last price.
    last = site.records("prices")[-1]
    site.produce([("prices", last.key, last.value, last.partition)])
    found = soak.differences(site.cluster, soak.clocked_events(log)[0], site.folder / "replay", site.folder / "again")
    assert [text.split()[0] for text in found] == ["prices:", "prices.csv"]
