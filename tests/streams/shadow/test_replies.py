from itertools import pairwise

import pytest

from tests.streams.shadow.oasis_server import at

PASSING = [429, 403, 500, 503, 1003, 1015, 1999, "limit page", "cut zip", "cut transfer", "empty", "maintenance"]


def waits_s(rig, series):
    return [later["time_s"] - earlier["time_s"] for earlier, later in pairwise(rig.oasis.asked(series))]


@pytest.mark.parametrize("fault", [*PASSING, "hang up"])
def test_a_passing_fault_is_retried_with_backoff(rig, fault):
    rig.oasis.faults["price RTD"] = [fault] * 3
    rig.once(10, logs=[])
    assert waits_s(rig, "price RTD") == [10, 20, 40]
    assert len(rig.events("published_price", run="RTD")) == 2


def test_a_silent_server_times_out_and_retry_after_is_kept(rig):
    rig.oasis.faults["price RTD"] = ["silence", "retry after"]
    assert "ReadTimeout" in rig.once(10, "--timeout", 1, logs=[]).err
    assert waits_s(rig, "price RTD")[-2:] == [10, 90]


def test_the_rate_limit_is_a_setting_and_holds_across_a_restart(rig):
    rig.oasis.spacing_s = 12
    rig.once(10, "--rate-limit", 12, logs=[])
    rig.once(10, "--rate-limit", 12, logs=[])
    assert {later["time_s"] - earlier["time_s"] for earlier, later in pairwise(rig.oasis.requests)} == {12}


@pytest.mark.parametrize("code", [1001, 1002, 1020, 404])
def test_a_refusal_ends_the_shadow_and_names_the_request(rig, code):
    rig.oasis.faults["load RTD"] = [code]
    last_line = rig.once(10, status=1).err.splitlines()[-1]
    assert str(code) in last_line
    assert "queryname=SLD_FCST" in last_line
    assert len(rig.oasis.asked("load RTD")) == 1


def test_no_data_is_not_a_failure(rig):
    rig.oasis.faults["price RTD"] = [1000]
    rig.once(10)
    assert len(rig.oasis.asked("price RTD")) == 1
    assert not rig.events("published_price", run="RTD")


def test_a_request_that_is_too_large_is_halved(rig):
    rig.oasis.most_nodes, rig.oasis.longest_s = 2, 2 * 3600
    rig.oasis.faults["price RTD"] = [1003] * 2
    rig.once(600, "--end", at(240), "--node", "A,B,C,D", "--retries", 1, logs=[])
    assert len(rig.events("published_price", run="RTD")) == 5 * 48


def test_runs_wait_while_forecasts_cannot_be_had(rig):
    rig.clock.alarms = {5: lambda: rig.oasis.faults["load RTD"].extend([503] * 99), 35: rig.oasis.faults.clear}
    rig.run("--end", at(45), "--retries", 1)
    assert list(rig.prices()) == list(range(0, 45, 5))
    assert [rig.prices()[start] for start in (20, 25, 30)] == [35] * 3
    rig.assert_sound()


def test_runs_do_not_wait_for_prices(rig):
    rig.oasis.faults["price RTD"] = [503]
    assert "prices-rtd: no report" in rig.once(20, "--retries", 0, status=1).err
    assert list(rig.prices()) == [0, 5, 10, 15, 20, 25]
    rig.once(21)
    assert len(rig.events("published_price", run="RTD")) == 4
    rig.assert_sound()
