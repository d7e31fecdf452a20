"""Mosaic kept weekdays and weekend days apart in 2023."""

import pytest

from tests.support import event, load, near, network, replay, rtd_only, unit


@pytest.mark.parametrize(
    ("settings", "requirement_mw"),
    [({"preset": "caiso-2023"}, 10), ({"preset": "caiso-2023-02"}, 10), ({"frp": {"requirement": "mosaic"}}, 50)],
)
def test_a_weekday_learns_from_weekends_only_where_days_are_pooled(settings, requirement_mw):
    # The run is on a Wednesday in UTC, so the weekend was three and four days before.
    past = [
        event("history", at=-100, run="RTD", area="SYSTEM", start=-1440 * back, load=errors)
        for back in range(1, 8)
        for errors in [{"error_mw": [50 if back in (3, 4) else 10] * 12, "forecast_mw": [100] * 12}]
    ]
    out = replay(rtd_only(2, timezone="UTC", **settings), network(), unit("G", 300, 20), load([100] * 2), past)
    row = out.one("ramp", area="SYSTEM", direction="up", interval_start=0)
    assert row["requirement_mw"] == near(requirement_mw, 0.05)
