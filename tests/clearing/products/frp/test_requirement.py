"""Requirements and demand curves from forecast errors. Minute 0 is 17:00 on a Tuesday."""

import pytest

from tests.support import areas, event, fmm_only, load, near, network, replay, requirement, rtd_only, rules, unit

DAY = 1440
WEEKDAYS = [day for day in range(-1, -80, -1) if (1 + day) % 7 < 5]
"""Days before today, the latest first."""

ERRORS = list(range(-20, 28))
UP_MW, DOWN_MW = -20 + 0.975 * 47, 20 - 0.025 * 47
PLANT = [network(), unit("G", 2000, 20), load([1000] * 6)]


def history(errors_mw, days=WEEKDAYS, minute=0, run="RTD", area="main", at=-60, **parts):
    """Twelve errors a day, in the hour from `minute`."""
    series = {"load": errors_mw} | parts
    return [
        event(
            "history",
            at=at,
            run=run,
            area=area,
            start=day * DAY + minute,
            **{name: {"error_mw": values[first : first + 12]} for name, values in series.items()},
        )
        for day, first in zip(days, range(0, len(errors_mw), 12), strict=False)
    ]


def needs(out, area="SYSTEM", **where):
    return [out.one("ramp", area=area, direction=way, **where)["requirement_mw"] for way in ("up", "down")]


def first_run(*log, **frp):
    return replay(rtd_only(2, end=5, frp=frp), PLANT, log)


@pytest.mark.parametrize("area", ["main", "SYSTEM"])
def test_the_histogram_takes_the_outer_percentiles(area):
    assert needs(first_run(history(ERRORS)), area) == near([UP_MW, DOWN_MW])


def test_the_percentiles_are_settings():
    out = first_run(history(ERRORS), up_percentile=90, down_percentile=20)
    assert needs(out) == near([-20 + 0.9 * 47, 20 - 0.2 * 47])


def test_net_load_is_load_less_wind_and_solar():
    assert needs(first_run(history(ERRORS, wind=[3] * 48, solar=[4] * 48))) == near([UP_MW - 7, DOWN_MW + 7])


def test_a_requirement_is_never_negative():
    assert needs(first_run(history([5] * 48))) == near([5, 0])


@pytest.mark.parametrize(
    "other",
    [
        pytest.param(history([900] * 48, minute=60), id="another hour"),
        pytest.param(history([900] * 24, days=[-2, -3]), id="a weekend"),
        pytest.param(history([900] * 48, run="FMM"), id="another run"),
        pytest.param(history([900] * 12, days=WEEKDAYS[40:]), id="the 41st weekday"),
        pytest.param(history([900] * 12, days=WEEKDAYS[9:], at=-7), id="not yet known"),
        pytest.param(history([None] * 48, days=WEEKDAYS[9:]), id="gaps are not zeros"),
    ],
)
def test_other_errors_do_not_count(other):
    assert needs(first_run(history(ERRORS), other)) == near([UP_MW, DOWN_MW])


def test_the_fortieth_weekday_counts():
    assert needs(first_run(history(ERRORS, days=WEEKDAYS[36:]))) == near([UP_MW, DOWN_MW])


def test_a_weekend_day_uses_weekend_days():
    saturday = 4 * DAY
    past = [history(ERRORS, days=[-2, -3, -9, -10]), history([900] * 48)]
    out = replay(rtd_only(2, end=saturday + 5), network(), unit("G", 2000, 20), load([1000] * 2, start=saturday), past)
    assert needs(out) == near([UP_MW, DOWN_MW])


def test_later_history_replaces_earlier_history_of_the_same_times():
    assert needs(first_run(history([900] * 48, at=-90), history(ERRORS))) == near([UP_MW, DOWN_MW])


def test_the_hour_is_that_of_the_interval_whose_error_is_covered():
    past = [history([10] * 48), history([30] * 48, minute=60)]
    out = replay(rtd_only(2, end=60), network(), unit("G", 2000, 20), load([1000] * 3, start=50), past)
    assert out.column("ramp", "requirement_mw", area="SYSTEM", direction="up") == near([10, 30])


def test_an_fmm_error_is_the_highest_or_lowest_of_three():
    out = replay(fmm_only(2, end=15, frp={"min_samples": 16}), PLANT, history(ERRORS, run="FMM"))
    # The highs run from -18 to 27, and the lows from -20 to 25.
    assert needs(out) == near([-18 + 0.975 * 45, 20 - 0.025 * 45])


def test_errors_of_areas_offset_one_another_in_the_system():
    past = [history(ERRORS, area="A"), history([-error / 2 for error in ERRORS], area="B")]
    out = replay(rtd_only(2, end=5), areas("AB"), unit("G", 2000, 20), load([1000] * 2), past)
    assert needs(out, "A") + needs(out, "B") == near([UP_MW, DOWN_MW, DOWN_MW / 2, UP_MW / 2])
    assert needs(out) == near([UP_MW / 2, DOWN_MW / 2])


def test_the_system_may_have_a_history_of_its_own():
    assert needs(first_run(history(ERRORS), history([7] * 48, area="SYSTEM"))) == near([7, 0])


def test_a_requirement_event_overrides_its_own_direction_only():
    assert needs(first_run(history(ERRORS), requirement(3))) == near([3, DOWN_MW])


@pytest.mark.parametrize(("samples", "mw", "alerts"), [(29, 0, 1), (30, 5, 0)])
def test_with_too_few_samples_the_requirement_is_zero_with_one_alert(samples, mw, alerts):
    out = replay(rtd_only(2, end=20), PLANT, history(([-5, 5] * 15)[:samples]), restart=True)
    assert out.column("awards", "fru_mw") == near([mw] * 4)
    assert len(out.rows("alerts")) == alerts


@pytest.mark.parametrize("restart", [False, True])
def test_errors_that_the_replay_has_seen_count_from_the_next_trade_date(restart):
    # Each interval comes in 10 MW above what the run before it expected.
    today = [load([100] * 6), [load([110], start=start, at=start - 8) for start in range(5, 30, 5)]]
    log = [network(), unit("G", 500, 20), today, load([100] * 2, start=DAY)]
    out = replay(rtd_only(2, frp={"min_samples": 3}), log, restart=restart)
    assert out.column("awards", "fru_mw") == near([0] * 6 + [10, 0])


def test_fmm_learns_its_errors_from_the_three_rtd_values():
    revisions = [load([104, 112, 93], start=start, at=start - 10) for start in (15, 30)]
    log = [network(), unit("G", 500, 20), load([100] * 9), revisions, load([100] * 6, start=DAY)]
    out = replay(rules(fmm={"intervals": 2}, rtd={"intervals": 2}, frp={"min_samples": 2}), log)
    assert needs(out, run="FMM", interval_start=DAY) == near([12, 7])


def curve_price(direction, short_mw, errors_mw, need_mw, **settings):
    """The ramp price when the only unit's room is `short_mw` less than the need."""
    room_mw = need_mw - short_mw
    limits = (1000 + room_mw, 0) if direction == "up" else (2000, 1000 - room_mw)
    plant = unit("G", limits[0], 20, self_schedule_mw=limits[1])
    out = replay(rtd_only(2, end=5, **settings), network(), plant, load([1000] * 2), history(errors_mw))
    assert out.one("ramp", area="SYSTEM", direction=direction)["relaxed_mw"] == near(short_mw)
    return out.one("prices")["fru_price" if direction == "up" else "frd_price"]


@pytest.mark.parametrize("segment", [1, 4, 7, 8, 10])
@pytest.mark.parametrize(("direction", "penalty", "cap"), [("up", 1000, 247), ("down", 155, 155)])
def test_a_segment_costs_the_chance_of_an_error_beyond_its_midpoint(direction, penalty, cap, segment):
    # Errors are uniform, 2 MW to a percentile. The midpoint of segment k is k * k / 2 widths from the far end.
    percentiles = (97.5 - 50) / 55 * segment**2 / 2
    price = curve_price(direction, 2 * percentiles, list(range(-100, 101)), need_mw=95)
    assert price == near(min(cap, (2.5 + percentiles) / 100 * penalty))


@pytest.mark.parametrize(("direction", "span", "penalty"), [("up", 97.5 - 30.25, 1000), ("down", 30.25 - 2.5, 155)])
def test_the_curve_spans_from_the_percentile_where_errors_cross_zero(direction, span, penalty):
    percentiles = span / 55 * 3**2 / 2
    price = curve_price(direction, 2 * percentiles, [mw - 60.5 for mw in range(201)], need_mw=2 * span)
    assert price == near((2.5 + percentiles) / 100 * penalty)


@pytest.mark.parametrize(("short_mw", "price"), [(1, 2 * (25 + 475 / 110)), (90, 2 * 247)])
def test_the_curve_and_its_cap_scale_with_the_shortage_price(short_mw, price):
    assert curve_price("up", short_mw, list(range(-100, 101)), need_mw=95, bids={"cap": 2000}) == near(price)


@pytest.mark.parametrize(("segment", "price"), [(1, 8.636), (4, 34.545), (10, 86.364)])
@pytest.mark.parametrize("bid_cap", [1000, 2000])
def test_the_faulty_curve_prices_a_segment_at_its_own_width(segment, price, bid_cap):
    # The monitor's figures: the narrowest is 0.8636 percentiles wide, and the widest costs $86.36.
    settings = {"frp.demand_curve": "segment", "bids.cap": bid_cap}
    found = curve_price("up", 0.8636 * segment**2, list(range(-100, 101)), need_mw=95, **settings)
    assert found == pytest.approx(price * bid_cap / 1000, abs=2e-3)


def test_the_faulty_curve_uses_the_surplus_price_downward():
    found = curve_price("down", 90, list(range(-100, 101)), need_mw=95, **{"frp.demand_curve": "segment"})
    assert found == near(155 * 47.5 / 550)


@pytest.mark.parametrize("method", ["histogram", "mosaic"])
@pytest.mark.parametrize(
    ("errors_mw", "mw", "kind"),
    [
        ([], [0, 0], "few_samples"),
        (ERRORS[:29], [0, 0], "few_samples"),
        ([0] * 48, [0, 0], "constant_errors"),
        ([-5] * 48, [0, 5], "constant_errors"),
        ([3, 9] * 24, [9, 0], "one_sided_errors"),
        ([-3, -9] * 24, [0, 9], "one_sided_errors"),
    ],
)
def test_poor_history_gives_a_fallback_and_one_alert(method, errors_mw, mw, kind):
    past = history(errors_mw)
    for day in past:
        day["load"]["forecast_mw"] = [1000] * len(day["load"]["error_mw"])
    out = replay(rtd_only(2, end=20, frp={"requirement": method}), PLANT, past, restart=True)
    assert needs(out, interval_start=10) == near(mw)
    assert out.column("alerts", "kind") == [kind]


def test_without_past_forecasts_the_histogram_stands_in_for_mosaic():
    out = first_run(history(ERRORS), requirement="mosaic")
    assert needs(out) == near([UP_MW, DOWN_MW])
    assert out.column("alerts", "kind") == ["no_past_forecasts"]
