"""Wind and solar count at their forecast. The load is 100 MW, W's forecast is 40, and so net load is 60."""

import pytest

from tests.support import event, forecast, load, near, network, outage, replay, resource, rules, unit

BIDS = {"unbid": None, "dear": 90, "cleared": 0}


def day(design, price, demand_mw, *more, kind="wind", hours=1, **day_ahead):
    settings = {"design": design, "mip_gap": 0, "step_min": 60, "extra_hours": 0} | day_ahead
    run = rules(timezone="UTC", day_ahead=settings, fmm={"enabled": False}, rtd={"enabled": False})
    plant = resource("W", 100, kind=kind) if price is None else unit("W", 100, price, kind=kind)
    forecasts = forecast([40] * hours, 60, resource="W"), load([100] * hours, step_min=60)
    demand = event("demand_bid", party="LSE", bus="A", start=0, self_schedule_mw=demand_mw)
    return replay(run, network(), unit("G", 200, 30), plant, forecasts, demand, more)


def needs(**mw):
    return [event("capacity_requirement", area="SYSTEM", product=name, mw=one, start=0) for name, one in mw.items()]


def held(out, product):
    return {row["resource"]: row["mw"] for row in out.rows("capacity_awards", product=product)}


@pytest.mark.parametrize("kind", ["wind", "solar"])
@pytest.mark.parametrize(("price", "demand_mw"), [(None, 55), (90, 55), (0, 95)], ids=BIDS)
class TestWithFiveMwOfNetLoadUnscheduled:
    """G is scheduled at 55 MW, whatever W does."""

    def test_imbalance_reserve(self, price, demand_mw, kind):
        out = day("imbalance-reserve", price, demand_mw, needs(imbalance_up=10, imbalance_down=10), kind=kind)
        assert held(out, "imbalance_up") == near({"G": 15})
        assert sum(held(out, "imbalance_down").values()) == near(5)

    @pytest.mark.parametrize("design", ["sequential", "reliability-energy"])
    def test_reliability_capacity(self, design, price, demand_mw, kind):
        out = day(design, price, demand_mw, kind=kind)
        assert held(out, "reliability_up") == near({"G": 5})
        assert out.one("capacity_prices", area="SYSTEM", product="reliability_up")["requirement_mw"] == near(5)


def test_supply_beyond_net_load_needs_downward_capacity():
    assert held(day("reliability-energy", None, 100), "reliability_down") == near({"G": 40})


def test_residual_commitment_curtails_wind_that_is_not_needed():
    out = day("sequential", None, 100)
    assert (held(out, "reliability_up"), out.mw("G"), out.lmp()) == ({}, near([100]), near([30]))


@pytest.mark.parametrize("design", ["sequential", "reliability-energy"])
def test_an_outage_cuts_what_is_counted(design):
    out = day(design, None, 60, outage(0, resource="W", available_mw=10))
    assert held(out, "reliability_up") == near({"G": 30})


@pytest.mark.parametrize("design", ["imbalance-reserve", "reliability-energy", "separate-requirements"])
def test_wind_cannot_sell_again_what_its_forecast_counts(design):
    offers = [
        event("capacity_bid", resource=name, product="imbalance_up", mw=40, price=price, start=0)
        for name, price in (("W", 0), ("G", 5))
    ]
    assert held(day(design, 90, 60, offers, needs(imbalance_up=10)), "imbalance_up") == near({"G": 10})


def test_later_days_learn_their_reliability_need_from_net_load():
    out = day("separate-requirements", None, 55, hours=48, needs={"min_samples": 1})
    where = {"area": "SYSTEM", "product": "reliability_up", "interval_start": 1440}
    assert out.one("capacity_prices", **where)["requirement_mw"] == near(5)
