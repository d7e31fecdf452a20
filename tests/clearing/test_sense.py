"""What any sensible market does. Each property compares two replays, so it needs no expected value."""

from collections import Counter
from dataclasses import replace
from random import Random

from streams.kafka.sequencer.duplicates import subject
from tests.clearing.busy_markets import LEADS_MIN, STEPS_MIN, busy_market
from tests.clearing.random_logs import seeded
from tests.support import load, near, network, parse, replay, rtd_only, telemetry, time, unit

ROUNDING_MW = 0.01
TIE_DOLLARS = 0.1
"""Breaking a tie costs under $0.001/MWh, on a few hundred MWh at most."""


def shed_mw(out):
    """Load less supply, summed over the intervals of the one run's horizon in which it is positive."""
    short_mw = Counter()
    for table, column, sign in (("prices", "load_mw", 1), ("awards", "mw", -1)):
        for row in out.rows(table, binding=None):
            short_mw[row["interval_start"]] += sign * row[column]
    return (+short_mw).total()


def cost(market):
    return replay(market.log()).one("runs")["objective"]


def test_the_markets_are_busy_enough_to_matter():
    seen = Counter()
    for market in map(busy_market, range(15)):
        out = replay(market.log())
        awards = out.rows("awards", binding=None)
        happens = {
            "shortage": shed_mw(out) > 1,
            "no shortage": shed_mw(out) < ROUNDING_MW,
            "congestion": any(out.column("constraints", "shadow_price", binding=None)),
            "a ramp price": any(out.column("prices", "fru_price", binding=None)),
            "a start": any(
                row["online"] and row["mw"] > 0 == market.units[row["resource"]]["mw"]
                for row in awards
                if row["resource"] != "STORE"
            ),
            "an empty store": any(row["stored_mwh"] == 0 for row in awards),
        }
        seen.update({what: int(is_seen) for what, is_seen in happens.items()})
    assert min(seen.values()) >= 2, seen


@seeded(25)
def test_turning_frp_on_sheds_no_more_load_in_a_run(seed):
    market = busy_market(seed)
    assert shed_mw(replay(market.log())) <= shed_mw(replay(replace(market, design="none").log())) + ROUNDING_MW


@seeded(25)
def test_a_cheaper_bid_never_raises_a_runs_cost(seed):
    market, rng = busy_market(seed), Random(seed)
    name, less = rng.choice(list(market.units)), rng.uniform(1, 60)
    terms = market.units[name]
    # A store's steps below 0 MW are what it will pay, so only a generator's whole curve can be cheaper.
    floor = terms["price"][0][1] if terms["pmin_mw"] < 0 else -150
    cheaper = {"price": [[mw, max(price - less, floor)] for mw, price in terms["price"]]}
    cheaper |= {key: terms[key] * rng.random() for key in ("min_load_cost", "startup_cost") if key in terms}
    assert cost(replace(market, units=market.units | {name: terms | cheaper})) <= cost(market) + TIE_DOLLARS


@seeded(25)
def test_renaming_and_reordering_resources_moves_no_cost(seed):
    market, rng = busy_market(seed), Random(seed)
    count = len(market.units)
    names = [f"R{number}" for number in rng.sample(range(count), count)]
    shuffled = dict(zip(names, rng.sample(list(market.units.values()), count), strict=True))
    assert cost(replace(market, units=shuffled)) == near(cost(market), TIE_DOLLARS)


@seeded(10)
def test_events_of_one_moment_about_different_things_may_come_in_any_order(seed):
    log = parse(busy_market(seed).log())
    subjects = list(dict.fromkeys(map(subject, log)))
    Random(seed).shuffle(subjects)
    shuffled = sorted(log, key=lambda event: subjects.index(subject(event)))
    assert replay(shuffled).tables == replay(log).tables


def measured_before(out, market, start_min):
    """Telemetry, just in time for the run of this interval, of the state in which a replay left each resource."""
    events = []
    for name, terms in market.units.items():
        online, since = terms["mw"] != 0, None
        rows = [row for row in out.rows("awards", resource=name) if row["interval_start"] < start_min]
        for row in rows:
            online, since = row["online"], row["interval_start"] if row["online"] != online else since
        state = {"online": online, "since": since, "stored_mwh": rows[-1]["stored_mwh"]}
        events.append(telemetry(name, rows[-1]["mw"], at=start_min - LEADS_MIN[market.run], **state))
    return events


def without_buffer_state(market, start_min):
    """A first FMM run has no buffer, and no event can give it the buffer's output or its FRP awards.

    The two replays have the same state only where neither matters: with no ramp limits, and no FRP in that interval.
    """
    units = {name: terms | {"ramp_mw_per_min": None} for name, terms in market.units.items()}
    span = {"start": time(start_min - STEPS_MIN["FMM"]), "end": time(start_min)}
    lifted = [fact | span | {"mw": 0} for fact in market.facts if fact["type"] == "requirement"]
    return replace(market, units=units, facts=market.facts + lifted)


@seeded(15)
def test_a_replay_begun_later_from_the_same_state_gives_the_same_results(seed):
    market, first = busy_market(seed), 1 + seed % 3
    start_min = first * STEPS_MIN[market.run]
    if market.run == "FMM":
        market = without_buffer_state(market, start_min)
    whole = replay(market.log(runs=5))
    later = replay(market.log(first, runs=5 - first), measured_before(whole, market, start_min))
    for table, columns in (("awards", ("online", "mw", "bid_cost")), ("prices", ("lmp",))):
        rows = [row for row in whole.rows(table) if row["interval_start"] >= start_min]
        for column in columns:
            assert later.column(table, column) == near([row[column] for row in rows], 0.01), (table, column)


def test_a_store_meets_the_earliest_of_equal_shortages():
    """A tie left open here would go by the last run's basis, which a replay begun later does not have."""
    store = unit("B", 30, 70, kind="storage", energy_mwh=20, initial_mwh=6)
    out = replay(rtd_only(4), network(), unit("G", 100, 20), store, load([150] * 4))
    assert out.mw("B") == near([30, 30, 12, 0])
