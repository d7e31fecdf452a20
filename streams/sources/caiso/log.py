"""Turns the offers of consecutive days into a log that replays with no options."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import groupby, pairwise

from schemas.events import Bid, Event, Network, Outage, Resource, Rules
from schemas.storage import DailyEnergyLimit
from streams.sources.caiso.forecast_errors import ForecastErrors
from streams.sources.caiso.forecasts import error_history, forecasts
from streams.sources.caiso.names import HUB_NODES, HUBS
from streams.sources.caiso.offered import TYPICAL_FLOW_MW, DayOffers, HourlyBid, Offer
from streams.sources.caiso.series import HOUR_S, midnight_s
from streams.sources.caiso.timeline import AREA, EXTRA_HOURS, moment, published_s
from streams.sources.case_times import DEFINED_AT

SETTINGS = {
    "day_ahead.design": "sequential",
    "day_ahead.extra_hours": EXTRA_HOURS,
    "day_ahead.mip_gap": 0.005,
    "network.losses": True,
    "network.loss_tolerance_mw": 0.5,
    "network.advisory_loss_tolerance_mw": 50,
    "solver.mip_gap": 0.002,
    "stuc.mip_gap": 0.005,
    # Batteries and hydro bid what their energy is worth, and keeping to the plan would count that a second time.
    "storage.keep_day_ahead_plan": False,
}
_MAP_POSITIONS = {"NP15": (38.0, -121.6), "ZP26": (35.5, -119.9), "SP15": (34.0, -117.6)}
# The two paths form no loop, so their reactance changes no flow.
_REACTANCE = 0.01


def log_events(days: Sequence[DayOffers], errors: ForecastErrors) -> Iterator[Event]:
    span = {"start": moment(midnight_s(days[0].day)), "end": moment(midnight_s(days[-1].day + timedelta(days=1)))}
    yield Rules.model_validate({"at": DEFINED_AT, **{name: time.isoformat() for name, time in span.items()}})
    yield from reference_events(days)
    yield from error_history(days[0], errors)
    defined = definitions(days)
    for day in days:
        yield from day_bids(day, defined)
    yield from forecasts(days, errors)


def reference_events(days: Sequence[DayOffers], at: datetime = DEFINED_AT) -> Iterator[Event]:
    """The rules, the network and the resources. The rules set no start and no end."""
    yield Rules.model_validate({"at": at, **SETTINGS})
    yield network(days[0], at)
    for before, day in pairwise(days):
        if (day.paths, day.loss_share) != (before.paths, before.loss_share):
            yield network(day, moment(midnight_s(day.day)))
    for offer in definitions(days).values():
        yield _resource(offer, at)


def network(day: DayOffers, at: datetime) -> Network:
    """Three buses in a row. A path's resistance parts its ends' prices by their loss shares at a typical flow."""
    load_mwh = {zone: float(mw.sum()) for zone, mw in day.load_mw.items()}
    return Network.model_validate(
        {
            "at": at,
            "buses": [
                {
                    "id": zone,
                    "area": AREA,
                    "load_share": round(load_mwh.get(zone, 0) / sum(load_mwh.values()), 4),
                    "latitude": _MAP_POSITIONS[zone][0],
                    "longitude": _MAP_POSITIONS[zone][1],
                }
                for zone in HUBS
            ],
            "branches": [
                {
                    "id": f"{path.south}-{path.north}",
                    "from": path.south,
                    "to": path.north,
                    "x": _REACTANCE,
                    "r": round(50 * abs(day.loss_share[path.north] - day.loss_share[path.south]) / TYPICAL_FLOW_MW, 7),
                }
                for path in day.paths
            ],
            "interfaces": [
                {
                    "id": path.id,
                    "branches": [{"id": f"{path.south}-{path.north}"}],
                    "limit_mw": float(path.south_to_north_mw),
                    "reverse_limit_mw": float(path.north_to_south_mw),
                }
                for path in day.paths
            ],
            "aggregates": [
                {"id": node, "weights": {zone: 1}, "settles_load": False} for zone, node in HUB_NODES.items()
            ],
        }
    )


def definitions(days: Sequence[DayOffers]) -> dict[str, Offer]:
    """Each resource with the widest limits that it has on any day. A day's bids narrow them.

    Tomorrow's day-ahead run comes in the middle of today's real time, so one definition must serve both.
    """
    defined: dict[str, Offer] = {}
    for day in days:
        for offer in day.resources:
            first = defined.get(offer.id, offer)
            defined[offer.id] = replace(
                first, pmin_mw=min(first.pmin_mw, offer.pmin_mw), pmax_mw=max(first.pmax_mw, offer.pmax_mw)
            )
    return defined


def _resource(offer: Offer, at: datetime) -> Resource:
    names = ["id", "kind", "technology", "pmin_mw", "pmax_mw", "ramp_mw_per_min", "dispatch_min", "frp"]
    names += ["min_up_min", "min_down_min", "startup_min", "daily_energy_mwh"]
    if offer.kind == "storage":
        names += ["energy_mwh", "initial_mwh", "efficiency"]
    return Resource.model_validate({"at": at, "bus": offer.zone, **{name: getattr(offer, name) for name in names}})


def day_bids(day: DayOffers, defined: Mapping[str, Offer] | None = None, at: datetime | None = None) -> Iterator[Event]:
    """A day's bids and limits on energy. Its first hours also stand in for the next day's, until those are bid."""
    at = at or moment(published_s(day.day))
    defined = defined or definitions([day])
    start_s, end_s = _span_s(day.day)
    for offer in day.resources:
        hour_s = start_s
        for bid, hours in groupby((*offer.bids, *offer.bids[:EXTRA_HOURS])):
            first_s, hour_s = hour_s, hour_s + HOUR_S * len(list(hours))
            yield _bid(offer, bid, defined[offer.id].pmin_mw, at, moment(first_s), moment(hour_s))
        if (mwh := offer.daily_energy_mwh) is not None:
            yield DailyEnergyLimit(at=at, resource=offer.id, start=moment(start_s), end=moment(end_s), mwh=mwh)
            yield DailyEnergyLimit(at=at, resource=offer.id, start=moment(end_s), mwh=mwh * EXTRA_HOURS / 24)
    for name in sorted(defined.keys() - {offer.id for offer in day.resources}):
        yield Outage(at=at, id=f"{name} {day.day}", resource=name, start=moment(start_s), end=moment(end_s))


def _span_s(day: date) -> tuple[int, int]:
    return midnight_s(day), midnight_s(day + timedelta(days=1))


def _bid(offer: Offer, bid: HourlyBid, defined_pmin_mw: float, at: datetime, start: datetime, end: datetime) -> Bid:
    """Where the defined minimum is below the day's, the first step reaches down to it at the same total cost."""
    min_load_cost, floor_mw = bid.min_load_cost, bid.self_schedule_mw
    if offer.pmin_mw > defined_pmin_mw >= 0 and bid.energy:
        min_load_cost = max(min_load_cost - (offer.pmin_mw - defined_pmin_mw) * bid.energy[0][1], 0)
    elif offer.pmin_mw > defined_pmin_mw and floor_mw is None:
        floor_mw = offer.pmin_mw
    return Bid(
        at=at,
        resource=offer.id,
        start=start,
        end=end,
        energy=bid.energy,
        min_load_cost=min_load_cost,
        startup_cost=bid.startup_cost,
        self_schedule_mw=floor_mw,
    )
