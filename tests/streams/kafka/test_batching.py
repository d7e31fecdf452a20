"""What the service spends on a backlog and on a live run, counted on a real broker. Speed is shown in benchmarks/."""

import threading
import time

from streams.kafka.client.cluster import Cluster
from streams.kafka.engine.stopwatch import Stopwatch
from streams.kafka.progress import Progress
from tests.streams.kafka.harness import assert_same_tables, eventually, in_market
from tests.streams.kafka.trial import Trial
from tests.support import clock, load, network, rtd_only, unit

MARKETS, INTERVALS = 6, 24
SYSTEM = [network(), unit("G", 100, 20), load([80] * INTERVALS)]


def test_a_backlog_is_committed_in_batches_and_a_live_run_at_once(site, monkeypatch):
    trial = Trial(site, [in_market(f"m{number}", rtd_only(), SYSTEM) for number in range(MARKETS)])
    site.publish(log := site.folder / "log.jsonl")
    worker = trial.serve(options=())

    opened, looks, consumer, refresh = [], [], Cluster.consumer, Progress.refresh
    with monkeypatch.context() as patch:
        patch.setattr(Cluster, "consumer", lambda *given: opened.append(given) or consumer(*given))
        patch.setattr(Progress, "refresh", lambda progress: looks.append(progress) or refresh(progress))
        exported = site.export()  # it waits while the worker starts
    assert len(opened) == 2 < len(looks)  # one for the topics' ends, and one for committed records
    assert_same_tables(exported, site.replay(log))

    eventually(lambda: worker.metric("flexreplay_solve_seconds_count") == MARKETS * INTERVALS)
    solving_s = worker.metric("flexreplay_solve_seconds_sum")
    if cpu_s := worker.metric("process_cpu_seconds_total"):  # known where there is /proc
        assert 0 < solving_s < cpu_s
    # A market may commit its first events, its next to last run and its last. Any other commit is earned by work.
    transactions = sum(record.key.startswith(b"engine") for record in site.records("progress"))
    assert transactions <= 3 * MARKETS + solving_s / 0.25 < MARKETS * INTERVALS / 2

    def live_runs():
        return sum(record.key == b"live" for record in site.records("runs"))

    site.send(in_market("live", SYSTEM, clock(-10)))
    eventually(lambda: live_runs() == 2)  # FMM, at -37.5 and -22.5
    worker.arm("after-run - hold")
    site.send(in_market("live", clock(-7.5)))  # starts both FMM and RTD
    worker.said("trapped after-run")
    eventually(lambda: live_runs() == 3)
    worker.release()
    eventually(lambda: live_runs() == 4)


def test_a_run_is_not_charged_for_the_work_of_other_threads():
    def spin(cpu_s):
        until_s = time.thread_time() + cpu_s
        while time.thread_time() < until_s:
            pass

    stopwatch, other = Stopwatch("main", 60), threading.Thread(target=spin, args=[0.3])
    stopwatch.start()
    other.start()
    spin(0.02)
    other.join()
    assert 0.02 <= stopwatch.stop() < 0.3
