"""Seeded random intervals, against a formulation that allots each award to a requirement instead of nesting rows."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.clearing.products.ancillary.test_reserves import need, offer
from tests.support import areas, fmm_only, load, near, replay, unit

PRODUCTS = ["regulation_up", "spinning", "non_spinning", "regulation_down"]
SCARCITY = [400, 350, 300, 150]
SERVES = [(0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2), (3, 3)]
REGIONS = {"A": [0, 1, 2], "B": [3, 4, 5], "SYSTEM": range(6)}


class Case:
    def __init__(self, seed):
        draw = np.random.default_rng(seed).uniform
        self.pmax, self.cost, self.ramp = draw(60, 120, 6), draw(10, 90, 6), draw(1, 6, 6)
        self.start = self.pmax * draw(0.2, 1, 6)
        self.offered, self.bid = draw(0, 30, (6, 4)), draw(0, 15, (6, 4))
        self.load = self.start.sum() + draw(-40, 90)
        self.required = {
            (region, k): draw(2, 30) for region, k in product(REGIONS, range(4)) if region == "SYSTEM" or draw() < 0.4
        }

    def log(self):
        yield fmm_only(reserves={"scarcity": dict(zip(PRODUCTS, SCARCITY, strict=True))})
        yield areas("AB"), load([self.load], step_min=15)
        for g in range(6):
            yield unit(
                f"G{g}", self.pmax[g], self.cost[g], "AB"[g // 3], ramp_mw_per_min=self.ramp[g], mw=self.start[g]
            )
            yield [offer(f"G{g}", PRODUCTS[k], self.offered[g, k], self.bid[g, k]) for k in range(4)]
        yield [need(PRODUCTS[k], mw, region) for (region, k), mw in self.required.items()]

    def cost_per_h(self, more_load=0.0, more_of=None, more_mw=0.0):
        columns = {"shed": (1000, None), "spill": (155, None)}
        columns |= {("p", g): (self.cost[g], None) for g in range(6)}
        columns |= {("a", g, k): (self.bid[g, k], self.offered[g, k]) for g, k in np.ndindex(6, 4)}
        columns |= {("use", region, *pair): (0, None) for region, pair in product(REGIONS, SERVES)}
        columns |= {("short", *key): (SCARCITY[key[1]], None) for key in self.required}
        rows = []
        for g in range(6):
            up, down, p = {("a", g, k): 1 for k in range(3)}, {("a", g, 3): 1}, ("p", g)
            rows += [(up | {p: 1}, min(self.pmax[g], self.start[g] + 15 * self.ramp[g])), (up, 10 * self.ramp[g])]
            rows += [(down | {p: -1}, -max(0, self.start[g] - 15 * self.ramp[g])), (down, 10 * self.ramp[g])]
        for (region, units), k in product(REGIONS.items(), range(4)):
            used = {("use", region, *pair): 1 for pair in SERVES if pair[0] == k}
            rows.append((used | {("a", g, k): -1 for g in units}, 0))
        for (region, k), mw in self.required.items():
            met = {("use", region, *pair): -1 for pair in SERVES if pair[1] == k}
            rows.append((met | {("short", region, k): -1}, -mw - more_mw * ((region, k) == more_of)))
        balance = {("p", g): 1 for g in range(6)} | {"shed": 1, "spill": -1}
        return linprog(
            [cost for cost, _ in columns.values()],
            [[row.get(name, 0) for name in columns] for row, _ in rows],
            [most for _, most in rows],
            [[balance.get(name, 0) for name in columns]],
            [self.load + more_load],
            [(0, most) for _, most in columns.values()],
        ).fun


@pytest.mark.parametrize("seed", range(30))
def test_cost_and_prices_agree_with_finite_differences(seed):
    case, step = Case(seed), 1e-3
    out, cost = replay(list(case.log())), case.cost_per_h()
    assert out.one("runs")["objective"] * 4 == near(cost)
    assert out.lmp() == near([(case.cost_per_h(more_load=step) - cost) / step])
    for region, k in case.required:
        slope = (cost - case.cost_per_h(more_of=(region, k), more_mw=-step)) / step
        assert out.one("capacity_prices", area=region, product=PRODUCTS[k])["price"] == near(slope)
