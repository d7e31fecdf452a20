"""Each of our figures beside the real one, interval by interval. An interval that either side lacks has no pair."""

import polars as pl
from polars import col

from flexreplay.scoring.baselines import BASELINES, with_baselines
from flexreplay.scoring.ours import Ours
from flexreplay.scoring.real import Real
from flexreplay.scoring.terms import MAIN_HUBS, STEP_S, hour_ending

REPLAY = "replay"
MIDDAY_HOURS = (11, 15)
"""The first and last hour ending: from 10:00 to 15:00."""
_COLUMNS = {
    **dict.fromkeys(("subject", "run", "hub", "estimate"), pl.String),
    "start_s": pl.Int64,
    **dict.fromkeys(("value", "real", REPLAY), pl.Float64),
}


def paired(ours: Ours, real: Real, spike_price: float) -> pl.DataFrame:
    """Return each `estimate`'s `value` of a `subject`, beside the `real` value and that of the `replay`."""
    key = ["run", "hub", "start_s"]
    prices = ours.prices.rename({"lmp": REPLAY}).join(real.prices.rename({"lmp": "real"}), key)
    parts = [
        _of_replay("midday_spread", _midday_spread(prices)),
        _of_replay("negative", prices.with_columns(col(REPLAY, "real").round(2) < 0)),
        _of_replay("spike", prices.with_columns(col(REPLAY, "real") > spike_price)),
    ]
    for run, step_s in STEP_S.items():
        estimates = with_baselines(prices.filter(run=run), run, real)
        parts += [_rows(estimates, "price", name) for name in (REPLAY, *BASELINES)]
        output = ours.output.filter(run=run).rename({"mw": REPLAY})
        output = output.join(real.supply_by(step_s).rename({"mw": "real"}), ["supply", "start_s"])
        parts += [_of_replay(str(supply), rows.with_columns(hub=None)) for (supply,), rows in output.group_by("supply")]
    return pl.concat(parts).sort("subject", "run", "hub", "estimate", "start_s")


def _midday_spread(prices: pl.DataFrame) -> pl.DataFrame:
    north, south = (prices.filter(hour_ending().is_between(*MIDDAY_HOURS), hub=hub) for hub in MAIN_HUBS)
    both = north.join(south, ["run", "start_s"], suffix="_south")
    return both.with_columns(*(col(side) - col(f"{side}_south") for side in (REPLAY, "real")), hub=None)


def _of_replay(subject: str, rows: pl.DataFrame) -> pl.DataFrame:
    return _rows(rows, subject, REPLAY)


def _rows(rows: pl.DataFrame, subject: str, estimate: str) -> pl.DataFrame:
    named = rows.with_columns(subject=pl.lit(subject), estimate=pl.lit(estimate), value=col(estimate))
    return named.select(col(name).cast(kind) for name, kind in _COLUMNS.items()).drop_nulls("value")
