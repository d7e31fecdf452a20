"""A combined cycle of two configurations, beside a $20 base unit of 500 MW."""

import pytest

from tests.support import bid, fmm_only, load, near, network, replay, resource, rules, schedule, telemetry, unit

# The second configuration costs $9,000 an hour at its minimum, and $500 to enter for half an hour.
CONSTANT = 40 + 10_000 / 400
MIN_AVERAGE = 10_000 / 300  # less than the $40 step


def plant(running="1x1", pmin_mw=300, time_min=10, **fields):
    configurations = [
        {"id": "1x1", "pmin_mw": 100, "pmax_mw": 200, "min_up_min": 30},
        {"id": "2x1", "pmin_mw": pmin_mw, "pmax_mw": 400, "min_up_min": 30, "can_start": False},
    ]
    transitions = [{"from": "1x1", "to": "2x1", "cost": 500, "time_min": time_min}, {"from": "2x1", "to": "1x1"}]
    return [
        network(),
        unit("BASE", 500, 20),
        resource("CC", 400, configurations=configurations, transitions=transitions, **fields),
        bid("CC", [[200, 30]], configuration="1x1", min_load_cost=3000, startup_cost=1000),
        bid("CC", [[400, 40]], configuration="2x1", min_load_cost=9000),
        telemetry("CC", {None: 0, "1x1": 200, "2x1": 300}[running], configuration=running),
    ]


def cleared(load_mw, *log, method="constant", threshold_min=60):
    settings = fmm_only(2, end=15, fast_start={"method": method, "threshold_min": threshold_min})
    return replay(settings, log, load([load_mw] * 2, step_min=15))


@pytest.mark.parametrize(("method", "lmp"), [("none", 20), ("constant", CONSTANT), ("min-average", MIN_AVERAGE)])
def test_an_upward_transition_sets_the_price_between_the_configurations(method, lmp):
    out = cleared(750, plant(), method=method)
    assert (out.mw("CC"), out.lmp()) == (near([300]), near([lmp]))


def test_a_start_into_a_configuration_reaches_down_to_zero():
    out = cleared(530, plant(running=None))
    assert (out.mw("CC"), out.lmp()) == (near([100]), near([30 + 5000 / 200]))


def test_output_below_the_old_maximum_is_fixed():
    """The peak calls for the second configuration. After it, 200 MW leave the base unit with room."""
    settings = fmm_only(2, end=30, fast_start={"method": "constant"})
    out = replay(settings, plant(), load([750, 650, 650], step_min=15))
    assert (out.mw("CC"), out.lmp()) == (near([300, 300]), near([CONSTANT, 20]))


def test_overlapping_configurations_get_the_adder_and_no_range():
    settings = fmm_only(2, end=30, fast_start={"method": "constant"})
    out = replay(settings, plant(pmin_mw=180), load([750, 670, 670], step_min=15))
    assert (out.mw("CC"), out.lmp()) == (near([250, 180]), near([CONSTANT, 20]))


def test_a_slow_transition_does_not_qualify():
    assert cleared(750, plant(time_min=35), threshold_min=30).lmp() == near([20])


def test_a_slow_start_into_a_configuration_does_not_qualify():
    out = cleared(530, plant(running=None, startup_min=35), threshold_min=30)
    assert (out.mw("CC"), out.lmp()) == (near([100]), near([20]))


def test_a_downward_transition_has_no_adder():
    out = cleared(650, plant(running="2x1"))
    assert (out.mw("CC"), out.lmp()) == (near([150]), near([30]))


@pytest.mark.parametrize(("order", "lmp"), [({"online": True}, CONSTANT), ({"configuration": "2x1"}, 20)])
def test_only_a_schedule_of_the_configuration_takes_the_transition_from_the_market(order, lmp):
    out = cleared(750, plant(), schedule("CC", -60, **order))
    assert (out.mw("CC"), out.lmp()) == (near([300]), near([lmp]))


@pytest.mark.parametrize("restart", [False, True])
def test_a_transition_is_amortised_through_its_minimum_up_time_across_runs(restart):
    settings = rules(end=60, rtd={"intervals": 2}, fast_start={"method": "constant"})
    out = replay(settings, plant(), load([650] + [750] * 7, step_min=15), restart=restart)
    assert out.lmp(run="FMM") == near([30, CONSTANT, CONSTANT, 20])
    assert out.lmp(run="RTD") == near([30] * 3 + [CONSTANT] * 6 + [20] * 3)
