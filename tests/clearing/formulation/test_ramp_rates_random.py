"""Random markets with every kind of ramp rate clear, pass an audit, and can be explained."""

from random import Random

import numpy as np
import pytest

from flexreplay.auditing import audit_results
from tests.clearing.busy_markets import busy_market
from tests.clearing.formulation.test_ramp_rates import FAST_THEN_SLOW, ranges
from tests.clearing.random_logs import odd_log
from tests.clearing.resources.test_stages_enumerated import random_day
from tests.clearing.resources.test_storage_random import contradictory_log
from tests.clearing.results.test_explanation import assert_whole
from tests.flexreplay.cli.test_audit import replayed
from tests.support import flatten, fmm_only, load, network, rules, unit, write_jsonl

RESERVES = rules(**{"reserves.load_share": {"spinning": 0.1, "non_spinning": 0.2, "regulation_down": 0.1}})
LOGS = {
    "odd": lambda seed: [odd_log(seed), RESERVES],
    "busy": lambda seed: busy_market(seed).log(runs=3),
    "stages": lambda seed: random_day(Random(seed), is_disturbed=seed % 3 > 0)[1],
    "storage": lambda seed: contradictory_log(np.random.default_rng(seed))[1],
}


def with_ramp_detail(log, seed):
    rng = Random(seed)
    return [_detailed(dict(item), rng) if item["type"] == "resource" else item for item in flatten(log)]


def _detailed(plant, rng):
    low, high, rates = plant.get("pmin_mw", 0), plant["pmax_mw"], [0.2, 1, 5]
    if high > low and rng.random() < 0.5 and not {"min_generating_mw", "min_pumping_mw"} & plant.keys():
        edges, up, down = np.linspace(low, high, 4).tolist(), rng.choices(rates, k=3), rng.choices(rates, k=3)
        plant |= {"ramp_mw_per_min": None, "ramp_ranges": ranges(*zip(edges, edges[1:], up, down, strict=False))}
    else:
        for part in (parts := [dict(one) for one in plant.get("configurations", [])]) or [plant]:
            part[rng.choice(["ramp_up_mw_per_min", "ramp_down_mw_per_min"])] = rng.choice([0, *rates])
        plant["configurations"] = parts
    if low >= 0 and plant.get("kind") != "storage" and not plant.get("configurations"):
        plant |= {field: low + rng.choice([0, 7, 500]) for field in ("startup_limit_mw", "shutdown_limit_mw")}
    return plant


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", LOGS)
def test_every_run_clears_and_passes_an_audit(kind, seed, tmp_path):
    path = write_jsonl(tmp_path / "log.jsonl", with_ramp_detail(LOGS[kind](seed), seed))
    results = replayed(path, tmp_path / "results")
    assert "failed" not in (results / "runs.csv").read_text()
    assert audit_results([path], results).breaches == []


@pytest.mark.parametrize("seed", range(3))
def test_every_price_is_explained_in_full(seed):
    assert_whole(with_ramp_detail(LOGS["busy"](seed), seed))


@pytest.mark.parametrize(
    ("stricter", "reason"),
    [
        ({"startup_limit_mw": 45}, "starts above its startup_limit_mw"),
        ({"shutdown_limit_mw": 45}, "stops from above its shutdown_limit_mw"),
        ({"ramp_down_mw_per_min": 1}, "moves faster than its ramp rate"),
        ({"ramp_ranges": FAST_THEN_SLOW}, "moves faster than its ramp rate"),
    ],
)
def test_an_audit_names_a_broken_limit(stricter, reason, tmp_path):
    def log(**fields):
        plants = unit("A", 100, 20, mw=0, pmin_mw=40, **fields), unit("B", 500, 30)
        return fmm_only(3, **{"output.advisory": True}), network(), plants, load([10, 200, 10], step_min=15)

    results = replayed(path := write_jsonl(tmp_path / "log.jsonl", log()), tmp_path / "results")
    assert {breach.reason for breach in audit_results([write_jsonl(path, log(**stricter))], results).breaches} == {
        reason
    }
