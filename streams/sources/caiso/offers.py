"""Turns the model of CAISO and one day's inputs into that day's offers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from streams.sources.caiso import curves
from streams.sources.caiso.anchor import anchored
from streams.sources.caiso.conditions import STEPS_AN_HOUR, conditions_of
from streams.sources.caiso.curves import Curve
from streams.sources.caiso.day import DayInputs
from streams.sources.caiso.fleet import ZONES, Zone
from streams.sources.caiso.gas_costs import gas_costs
from streams.sources.caiso.model import CaisoModel
from streams.sources.caiso.offered import DayOffers, HourlyBid, Offer, PathLimit, Steps
from streams.sources.caiso.series import Floats
from streams.sources.caiso.stand_in import StandIn, path_limits

__all__ = ["DayOffers", "HourlyBid", "Offer", "PathLimit", "day_offers"]

BID_FLOOR, BID_CAP = -150.0, 1000.0
_STEPS_A_CURVE = 12
_STEPS_IN_RESERVE = 5
_SOLAR_TRANCHES = {"NP15": 2, "ZP26": 2, "SP15": 7}
# Above any day's output, so that a resource is the same on every day of a log.
_RATING_MW = {"solar": 60_000, "wind": 20_000, "must_take": 15_000}


def day_offers(model: CaisoModel, inputs: DayInputs) -> DayOffers:
    market = StandIn(model.fleet, model.behaviour, conditions_of(model.fleet, [inputs]))
    prices = market.solve()
    shifts = np.zeros_like(market.zone_prices(prices))
    if inputs.day_ahead_lmp is not None:
        prices, shifts = anchored(market, prices, inputs.day_ahead_lmp)
    day = _Day(market, inputs, prices, dict(zip(ZONES, shifts, strict=True)))
    return DayOffers(
        day=inputs.day,
        starts_s=inputs.starts_s,
        hour_starts_s=inputs.starts_s[::STEPS_AN_HOUR],
        resources=(*day.gas(), *day.trade(), *day.batteries(), *day.hydro(), *day.renewables(), *day.must_take()),
        load_mw={zone: model.fleet.shares.load[zone] * inputs.demand_mw for zone in ZONES},
        paths=path_limits(model.behaviour),
        loss_share=dict(model.behaviour.losses),
    )


@dataclass(frozen=True)
class _Day:
    market: StandIn
    inputs: DayInputs
    prices: Floats
    shifts: dict[Zone, Floats]

    def gas(self) -> Iterator[Offer]:
        market = self.market
        for costs in gas_costs(market.fleet, market.behaviour, market.conditions):
            unit, group, pmin_mw = costs.unit, market.fleet.gas[costs.technology], costs.pmin_mw
            shift = self.shifts[unit.zone]
            tops_mw = np.array([(pmin_mw + costs.top_mw) / 2, costs.top_mw])
            steps = _steps(pmin_mw, tops_mw, np.array(costs.step_prices) + shift)
            min_load_costs = pmin_mw * np.maximum(costs.min_load_price + shift, 0)
            bids = tuple(
                HourlyBid(energy, round(float(hourly), 2), round(float(start), 2), pmin_mw if held >= 0.5 else None)
                for energy, hourly, start, held in zip(
                    steps, min_load_costs, costs.startup_cost, costs.held, strict=True
                )
            )
            yield Offer(
                unit.id,
                unit.zone,
                "thermal",
                costs.technology,
                max(unit.pmax_mw, pmin_mw + 1),
                bids,
                pmin_mw=pmin_mw,
                ramp_mw_per_min=round(group.ramp_share_per_min * unit.pmax_mw, 1),
                min_up_min=group.min_up_min,
                min_down_min=group.min_down_min,
                startup_min=group.startup_min,
            )

    def trade(self) -> Iterator[Offer]:
        for curve in curves.trade_curves(self.market.behaviour, self.market.conditions):
            pmin_mw, pmax_mw = float(np.min(curve.from_mw)), float(np.max(curve.to_mw))
            bids = _bids(pmin_mw, *self._cut(curve, 2 * _STEPS_A_CURVE))
            name = f"{curve.zone}_{curve.technology.upper()}"
            yield Offer(name, curve.zone, "intertie", curve.technology, pmax_mw, bids, pmin_mw, dispatch_min=60)

    def batteries(self) -> Iterator[Offer]:
        fleet, behaviour, conditions = self.market.fleet, self.market.behaviour, self.market.conditions
        stretches = list(curves.battery_curves(fleet, behaviour, conditions))
        (by_stretch_mw,) = self.market.output_mw(self.prices, "battery")
        planned_mw = {zone: by_stretch_mw[[curve.zone == zone for curve in stretches]] for zone in ZONES}
        for zone in ZONES:
            share = fleet.shares.battery[zone]
            power_mw, energy_mwh = round(share * conditions.battery_mw[0]), round(share * conditions.battery_mwh[0])
            if not power_mw or not energy_mwh:
                continue
            own = [curve for curve in stretches if curve.zone == zone]
            counts = (_STEPS_IN_RESERVE, _STEPS_A_CURVE, _STEPS_A_CURVE, _STEPS_IN_RESERVE)
            # What is out of service cannot charge, so that part of the range is bid at the floor.
            reached_mw = np.maximum(np.add(own[0].from_mw, own[1].from_mw), -power_mw)
            tops_mw, prices = [reached_mw], [np.full(len(reached_mw), BID_FLOOR)]
            for curve, count in zip(own, counts, strict=True):
                own_mw, own_prices = self._cut(curve, count)
                tops_mw.extend(np.minimum(tops_mw[-1] + own_mw - curve.from_mw, power_mw))
                prices.extend(own_prices)
            yield Offer(
                f"{zone}_BATTERY",
                zone,
                "storage",
                "battery",
                power_mw,
                _bids(-power_mw, np.array(tops_mw), np.array(prices)),
                pmin_mw=-power_mw,
                energy_mwh=energy_mwh,
                initial_mwh=_initial_mwh(planned_mw[zone], energy_mwh, behaviour.storage.efficiency),
                efficiency=behaviour.storage.efficiency,
            )

    def hydro(self) -> Iterator[Offer]:
        fleet, conditions = self.market.fleet, self.market.conditions
        for curve in curves.hydro_curves(fleet, self.market.behaviour, conditions):
            share = fleet.shares.hydro[curve.zone]
            tops_mw, prices = self._cut(curve, _STEPS_A_CURVE)
            # The least flow of the rivers is bid at the floor.
            bids = _bids(
                0, np.vstack([curve.from_mw, tops_mw]), np.vstack([np.full(prices.shape[1], BID_FLOOR), prices])
            )
            pmax_mw = float(np.ceil(max(share * fleet.hydro_mw, tops_mw.max())))
            mwh = round(share * float(conditions.mean_hydro_mw.sum()), 1)
            yield Offer(f"{curve.zone}_HYDRO", curve.zone, "hydro", "hydro", pmax_mw, bids, daily_energy_mwh=mwh)

    def renewables(self) -> Iterator[Offer]:
        """Each price is a resource of its own, so that the curve keeps its shape as the sun rises within an hour."""
        inputs, shares, bids = self.inputs, self.market.fleet.shares, self.market.behaviour.renewables
        by_hour = curves.curtailed_shares(bids, self.market.conditions)
        hours = (np.arange(len(inputs.starts_s)) + 0.5) / STEPS_AN_HOUR - 0.5
        solar_mw = inputs.solar_mw * (1 + np.interp(hours, np.arange(len(by_hour)), by_hour))
        lowest = bids.last_bid - curves.INFLEXIBLE_DISCOUNT
        for zone in ZONES:
            count = _SOLAR_TRANCHES[zone]
            tranches = [(1 - bids.flexible_share, lowest)]
            tranches += [
                (bids.flexible_share / count, price) for price in _middles(bids.last_bid, bids.first_bid, count)
            ]
            for number, (part, price) in enumerate(tranches, 1):
                share = part * shares.solar[zone]
                yield from _as_available(
                    f"{zone}_SOLAR{number}", zone, "solar", share, solar_mw, price + self.shifts[zone]
                )
            yield from _as_available(
                f"{zone}_WIND", zone, "wind", shares.wind[zone], inputs.wind_mw, lowest + self.shifts[zone]
            )

    def must_take(self) -> Iterator[Offer]:
        floor = np.full(len(self.market.conditions.day), BID_FLOOR)
        for zone, share in self.market.fleet.shares.must_take.items():
            yield from _as_available(f"{zone}_MUST_TAKE", zone, "must_take", share, self.inputs.must_take_mw, floor)

    def _cut(self, curve: Curve, count: int) -> tuple[Floats, Floats]:
        """A curve as equal steps: their upper MW and their prices, as [step, hour]."""
        shift = self.shifts[curve.zone]
        tops_mw = np.linspace(curve.from_mw + np.zeros_like(shift), curve.to_mw, count + 1)[1:]
        value = self.market.store_value(self.prices, curve.store, curve.zone) if curve.store else np.zeros_like(shift)
        prices = _middles(value + curve.from_price, value + curve.to_price, count)
        if curve.store:
            # The hour's plan is sold ahead, and it takes a wider move in price to leave it than it took to make it.
            planned = self.market.zone_prices(self.prices)[ZONES.index(curve.zone)]
            prices = planned + self.market.behaviour.storage.steepening * (prices - planned)
        return tops_mw, prices + shift


def _initial_mwh(planned_mw: Floats, energy_mwh: float, efficiency: float) -> float:
    """The charge at midnight that leaves the day's plan as far from empty as from full."""
    gained_mwh = np.cumsum([0, *np.where(planned_mw < 0, -efficiency * planned_mw, -planned_mw).sum(axis=0)])
    return round(float(np.clip((energy_mwh - gained_mwh.max() - gained_mwh.min()) / 2, 0, energy_mwh)))


def _middles(low: Floats | float, high: Floats | float, count: int) -> Floats:
    return np.linspace(low, high, 2 * count + 1)[1::2]


def _as_available(
    name: str, zone: Zone, technology: str, share: float, system_mw: Floats, prices: Floats
) -> Iterator[Offer]:
    if share:
        pmax_mw = float(np.ceil(share * max(_RATING_MW[technology], system_mw.max())))
        bids = _bids(0, np.full((1, len(prices)), pmax_mw), prices[np.newaxis])
        must_take = technology == "must_take"
        kind = "thermal" if must_take else technology
        yield Offer(
            name, zone, kind, technology, pmax_mw, bids, frp=not must_take, available_mw=share * system_mw.clip(min=0)
        )


def _bids(pmin_mw: float, tops_mw: Floats, prices: Floats) -> tuple[HourlyBid, ...]:
    return tuple(map(HourlyBid, _steps(pmin_mw, tops_mw, prices)))


def _steps(pmin_mw: float, tops_mw: Floats, prices: Floats) -> Sequence[Steps]:
    """Each hour's steps as the market takes them: MW that rise, and prices within its limits that never fall."""
    tops_mw = tops_mw.round(1)
    prices = np.maximum.accumulate(prices, axis=0).clip(BID_FLOOR, BID_CAP).round(2)
    rising = np.diff(tops_mw, axis=0, prepend=pmin_mw) > 0
    return [
        tuple(zip(mw[kept].tolist(), price[kept].tolist(), strict=True))
        for mw, price, kept in zip(tops_mw.T, prices.T, rising.T, strict=True)
    ]
