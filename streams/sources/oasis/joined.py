"""What an existing log says that an import needs in order to add to its network."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from schemas.events import Forecast, Network, Resource
from streams.errors import InputError
from streams.logs.event_log import read_logs
from streams.sources.fleet_log import refuse


@dataclass
class JoinedMarket:
    networks: list[Network] = field(default_factory=list)
    resources: dict[str, Resource] = field(default_factory=dict)
    loads_s: tuple[float, float] | None = None
    """The start and end of its load forecasts, if it has any."""

    @property
    def capacity_mw(self) -> dict[str, float]:
        """By bus, the `pmax_mw` of the resources as they were last defined."""
        total: dict[str, float] = defaultdict(float)
        for resource in self.resources.values():
            total[resource.bus] += max(resource.pmax_mw, 0)
        return total


def read_markets(logs: Sequence[Path]) -> list[JoinedMarket]:
    """Return the markets of these logs that have a network."""
    markets: dict[str, JoinedMarket] = defaultdict(JoinedMarket)
    for logged in read_logs(logs, refuse):
        event, market = logged.event, markets[logged.event.market]
        if isinstance(event, Network):
            market.networks.append(event)
        elif isinstance(event, Resource):
            market.resources[event.id] = event
        elif isinstance(event, Forecast) and event.resource is None:
            start_s, end_s = market.loads_s or (math.inf, -math.inf)
            market.loads_s = min(start_s, event.start.timestamp()), max(end_s, event.end_s)
    if not (found := [market for market in markets.values() if market.networks]):
        raise InputError(f"{', '.join(map(str, logs))}: defines no network to join")
    return found
