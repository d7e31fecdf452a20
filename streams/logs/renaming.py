"""Give the events of logs another market's name, as `--market` asks."""

from collections.abc import Sequence

import orjson

from schemas.base import FieldError
from schemas.codec import has_repeated_key, parse_event
from streams.errors import InputError


def checked_market(name: str, option: str = "--market") -> str:
    try:
        return parse_event({"type": "clock", "at": "2000-01-01T00:00:00Z", "market": name}).market
    except FieldError as error:
        raise InputError(f"{option}: {error.reason}") from None


class Renaming:
    """One name for all the logs, or one for each. It never makes one market out of two."""

    def __init__(self, names: Sequence[str], log_count: int) -> None:
        if len(names) not in (1, log_count):
            raise InputError(f"--market: has {len(names)} names for {log_count} log(s); give one, or one for each log")
        self.names = [checked_market(name) for name in names] * (log_count // len(names))
        self._former_names: dict[str, str] = {}

    def renamed(self, log_index: int, place: str, market: str, text: str) -> str:
        """Return the line of an event of `market` under its log's name. `place` is its file and line."""
        name = self.names[log_index]
        if (former := self._former_names.setdefault(name, market)) != market:
            raise InputError(
                f"{place}: market: is {market!r}, but earlier events are of {former!r}, and --market would mix "
                f"the two in {name!r}; leave --market out, or give each market a log and a --market of its own"
            )
        data = orjson.loads(text)
        if "market" in data and not has_repeated_key(text.encode(), data):
            return orjson.dumps(data | {"market": name}).decode()
        if "market" in data:
            return text  # to be rejected as it was written
        return text.replace("{", f'{{"market":{orjson.dumps(name).decode()},', 1)
