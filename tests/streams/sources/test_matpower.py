"""MATPOWER cases of our own, checked by arithmetic and against SciPy."""

import gzip
import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, minimize

from streams.errors import InputError
from streams.sources.case_times import parse_start
from streams.sources.matpower import Options, import_events
from streams.sources.notes import Notes
from tests.support import near, outage, replay

CASE = """function mpc = ring
% Zürich's ring; 50% of it [or so] is made up
mpc.version = '2';
mpc.baseMVA = 50;
mpc.bus = [
	1	3	0	0	0	0	1;
	2	2	-10	0	0	0	1;
	3	1	200	0	5	0	2;
	4	1	40	0	0	0	2;
	5	4	7	0	0	0	2;
];
mpc.gen = [
	1	0	0	0	0	1	100	1	300	20;
	2	0	0	0	0	1	100	1	200	0;
	3	0	0	0	0	1	100	1	150	30;
	3	0	0	0	0	1	100	0	500	0;
	1	0	0	0	0	1	100	1	0	-25;
	5	0	0	0	0	1	100	1	500	0;
];
mpc.branch = [
	1	2	0.01	0.05	0	0	0	0	0	0	1;
	1	3	0	0.1	0	60	0	70	0.95	2	1;
	1	3	0	0.1	0	10	0	0	0	0	0;
	1	3	0	0.2	0	90	0	0	0	0	1;
	2	4	0	0.12	0	0	0	0	0	0	1;
	4	3	0	-0.02	0	0	0	0	0	0	1;
	4	5	0	0.1	0	0	0	0	0	0	1;
];
mpc.gencost = [
	2	900	0	3	0.02	10	100	0;
	2	0	0	3	0.05	20	0	0;
	1	0	0	2	50	2500	100	4500;
	2	0	0	2	1	0	0	0;
	2	0	0	2	35	0	0	0;
	2	0	0	2	1	0	0	0;
];
mpc.bus_name = {
	'it''s 100% [a]; name...';
};
"""
TWO_BUSES = """mpc.baseMVA = 100;
mpc.bus = [1 3 0; 2 1 100];
mpc.gen = [1 0 0 0 0 1 100 1 200 0; 2 0 0 0 0 1 100 1 200 0];
"""
TWO_COSTS = "mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 50 0];\n"


@pytest.fixture
def imported(tmp_path):
    def read(text=CASE, notes=None, **options):
        path = tmp_path / "case.m"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return import_events(path, Options(**{"minutes": 5} | options), notes or Notes())

    return read


def cost_per_h(tables):
    return 12 * tables.one("runs", run="RTD")["objective"]


def ring_by_scipy():
    """The optimum over four outputs and the angles of buses 2 to 4, in hundredths of a radian."""
    flows = []
    balance, load_mw = np.zeros((4, 7)), np.array([0.0, -10, 205, 40])
    balance[[0, 1, 2, 0], range(4)] = 1
    for one, other, x, shift in ((0, 1, 0.05, 0), (0, 2, 0.095, 2), (0, 2, 0.2, 0), (1, 3, 0.12, 0), (3, 2, -0.02, 0)):
        ends = np.eye(4)[one] - np.eye(4)[other]
        flows.append((np.r_[np.zeros(4), ends[1:]] * 0.5 / x, -50 * math.radians(shift) / x))
        balance -= np.outer(ends, flows[-1][0])
        load_mw += ends * flows[-1][1]
    limits = [LinearConstraint(flows[n][0], -mw - flows[n][1], mw - flows[n][1]) for n, mw in ((1, 60), (2, 90))]
    return minimize(
        lambda p: 0.02 * p[0] ** 2 + 10 * p[0] + 100 + 0.05 * p[1] ** 2 + 20 * p[1] + 500 + 40 * p[2] + 35 * p[3],
        np.zeros(7),
        method="SLSQP",
        bounds=[(20, 300), (0, 200), (30, 150), (-25, 0), *[(None, None)] * 3],
        constraints=[LinearConstraint(balance, load_mw, load_mw), *limits],
        tol=1e-10,
    )


def test_cost_and_dispatch_are_those_of_scipys_optimal_power_flow(imported):
    tables, optimum = replay(imported()), ring_by_scipy()
    assert cost_per_h(tables) == pytest.approx(optimum.fun, rel=1e-5)
    assert [tables.mw(name, run="RTD")[0] for name in ("G1", "G2", "G3", "G5")] == near(optimum.x[:4], 1)
    assert tables.column("constraints", "constraint", run="RTD", scenario="base") == ["1-3"]


def test_what_is_out_of_service_is_named_and_renames_nothing(imported):
    notes = Notes()
    (network,) = [event for event in imported(notes=notes) if event.type == "network"]
    assert [branch.id for branch in network.branches] == ["1-2", "1-3", "1-3#3", "2-4", "4-3"]
    assert [bus.area for bus in network.buses] == ["1", "1", "2", "2"]
    assert (network.branches[0].r, network.branches[1].emergency_limit_mw) == (0.02, 70)
    assert {
        "Branches out of service: 1-3#2, 4-5.",
        "Generators out of service: G4, G6.",
        "Isolated buses (type 4), with their load: 5 (7 MW).",
    } <= set(notes.left_out)


@pytest.mark.parametrize(
    "saved",
    [
        CASE.encode("utf-16"),
        CASE.encode("utf-8-sig"),
        CASE.replace("\n", "\r\n").encode("cp1252"),
        CASE.replace("\n", "\r"),
        gzip.compress(CASE.encode()),
        CASE.replace("\t", ", ").replace("\n, ", "\n"),
        CASE.replace(";\n\t", "\n\n\t"),
        CASE.replace(";\n\t", "; % 1 2 ]\n\t"),
        CASE.replace(";\n\t", "; ").replace("\n]", "]"),
        CASE.replace("\t100\t1", "\t1d2 ... and so on\n 1"),
        CASE.replace("mpc.", "").replace("baseMVA", "BASEMVA"),
        CASE + "%{\nmpc.baseMVA = 1;\n%}\nend\n",
        CASE.replace("0.05\t0\t0", "0.05\t1/3\tInf"),
    ],
    ids=range(13),
)
def test_other_spellings_give_the_same_events(imported, saved):
    assert imported(saved) == imported()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3\t1\t200", "3\t1\tNaN", "line 8, bus column PD: 'NaN' is not a number"),
        ("3\t1\t200", "3\t1\t200,5", "line 8: has 8 values, and other bus rows 7"),
        ("4\t1\t40", "3\t1\t40", "line 9, bus column BUS_I: bus 3 is also on line 8"),
        ("2\t4\t0\t0.12", "2\t9\t0\t0.12", "line 25, branch column T_BUS: there is no bus 9"),
        ("300\t20", "300\t320", "line 13, gen column PMIN: 320 is above PMAX"),
        ("2500\t100", "2500\t40", "line 32, gencost column COST: MW must rise"),
        ("\t2\t0\t0\t2\t35\t0\t0\t0;\n", "", "has 5 rows for 6 generators"),
        ("mpc.gencost", "mpc.other", "has no mpc.gencost"),
        ("];\nmpc.gen ", "mpc.gen ", "line 5: the bracket that opens bus is never closed"),
        ("};\n", "", "line 37: the bracket that opens bus_name is never closed"),
        ("};\n", "};\nmpc.bus(:, 3) = scaled(mpc.bus);\n", "line 40: .* savecase"),
        ("];\nmpc.gen ", "] / kilo;\nmpc.gen ", "line 11: .* savecase"),
        ("= 50;", "= 50 * two;", "line 4: .* savecase"),
    ],
)
def test_bad_input_is_named(imported, old, new, message):
    with pytest.raises(InputError, match=message):
        imported(CASE.replace(old, new))


@pytest.mark.parametrize(
    ("link", "cost"),
    [
        ("mpc.branch = [1 2 0 0 0 0 0 0 0 0 1];", 100 * 10),
        ("mpc.dcline = [1 2 1 0 0 0 0 1 1 -30 30];", 30 * 10 + 70 * 50),
        ("mpc.dcline = [1 2 1 0 0 0 0 1 1 10 40 0 0 0 0 2 0];", 40 * 10 + 62 * 50),
        ("mpc.dcline = [2 1 1 0 0 0 0 1 1 0 40];", 100 * 50),
    ],
)
def test_a_link_carries_what_its_range_allows(imported, link, cost):
    assert cost_per_h(replay(imported(TWO_BUSES + TWO_COSTS + link))) == near(cost)


@pytest.mark.parametrize(
    ("ends", "least", "most"), [("1 2", 0, 40), ("1 2", 10, 40), ("2 1", -40, 5), ("2 1", -40, -10)]
)
@pytest.mark.parametrize("available_mw", [0, 5, 100])
def test_a_dc_line_is_derated_as_a_whole(imported, ends, least, most, available_mw):
    log = imported(TWO_BUSES + TWO_COSTS + f"mpc.dcline = [{ends} 1 0 0 0 0 1 1 {least} {most}];")
    at = max(event.at for event in log if event.type == "network").isoformat()
    derate = outage(at, at=at, branch="DC " + ends.replace(" ", "-"), available_mw=available_mw)
    assert [event.id for event in log if event.type == "resource"] == ["G1", "G2"]
    assert replay(log, derate).mw("G1", run="RTD") == near([min(available_mw, 40)])


def with_dc_line(ends="1 2", least=0, most=40, loss0=0, loss1=0, cost="2 0 0 2 0 0"):
    row = f"{ends} 1 0 0 0 0 1 1 {least} {most} 0 0 0 0 {loss0} {loss1}"
    return TWO_BUSES + TWO_COSTS + f"mpc.dcline = [{row}];\nmpc.dclinecost = [{cost}];"


@pytest.mark.parametrize(
    ("line", "sent_mw", "arrived_mw", "paid"),
    [
        (("1 2", 0, 40, 2, 0.05, "2 0 0 3 0 3 0"), 40, 36, 120),
        (("1 2", 10, 40, 0, 0.05, "1 0 0 2 0 0 50 150"), 40, 38, 120),
        # At PF = -40, T_BUS gives 40 + LOSS0 - LOSS1 * 40, by MATPOWER's equation.
        (("2 1", -40, 0, 2, -0.05, "2 0 0 2 -3 0"), 44, 40, 120),
        (("2 1", -40, -10, 2, -0.05), 44, 40, 0),
        (("2 1", -40, 40, 0, 0, "1 0 0 3 -40 120 0 0 40 120"), 40, 40, 120),
    ],
)
def test_a_dc_line_has_matpowers_losses_and_cost(imported, line, sent_mw, arrived_mw, paid):
    log = imported(with_dc_line(*line))
    assert [event.id for event in log if event.type == "resource"] == ["G1", "G2"]
    assert cost_per_h(replay(log)) == near(sent_mw * 10 + (100 - arrived_mw) * 50 + paid)


def test_reverse_flow_neither_makes_energy_nor_earns_a_credit(imported):
    log = imported(with_dc_line("2 1", -40, 40, 0, 0.05, "2 0 0 2 3 0"), notes := Notes())
    assert cost_per_h(replay(log)) == near(40 * 13 + 62 * 50)
    assert sum(note.startswith("In reverse") and note.endswith("DC 2-1.") for note in notes.assumed) == 2


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"loss1": 1}, "LOSS1: 1 is a loss of 100% or more"),
        ({"loss1": -0.1}, "LOSS1: -0.1 is a negative loss"),
        ({"loss0": -1}, "LOSS0: -1 is below 0"),
        ({"cost": "2 0 0 2 1 0; 2 0 0 2 1 0"}, "has 2 rows, and dcline has 1"),
        *(
            ({"cost": cost}, "dclinecost column COST: DC 1-2 must cost one rate")
            for cost in ("2 0 0 3 0.1 3 0", "2 0 0 2 3 7", "2 0 0 2 -3 0", "1 0 0 3 0 0 20 20 40 100")
        ),
        ({"least": -40, "cost": "2 0 0 1 7"}, "must cost one rate"),
    ],
)
def test_a_dc_line_that_cannot_be_modelled_is_refused(imported, fields, message):
    with pytest.raises(InputError, match=message):
        imported(with_dc_line(**fields))


def test_limits_are_hard_unless_the_markets_penalties_are_asked_for(imported):
    case = TWO_BUSES + "mpc.gencost = [2 0 0 2 -400 0; 2 0 0 2 1900 0]; mpc.branch = [1 2 0 .1 0 30 0 0 0 0 1];"
    tables = replay(imported(case))
    assert tables.lmp("1", run="RTD") + tables.lmp("2", run="RTD") == near([-400, 1900])
    # With the market's penalties an overload is priced at 2,000, which is less than the 2,300 between the two units.
    at_its_price = {"penalties.scheduling.overload": 1000}
    assert replay(imported(case, market_penalties=True), overrides=at_its_price).mw("G1", run="RTD") == near([100])


def test_costs_that_cannot_be_bid_are_changed_and_named(imported):
    notes = Notes()
    events = imported(TWO_BUSES + "mpc.gencost = [1 0 0 3 0 0 100 3000 200 4000; 2 0 0 2 5000 0];", notes)
    assert [event.energy for event in events if event.type == "bid"] == [((200, 20),), ((200, 2000),)]
    assert "convex hull below their cost: G1." in " ".join(notes.assumed)
    assert "Costs above 2000 $/MWh are bid at that price: G2." in notes.assumed


def test_steps_are_chords_of_the_polynomial(imported):
    (bid,) = [event for event in imported(steps=2) if event.type == "bid" and event.resource == "G2"]
    assert bid.energy == ((100, 25), (200, 35))


def test_the_load_holds_for_the_minutes_asked_or_is_left_to_another_log(imported):
    start = parse_start("1999-01-01T00:00:00-08:00")
    assert len(replay(imported(start=start, minutes=15, steps=2)).rows("runs", run="RTD")) == 3
    assert {event.type for event in imported(fleet_only=True)} == {"network", "resource", "bid", "schedule"}


@pytest.mark.parametrize("text", ["2024-07-10", "2024-07-10T00:00:00", "2024-07-10T00:01:00Z", "1970-01-01T00:00:00Z"])
def test_a_start_needs_an_offset_and_a_five_minute_mark(text):
    with pytest.raises(InputError, match="--start"):
        parse_start(text)
