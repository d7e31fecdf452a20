"""Time and memory to screen every single outage of a made-up grid of 10,000 branches, beside the whole matrix."""

import time
import tracemalloc

import numpy as np

from clearing.network.lodf import OutageFactors
from clearing.network.ptdf import Topology

SIDE, BRANCHES, INTERVALS = 85, 10_000, 13


def main() -> None:
    rng, bus = np.random.default_rng(0), np.arange(SIDE * SIDE).reshape(SIDE, SIDE)
    across, down = np.stack((bus[:, :-1].ravel(), bus[:, 1:].ravel())), np.stack((bus[:-1].ravel(), bus[1:].ravel()))
    from_bus, to_bus = np.hstack((across, rng.permutation(down, axis=1)))[:, :BRANCHES]
    topology = Topology(bus.size, from_bus, to_bus, rng.uniform(0.01, 0.2, BRANCHES), np.ones(BRANCHES, bool), False)
    injection_mw = rng.normal(0, 20, (bus.size, 1)) + rng.normal(0, 1, (bus.size, INTERVALS))
    flow_mw = topology.flows(injection_mw - injection_mw.mean(axis=0))
    limit_mw = np.abs(flow_mw) + 60

    tracemalloc.start()
    factors = OutageFactors(topology, {str(branch): np.array([branch]) for branch in range(BRANCHES)})
    for name in ("first screen", "next screen"):
        started_s = time.process_time()
        pairs = sum(len(branches) for branches, _, _ in factors.beyond(flow_mw, limit_mw))
        print(f"{name}: {time.process_time() - started_s:.2f} s, {pairs} pairs of a branch and an outage to check")
    peak_bytes, whole_bytes = tracemalloc.get_traced_memory()[1], 8 * BRANCHES * len(factors.names)
    print(f"peak {peak_bytes / 1e6:.0f} MB, {peak_bytes / whole_bytes:.2f} of the whole matrix")


if __name__ == "__main__":
    main()
