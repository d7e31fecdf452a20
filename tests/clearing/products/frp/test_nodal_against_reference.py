"""On random small networks, the nodal design agrees with an independent formulation."""

from dataclasses import replace
from random import Random

import pytest

from tests.clearing.formulation.test_against_reference import CENT, NUDGE_MW, shifted
from tests.clearing.products.frp.nodal_reference import SIGNS, formulate_nodal
from tests.clearing.random_logs import case_log, random_case, seeded
from tests.clearing.reference import AT_THEIR_PRICES, published_decisions
from tests.support import load, near, outage, replay, resource, rules, schedule

EITHER_RUN = pytest.mark.parametrize("commitment", [False, True], ids=["RTD", "FMM"])


@EITHER_RUN
@seeded(10)
def test_on_a_whole_network(commitment, seed):
    case = random_case(seed, commitment, "system")
    check(case, replay(case_log(case), rules(**AT_THEIR_PRICES)), seed)


@EITHER_RUN
@seeded(8)
def test_with_outages_and_islands(commitment, seed):
    case = random_case(seed, commitment, "system")
    lost = Random(seed).sample(case.lines, (len(case.lines) + 1) // 2)
    out = replay(case_log(case), rules(**AT_THEIR_PRICES), [outage(id=link["id"], branch=link["id"]) for link in lost])
    check(replace(case, lines=[link for link in case.lines if link not in lost]), out, seed)


@EITHER_RUN
@seeded(10)
def test_with_areas_that_fail_the_sufficiency_test(commitment, seed):
    case, rng = random_case(seed, commitment, "areas"), Random(seed)
    # Slow enough that some areas fail, and others pass.
    case.units = [replace(plant, ramp_mw_per_min=plant.ramp_mw_per_min or rng.choice([2, 9])) for plant in case.units]
    before = [load(mw[:1], bus, start=-15, step_min=15) for bus, mw in case.load_mw.items()]
    # Only an area with a base schedule is tested, so each bus has an idle unit with one.
    idle = [(resource(f"IDLE {bus}", 1, bus), schedule(f"IDLE {bus}", -15, mw=0)) for bus in case.area_of]
    out = replay(case_log(case), rules(**AT_THEIR_PRICES), rules(start=0), before, idle)
    assert not out.rows("alerts", kind="sufficiency_untested")
    out.tables["awards"] = [row for row in out.tables["awards"] if not row["resource"].startswith("IDLE")]
    check(case, out, seed)


def check(case, out, seed):
    caps = {
        (row["area"], row["direction"], t): row["transfer_cap_mw"]
        for row in out.rows("sufficiency", run_at=-40, passed=False)
        for t in range(case.intervals)
        if 0 <= t * case.step_min - row["interval_start"] < 15
    }
    program = formulate_nodal(case, caps)
    least = program.minimum()
    if max(program.breaches().values()) > 1e-3:  # ramp then gives way, whatever it is worth
        assert out.one("runs")["objective"] >= least * case.step_min / 60 - 0.05
        return
    assert out.one("runs")["objective"] == near(least * case.step_min / 60, 0.05)

    # With the published awards fixed, the reference is a power flow of their deployment.
    online, published = published_decisions(case, out)
    assert program.minimum(online | published, slack=1e-4) == near(least, 1), "not a deliverable optimum"
    for row in out.rows("ramp", area="SYSTEM", binding=None):
        assert (row["procured_mw"] + row["relaxed_mw"], row["stranded_mw"]) == near((row["requirement_mw"], 0))

    linear = formulate_nodal(case, caps, switches=False)
    base = linear.minimum(online, integers=False)

    def slopes(rows, sign=1):
        costs = {mw: linear.minimum(online, 0, dict.fromkeys(rows, sign * mw), False) for mw in (-NUDGE_MW, NUDGE_MW)}
        return [(cost - base) / mw for mw, cost in costs.items()]

    # Where the rule on overloads changes the cost, the linear program is another problem.
    if base == near(least, 1e-4):
        check_energy_prices(case, out, slopes, Random(seed))
        check_ramp_prices(case, out, slopes, caps)


def check_energy_prices(case, out, slopes, rng):
    for bus in rng.sample(sorted(case.area_of), 2):
        t, rows = rng.randrange(case.intervals), out.rows("prices", bus=bus, binding=None)
        net = [0] + [row["fru_price"] - row["frd_price"] for row in rows]
        balances = [(name, bus, t) for name in ("balance", "balance up", "balance down")]
        low, high = (shifted(slope, net[t + 1] - net[t]) for slope in slopes(balances))
        assert low - CENT <= rows[t]["lmp"] <= high + CENT, (bus, t)


def check_ramp_prices(case, out, slopes, caps):
    for (direction, sign), column in zip(SIGNS.items(), ("fru_price", "frd_price"), strict=True):
        group_of = {bus: area if (area, direction, 0) in caps else "SYSTEM" for bus, area in case.area_of.items()}
        group_of = {bus: group for bus, group in group_of.items() if (group, direction) in case.needs}
        for group in set(group_of.values()):
            low, high = slopes([(group, direction, 0)])
            if len(case.by_island({bus for bus in group_of if group_of[bus] == group})) == 1:
                assert low - CENT <= out.one("ramp", area=group, direction=direction)["price"] <= high + CENT
        for bus in group_of:
            low, high = slopes([(f"balance {direction}", bus, 1)], sign)
            assert low - CENT <= out.one("prices", bus=bus)[column] <= high + CENT, (bus, direction)
