"""How much of each class of plant is in service, from an outage report or from the season."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date

import numpy as np
from numpy.typing import NDArray

from streams.sources.caiso.fleet import ZONES, Fleet, season_of
from streams.sources.curtailments.reports import Segment

Group = tuple[str, str]
"""A technology and a zone."""

BATTERIES: Group = ("battery", "all")
_BATTERY_ID = re.compile(r"(BT\d+|BX\d+|BES\w*|ESX\d|_ES\d*)$")
_RENEWABLE_ID = re.compile(r"SOLAR|SLR|SR\d|WIND|WND|WD\d")
_HOUR_S = 3600


def station_of(resource: str) -> str | None:
    """The substation and voltage class with which a resource id begins, unless it is a battery's or a renewable's."""
    if _BATTERY_ID.search(resource) or _RENEWABLE_ID.search(resource.split("_", 2)[-1]):
        return None
    return "_".join(resource.split("_")[:2])


def lost_mw(
    fleet: Fleet, outages: Iterable[Segment], hour_starts_s: NDArray[np.int64]
) -> dict[Group, NDArray[np.float64]]:
    """The MW out at the middle of each hour. A report gives no zone for batteries, so they are one group."""
    group_at: dict[str | None, Group] = {
        station: (technology, zone)
        for technology, gas in fleet.gas.items()
        for zone, stations in gas.stations.items()
        for station in stations
    }
    middles_s = hour_starts_s + _HOUR_S // 2
    by_resource: dict[str, list[Segment]] = defaultdict(list)
    for segment in outages:
        by_resource[segment.resource].append(segment)
    lost: dict[Group, NDArray[np.float64]] = {}
    for resource, segments in by_resource.items():
        if group := BATTERIES if _BATTERY_ID.search(resource) else group_at.get(station_of(resource)):
            lost[group] = lost.get(group, np.zeros(len(middles_s))) + _resource_lost_mw(segments, middles_s)
    return lost


def _resource_lost_mw(segments: Sequence[Segment], moments_s: NDArray[np.int64]) -> NDArray[np.float64]:
    """Rows of one outage replace each other. Separate outages add up, to the resource's capacity at most."""
    by_outage: dict[str, NDArray[np.float64]] = defaultdict(lambda: np.zeros(len(moments_s)))
    for segment in segments:
        first, last = moments_s.searchsorted([segment.start.timestamp(), segment.end.timestamp()])
        by_outage[segment.outage][first:last] = segment.lost_mw
    return np.minimum(np.sum(list(by_outage.values()), axis=0), max(segment.pmax_mw for segment in segments))


def available_shares(
    fleet: Fleet,
    day: date,
    outages: Iterable[Segment] | None,
    hour_starts_s: NDArray[np.int64],
    battery_mw: float | None = None,
) -> dict[Group, NDArray[np.float64]]:
    """The share of capacity in service in each hour, for every gas technology and for `battery`, in every zone."""
    typical = {str(technology): gas.typical_availability for technology, gas in fleet.gas.items()}
    typical["battery"] = fleet.batteries.typical_availability
    shares: dict[Group, NDArray[np.float64]] = {
        (technology, zone): np.full(len(hour_starts_s), by_season[season_of(day)])
        for technology, by_season in typical.items()
        for zone in ZONES
    }
    if outages is None:
        return shares
    lost = lost_mw(fleet, outages, hour_starts_s)

    def left(group: Group, capacity_mw: float) -> NDArray[np.float64]:
        return np.clip(1 - lost.get(group, np.zeros(len(hour_starts_s))) / max(capacity_mw, 1), 0, 1)

    for technology, gas in fleet.gas.items():
        for zone, capacity_mw in gas.stations_mw.items():
            shares[technology, zone] = left((technology, zone), capacity_mw)
    for zone in ZONES:
        shares["battery", zone] = left(BATTERIES, battery_mw or fleet.batteries.capacity_on(day)[0])
    return shares
