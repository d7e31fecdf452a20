"""Dispatch with explicit bus angles, by SciPy. It shares no code and no shift factor with the product."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linprog, minimize

from tests.support import load, network, unit


@dataclass(frozen=True)
class Case:
    """Buses are numbered, and each has one unit."""

    branches: list[dict]
    price: np.ndarray
    pmax_mw: np.ndarray
    load_mw: np.ndarray

    @property
    def buses(self):
        return [str(bus) for bus in range(len(self.price))]

    def log(self, **fields):
        units = [unit(f"G{bus}", self.pmax_mw[int(bus)], self.price[int(bus)], bus) for bus in self.buses]
        loads = [load([self.load_mw[int(bus)]], bus) for bus in self.buses]
        return [network(self.buses, *self.branches, **fields), units, loads]

    def with_more_load(self, bus, mw):
        return replace(self, load_mw=self.load_mw + mw * (np.arange(len(self.price)) == bus))


def random_case(seed, buses=6, chords=4, spread=30.0, limits_mw=(40, 110)):
    """A ring with chords, taps and a phase shifter. Every bus can serve its own load."""
    rng = np.random.default_rng(seed)
    ends = [(bus, (bus + 1) % buses) for bus in range(buses)] + [rng.choice(buses, 2, False) for _ in range(chords)]
    branches = [
        {"id": f"L{index}", "from": str(one), "to": str(other), "x": rng.uniform(0.05, 0.2)}
        | {"r": rng.uniform(0.005, 0.04), "tap_ratio": rng.uniform(0.95, 1.05), "shift_deg": 1.0 * (index == 1)}
        | {"limit_mw": (limit_mw := rng.uniform(*limits_mw)), "emergency_limit_mw": 1.15 * limit_mw}
        for index, (one, other) in enumerate(ends)
    ]
    return Case(branches, 20 + spread * rng.random(buses), rng.uniform(200, 400, buses), rng.uniform(20, 180, buses))


def flow_terms(branches, buses):
    """Incidence, and flow = matrix @ angles + constant, with angles in hundredths of a radian."""
    incidence = np.zeros((len(branches), buses))
    for row, branch in zip(incidence, branches, strict=True):
        row[[int(branch["from"]), int(branch["to"])]] = 1, -1
    susceptance = np.array([1 / (branch["x"] * branch["tap_ratio"]) for branch in branches])
    shift = np.array([100 * math.radians(branch["shift_deg"]) for branch in branches])
    return incidence, susceptance[:, None] * incidence, -susceptance * shift


def secure_dispatch(case, contingencies):
    """Output and prices, with one set of angles for the whole network and one for each outaged network."""
    buses, networks = len(case.price), [(), *contingencies]
    columns = buses * (1 + len(networks))
    equal, equal_to, under, under_of = [], [], [], []
    for index, lost in enumerate(networks, start=1):
        left = [branch for branch in case.branches if branch["id"] not in lost]
        incidence, by_angle, constant = flow_terms(left, buses)
        flow = np.zeros((len(left), columns))
        flow[:, index * buses : (index + 1) * buses] = by_angle
        equal.append(np.eye(buses, columns) - incidence.T @ flow)
        equal_to.append(case.load_mw + incidence.T @ constant)
        limit_mw = np.array([branch["emergency_limit_mw" if lost else "limit_mw"] for branch in left])
        under += [flow, -flow]
        under_of += [limit_mw - constant, limit_mw + constant]
    bounds = [(0, mw) for mw in case.pmax_mw] + [(None, None)] * (columns - buses)
    cost = np.pad(case.price, (0, columns - buses))
    answer = linprog(cost, np.vstack(under), np.hstack(under_of), np.vstack(equal), np.hstack(equal_to), bounds)
    assert answer.success
    return answer.x[:buses], answer.eqlin.marginals.reshape(-1, buses).sum(axis=0)


def lossy_dispatch(case):
    """Output and cost, with each branch's quadratic loss drawn half at each end."""
    buses = len(case.price)
    incidence, by_angle, constant = flow_terms(case.branches, buses)
    by_angle = by_angle[:, 1:]
    r, limit_mw = (np.array([branch[field] for branch in case.branches]) for field in ("r", "limit_mw"))

    def flow(x):
        return by_angle @ x[buses:] + constant

    def balance(x):
        return x[:buses] - case.load_mw - incidence.T @ flow(x) - np.abs(incidence.T) @ (r * flow(x) ** 2) / 200

    def balance_slopes(x):
        return np.hstack((np.eye(buses), -(incidence.T + np.abs(incidence.T) * r * flow(x) / 100) @ by_angle))

    cost, flow_slopes = np.pad(case.price, (0, buses - 1)), np.pad(by_angle, ((0, 0), (buses, 0)))
    answer = minimize(
        lambda x: cost @ x,
        np.pad(case.load_mw, (0, buses - 1)),
        jac=lambda _: cost,
        method="SLSQP",
        bounds=[(0, mw) for mw in case.pmax_mw] + [(None, None)] * (buses - 1),
        constraints=[
            {"type": "eq", "fun": balance, "jac": balance_slopes},
            {"type": "ineq", "fun": lambda x: limit_mw - flow(x), "jac": lambda _: -flow_slopes},
            {"type": "ineq", "fun": lambda x: limit_mw + flow(x), "jac": lambda _: flow_slopes},
        ],
        options={"ftol": 1e-10, "maxiter": 500},
    )
    assert np.abs(balance(answer.x)).max() < 1e-6
    return answer.x[:buses], answer.fun


def lossy_prices(case, step_mw=0.05):
    """What one more MW of load costs at each bus, by central differences."""
    costs = [
        [lossy_dispatch(case.with_more_load(bus, mw))[1] for mw in (step_mw, -step_mw)]
        for bus in range(len(case.price))
    ]
    return np.array([(more - less) / (2 * step_mw) for more, less in costs])
