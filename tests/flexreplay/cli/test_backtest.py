"""`flexreplay backtest`. Minute 0 is 17:00 on a Tuesday."""

import csv
import json
from pathlib import Path

import pytest

from tests.support import areas, event, near

AREA = "=A"


def write(*days):
    """Each day's errors are its share of a forecast of 100 or 300 MW, either way."""
    forecast_mw = [100, 100, 300, 300] * 3
    log = [areas([AREA])]
    for day, share in days:
        series = {"forecast_mw": forecast_mw, "error_mw": [share * mw * (-1) ** i for i, mw in enumerate(forecast_mw)]}
        log.append(event("history", at=0, run="RTD", area=AREA, start=1440 * day, load=series))
    Path("log.jsonl").write_text("".join(json.dumps(one) + "\n" for one in log))


def test_the_last_day_is_scored_on_the_days_before_it(cli):
    # Errors of 10 and 30 MW are followed by 20 and 60. The histogram holds 30 MW, and mosaic 10 or 30.
    write((-6, 0.1), (-5, 0.1), (-4, 0.1), (-1, 0.2))
    outcome = cli("backtest", "log.jsonl", "--days", 1, "-o", "scores.csv")
    assert outcome.status == 0
    assert "RTD SYSTEM down mosaic 12 0 97.5% 50.0% 20.0 10.500" in " ".join(outcome.out.split())
    rows = list(csv.DictReader(Path("scores.csv").read_text().splitlines()))
    assert [row["area"] for row in rows] == ["'=A"] * 4 + ["SYSTEM"] * 4
    expected = {
        "histogram": [0.75, 30, (0.975 * 30 + 0.025 * (10 + 50 + 90)) / 4],
        "mosaic": [0.5, 20, (0.975 * (10 + 30) + 0.025 * (30 + 90)) / 4],
    }
    for row in rows:
        assert [float(row[name]) for name in ("coverage", "mean_mw", "pinball_mw")] == near(expected[row["method"]])
    assert "--force" in cli("backtest", "log.jsonl", "-o", "scores.csv").err


@pytest.mark.parametrize(
    ("days", "options", "message"),
    [([], [], "no `history` event"), ([(-1, 0.1)], [], "frp.min_samples"), ([], ["-o", "a.txt"], ".csv or .parquet")],
)
def test_what_cannot_be_scored_is_refused(cli, days, options, message):
    write(*days)
    outcome = cli("backtest", "log.jsonl", *options)
    assert outcome.status == 2
    assert message in outcome.err
