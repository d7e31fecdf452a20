from clearing.core.horizon import DAY_S, HOUR_S
from clearing.state.status import UnitStatus


def test_a_measured_unit_keeps_only_the_starts_of_its_last_two_days():
    status = UnitStatus()
    for start_s in range(0, 30 * DAY_S, DAY_S):
        for since_s, online in ((start_s, True), (start_s + 6 * HOUR_S, False)):
            status.observe(since_s + 300, online, since_s)
            status.forget_before(since_s + HOUR_S)
    assert status.starts() == {day * DAY_S: (day - 1) * DAY_S + 6 * HOUR_S for day in (28, 29)}


def test_a_unit_that_stays_online_keeps_the_stop_before_its_start():
    status = UnitStatus()
    status.observe(0, False, 0)
    status.observe(HOUR_S, True, HOUR_S)
    status.forget_before(30 * DAY_S)
    assert status.stopped_before_s(HOUR_S) == 0
