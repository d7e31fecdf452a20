"""Which markets one input partition serves, when more arrive than its limit allows."""

import logging
from collections.abc import Mapping

import orjson

from schemas.base import FieldError
from streams.kafka.checkpoints import Parts
from streams.kafka.sequencer.duplicates import Seen, digest
from streams.kafka.sequencer.input_lane import InputLane

ADMISSION_OWNER = "admission".ljust(201, "_")
"""The owner of these parts in the checkpoint. No market's name is so long."""
_FEW_EVENTS = 100

log = logging.getLogger(__name__)


class Admission:
    """A market that was turned away stays so while the limit stands, or it could clear without its first events."""

    def __init__(self, max_markets: int, parts: Parts) -> None:
        self.max_markets = max_markets
        saved_limit, count = orjson.loads(parts.get("count", b"[0, 0]"))
        self._names = Seen(parts if saved_limit == max_markets else {})
        self.turned_away: int = count if saved_limit == max_markets else 0
        self.changed = bool(parts) and saved_limit != max_markets

    def has_turned_away(self, market: str) -> bool:
        return digest(market.encode()) in self._names

    def turn_away(self, market: str) -> None:
        self._names.add(digest(market.encode()))
        self.turned_away, self.changed = self.turned_away + 1, True
        if self.turned_away == 1 or self.turned_away % 1000 == 0:
            log.warning("%s (%d so far)", self.refusal(market).reason, self.turned_away)

    def refusal(self, market: str) -> FieldError:
        return FieldError(
            "market",
            f"{market!r} was turned away at the limit of {self.max_markets:,} markets; "
            "raise `serve --max-markets` or use another --prefix, and send all its events again",
        )

    def giving_way(self, lanes: Mapping[str, InputLane], topic: str) -> list[str]:
        """Choose markets that have barely begun, to make room for one that appears on this topic.

        The newer half is spared, so that markets which arrive together do not push each other out. Of the older half,
        those go first that are known from this topic alone, since the other topics may simply have been read sooner.
        """
        unstarted = [name for name, lane in lanes.items() if _has_barely_begun(lane)]

        def standing(name: str) -> tuple[bool, int]:
            market = lanes[name].market
            return bool(market.heard_topics() - {topic}), len(market.waiting)

        older = unstarted[: (len(unstarted) + 1) // 2]
        return sorted(older, key=standing)[: max(1, len(unstarted) // 10)]

    def save(self) -> Parts:
        self.changed = False
        return self._names.save() | {"count": orjson.dumps([self.max_markets, self.turned_away])}


def _has_barely_begun(lane: InputLane) -> bool:
    market = lane.market
    return not (market.state.journalled or lane.bookmarks or lane.failure) and len(market.waiting) < _FEW_EVENTS
