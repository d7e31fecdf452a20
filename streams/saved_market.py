"""What can be told from a saved market's parts without restoring it."""

from collections.abc import Mapping

import orjson

from clearing.market import STATE_VERSION
from streams.versions import newer_format


def newer_state(parts: Mapping[str, bytes]) -> str | None:
    """Return why the market cannot be restored, if a later release saved it in a newer format."""
    return newer_format("market state", orjson.loads(parts["market"])["version"], STATE_VERSION)
