"""How both layouts of Today's Outlook spell times, names and holes."""

import re

from streams.sources.outlook.timeline import STEP_MIN
from streams.sources.reading import spellings
from streams.sources.reading.table import folded

Readings = dict[str, dict[int, float]]
"""MW by series and step."""

CLOCK = re.compile(r"(\d\d?):(\d\d)(?::00)? ?([ap]m)?", re.IGNORECASE)
HOLES = spellings.NO_VALUE | {"-"}
MINUTES_A_DAY = 1440
MOST_MW = 1e6


def plain(label: str) -> str:
    """A series' name without its letter case, hyphens and remarks in brackets."""
    return folded(re.sub(r"\(.*\)|-", " ", label))


def minute_of_day(text: str) -> int | None:
    """None unless the text is a five-minute mark from 00:00 to 24:00."""
    if clock := CLOCK.fullmatch(text):
        hour = int(clock[1]) % 12 + 12 * (clock[3].lower() == "pm") if clock[3] else int(clock[1])
        minute = 60 * hour + int(clock[2])
        if int(clock[2]) < 60 and minute <= MINUTES_A_DAY and minute % STEP_MIN == 0:
            return minute
    return None
