"""The market's local time, as the trade dates and hours of its results state it."""

from bisect import bisect_right
from datetime import datetime, timedelta, timezone

import polars as pl
from polars import col

_HOUR_S = 3600
_REPEATED_HOUR = 25
_USUAL_HOUR_REPEATED = 2


class Clock:
    """The offsets from UTC that fit some rows. It needs no log, and always agrees with the tables.

    The rows have `interval_start`, `trade_date` and `hour_ending`, and may have `length_s`.
    """

    def __init__(self, rows: pl.DataFrame) -> None:
        hour = col("hour_ending")
        hour_before = pl.when(hour != _REPEATED_HOUR).then(hour).forward_fill().over("trade_date")
        hour = (
            pl.when(hour != _REPEATED_HOUR).then(hour).otherwise(pl.max_horizontal(hour_before, _USUAL_HOUR_REPEATED))
        )
        start_s = col("interval_start").dt.epoch("s")
        least_s = col("trade_date").dt.epoch("s") + (hour - 1) * _HOUR_S - start_s
        most_s = least_s + _HOUR_S - (col("length_s") if "length_s" in rows.columns else 1)
        may_have_changed = (col("hour_ending") == _REPEATED_HOUR) | (start_s.diff() > _HOUR_S)
        in_order = rows.unique("interval_start").sort("interval_start")
        bounds = in_order.select(start_s, least=least_s, most=most_s, may_have_changed=may_have_changed)

        # An interval lies inside its trade hour, which bounds the offset. Where no offset fits, the clock changed.
        periods: list[tuple[int, int, int]] = []
        for time_s, least, most, is_doubtful in bounds.rows():
            if periods:
                since_s, *so_far = periods[-1]
                both = max(least, so_far[0]), min(most, so_far[1])
                # A few intervals on each side of a change would also fit a clock half way between the two.
                is_change = both[0] > both[1] or (is_doubtful and _roundest(*both) != _roundest(*so_far))
                if not is_change:
                    periods[-1] = (since_s, *both)
                    continue
            periods.append((time_s, least, most))
        self.offsets = [(since_s, _roundest(least, most)) for since_s, least, most in periods] or [(0, 0)]
        """From when each offset holds, and the offset, both in seconds."""

    def local(self, time_s: float) -> datetime:
        at = max(bisect_right(self.offsets, time_s, key=lambda period: period[0]) - 1, 0)
        return datetime.fromtimestamp(time_s, timezone(timedelta(seconds=self.offsets[at][1])))

    def words(self, time_s: float) -> str:
        """Spell a time. It has its offset if the clock changes in these results, so that no hour is ambiguous."""
        moment = self.local(time_s)
        return f"{moment:%Y-%m-%d %H:%M}" + (f" {moment.tzname()}" if len(self.offsets) > 1 else "")


def _roundest(least_s: int, most_s: int) -> int:
    """Return the roundest offset within the bounds, or that of UTC if no place on earth has such a clock."""
    fitting = (most_s // unit_s * unit_s for unit_s in (_HOUR_S, 1800, 900))
    offset_s = next((offset_s for offset_s in fitting if offset_s >= least_s), least_s)
    return offset_s if abs(offset_s) <= 14 * _HOUR_S else 0
