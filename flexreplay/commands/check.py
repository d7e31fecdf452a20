"""`flexreplay check`."""

from typing import Annotated

import typer

from flexreplay.commands.options import Assignments, Logs, Preset, Rules
from flexreplay.terminal import counted, one_line

_GAPS_SHOWN = 10


def check(
    logs: Logs,
    rules: Rules = None,
    assignments: Assignments = None,
    preset: Preset = None,
    show_all: Annotated[bool, typer.Option("--all", help="List every bad event, not only the first 100.")] = False,
) -> None:
    """Validate logs without clearing anything.

    Names the file, line and field of each bad event, and exits with 2 if there is one.
    """
    from flexreplay.findings import refuse_bad_events
    from flexreplay.overrides import read_overrides
    from schemas.base import rfc3339
    from schemas.events import EVENT_TYPES
    from streams.logs.event_log import MergedLogs
    from streams.logs.survey import Survey

    overrides = read_overrides(rules, assignments, preset=preset)
    with MergedLogs(logs) as merged, Survey(merged, overrides) as survey:
        refuse_bad_events(survey, show_all=show_all)
    print(f"{counted(survey.accepted_count, 'event')}, all valid")
    for name, outline in sorted(survey.outlines.items()):
        counts = (f"{outline.event_counts[kind]:,} {kind}" for kind in EVENT_TYPES if outline.event_counts[kind])
        print(f"market {one_line(name)}: {', '.join(counts)}")
        start_s, end_s = outline.span_s
        if obstacle := outline.obstacle():
            print(f"  a replay would clear no run: {obstacle}")
        elif start_s < end_s:
            print(f"  a replay would cover {rfc3339(start_s)} to {rfc3339(end_s)}")
        for from_s, to_s in outline.gaps_s[:_GAPS_SHOWN]:
            gap = f"no load forecast covers {rfc3339(from_s)} to {rfc3339(to_s)}, so that time would have no runs"
            place = outline.load_places.get(to_s)
            print(f"  {gap}" + (f"; the forecast after it is at {one_line(place)}" if place else ""))
        if len(outline.gaps_s) > _GAPS_SHOWN:
            print(f"  and {counted(len(outline.gaps_s) - _GAPS_SHOWN, 'more gap')}")
