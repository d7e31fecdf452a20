"""DC lines with losses and a cost, by arithmetic and against SciPy."""

from random import Random

import pytest

from flexreplay.auditing import audit_results
from tests.clearing.products.frp.nodal_reference import formulate_nodal
from tests.clearing.random_logs import case_log, random_case, seeded
from tests.clearing.reference import AT_THEIR_PRICES, formulate
from tests.clearing.settlement.test_ledger import day_ahead
from tests.flexreplay.cli.test_audit import replayed
from tests.support import (
    dc_line,
    line,
    load,
    near,
    network,
    outage,
    parse,
    replay,
    requirement,
    rtd_only,
    rules,
    unit,
    write_jsonl,
)

LOSSY = {"loss_share": 0.05, "cost_per_mwh": 3.75}
PLANTS = [unit("G", 300, 20), unit("H", 300, 50, "B", frp=False)]


def tied(name="AB", limit_mw=100, **fields):
    return network("AB", dc_lines=[dc_line(name, limit_mw, **fields)])


@pytest.fixture
def audited(tmp_path):
    def run(*log):
        path = write_jsonl(tmp_path / "log.jsonl", log)
        assert audit_results([path], replayed(path, tmp_path / "results")).breaches == []
        return replay(log, restart=True)

    return run


def test_the_audit_finds_losses_that_the_log_does_not_have(tmp_path):
    """Flowing both ways at once, a line that loses 5% could burn as much as this one loses."""
    ran, claimed = (
        write_jsonl(tmp_path / f"{share}.jsonl", [rtd_only(1), tied(loss_share=share), PLANTS, load([45], "B")])
        for share in (0.1, 0.05)
    )
    breaches = audit_results([claimed], replayed(ran, tmp_path / "results")).breaches
    assert "balance" in {breach.check for breach in breaches}


def test_a_transfer_limit_holds_what_is_sent(audited):
    buses, paths = [{"id": name, "area": name} for name in "AB"], [{"from": "A", "to": "B", "limit_mw": 40}]
    grid = network(buses, dc_lines=[dc_line("AB", 100, fixed_loss_mw=1, **LOSSY)], transfers=paths)
    out = audited(rtd_only(1), grid, PLANTS, load([76], "B"))
    assert out.mw("G") + out.mw("H") == near([40, 76 - 37])


@pytest.mark.parametrize("name", ["AB", "BA"])
def test_either_way_the_loss_is_in_loss_and_the_cost_in_energy(audited, name):
    out = audited(rtd_only(1), tied(name, **LOSSY), PLANTS, load([76], "B"))
    assert out.mw("G") == near([80])
    parts = [row[part] for row in out.rows("prices") for part in ("lmp", "energy", "congestion", "loss")]
    assert parts == near([20, 25 - 3.75, 0, -0.05 * 25, 25, 25, 0, 0])
    assert out.one("runs")["objective"] == near(80 * 23.75 / 12)
    assert not out.rows("constraints")


@pytest.mark.parametrize("name", ["AB", "BA"])
def test_a_full_line_is_worth_what_arrives_less_what_it_costs(audited, name):
    out = audited(rtd_only(1), tied(name, 40, **LOSSY), PLANTS, load([76], "B"))
    assert out.mw("H") == near([76 - 38])
    assert out.one("constraints")["shadow_price"] == near(0.95 * 50 - 23.75)


@pytest.mark.parametrize("least_mw", [None, 0])
def test_a_gap_too_small_to_pay_for_the_line_is_no_constraint(audited, least_mw):
    plants = unit("G", 300, 20), unit("H", 300, 24, "B"), load([10]), load([76], "B")
    out = audited(rtd_only(1), tied(min_mw=least_mw, **LOSSY), plants)
    assert out.mw("G") == near([10])
    assert not out.rows("constraints")


def test_a_line_that_is_out_draws_no_fixed_loss(audited):
    out = audited(rtd_only(), tied(fixed_loss_mw=2), PLANTS, load([50] * 3, "B"), outage(5, 10, branch="AB"))
    assert out.mw("G") + out.mw("H") == near([52, 0, 52, 0, 50, 0])


def test_a_fixed_loss_that_nothing_can_serve_is_a_shortage(audited):
    out = audited(rtd_only(1), tied("BA", 1, fixed_loss_mw=3), PLANTS[1], load([5], "B"))
    assert out.one("alerts", kind="shortage")["mw"] == near(2)


def test_a_line_burns_no_energy_at_negative_prices(audited):
    out = audited(rtd_only(1), tied(loss_share=0.05), unit("G", 300, -19), load([38], "B"))
    assert out.mw("G") == near([40])
    assert out.lmp("B") == near([-20])


def test_losses_of_branches_and_lines_add_up(audited):
    """Branch AB loses 2 MW in carrying 100, so 99 MW enter the line, and 95% of them leave it."""
    grid = network("ABC", line("AB") | {"r": 0.02}, dc_lines=[dc_line("BC", 200, loss_share=0.05)])
    out = audited(rtd_only(1, network={"losses": True}), grid, unit("G", 300, 49), load([99 * 0.95], "C"))
    assert out.mw("G") + out.lmp("C") == near([101, 51 / 0.95], 0.01)
    assert out.column("prices", "congestion") == near([0] * 3, 0.005)


def test_the_market_keeps_the_lines_cost_as_rent(audited):
    log = rules(start=0, end=15, settlement={"enabled": True}), tied(fixed_loss_mw=1.9, **LOSSY), PLANTS
    out = audited(log, load([76] * 24, "B"))
    paid = {name: sum(out.column("settlement", "amount", charge=name)) for name in ("congestion_rent", "loss_surplus")}
    assert paid == near({"congestion_rent": 82 * 3.75 / 4, "loss_surplus": -1.9 * 25 / 4}, 0.03)
    assert sum(out.column("settlement", "amount")) == near(0)


@pytest.mark.parametrize("direction", ["up", "down"])
def test_nodal_awards_cover_the_change_in_losses(audited, direction):
    out = audited(rtd_only(2), tied(**LOSSY), PLANTS, load([38] * 2, "B"), requirement(19, direction))
    row = out.one("ramp", area="SYSTEM", direction=direction, interval_start=0)
    assert [row["procured_mw"], row["stranded_mw"]] == near([19 / 0.95, 0])


@pytest.mark.parametrize(("limit_mw", "stranded_mw"), [(200, 0), (90, 20)])
def test_awards_that_cover_losses_are_not_stranded(limit_mw, stranded_mw):
    log = tied("AB", limit_mw, **LOSSY), PLANTS, load([76] * 2, "B"), requirement(30)
    out = replay(rtd_only(2, frp={"design": "zonal"}), log)
    assert out.one("ramp", area="SYSTEM", direction="up", interval_start=0)["stranded_mw"] == near(stranded_mw)


@pytest.mark.parametrize(
    ("field", "value"), [("loss_share", 1), ("loss_share", -0.1), ("fixed_loss_mw", -1), ("cost_per_mwh", -1)]
)
def test_impossible_lines_are_refused_by_name(field, value):
    with pytest.raises(ValueError, match=field):
        parse(tied(**{field: value}))


@pytest.mark.parametrize("needs", [None, "system"])
@seeded(15)
def test_random_networks_agree_with_scipy(needs, seed):
    case, rng = random_case(seed, needs=needs), Random(seed)
    buses = list(case.area_of)
    if seed % 2:
        case.lines = [one for one in case.lines if buses[-1] not in (one["from"], one["to"])]
    case.dc_lines = [
        dc_line(
            "".join(ends) + f"dc{n}",
            rng.randint(20, 90),
            loss_share=rng.choice([0, 0.03, 0.2]),
            fixed_loss_mw=rng.choice([0, 1.5]),
            cost_per_mwh=rng.choice([0, 2]),
        )
        for n, ends in enumerate([rng.sample([buses[0], buses[-1]], 2), rng.sample(buses, 2)])
    ]
    for plant in case.units if seed % 3 == 0 else ():
        plant.steps = [(mw, price - 100) for mw, price in plant.steps]
    out = replay(case_log(case), overrides={"frp.sufficiency_test": False} | AT_THEIR_PRICES)
    program = formulate_nodal(case, {}) if needs else formulate(case)
    least = program.minimum()
    if needs and max(program.breaches().values()) > 1e-3:  # ramp then gives way, whatever it is worth
        assert out.one("runs")["objective"] >= least / 12 - 0.05
        return
    assert out.one("runs")["objective"] == near(least / 12, 0.05)
    if not needs:
        ways = {key: round(program.x[at]) for key, at in program.index.items() if key[1] == "is ahead"}
        flowing = {key: way for key, way in ways.items() if abs(program.x[program.index["flow", *key[2:]]]) > 1e-6}
        for row in out.rows("prices") if flowing == ways else ():
            cell = "balance", row["bus"], 0
            low, high = ((program.minimum(ways, 0, {cell: mw}, False) - least) / mw for mw in (-0.01, 0.01))
            assert low - 0.01 <= row["lmp"] <= high + 0.01


def test_the_day_ahead_market_settles_the_line_too(audited):
    market = day_ahead(end=60, **{"rtd.intervals": 1, "frp.design": "none"})
    out = audited(market, tied(**LOSSY), PLANTS, load([76] * 24, "B", step_min=60))
    rent = out.column("settlement", "amount", charge="congestion_rent")
    assert sum(rent) == near(80 * 3.75 * len(out.rows("awards", run="DAM", resource="G")), 0.03)
    assert not out.rows("settlement", charge="conformance")
