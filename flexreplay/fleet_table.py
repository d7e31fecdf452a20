"""The capacity that qualifies for fast-start pricing, from logs to its tables."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from math import fsum
from pathlib import Path
from typing import Any

from clearing.fast_start.fleet import Tranche, tranches
from flexreplay.findings import refuse_bad_events
from flexreplay.terminal import counted, one_line
from schemas.events import Bid, Resource
from streams.errors import InputError
from streams.logs.event_log import MergedLogs
from streams.logs.survey import Survey, admitted_events

_BAND_ENDS_MIN = (15.0, 30.0, 60.0, 120.0, 240.0)


def read_fleets(logs: Sequence[Path], overrides: Mapping[str, Any]) -> dict[str, list[Tranche]]:
    """By market, its resources as last defined."""
    resources: dict[str, dict[str, Resource]] = defaultdict(dict)
    with_costs: set[tuple[str, str]] = set()
    with MergedLogs(logs) as merged, Survey(merged, overrides) as survey:
        refuse_bad_events(survey)
        for event in admitted_events(merged, overrides, {}, lambda _: None):
            if isinstance(event, Resource):
                resources[event.market][event.id] = event
            elif isinstance(event, Bid) and (event.min_load_cost or event.startup_cost):
                with_costs.add((event.market, event.resource))
    fleets = {
        market: [part for name in sorted(named) for part in tranches(named[name], (market, name) in with_costs)]
        for market, named in sorted(resources.items())
    }
    if not any(fleets.values()):
        raise InputError("no fleet: the logs have no `resource` event with a positive pmax_mw")
    return fleets


def print_fleet(market: str, fleet: Sequence[Tranche], thresholds_min: Sequence[float]) -> None:
    print(f"market {one_line(market)}: {counted(_count(fleet), 'resource')}, {_mw(fleet):,.0f} MW\n")
    header = ["technology", "resources", "MW"]
    header += [f"{word} at {at:g} min" for at in thresholds_min for word in ("quick", "qualifies")]
    by_technology = _grouped(fleet, lambda part: part.technology)
    rows = [header]
    for technology, parts in (*by_technology, ("all", fleet)):
        figures = _count(parts), _mw(parts), *(mw for at in thresholds_min for mw in _within(parts, at).values())
        rows.append([one_line(technology), *(f"{figure:,.0f}" for figure in figures)])
    _print_rows(rows)
    print("\nquick: MW whose start-up and minimum up time are both within the threshold")
    print("qualifies: the part of that with a minimum output or a commitment cost\n")

    ends_min = sorted({*_BAND_ENDS_MIN, *thresholds_min})
    bands = [f"to {end:g}" for end in ends_min] + [f"over {ends_min[-1]:g}"]
    mw = [[0.0] * len(bands) for _ in bands]
    for part in fleet:
        mw[bisect_left(ends_min, part.startup_min)][bisect_left(ends_min, part.min_up_min)] += (
            part.mw * part.is_committed
        )
    print("MW with a minimum output or a commitment cost, by minutes of start-up (down) and minimum up time (across)")
    _print_rows([["", *bands], *([band, *map("{:,.0f}".format, row)] for band, row in zip(bands, mw, strict=True))])


def fleet_rows(fleets: Mapping[str, Sequence[Tranche]], thresholds_min: Sequence[float]) -> Iterator[dict[str, Any]]:
    for market, fleet in fleets.items():
        groups = _grouped(fleet, lambda part: (part.technology, part.startup_min, part.min_up_min))
        for threshold_min in thresholds_min:
            for (technology, startup_min, min_up_min), parts in groups:
                yield {
                    "market": market,
                    "threshold_min": float(threshold_min),
                    "technology": technology,
                    "startup_min": float(startup_min),
                    "min_up_min": float(min_up_min),
                    "resources": _count(parts),
                    "capacity_mw": _mw(parts),
                    **_within(parts, threshold_min),
                }


def _grouped(fleet: Sequence[Tranche], key: Callable[[Tranche], Any]) -> list[tuple[Any, Sequence[Tranche]]]:
    groups = defaultdict(list)
    for part in fleet:
        groups[key(part)].append(part)
    return [(name, groups[name]) for name in sorted(groups)]


def _within(parts: Sequence[Tranche], threshold_min: float) -> dict[str, float]:
    return {
        "quick_mw": _mw([part for part in parts if part.is_quick(threshold_min)]),
        "qualifying_mw": _mw([part for part in parts if part.qualifies(threshold_min)]),
    }


def _mw(parts: Sequence[Tranche]) -> float:
    return round(fsum(part.mw for part in parts), 6)


def _count(parts: Sequence[Tranche]) -> int:
    return len({part.resource for part in parts})


def _print_rows(rows: Sequence[Sequence[str]]) -> None:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    for label, *figures in rows:
        print(label.ljust(first), *map(str.rjust, figures, widths), sep="  ")
