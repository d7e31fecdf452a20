"""The most error that awards can meet, against a linear programme in bus angles that SciPy solves."""

import numpy as np
import pytest
from scipy.optimize import linprog

from clearing.book.book import Book
from clearing.core.horizon import Horizon
from clearing.inputs.network import gather_network
from clearing.network.grid import Grid
from clearing.products.frp.deliverability import Call, Delivery, Plan
from schemas.settings import Settings
from tests.support import near, network, parse

BUSES, AREAS = 7, 3


def incidence(ends, count):
    matrix = np.zeros((len(ends), count))
    for row, (start, end) in enumerate(ends):
        matrix[row, start], matrix[row, end] = 1, -1
    return matrix


@pytest.mark.parametrize("seed", range(60))
def test_stranded_is_the_awards_less_the_most_error_that_they_can_meet(seed):
    random = np.random.default_rng(seed)
    sign, has_transfers = (1, -1)[seed % 2], seed % 3 == 0
    ends = [(int(random.integers(bus)), bus) for bus in range(1, BUSES)]
    ends += [tuple(random.choice(BUSES, 2, replace=False).tolist()) for _ in range(3)]
    dc_ends, paths = ends.pop(), [(a, b) for a in range(AREAS) for b in range(AREAS) if a != b]
    x, lines, dc = random.uniform(0.05, 0.3, len(ends)), incidence(ends, BUSES), incidence([dc_ends], BUSES)
    injection = random.normal(0, 50, BUSES)
    injection -= injection.mean()
    flow_of_angles = lines / x[:, None]
    flow = flow_of_angles @ np.linalg.pinv(lines.T @ flow_of_angles) @ injection
    limit = np.maximum(np.abs(flow) + random.choice([-2, 0, 3, 100], len(ends)), 0.5)
    transfer, dc_limit = random.uniform(0, 20, len(paths)), random.uniform(1, 5)
    transfer_limit = transfer + random.choice([0, 2, 50], len(paths))
    holder, award = random.integers(BUSES, size=4), random.uniform(0, 20, 4)
    error = random.dirichlet(np.ones(BUSES)) * award.sum()
    spilled = error * (random.random(BUSES) < 0.2)

    # The variables are angles, deployed, met, not spilled, the DC flow and transfers, all as changes from the plan.
    sizes = [BUSES, len(award), BUSES, BUSES, 1, len(paths)]
    angle, deployed, met, unspilled, dc_flow, moved = np.split(np.eye(sum(sizes)), np.cumsum(sizes)[:-1])
    change = sign * (np.eye(BUSES)[holder].T @ deployed - met - unspilled)
    equal = [change - dc.T @ dc_flow - lines.T @ flow_of_angles @ angle]
    if has_transfers:
        equal.append(np.eye(AREAS)[np.arange(BUSES) % AREAS].T @ change - incidence(paths, AREAS).T @ moved)
    bounds = [(None, None)] * BUSES + [(0, mw) for mw in (*award, *(error - spilled), *spilled)]
    bounds += [(-dc_limit, dc_limit), *zip(-transfer, transfer_limit - transfer, strict=True)]
    best = linprog(
        -met.sum(axis=0),
        A_ub=np.vstack((flow_of_angles @ angle, -flow_of_angles @ angle)),
        b_ub=np.maximum(np.concatenate((limit - flow, limit + flow)), 0),
        A_eq=np.vstack(equal),
        b_eq=np.zeros(sum(map(len, equal))),
        bounds=bounds,
    )

    def link(name, pair, mw):
        return {"id": name, "from": f"b{pair[0]}", "to": f"b{pair[1]}", "limit_mw": float(mw)}

    listed = [
        {"from": f"a{a}", "to": f"a{b}", "limit_mw": mw} for (a, b), mw in zip(paths, transfer_limit, strict=True)
    ]
    (event,) = parse(
        network(
            [{"id": f"b{bus}", "area": f"a{bus % AREAS}"} for bus in range(BUSES)],
            *(link(f"l{n}", pair, limit[n]) | {"x": x[n]} for n, pair in enumerate(ends)),
            dc_lines=[link("dc", dc_ends, dc_limit)],
            transfers=listed if has_transfers else [],
        )
    )
    inputs = gather_network(Book(), Grid(event), Horizon("RTD", 0, 0, 300, 1), Settings())
    plan = Plan(inputs, injection[:, None], np.zeros((1, 1)), transfer[: len(paths) * has_transfers, None])
    stranded = Delivery(plan, Call(sign, holder, award[:, None], error[:, None], spilled[:, None])).stranded_mw[:, 0]
    assert stranded.sum() == near(award.sum() + best.fun - spilled.sum())
    assert (stranded >= 0).all()
    assert (stranded <= award + 1e-6).all()
