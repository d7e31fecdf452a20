"""Fast-start pricing changes prices and nothing else."""

from random import Random

from clearing.market import Market
from tests.clearing.random_logs import case_log, odd_log, random_case, seeded
from tests.support import Tables, near, parse, replay, rules

PRICE_COLUMNS = {"lmp", "energy", "congestion", "loss", "fru_price", "frd_price", "price", "zero_price_cause"}
PRICE_COLUMNS |= {"earned_price", "highest_price"}


PRICED_PARTS = ("catalog/rules", "divergence/", "settlement")  # the method, and what keeps published prices


def all_but_prices(log, fast_start):
    """The rows without their prices, and the saved state after each run."""
    market, results, states = Market(overrides={"fast_start": fast_start}), [], []
    for item in [*parse(log), None]:
        for result in market.finish() if item is None else market.advance(item):
            results.append(result)
            states.append({name: part for name, part in market.save().items() if not name.startswith(PRICED_PARTS)})
        results += market.apply(item) if item else []
    tables = Tables(results).tables
    assert not [row for row in tables["alerts"] if row["kind"] == "fast_start_failed"]
    # A limit is listed where it has a price, too.
    limits = [row for row in tables.pop("constraints") if 0 < row["limit_mw"] - 1e-5 <= abs(row["flow_mw"])]
    tables |= {"constraints": limits, "fast_start_prices": [], "settlement": []}
    dropped = PRICE_COLUMNS | {"shadow_price"}
    rows = [{name: row[name] for name in row.keys() - dropped} for table in tables.values() for row in table]
    return rows, states


def busy_log(seed):
    """A congested market with ramp, and perhaps reserves, losses and N-1, in which FMM starts units."""
    case = random_case(seed, commitment=True, needs="areas")
    for plant in case.units:
        if plant.pmin_mw:
            plant.mw = 0
    rng = Random(seed)
    for branch in case.lines:
        branch["r"] = branch["x"] / 10
    settings = {
        "frp.design": rng.choice(["nodal", "nodal", "zonal", "zonal-bounded"]),
        "network": {"losses": rng.random() < 0.4, "contingencies": rng.choice(["none", "all"])},
        "reserves.load_share.spinning": rng.choice([0, 0.1]),
    }
    return [case_log(case), rules(end=30, rtd={"enabled": True, "intervals": 3}, **settings)]


@seeded(6)
def test_commitment_dispatch_awards_and_saved_state_are_identical(seed):
    method = Random(seed).choice(["constant", "min-average"])
    for log in (busy_log(seed), odd_log(seed)):
        assert all_but_prices(log, {"method": method, "compare": True}) == all_but_prices(log, {})


@seeded(3)
def test_a_compared_variant_is_what_a_replay_under_it_publishes(seed):
    rng, log = Random(seed), busy_log(seed)
    method, threshold_min = rng.choice(["constant", "min-average"]), rng.choice([30, 60])
    compared = replay(log, overrides={"fast_start.compare": True})
    alone = replay(log, overrides={"fast_start": {"method": method, "threshold_min": threshold_min}})
    for column in ("lmp", "fru_price", "frd_price"):
        variant = compared.column("fast_start_prices", column, variant=f"{method}-{threshold_min}")
        assert variant == near(alone.column("prices", column), 1e-9)
        assert compared.column("fast_start_prices", column, variant="none") == compared.column("prices", column)
