"""Small, reasonable random markets in which commitment, ramp rates, storage, lines and shortage all matter."""

from dataclasses import dataclass
from itertools import permutations
from random import Random

from tests.support import Data, line, load, network, requirement, rules, unit

STEPS_MIN = {"RTD": 5, "FMM": 15}
LEADS_MIN = {"RTD": 7.5, "FMM": 37.5}
HORIZON = 4


@dataclass(frozen=True)
class BusyMarket:
    """One kind of run. `units` gives the arguments of `unit` by name, so that a test can change them."""

    run: str
    design: str
    facts: list[Data]
    units: dict[str, Data]

    def log(self, first=0, runs=1):
        step_min = STEPS_MIN[self.run]
        settings = {
            "start": first * step_min,
            "end": (first + runs) * step_min,
            "frp": {"design": self.design, "sufficiency_test": False},
            "solver": {"mip_gap": 0},
        }
        markets = {kind.lower(): {"enabled": kind == self.run, "intervals": HORIZON} for kind in STEPS_MIN}
        return [rules(**settings, **markets), self.facts, [unit(name, **terms) for name, terms in self.units.items()]]


def busy_market(seed):
    rng = Random(seed)
    run, design = rng.choice(list(STEPS_MIN)), rng.choice(["nodal", "nodal", "zonal", "zonal-initial"])
    buses, areas = "ABCD"[: rng.randint(3, 4)], "XYZ"[: rng.randint(1, 3)]
    units = {f"G{n}": _generator(rng, rng.choice(buses), is_committable=n > 1) for n in range(rng.randint(4, 6))}
    units["STORE"] = _store(rng, rng.choice(buses))
    mean_mw = rng.uniform(0.4, 0.95) * sum(terms["pmax_mw"] for terms in units.values()) / len(buses)
    facts = [_network(rng, buses, areas)]
    for bus in buses:
        load_mw = [round(mean_mw * rng.uniform(0.6, 1.3), 2) for _ in range(2 * HORIZON)]
        facts.append(load(load_mw, bus, step_min=STEPS_MIN[run]))
    for direction in ("up", "down"):
        for area in ("SYSTEM", *areas):
            mw = rng.randint(10, 60)
            curve = [[mw / 2, rng.uniform(5, 60)], [mw, rng.uniform(60, 247 if direction == "up" else 155)]]
            facts.append(requirement(mw, direction, area, run, curve=curve))
    return BusyMarket(run, design, facts, units)


def _network(rng, buses, areas):
    ring = zip(buses, buses[1:] + buses[0], strict=True)
    lines = [line("".join(ends), rng.choice([None, rng.randint(25, 80)]), rng.uniform(0.05, 0.2)) for ends in ring]
    paths = permutations(areas, 2) if rng.random() < 0.7 else ()
    transfers = [{"from": one, "to": other, "limit_mw": rng.choice([10, 40, 200])} for one, other in paths]
    return network(
        [{"id": bus, "area": areas[n % len(areas)]} for n, bus in enumerate(buses)], *lines, transfers=transfers
    )


def _generator(rng, bus, is_committable):
    pmin_mw = rng.randint(10, 30) if is_committable else 0
    pmax_mw, price = pmin_mw + rng.randint(30, 90), round(rng.uniform(5, 80), 2)
    terms = {
        "bus": bus,
        "pmin_mw": pmin_mw,
        "pmax_mw": pmax_mw,
        "price": [[(pmin_mw + pmax_mw) / 2, price], [pmax_mw, price + round(rng.uniform(1, 40), 2)]],
        "ramp_mw_per_min": rng.choice([None, 1, 2, 4]),
        "mw": rng.randint(pmin_mw, pmax_mw),
    }
    if not is_committable:
        return terms | {"self_schedule_mw": rng.choice([None, None, terms["mw"]])}
    return terms | {
        "mw": rng.choice([0, pmin_mw, terms["mw"]]),
        "min_load_cost": pmin_mw * rng.randint(20, 90),
        "startup_cost": rng.randint(1, 500),
        "min_up_min": rng.choice([0, 30, 45]),
        "min_down_min": rng.choice([0, 30]),
    }


def _store(rng, bus):
    return {
        "bus": bus,
        "kind": "storage",
        "pmin_mw": -30,
        "pmax_mw": 30,
        "price": [[0, round(rng.uniform(5, 30), 2)], [30, round(rng.uniform(35, 70), 2)]],
        "energy_mwh": 20,
        "initial_mwh": rng.randint(1, 12),
        "efficiency": 0.85,
        "mw": 0,
    }
