"""Every value that CAISO has published, with the moment from which it was known. Nothing is overwritten."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from streams.shadow import poll_metrics
from streams.shadow.news import Round
from streams.shadow.store import Store
from streams.sources.caiso.series import Floats

_TABLE = """CREATE TABLE IF NOT EXISTS public (
    start_s INTEGER, series TEXT, known_s INTEGER, value REAL, PRIMARY KEY (start_s, series, known_s)) WITHOUT ROWID"""


class Value(NamedTuple):
    feed: str
    series: str
    start_s: int
    value: float
    published_s: int
    """When it is assumed to have been published."""
    seen_s: int


def record(store: Store, values: Iterable[Value], round: Round) -> list[tuple[Value, int]]:
    """Within a transaction, keep the values that are new or revised. Return each with when it became known."""
    store.database.execute(_TABLE)
    latest = "SELECT value FROM public WHERE start_s = ? AND series = ? ORDER BY known_s DESC LIMIT 1"
    kept = []
    for value in values:
        before = store.database.execute(latest, (value.start_s, value.series)).fetchone()
        if before == (value.value,):
            continue
        known_s = min(value.published_s, value.seen_s) if round.is_gap and not before else value.seen_s
        if known_s > round.until_s:
            continue
        known_s = max(known_s, (round.clock_s or 0) + 1)
        row = (value.start_s, value.series, known_s, value.value)
        store.database.execute("REPLACE INTO public VALUES (?, ?, ?, ?)", row)
        poll_metrics.REVISIONS.labels(value.feed).inc(bool(before))
        kept.append((value, known_s))
    return kept


class PublicRecord:
    """The recorded values of the intervals in a span, which can be read as they stood at any moment."""

    def __init__(self, store: Store, start_s: int, end_s: int) -> None:
        query = "SELECT series, start_s, known_s, value FROM public WHERE start_s >= ? AND start_s < ? ORDER BY known_s"
        rows = defaultdict(list)
        for series, *row in store.database.execute(query, (start_s, end_s)):
            rows[series].append(row)
        self._rows = {series: np.array(own) for series, own in rows.items()}

    def known(self, series: str, known_s: int, span_s: range) -> Floats:
        """Return the series at each start in `span_s`, with NaN where nothing was known by `known_s`."""
        values = np.full(len(span_s), np.nan)
        if (rows := self._rows.get(series)) is not None:
            rows = rows[(rows[:, 1] <= known_s) & (span_s.start <= rows[:, 0]) & (rows[:, 0] < span_s.stop)]
            # Where an index repeats, NumPy keeps the last value, which is the latest revision.
            values[(rows[:, 0].astype(int) - span_s.start) // span_s.step] = rows[:, 2]
        return values
