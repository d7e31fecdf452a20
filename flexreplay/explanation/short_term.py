"""Which of the units behind a price were committed by short-term unit commitment (STUC)."""

from collections.abc import Iterator

from clearing.hooks.cleared import Cleared
from clearing.pricing.amortised import entered_s
from flexreplay.explanation.times import local_words
from schemas.results import Result
from schemas.settings import time_zone


class ShortTermStarts:
    """The binding starts that a replay has published so far."""

    def __init__(self) -> None:
        self._ordered_at_s: dict[tuple[str, int], int] = {}

    def take(self, result: Result) -> None:
        for block in result.blocks:
            if block.table == "commitments":
                columns = block.columns
                rows = columns["binding"] & (columns["action"] == "start")
                starts = zip(columns["resource"][rows].tolist(), columns["interval_start"][rows].tolist(), strict=True)
                self._ordered_at_s |= dict.fromkeys(starts, block.run_at_s)

    def notes(self, cleared: Cleared, t: int) -> Iterator[str]:
        """A sentence for each unit that has been online since such a start."""
        inputs, given = cleared.inputs, cleared.inputs.commitment
        zone = time_zone(inputs.settings.timezone)
        earlier_s = given.since_s.copy()
        earlier_s[given.was_online == 0] = inputs.horizon.start_s
        since_s = entered_s(cleared.online, earlier_s, inputs.horizon)[:, t]
        for (name, start_s), at_s in self._ordered_at_s.items():
            unit = inputs.roster.position[name]
            if inputs.horizon.run != "DAM" and cleared.online[unit, t] and since_s[unit] == start_s:
                order = f"at {local_words(at_s, zone)} it was ordered to be online from {local_words(start_s, zone)}"
                yield f"{name} was committed by short-term unit commitment (STUC): {order}."
