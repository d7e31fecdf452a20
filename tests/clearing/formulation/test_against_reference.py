"""On random small networks, the market agrees with an independent formulation."""

from random import Random

import pytest

from tests.clearing.random_logs import case_log, random_case, seeded
from tests.clearing.reference import AT_THEIR_PRICES, SHORTAGE, SURPLUS, formulate, published_decisions
from tests.support import near, replay

NUDGE_MW = 0.01
CENT = 0.01


@pytest.mark.parametrize("needs", [None, "system", "areas"])
@pytest.mark.parametrize("commitment", [False, True], ids=["RTD", "FMM"])
@seeded(12)
def test_cost_dispatch_and_prices_agree(commitment, needs, seed):
    case = random_case(seed, commitment, needs)
    out, program = replay(case_log(case), overrides={"frp.design": "zonal"} | AT_THEIR_PRICES), formulate(case)
    least = program.minimum()
    if needs and max(program.breaches().values()) > 1e-3:  # ramp then gives way, whatever it is worth
        assert out.one("runs")["objective"] >= least * case.step_min / 60 - 0.05
        return
    assert out.one("runs")["objective"] == near(least * case.step_min / 60, 0.05)

    online, published = published_decisions(case, out)
    assert program.minimum(online | published, slack=1e-4) == near(least, 1), "the awards are not an optimum"

    # Where a surplus switch changes the cost, prices depend on which of equal settings was chosen.
    linear = formulate(case, switches=False)
    base = linear.minimum(online, integers=False)
    if base == near(least, 1e-4):
        check_prices(case, out, lambda row, mw: (linear.minimum(online, 0, {row: mw}, False) - base) / mw, seed)


@seeded(25)
def test_the_scheduling_run_pays_its_penalties_and_the_pricing_run_a_hair_more(seed):
    case = random_case(seed, False, None)
    case.load_mw = {bus: [mw * (1 + seed % 3) for mw in by_interval] for bus, by_interval in case.load_mw.items()}
    out, scheduling, pricing = replay(case_log(case)), formulate(case), formulate(case)
    dear = [key for key in scheduling.index if key[0] in ("short", "over")]
    for key in dear:
        scheduling.change(key, cost=6500)
    least, breaches = scheduling.minimum(), scheduling.breaches()
    published = {("mw", row["resource"], int(row["interval_start"] // 5)): row["mw"] for row in out.tables["awards"]}
    assert scheduling.minimum(published, slack=1e-5) == near(least, 1)

    for key in dear:
        pricing.change(key, high=breaches[key] + 1e-3)
    base = pricing.minimum()
    for row in out.rows("prices") if not out.rows("alerts", kind="shortage") else ():
        low, high = ((pricing.minimum(shifted={("balance", row["bus"], 0): mw}) - base) / mw for mw in (-0.01, 0.01))
        assert low - CENT <= row["lmp"] <= high + CENT


def check_prices(case, out, slope, seed):
    """A price lies between the costs of a little less and a little more; they differ only at degenerate points."""
    rng = Random(seed)
    for bus in rng.sample(sorted(case.area_of), 2):
        t = rng.randrange(case.intervals)
        rows = out.rows("prices", bus=bus, binding=None)
        net = [0] + [row["fru_price"] - row["frd_price"] for row in rows]
        shift = net[t + 1] - net[t]
        low, high = (shifted(slope(("balance", bus, t), mw), shift) for mw in (-NUDGE_MW, NUDGE_MW))
        assert low - CENT <= rows[t]["lmp"] <= high + CENT, (bus, t)
    for direction in ("up", "down") if case.needs else ():
        low, high = (slope(("SYSTEM", direction, 0), mw) for mw in (-NUDGE_MW, NUDGE_MW))
        assert low - CENT <= out.one("ramp", area="SYSTEM", direction=direction)["price"] <= high + CENT, direction


def shifted(marginal_cost, shift):
    if marginal_cost in (near(-SURPLUS), near(SHORTAGE)):  # the next MW is spilt or shed too, so there is no shift
        return marginal_cost
    return min(max(marginal_cost + shift, min(marginal_cost, -SURPLUS)), max(marginal_cost, SHORTAGE))
