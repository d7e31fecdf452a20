"""The OASIS reports that the shadow polls, and the requests that cover a span of one."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

HOUR_S, DAY_S = 3600, 86_400
MOST_NODES = 10
# OASIS allows 31 local days, and those may be an hour short of 31 times 24.
_LONGEST_S = 30 * DAY_S


class Feed(NamedTuple):
    name: str
    parameters: Mapping[str, str]
    ahead_s: int
    """How far past the present it may have rows."""
    rank: int | None = None
    """Of forecasts for one moment the highest wins, whichever came last. Prices have none."""
    every_s: int = 0
    """The least time between polls."""
    nodes: tuple[str, ...] = ()
    """Those whose prices it needs, whichever the user chose."""
    longest_s: int = _LONGEST_S
    """The longest span of one request."""

    @property
    def is_price(self) -> bool:
        return self.rank is None


_LOAD, _RENEWABLES = {"queryname": "SLD_FCST", "version": "1"}, {"queryname": "SLD_REN_FCST", "version": "1"}
# Real-time wind and solar are asked for a day at a time, as gridstatus does.
FEEDS = (
    Feed("load-dam", _LOAD | {"market_run_id": "DAM"}, 2 * DAY_S, 0, HOUR_S),
    Feed("renewables-dam", _RENEWABLES | {"market_run_id": "DAM"}, 2 * DAY_S, 0, HOUR_S),
    Feed("load-fmm", _LOAD | {"market_run_id": "RTM", "execution_type": "RTPD"}, 2 * HOUR_S, 1),
    Feed("renewables-fmm", _RENEWABLES | {"market_run_id": "RTPD"}, 2 * HOUR_S, 1, longest_s=DAY_S),
    Feed("load-rtd", _LOAD | {"market_run_id": "RTM", "execution_type": "RTD"}, 2 * HOUR_S, 2),
    Feed("renewables-rtd", _RENEWABLES | {"market_run_id": "RTD"}, 2 * HOUR_S, 2, longest_s=DAY_S),
    Feed("prices-fmm", {"queryname": "PRC_RTPD_LMP", "version": "3", "market_run_id": "RTPD"}, HOUR_S),
    Feed("prices-rtd", {"queryname": "PRC_INTVL_LMP", "version": "3", "market_run_id": "RTM"}, HOUR_S),
)


class Request(NamedTuple):
    feed: Feed
    start_s: int
    end_s: int
    nodes: tuple[str, ...] = ()

    @property
    def parameters(self) -> dict[str, str]:
        span = {"startdatetime": _spelt(self.start_s), "enddatetime": _spelt(self.end_s)}
        nodes = {"node": ",".join(self.nodes)} if self.nodes else {}
        return {**self.feed.parameters, **span, **nodes, "resultformat": "6"}

    def halved_in_time(self) -> list["Request"]:
        """Split the request into two shorter ones, or return none if it covers only an hour."""
        if not (half_s := (self.end_s - self.start_s) // (2 * HOUR_S) * HOUR_S):
            return []
        return [self._replace(end_s=self.start_s + half_s), self._replace(start_s=self.start_s + half_s)]

    def halved_in_nodes(self) -> list["Request"]:
        if not (half := len(self.nodes) // 2):
            return []
        return [self._replace(nodes=self.nodes[:half]), self._replace(nodes=self.nodes[half:])]


def requests_for(feed: Feed, start_s: int, end_s: int, nodes: Sequence[str]) -> Iterator[Request]:
    """Whole hours that cover the span, within OASIS's limits on a request."""
    if start_s >= end_s:
        return
    start_s, end_s = start_s // HOUR_S * HOUR_S, -(-end_s // HOUR_S) * HOUR_S
    groups = [tuple(nodes[first : first + MOST_NODES]) for first in range(0, len(nodes), MOST_NODES)]
    for from_s in range(start_s, end_s, feed.longest_s):
        for group in groups if feed.is_price else [()]:
            yield Request(feed, from_s, min(from_s + feed.longest_s, end_s), group)


def _spelt(time_s: int) -> str:
    return datetime.fromtimestamp(time_s, UTC).strftime("%Y%m%dT%H:%M-0000")
