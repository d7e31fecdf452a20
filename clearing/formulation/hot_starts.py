"""Hot and warm starts: what a start saves on the cold cost, if the unit stopped recently.

    start in tier k at t  <=  the stops whose age at t lies in tier k
    sum over k of starts in tier k  <=  start[t]

These are the start-up types of Morales-España, Latorre and Ramos (2013). Costs rise with time offline, so the cheapest
tier that the rows allow is that of the latest stop. A stop before the horizon is known, and needs no variable.

B has been offline for an hour. Its start costs $100 within two hours of a stop, and $9,000 after that. It starts, and
a quarter of an hour at 100 MW and $20 adds $500:

>>> from clearing.examples import clear, event, load, unit
>>> b = unit("B", 100, bid=20, pmin_mw=10, startup_cost=9000, hot_startup_costs=[[120, 100]], min_load_cost=200)
>>> stopped = event("telemetry", resource="B", mw=0, at=-60, since=-60)
>>> clear(unit("A", 100, bid=50), b, stopped, load(100, step_min=15))("awards", "bid_cost", resource="B", run="FMM")
[600.0]
"""

import numpy as np

from clearing.core.arrays import Flags, Floats, Ints
from clearing.inputs.run import RunInputs
from clearing.inputs.start_tiers import Tiers
from clearing.solver.linear import ABSENT, Linear
from clearing.solver.program import Program
from clearing.state.status import LONG_AGO_S


def credit_hot_starts(
    program: Program, name: str, inputs: RunInputs, unit: Ints, costs: Tiers, start: Linear, stop: Linear
) -> None:
    """Arrays are `[item, interval]`. An item is one way for its `unit` to start, and is charged the cold cost."""
    step_h, may_start = inputs.horizon.step_h, may_happen(start)
    if not may_start.any():
        return
    dearest_cost = costs.after(longest_off_s(inputs)[unit])
    program.charge(start * ((dearest_cost - costs.value[..., -1]) / step_h))
    # Minimum down time rules out the youngest stops. Leaving them out tightens the relaxation.
    from_off_s = np.maximum(costs.from_off_s, inputs.roster.min_off_s[unit, None, None])
    from_off_s = np.where(may_vary(start)[..., None], from_off_s, costs.from_off_s)
    hot_starts = Linear.of(np.zeros(may_start.shape))
    for tier in range(costs.count - 1):
        saving = dearest_cost - costs.value[..., tier]
        stops = stops_aged(stop, from_off_s[..., tier], costs.until_off_s[..., tier], inputs.horizon.step_s)
        exists = may_start & (saving > 0) & may_happen(stops)
        in_tier = program.variables(f"{name} in tier {tier}", exists, upper=1, cost=-saving / step_h)
        program.constrain(f"stop before {name} in tier {tier}", exists, in_tier <= stops)
        hot_starts += in_tier
    program.constrain(f"one tier for {name}", may_vary(hot_starts), hot_starts <= start)


def stops_aged(stop: Linear, from_s: Floats | float, until_s: Floats, step_s: int) -> Linear:
    """The sum of the stops in earlier intervals that are at least `from_s` old, and less than `until_s`."""
    total = Linear.of(np.zeros(stop.constant.shape))
    for age in range(1, stop.constant.shape[1]):
        if (counts := (from_s <= age * step_s) & (age * step_s < until_s) & (until_s < np.inf)).any():
            total += stop.earlier(age) * counts
    return total


def longest_off_s(inputs: RunInputs) -> Floats:
    """How long a unit has been offline when each interval begins, if it has not run in the horizon so far."""
    given, horizon = inputs.commitment, inputs.horizon
    stopped_s = np.select([given.was_online == 0, given.was_online == 1], [given.since_s, horizon.start_s], LONG_AGO_S)
    return np.asarray(horizon.edges_s[:-1] - stopped_s[:, None])


def time_off_s(inputs: RunInputs, online: Flags) -> Floats:
    """How long a unit has been offline when each interval begins, under this commitment."""
    edges_s = inputs.horizon.edges_s
    ran_until_s = np.full(online.shape, -np.inf)
    ran_until_s[:, 1:] = np.maximum.accumulate(np.where(online, edges_s[1:], -np.inf), axis=1)[:, :-1]
    return np.minimum(longest_off_s(inputs), edges_s[:-1] - ran_until_s)


def may_vary(switches: Linear) -> Flags:
    varies = np.zeros(switches.constant.shape, dtype=bool)
    for columns, factors in switches.terms:
        varies |= (columns != ABSENT) & (factors != 0)
    return varies


def may_happen(switches: Linear) -> Flags:
    return may_vary(switches) | (switches.constant > 0)
