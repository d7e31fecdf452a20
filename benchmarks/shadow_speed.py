"""How much of real time `shadow --model caiso` needs: PYTHONPATH=. python benchmarks/shadow_speed.py [HOURS]

The tests' loopback server plays made-up days from noon, on a clock that skips every wait. So the hours include the
next day's bids and its day-ahead run at 14:00. The server's own work is counted too.
"""

import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path
from statistics import median

from measure import measured

from schemas.base import rfc3339
from streams.shadow.caiso.choice import BUILT_IN, read_choice
from streams.shadow.client import Access
from streams.shadow.loop import Plan, run_shadow
from streams.shadow.poller import Polling
from streams.sources.caiso.names import HUB_NODES
from streams.sources.mapping import NameMap
from tests.streams.shadow import caiso_days
from tests.streams.shadow.oasis_server import T0, FakeClock, Oasis


def follow(hours: float) -> tuple[list[float], int]:
    """Return each round's elapsed seconds, and the size of the event log."""
    clock = FakeClock()
    oasis = Oasis(clock.now_s)
    caiso_days.play(oasis)
    ends_s = [time.perf_counter()]

    def end_round(hindrance: str | None) -> None:
        if hindrance or oasis.violations:
            raise RuntimeError(hindrance or "a request broke OASIS's limits")
        ends_s.append(time.perf_counter())

    with tempfile.TemporaryDirectory() as folder:
        plan = Plan(
            Path(folder),
            Access(oasis.url),
            Polling(list(HUB_NODES.values())),
            NameMap(),
            {"start": rfc3339(T0), "end": rfc3339(T0 + hours * 3600)},
            caiso=read_choice(BUILT_IN, anchor=True, gas_price=None, assignments=()),
            outlook=Access(oasis.outlook_url),
        )
        run_shadow(plan, (), clock, end_round)
        log_bytes = (plan.folder / "events.jsonl").stat().st_size
    oasis.close()
    return [end_s - start_s for start_s, end_s in pairwise(ends_s)], log_bytes


def main(hours: float) -> None:
    run = measured(follow, hours)
    (first_s, *rounds_s), log_bytes = run.value
    print(f"{hours:g} hours in {run.wall_s:.1f} s elapsed, {run.wall_s / hours / 3600:.2%} of real time")
    print(f"{run.cpu_s:.1f} s of CPU, {run.peak_mib:.0f} MiB, and a log of {log_bytes / 1e6:.1f} MB")
    print(f"first round {first_s:.1f} s; of the others, median {median(rounds_s):.2f} s, longest {max(rounds_s):.1f} s")


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 4)
