"""One run as a plain angle formulation, solved by SciPy. It shares nothing with the market's model."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

BIG_MW = 5000
SHORTAGE, SURPLUS, OVERLOAD = 1000, 155, 1000
AT_THEIR_PRICES = {"penalties.scheduling": {"shortage": SHORTAGE, "overload": OVERLOAD}}
"""The settings under which the scheduling run and the pricing run are one programme."""


@dataclass
class Unit:
    name: str
    bus: str
    steps: list[tuple[float, float]]
    pmin_mw: float = 0
    ramp_mw_per_min: float | None = None
    mw: float = 0
    min_load_cost: float = 0
    startup_cost: float = 0
    min_up_min: float = 0
    min_down_min: float = 0
    frp: bool = True

    @property
    def pmax_mw(self):
        return self.steps[-1][0]


@dataclass
class Case:
    """A unit with a positive minimum is committable."""

    step_min: int
    intervals: int
    area_of: dict[str, str]
    lines: list[dict]
    dc_lines: list[dict]
    transfers: dict[str, float]
    units: list[Unit]
    load_mw: dict[str, list[float]]
    needs: dict[tuple[str, str], tuple[float, list[tuple[float, float]]]]
    """(area, direction): MW and demand curve."""

    @property
    def areas(self):
        return sorted(set(self.area_of.values()))

    def by_island(self, buses):
        joined = DisjointSet(self.area_of)
        for link in self.lines:
            joined.merge(link["from"], link["to"])
        return [part for island in joined.subsets() if (part := sorted(island & buses))]


class Program:
    """Variables and rows by name. Costs are in $/h, and a row is a list of (coefficient, variable)."""

    def __init__(self):
        self.index, self.columns, self.rows = {}, [], {}

    def variable(self, key, low=0, high=math.inf, cost=0, integer=False):
        self.index[key] = len(self.columns)
        self.columns.append((low, high, cost, integer))
        return key

    def row(self, terms, low=-math.inf, high=math.inf, key=None):
        self.rows[key or len(self.rows)] = (list(terms), low, high)

    def minimum(self, fixed=None, slack=0, shifted=None, integers=True):
        """The least cost, with some variables `fixed` to within `slack` and some rows' bounds `shifted`."""
        low, high, cost, integer = np.array(self.columns, dtype=float).T
        for key, value in (fixed or {}).items():
            at = self.index[key]
            room = 0 if integer[at] else slack
            low[at], high[at] = max(low[at], value - room), min(high[at], value + room)
        entries = [(c, r, self.index[v]) for r, (terms, _, _) in enumerate(self.rows.values()) for c, v in terms]
        values, rows, columns = zip(*entries, strict=True)
        matrix = csr_array((values, (rows, columns)), shape=(len(self.rows), len(cost)), dtype=float)
        limits = np.array([np.add(row[1:], (shifted or {}).get(key, 0)) for key, row in self.rows.items()])
        result = milp(
            cost,
            constraints=LinearConstraint(matrix, *limits.T),
            bounds=Bounds(low, high),
            integrality=integer * integers,
            options={"mip_rel_gap": 0},
        )
        self.x = result.x
        return result.fun if result.success else math.inf

    def breaches(self):
        """At the last minimum, the MW by which each limit is broken."""
        return {key: self.x[at] for key, at in self.index.items() if key[0] in ("short", "spilt", "over")}

    def change(self, key, high=None, cost=None):
        low, old_high, old_cost, integer = self.columns[self.index[key]]
        self.columns[self.index[key]] = low, old_high if high is None else high, cost or old_cost, integer


def formulate(case, switches=True):
    """Without `switches`, an area's surplus may be more than its own shortfall."""
    program = Program()
    for plant in case.units:
        _add_unit(program, case, plant)
    for t in range(case.intervals):
        _add_network(program, case, t)
    for t in range(case.intervals - 1):
        for direction in ("up", "down"):
            _add_requirements(program, case, t, direction, switches)
    return program


def _add_unit(program, case, plant):
    name, pmin, pmax = plant.name, plant.pmin_mw, plant.pmax_mw
    ramp = BIG_MW if plant.ramp_mw_per_min is None else plant.ramp_mw_per_min * case.step_min
    stop_from = pmax if ramp >= pmax - pmin else pmin
    was_on = plant.mw > 0 or not pmin
    program.variable(("mw", name, -1), plant.mw, plant.mw)
    program.variable(("on", name, -1), was_on, was_on)
    for t in range(case.intervals):
        mw, before, on, on_before = ("mw", name, t), ("mw", name, t - 1), ("on", name, t), ("on", name, t - 1)
        program.variable(mw)
        program.variable(on, not pmin, 1, plant.min_load_cost, integer=True)
        start = program.variable(("start", name, t), 0, 1, plant.startup_cost * 60 / case.step_min)
        stop = program.variable(("stop", name, t), 0, 1)
        program.row([(1, on), (-1, on_before), (-1, start), (1, stop)], 0, 0)
        for change, duration, sign, most in (("start", plant.min_up_min, -1, 0), ("stop", plant.min_down_min, 1, 1)):
            recent = range(max(0, t + 1 - max(1, math.ceil(duration / case.step_min))), t + 1)
            program.row([(sign, on), *((1, (change, name, s)) for s in recent)], high=most)

        edges = [pmin, *(to_mw for to_mw, _ in plant.steps)]
        steps = [
            program.variable(("step", name, t, k), 0, to_mw - edges[k], price)
            for k, (to_mw, price) in enumerate(plant.steps)
        ]
        program.row([(1, mw), (-pmin, on), *((-1, step) for step in steps)], 0, 0)

        holds = BIG_MW if plant.frp and t > 0 else 0
        up, down = (program.variable((way, name, t - 1), 0, holds) for way in ("up", "down"))
        program.row([(1, mw), (1, up), (-pmax, on)], high=0)
        program.row([(1, mw), (-1, down), (-pmin, on)], low=0)
        program.row([(1, mw), (-1, before), (1, up), (-ramp, on), (-pmin, start)], high=0)
        program.row([(1, before), (-1, mw), (1, down), (-ramp, on), (-stop_from, stop)], high=0)
        if t > 0:  # in the last interval before a stop, the upper limit is the level that it can stop from
            program.row([(1, before), (1, ("up", name, t - 2)), (-pmax, on_before), (pmax - stop_from, stop)], high=0)
        for award in (up, down):
            program.row([(1, award), (-pmax, on_before)], high=0)


def _add_network(program, case, t):
    into, exports = defaultdict(list), defaultdict(list)

    def carry(link, flow):
        for end, sign in ((link["from"], -1), (link["to"], 1)):
            into[end].append((sign, flow))
            exports[case.area_of[end]].append((-sign, flow))

    for bus in case.area_of:
        program.variable(("angle", bus, t), -math.inf)
    for link in case.lines:
        flow = program.variable(("flow", link["id"], t), -math.inf)
        program.row([(link["x"], flow), (-1, ("angle", link["from"], t)), (1, ("angle", link["to"], t))], 0, 0)
        carry(link, flow)
        if "limit_mw" in link:
            over = program.variable(("over", link["id"], t), cost=OVERLOAD)
            for sign in (1, -1):
                program.row([(sign, flow), (-1, over)], high=link["limit_mw"])
    for link in case.dc_lines:
        flow = program.variable(("flow", link["id"], t), -link["limit_mw"], link["limit_mw"])
        carry(link, flow)
        for bus, term in dc_losses(program, link, flow, link.get("cost_per_mwh", 0)):
            into[bus].append(term)
    for plant in case.units:
        into[plant.bus].append((1, ("mw", plant.name, t)))
    for ends, limit_mw in case.transfers.items():
        program.variable(("transfer", ends, t), 0, limit_mw)

    for area in case.areas:
        for buses in case.by_island({bus for bus, its in case.area_of.items() if its == area}):
            loads = {bus: case.load_mw[bus][t] for bus in buses}
            short = program.variable(("short", buses[0], t), cost=SHORTAGE)
            spilt = program.variable(("spilt", buses[0], t), cost=SURPLUS)
            for bus, mw in loads.items():
                share = mw / sum(loads.values())
                program.row([*into[bus], (share, short), (-share, spilt)], mw, mw, key=("balance", bus, t))
        if case.transfers:
            program.row(exports[area] + _net_transfers(case, area, t, -1), 0, 0)


def dc_losses(program, link, flow, cost=0):
    """Each end's loss, as a term of its balance. The variables are named after the flow's."""
    if "loss_share" not in link:
        return []
    kind, *cell = flow
    ahead, back = (program.variable((kind, way, *cell), cost=cost) for way in ("ahead", "back"))
    is_ahead = program.variable((kind, "is ahead", *cell), 0, 1, integer=True)
    program.row([(1, ahead), (-1, back), (-1, flow)], 0, 0)
    program.row([(1, ahead), (-link["limit_mw"], is_ahead)], high=0)
    program.row([(1, back), (link["limit_mw"], is_ahead)], high=link["limit_mw"])
    fixed = program.variable((kind, "fixed", *cell), link["fixed_loss_mw"], link["fixed_loss_mw"])
    share = link["loss_share"]
    return [(link["to"], (-share, ahead)), (link["to"], (-1, fixed)), (link["from"], (-share, back))]


def _net_transfers(case, area, t, sign):
    return [(sign if ends[0] == area else -sign, ("transfer", ends, t)) for ends in case.transfers if area in ends]


def _add_requirements(program, case, t, direction, switches):
    needs = {area: need for (area, way), need in case.needs.items() if way == direction}
    if not needs:
        return
    surplus = {}
    for area, (_, curve) in needs.items():
        edges = [0, *(to_mw for to_mw, _ in curve[:-1]), math.inf]
        surplus[area] = [
            (1, program.variable(("surplus", area, direction, t, k), 0, edges[k + 1] - edges[k], price))
            for k, (_, price) in enumerate(curve)
        ]
    system_mw = needs.pop("SYSTEM")[0]
    everything = [(1, (direction, plant.name, t)) for plant in case.units] + [s for a in surplus.values() for s in a]
    program.row(everything, low=system_mw, key=("SYSTEM", direction, t))

    for area, (need_mw, _) in needs.items():
        held = surplus[area] + [(1, (direction, u.name, t)) for u in case.units if case.area_of[u.bus] == area]
        floors = []
        if case.transfers or len(case.areas) == 1:
            imports, exports = (sum(mw for ends, mw in case.transfers.items() if ends[i] == area) for i in (1, 0))
            helping, sharing = (imports, exports) if direction == "up" else (exports, imports)
            net = held + _net_transfers(case, area, t + 1, 1 if direction == "up" else -1)
            floors.append((net, need_mw - helping))  # (1)
            if case.transfers:  # a lone area is the system, so all that it holds is deliverable
                program.row(net, high=need_mw + sharing)  # (3)
        if need_mw > 0.6 * system_mw:
            floors.append((held, need_mw * min(1, system_mw / sum(mw for mw, _ in needs.values()))))  # (6)
        for terms, floor_mw in floors:
            program.row(terms, low=floor_mw)
        if switches:  # (4a), (4b), (5): a surplus exists only while it exactly fills a floor
            tight = [program.variable(("tight", area, direction, t, k), 0, 1, integer=True) for k in range(len(floors))]
            program.row(surplus[area] + [(-need_mw, switch) for switch in tight], high=0)
            for switch, (terms, floor_mw) in zip(tight, floors, strict=True):
                program.row([*terms, (BIG_MW, switch)], high=floor_mw + BIG_MW)


def published_decisions(case, out):
    """A run's commitment, and its outputs and awards, by the names of the reference's variables."""
    awards = [(row, row["resource"], int(row["interval_start"] // case.step_min)) for row in out.tables["awards"]]
    online = {("on", name, t): row["online"] for row, name, t in awards}
    published = {("mw", name, t): row["mw"] for row, name, t in awards}
    for way, column in (("up", "fru_mw"), ("down", "frd_mw")):
        published |= {(way, name, t): row[column] for row, name, t in awards if t < case.intervals - 1}
    return online, published
