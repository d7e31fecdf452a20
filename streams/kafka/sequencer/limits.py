"""What the sequencer refuses before a record can touch a market."""

from schemas import limits
from schemas.base import FieldError, rfc3339
from schemas.codec import parse_new_event
from schemas.events import Event
from streams.kafka.client.records import MAX_EVENT_BYTES

MAX_MARKETS = limits.MAX_MARKETS
"""Of one input partition, unless `serve --max-markets` says otherwise."""
MAX_HELD_BYTES = limits.MAX_HELD_BYTES
"""Of one market's events that wait for a clock and cannot be left in Kafka."""
MAX_LEAP_DAYS = limits.MAX_LEAP_DAYS
MAX_FUTURE_YEARS = limits.MAX_FUTURE_YEARS
_DAY_S = 86_400


def read_event(topic: str, key: bytes | None, text: bytes) -> Event:
    if len(text) > MAX_EVENT_BYTES:
        raise FieldError("", f"has {len(text):,} bytes; the limit is {MAX_EVENT_BYTES:,}")
    try:
        event = parse_new_event(text)
    except RecursionError:
        raise FieldError("", "is nested too deeply") from None
    except FieldError:
        raise
    except Exception as error:  # raised again at every restart, it would stop the partition for good
        raise FieldError("", f"cannot be read: {type(error).__name__}: {error}") from error
    if topic not in event.topics:
        raise FieldError("type", f"{event.type} events belong on the {event.topics[0]} topic, not on {topic}")
    if key and key != event.market.encode():
        shown = key[:200].decode(errors="backslashreplace")
        raise FieldError("market", f"is {event.market!r}, but the record's key is {shown!r}")
    return event


def require_room(held_bytes: int) -> None:
    if held_bytes > MAX_HELD_BYTES:
        reason = f"would hold over {MAX_HELD_BYTES:,} bytes of events that wait for a clock, which is the limit"
        raise FieldError("market", f"{reason}; send events nearer to the order of `at`, with clocks between them")


def require_plausible(at_s: float, reach_s: float | None, now_s: float) -> None:
    """`reach_s` is the latest time in the market's events so far, or None before its first load forecast.

    A study may be set in any year, and its network stamped decades before, so the present is only a loose bound.
    """
    if at_s > now_s + MAX_FUTURE_YEARS * 365.25 * _DAY_S:
        raise FieldError("at", f"{rfc3339(at_s)} is more than {MAX_FUTURE_YEARS} years ahead")
    if reach_s is not None and at_s > reach_s + MAX_LEAP_DAYS * _DAY_S:
        reason = f"more than {MAX_LEAP_DAYS} days after {rfc3339(reach_s)}, the market's latest time so far"
        raise FieldError("at", f"{rfc3339(at_s)} is {reason}")
