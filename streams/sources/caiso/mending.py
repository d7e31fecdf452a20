"""One day of a fuel mix with its faults mended: holes, zeros that stand for gaps, spikes and frozen readings.

It reads no gas, battery or import output, and of hydro only the mean, so none of those can reach a replay.
"""

from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from streams.errors import InputError
from streams.sources.caiso.names import MINOR_FUELS, MUST_TAKE_FUELS
from streams.sources.caiso.series import FIVE_MINUTES_S, HOUR_S, Floats, Seconds, Series, day_starts_s, local, spans
from streams.sources.notes import Notes, listed
from streams.sources.outlook.timeline import stretches

Flags = NDArray[np.bool_]

_STEPS_AN_HOUR = HOUR_S // FIVE_MINUTES_S
_LONGEST_HOLE = 2 * _STEPS_AN_HOUR
_MOST_MISSING_SHARE = 0.25
_SPIKE_MW = {"total": 3000.0, "solar": 3000.0, "wind": 1500.0} | dict.fromkeys(MUST_TAKE_FUELS, 500.0)
"""From the median of five readings. Each is over twice the most in EIA's files of 2023 to 2025."""
_LEAST_MW_BESIDE_FALSE_ZEROS = 500
_SHORTEST_NIGHT = 8 * _STEPS_AN_HOUR
_SHORTEST_FREEZE = _STEPS_AN_HOUR // 2
_MOST_HYDRO_MW = 20_000


class DayMix(NamedTuple):
    demand_mw: Floats
    wind_mw: Floats
    solar_mw: Floats
    must_take_mw: Floats
    hydro_mwh: float


def mended_day(mix: Series, day: date, notes: Notes) -> DayMix:
    """Raises `InputError` where too much is missing to bridge."""
    starts_s = day_starts_s(day)
    if all(np.isnan(mix.at(column, starts_s)).all() for column in _SPIKE_MW):
        found = f"The fuel mix covers {spans(mix.days())}" if mix.columns else "Give EIA's file or Today's Outlook's"
        raise InputError(f"No file gives the fuel mix of {day}. {found}")
    # The hours on either side let a hole at midnight be bridged like any other.
    margin_s = FIVE_MINUTES_S * np.arange(1, _LONGEST_HOLE + 1)
    wide_s = np.concatenate([starts_s[0] - margin_s[::-1], starts_s, starts_s[-1] + margin_s])
    inside = slice(_LONGEST_HOLE, -_LONGEST_HOLE)
    read = {column: mix.at(column, wide_s) for column in _SPIKE_MW}
    for fuel in MINOR_FUELS:
        read[fuel] = np.nan_to_num(read[fuel])
    is_empty_row = read["total"] <= 0
    is_false = {column: _false_zeros(mw) | _spikes(mw, _SPIKE_MW[column]) for column, mw in read.items()}
    is_false["total"] = np.any(list(is_false.values()), axis=0)  # it is the sum of the fuels
    is_false_row = is_empty_row | _frozen(read)
    sound = {column: np.where(is_false[column] | is_false_row, np.nan, mw) for column, mw in read.items()}
    mended = {column: _bridged(day, column, wide_s, mw, inside) for column, mw in sound.items()}

    is_missing = np.isnan(sum(read.values(), np.zeros(len(wide_s))))[inside]
    is_wrong = np.isnan(sum(sound.values(), np.zeros(len(wide_s))))[inside] & ~is_missing
    for flags, fault in ((is_missing, "has no readings"), (is_wrong, "has false zeros, spikes or frozen readings")):
        if flags.any():
            notes.assumed.append(
                f"{day}: the fuel mix {fault} at {_times(starts_s, flags)}, and is interpolated there."
            )
    return DayMix(
        demand_mw=mended["total"],
        wind_mw=mended["wind"].clip(min=0),
        solar_mw=mended["solar"].clip(min=0),  # plants draw a little power at night
        must_take_mw=np.sum([mended[fuel] for fuel in MUST_TAKE_FUELS], axis=0).clip(min=0),
        hydro_mwh=_hydro_mwh(day, np.where(is_empty_row[inside], np.nan, mix.at("large_hydro", starts_s)), notes),
    )


def _false_zeros(mw: Floats) -> Flags:
    """Runs of exact zeros, shorter than a night, between readings that are far from zero."""
    flags = np.zeros(len(mw), dtype=bool)
    for start, end in stretches(mw == 0):
        if start > 0 and end < len(mw) and end - start < _SHORTEST_NIGHT:
            flags[start:end] = np.minimum(mw[start - 1], mw[end]) > _LEAST_MW_BESIDE_FALSE_ZEROS
    return flags


def _spikes(mw: Floats, most_mw: float) -> Flags:
    """One or two readings far from their neighbours. A lasting step, as when a plant trips, is none."""
    flags = np.zeros(len(mw), dtype=bool)
    known = ~np.isnan(mw)
    if known.sum() >= 5:
        median_mw = np.median(sliding_window_view(np.pad(mw[known], 2, mode="reflect"), 5), axis=1)
        flags[known] = np.abs(mw[known] - median_mw) > most_mw
    return flags


def _frozen(read: dict[str, Floats]) -> Flags:
    """Rows that repeat the one before for half an hour or more, in a file whose rows otherwise move."""
    repeats = np.all([np.diff(mw, prepend=np.nan) == 0 for mw in read.values()], axis=0)
    flags = np.zeros(len(repeats), dtype=bool)
    if repeats.sum() <= _LONGEST_HOLE:
        for start, end in stretches(repeats):
            flags[start:end] = end - start >= _SHORTEST_FREEZE
    return flags


def _bridged(day: date, column: str, wide_s: Seconds, wide_mw: Floats, inside: slice) -> Floats:
    starts_s, mw = wide_s[inside], wide_mw[inside]
    missing = np.isnan(mw)
    longest = max((end - start for start, end in stretches(missing)), default=0)
    if longest > _LONGEST_HOLE or missing.mean() > _MOST_MISSING_SHARE:
        raise InputError(
            f"{day}: the fuel mix has no sound readings of {column.replace('_', ' ')} generation at "
            f"{_times(starts_s, missing)}. Holes are bridged up to {_LONGEST_HOLE // _STEPS_AN_HOUR} hours each and "
            f"{_MOST_MISSING_SHARE:.0%} of the day in all. Choose another day, or add a file that has those times"
        )
    known = ~np.isnan(wide_mw)
    # Without the neighbouring day, a hole at midnight leads to this day's own other end.
    length_s = len(starts_s) * FIVE_MINUTES_S
    first, last = np.flatnonzero(~missing)[[0, -1]]
    points = dict(zip(wide_s[known].tolist(), wide_mw[known].tolist(), strict=True))
    if not known[: inside.start].any():
        points[starts_s[last] - length_s] = mw[last]
    if not known[inside.stop :].any():
        points[starts_s[first] + length_s] = mw[first]
    times_s = sorted(points)
    return np.interp(starts_s, times_s, [points[time_s] for time_s in times_s])


def _hydro_mwh(day: date, mw: Floats, notes: Notes) -> float:
    sound_mw = np.sort(mw[np.abs(mw) <= _MOST_HYDRO_MW])  # sorted, so that not even rounding follows the shape
    if len(sound_mw) < (1 - _MOST_MISSING_SHARE) * len(mw):
        raise InputError(f"{day}: the fuel mix has only {len(sound_mw)} of the {len(mw)} readings of large hydro")
    if len(sound_mw) < len(mw):
        notes.assumed.append(f"{day}: large hydro's energy is from the mean of {len(sound_mw)} of {len(mw)} readings.")
    return max(round(float(sound_mw.mean()) * len(mw) / _STEPS_AN_HOUR, 3), 0.0)


def _times(starts_s: Seconds, flags: Flags) -> str:
    ends_s = starts_s + FIVE_MINUTES_S
    return listed([f"{local(starts_s[a]):%H:%M} to {local(ends_s[b - 1]):%H:%M}" for a, b in stretches(flags)], 6)
