"""What `publish` and `export` say of events that came after their market's clock had passed them."""

from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING

from flexreplay.terminal import complain, counted
from schemas.base import rfc3339

if TYPE_CHECKING:
    from streams.kafka.already_sent import Lateness

_CONSEQUENCE = (
    "Runs that were already cleared stand, and only later runs see a late event. "
    "To clear a corrected log from its start, publish it with another --market NAME or --prefix."
)


def tell_of_late_sending(markets: Mapping[str, "Lateness"]) -> None:
    for market, lateness in sorted(markets.items()):
        if lateness.repeats:
            repeats = counted(lateness.repeats, "exact repeat")
            complain(f"market {market!r}: {repeats} of what was sent before, which the service drops")
        if lateness.late_by_type:
            clock = rfc3339(lateness.clock.timestamp())
            complain(f"warning: market {market!r}: {_late(lateness.late_by_type)}, since its clock was at {clock}")
    if times := [lateness.first_late_at for lateness in markets.values() if lateness.first_late_at]:
        first = rfc3339(min(times).timestamp())
        complain(f"{_CONSEQUENCE} If this log continues another, publish that one there first, with --until {first}.")


def tell_of_late_journal(markets: Mapping[str, Counter[str]]) -> None:
    for market, by_type in sorted(markets.items()):
        complain(f"warning: market {market!r}: {_late(by_type)}, so its tables may differ from a replay of its logs")
    if markets:
        complain(f"{_CONSEQUENCE} In journal.jsonl, each late event has `original_at`.")


def _late(by_type: Counter[str]) -> str:
    types = ", ".join(f"{count:,} {name}" for name, count in by_type.most_common())
    return f"{counted(by_type.total(), 'event')} came late ({types})"
