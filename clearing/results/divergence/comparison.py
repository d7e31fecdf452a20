"""Matches each published price with ours, whichever comes first."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
from pydantic import TypeAdapter

from clearing.core.alerts import Alert, listed
from clearing.core.arrays import texts
from clearing.core.blocks import DECIMALS, Blocks
from clearing.core.horizon import DAY_S, HOUR_S
from clearing.hooks.cleared import Cleared
from clearing.network.grid import Grid
from clearing.results.divergence.ledger import Components, Entry, Key, Ledger
from clearing.results.divergence.ours import STEP_S, OurPrices, Places, our_prices
from schemas.base import rfc3339
from schemas.divergence import COMPONENTS
from schemas.events import PublishedPrice
from schemas.results import Block
from schemas.settings import Settings

_PATIENCE_S = 2 * DAY_S  # a late day-ahead run still clears its day from the start


@dataclass
class _Progress:
    priced_s: dict[str, tuple[int, int]] = field(default_factory=dict)
    """By run, the starts of the first and last interval that we priced."""
    kept_from_s: int = 0
    reported_on_day: dict[str, int] = field(default_factory=dict)
    """By kind of alert and run."""


_PROGRESS, _LOCATIONS = TypeAdapter(_Progress), TypeAdapter(dict[str, bool])


class Comparison:
    """Old prices are forgotten only when a run clears, so one published after the last run is never too late."""

    def __init__(self, market: str, parts: Mapping[str, bytes]) -> None:
        self._market = market
        self._ledger = Ledger.restore(parts)
        self._progress = _PROGRESS.validate_json(parts.get("divergence/progress", b"{}"))
        self._locations = _LOCATIONS.validate_json(parts.get("divergence/locations", b"{}"))
        """Every location published so far, and whether it has been reported as unknown."""
        self._network: tuple[Grid, Places] | None = None

    def save(self) -> dict[str, bytes]:
        return {
            "divergence/progress": _PROGRESS.dump_json(self._progress),
            "divergence/locations": _LOCATIONS.dump_json(self._locations),
            **self._ledger.save(),
        }

    def take_published(
        self, price: PublishedPrice, now_s: float, settings: Settings
    ) -> tuple[list[Block], list[Alert]]:
        if not settings.divergence.retention_days:
            return [], []
        self._locations.setdefault(price.location, False)
        key = start_s, run = int(price.start.timestamp()), price.run
        entry, alerts = self._ledger.get(key), list[Alert]()
        components: Components = [getattr(price, name) for name in COMPONENTS]
        if entry and entry.ours:
            prices = {price.location: (price.lmp, components)}
            return self._match(key, entry.ours, prices, now_s, settings, alerts), alerts
        first_s, last_s = self._progress.priced_s.get(run, (math.inf, -math.inf))
        if first_s <= start_s <= last_s and start_s < self._progress.kept_from_s:
            alerts += self._too_late(key, price.location, "retention_days", now_s)
        elif start_s <= last_s:
            alerts += self._unmatched(key, [price.location], now_s)
        else:
            entry = self._ledger.edit(key)
            entry.published[price.location] = price.lmp, 0
            entry.components.pop(price.location, None)
            if components != _UNPUBLISHED:
                entry.components[price.location] = components
        return [], alerts

    def take_ours(self, cleared: Cleared) -> tuple[list[Block], list[Alert]]:
        settings, grid, now_s = cleared.inputs.settings, cleared.inputs.grid, cleared.inputs.horizon.run_at_s
        ledger, progress, blocks, alerts = self._ledger, self._progress, [], list[Alert]()
        if not settings.divergence.retention_days:
            self._ledger = Ledger()
            return [], []
        if self._network is None or self._network[0] is not grid:
            self._network = grid, Places.of(grid)
        for run, start_s, ours in our_prices(cleared, self._network[1]):
            first_s, last_s = progress.priced_s.get(run, (start_s, -math.inf))
            if start_s <= last_s:  # a change of settings can make two runs the HASP of one hour
                continue
            progress.priced_s[run] = first_s, start_s
            entry = ledger.add_ours((start_s, run), ours)
            waiting = {
                name: (lmp, entry.components.get(name, _UNPUBLISHED))
                for name, (lmp, _) in sorted(entry.published.items())
            }
            entry.published, entry.components = {}, {}
            blocks += self._match((start_s, run), ours, waiting, now_s, settings, alerts)
        kept_from_s = int(now_s - settings.divergence.retention_days * DAY_S) // HOUR_S * HOUR_S
        progress.kept_from_s = max(progress.kept_from_s, kept_from_s)
        given_up_s = max(progress.kept_from_s, now_s - _PATIENCE_S)
        passed_s = {run: last_s for run, (_, last_s) in progress.priced_s.items()}
        for key in sorted(key for key in ledger.waiting if key[0] < max(given_up_s, passed_s.get(key[1], 0))):
            alerts += self._unmatched(key, sorted(ledger.give_up(key).published), now_s)
        ledger.trim(progress.kept_from_s, settings.divergence.spare_bus_prices, self._locations)
        return blocks, alerts

    def _match(
        self,
        key: Key,
        ours: OurPrices,
        prices: dict[str, tuple[float, Components]],
        now_s: float,
        settings: Settings,
        alerts: list[Alert],
    ) -> list[Block]:
        """The `divergence` rows of published prices that are first seen or revised. It appends to `alerts`."""
        rows = []
        for location, (published_lmp, components) in prices.items():
            if (name := ours.places.name_for(location)) is None:
                alerts += self._unknown(key, location)
                continue
            if (lmp := ours.at(location)) is None:
                alerts += self._too_late(key, location, "spare_bus_prices", now_s)
                continue
            entry, our_components = self._ledger.edit(key), ours.components_at(location)
            matched, components = entry.published, components if our_components else _UNPUBLISHED
            replaced_lmp, revision = matched.get(location, (math.nan, -1))
            before = entry.components.get(location, _UNPUBLISHED)
            if published_lmp == replaced_lmp and all(
                new in (None, old) for new, old in zip(components, before, strict=True)
            ):
                continue
            if our_components:
                entry.components[location] = components
            is_first, was_apart = not matched, self._is_apart(key, location, settings)
            matched[location] = published_lmp, revision + 1
            stays_apart, is_news = self._spell(key, location, settings)
            if is_news and not was_apart:
                alerts.append(_divergence_alert(key, location, lmp, published_lmp, settings))
            error = lmp - published_lmp
            row = location, lmp, published_lmp, error, name, revision + 1, replaced_lmp, is_first, stays_apart
            rows.append((*row, *_by_component(our_components, components)))
        if not rows:
            return []
        columns = {
            name: texts(values) if isinstance(values[0], str) else np.array(values)
            for name, values in zip(_COLUMNS, zip(*rows, strict=True), strict=True)
        }
        return [Blocks(self._market, key[1], ours.run_at_s, settings).at("divergence", [key[0]] * len(rows), **columns)]

    def _is_apart(self, key: Key, location: str, settings: Settings) -> bool:
        entry = self._ledger.get(key) or Entry()
        lmp = entry.ours.at(location) if entry.ours and location in entry.published else None
        if lmp is None:
            return False
        return round(abs(lmp - entry.published[location][0]), DECIMALS) > settings.divergence.threshold

    def _spell(self, key: Key, location: str, settings: Settings) -> tuple[bool, bool]:
        """Whether prices diverge around this interval for the set duration, and whether this interval completes it.

        Earlier and later intervals are both looked at, since prices come in any order.
        """
        if not self._is_apart(key, location, settings):
            return False, False
        (start_s, run), step_s = key, STEP_S[key[1]]
        needed = max(1, math.ceil(settings.divergence.duration_min * 60 / step_s))

        def length(sign: int) -> int:
            neighbours = ((start_s + sign * step_s * (steps + 1), run) for steps in range(needed))
            return next(
                (n for n, near in enumerate(neighbours) if not self._is_apart(near, location, settings)), needed
            )

        before, after = length(-1), length(1)
        lasts = before + 1 + after >= needed
        return lasts, lasts and max(before, after) < needed

    def _unknown(self, key: Key, location: str) -> Iterator[Alert]:
        if not self._locations[location]:
            self._locations[location] = True
            message = (
                f"prices published for {location!r} are not compared: it is no bus or area, nor SYSTEM or an aggregate"
            )
            yield Alert(key[0], "unknown_location", "warning", location, message)

    def _too_late(self, key: Key, location: str, setting: str, now_s: float) -> Iterator[Alert]:
        if self._is_first_today(f"{setting}/{key[1]}", now_s):
            message = f"the {key[1]} price of {location} for {rfc3339(key[0])} came after ours was forgotten"
            yield Alert(key[0], "late_price", "warning", location, f"{message}; raise divergence.{setting}")

    def _unmatched(self, key: Key, locations: list[str], now_s: float) -> Iterator[Alert]:
        if self._is_first_today(f"unmatched/{key[1]}", now_s):
            message = f"we have no {key[1]} price for {rfc3339(key[0])} to compare with that of {listed(locations)}"
            yield Alert(key[0], "unmatched_price", "info", key[1], message)

    def _is_first_today(self, condition: str, now_s: float) -> bool:
        day, reported = int(now_s // DAY_S), self._progress.reported_on_day
        is_first, reported[condition] = reported.get(condition) != day, day
        return is_first


_COLUMNS = (
    *("location", "lmp", "published_lmp", "error", "compared_with"),
    *("revision", "replaced_lmp", "first_of_interval", "stays_apart"),
    *(column for name in COMPONENTS for column in (name, f"published_{name}", f"{name}_error")),
)
_UNPUBLISHED: Components = [None] * len(COMPONENTS)


def _by_component(ours: list[float] | None, published: Components) -> Iterator[float]:
    """Yield ours, the published value and the error of each component, with NaN for what is missing."""
    for own, given in zip(ours or [math.nan] * len(COMPONENTS), published, strict=True):
        theirs = math.nan if given is None else given
        yield from (own, theirs, own - theirs)


def _divergence_alert(key: Key, location: str, lmp: float, published_lmp: float, settings: Settings) -> Alert:
    limits = settings.divergence
    message = (
        f"{key[1]} prices at {location} are over {limits.threshold:g} $/MWh apart for {limits.duration_min:g} minutes: "
        f"ours is {lmp:z.2f}, and {published_lmp:z.2f} was published"
    )
    return Alert(key[0], "price_divergence", "warning", location, message)
