"""Date the facts that carry no time of their own, when they name what another log defines."""

from contextlib import suppress
from typing import Any

import orjson

from schemas.base import SYSTEM, rfc3339
from schemas.codec import TYPE_ORDER, has_repeated_key
from schemas.event import DEFINED_AT

UNDATED_S = DEFINED_AT.timestamp()
_NETWORK, _RESOURCE = TYPE_ORDER["network"], TYPE_ORDER["resource"]


class FirstDefinitions:
    """When each market's network, and each resource, is first defined."""

    def __init__(self) -> None:
        self._first_s: dict[tuple[str, str | None], float] = {}

    def note(self, at_s: float, rank: int, market: str, text: str) -> None:
        if rank in (_NETWORK, _RESOURCE):
            key = market, str(_fields(text).get("id")) if rank == _RESOURCE else None
            self._first_s[key] = min(at_s, self._first_s.get(key, at_s))

    def dated(self, market: str, text: str) -> tuple[float, str]:
        """Return the time and the text of an undated line, moved to the first moment at which its names exist."""
        network_s = self._first_s.get((market, None), UNDATED_S)
        data = _fields(text)
        at_s = UNDATED_S
        if any(data.get(field) not in (None, SYSTEM) for field in ("resource", "bus", "branch", "transfer", "area")):
            at_s = max(at_s, network_s, self._first_s.get((market, str(data.get("resource"))), at_s))
        if at_s == UNDATED_S or has_repeated_key(text.encode(), data):
            return at_s, text
        return at_s, orjson.dumps(data | {"at": rfc3339(at_s)}).decode()


def _fields(text: str) -> dict[str, Any]:
    with suppress(ValueError):
        return dict(orjson.loads(text))
    return {}
