"""The nodal design with bus angles: each deployment case is a whole second network, with flows of its own."""

import math
from dataclasses import replace

from tests.clearing.reference import BIG_MW, dc_losses, formulate

SIGNS = {"up": 1, "down": -1}


def formulate_nodal(case, caps, switches=True):
    """`caps` has the transfer cap of each (area, direction, t) that failed. Without `switches`, a run may pay for an
    overload that does not happen."""
    program = formulate(replace(case, needs={}))
    for (area, direction, t), cap_mw in caps.items():
        program.row(_exports(case, area, "flow", t, -SIGNS[direction]), high=cap_mw)
    for t in range(1, case.intervals):
        for link in case.lines:
            if "limit_mw" in link:
                _add_accepted_overload(program, link, t, switches)
        for direction in SIGNS:
            failing = [area for area in case.areas if (area, direction, t - 1) in caps]
            _add_deployment(program, case, t, direction, _add_groups(program, case, t - 1, direction, failing))
            for area in failing:
                deployed = _exports(case, area, f"flow {direction}", t)
                program.row(deployed + _exports(case, area, "flow", t, -1), 0, 0)
    return program


def _exports(case, area, flow, t, sign=1):
    links, ends = case.lines + case.dc_lines, (("from", sign), ("to", -sign))
    return [(out, (flow, link["id"], t)) for link in links for end, out in ends if case.area_of[link[end]] == area]


def _add_accepted_overload(program, link, t, switches):
    name = link["id"]
    accepted = {sign: program.variable(("accepted", name, sign, t)) for sign in (1, -1)}
    program.row([(1, accepted[1]), (1, accepted[-1]), (-1, ("over", name, t))], high=0)
    for sign in accepted if switches else ():
        is_over = program.variable(("is over", name, sign, t), 0, 1, integer=True)
        program.row([(1, accepted[sign]), (-BIG_MW / 10, is_over)], high=0)
        terms = [(1, accepted[sign]), (-sign, ("flow", name, t)), (BIG_MW / 5, is_over)]
        program.row(terms, high=BIG_MW / 5 - link["limit_mw"])


def _add_groups(program, case, t, direction, failing):
    """Returns the error that is met at each bus."""
    groups = {area: [area] for area in failing} | {"SYSTEM": [area for area in case.areas if area not in failing]}
    error = {bus: [] for bus in case.area_of}
    for name, members in groups.items():
        loads = {bus: case.load_mw[bus][t + 1] for bus, area in case.area_of.items() if area in members}
        if not members or (name, direction) not in case.needs:
            program.row([(1, (direction, plant.name, t)) for plant in case.units if plant.bus in loads], high=0)
            continue
        need_mw, curve = case.needs[name, direction]
        edges = [0, *(to_mw for to_mw, _ in curve[:-1]), math.inf]
        terms = [
            (1, program.variable(("surplus", name, direction, t, k), 0, edges[k + 1] - edges[k], price))
            for k, (_, price) in enumerate(curve)
        ]
        islands = case.by_island(set(loads))
        for buses in islands:
            island_mw = sum(loads[bus] for bus in buses)
            most_mw = need_mw * island_mw / sum(loads.values()) if len(islands) > 1 else math.inf
            terms.append((1, met := program.variable(("met", buses[0], direction, t), 0, most_mw)))
            for bus in buses:
                error[bus] = [(-SIGNS[direction] * loads[bus] / island_mw, met)]
        program.row(terms, need_mw, need_mw, key=(name, direction, t))
    return error


def _add_deployment(program, case, t, direction, error):
    flow, angle = f"flow {direction}", f"angle {direction}"
    for bus in case.area_of:
        program.variable((angle, bus, t), -math.inf)
    for link in case.lines:
        mw = program.variable((flow, link["id"], t), -math.inf)
        program.row([(link["x"], mw), (-1, (angle, link["from"], t)), (1, (angle, link["to"], t))], 0, 0)
        for sign in (1, -1) if "limit_mw" in link else ():
            program.row([(sign, mw), (-1, ("accepted", link["id"], sign, t))], high=link["limit_mw"])
    for link in case.dc_lines:
        dc_losses(program, link, program.variable((flow, link["id"], t), -link["limit_mw"], link["limit_mw"]))
    for bus in case.area_of:
        base, mw, _ = program.rows["balance", bus, t]
        terms = [(factor, (flow, *key[1:]) if key[0] == "flow" else key) for factor, key in base]
        terms += [(SIGNS[direction], (direction, plant.name, t - 1)) for plant in case.units if plant.bus == bus]
        program.row(terms + error[bus], mw, mw, key=(f"balance {direction}", bus, t))
    paths = {ends: program.variable((flow, "transfer", ends, t), 0, mw) for ends, mw in case.transfers.items()}
    for area in case.areas if paths else ():
        carried = [(-1 if ends[0] == area else 1, path) for ends, path in paths.items() if area in ends]
        program.row(_exports(case, area, flow, t) + carried, 0, 0)
