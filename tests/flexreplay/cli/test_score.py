"""Scores of hand-made results against hand-made files in EIA's layout, with figures that are easy to work out."""

import csv
import json
import re
import shutil
from datetime import UTC, datetime

import polars as pl
import pytest

import flexreplay
from streams.tables.replay_record import ReplayRecord
from streams.tables.writer import TableWriter
from tests.blocks import block
from tests.support import near, resource, write_jsonl

HOUR, DAY = 3600, 86_400
MIDNIGHT = int(datetime(2024, 3, 5, 8, tzinfo=UTC).timestamp())
TEN = MIDNIGHT + 10 * HOUR
STEPS = {"FMM": 900, "RTD": 300, "DAM": HOUR}
TITLES = {"FMM": "15-Minute Real-Time", "RTD": "5-Minute Real-Time", "DAM": "Day-Ahead Hourly"}
HUBS = ["TH_NP15_GEN-APND", "TH_SP15_GEN-APND"]
FUELS = ["Total", "Solar", "Wind", "Natural Gas", "Batteries", "Imports"]


def eia_file(path, title, columns, start, step, rows):
    lines = [f"CAISO {title}", "", "Source: a test", ",".join(["UTC Timestamp (Interval Ending)", *columns])]
    for index, row in enumerate(rows, 1):
        end = datetime.fromtimestamp(start + index * step, UTC)
        lines.append(",".join([f"{end:%Y-%m-%d %H:%M:%S}", *("" if cell is None else str(cell) for cell in row)]))
    path.write_text("\n".join(lines) + "\n")
    return path


def both(prices):
    return [price if isinstance(price, tuple) else (price, price) for price in prices]


def real(folder, run, prices, start=TEN):
    path, title = folder / f"{run}-{start}.csv", f"{TITLES[run]} Locational Marginal Prices"
    return eia_file(path, title, ["NP-15 LMP", "SP-15 LMP"], start, STEPS[run], both(prices))


def fuel_mix(folder, rows, start=TEN):
    columns = [f"{fuel} Generation (MW)" for fuel in FUELS]
    return eia_file(folder / "mix.csv", "5-Minute Fuel Mix Generation", columns, start, 300, rows)


def results(folder, prices, start=TEN, run="FMM", hubs=HUBS, mw=None, step=None):
    """Each run also has an advisory interval at $999, which must never count."""
    step = step or STEPS[run]
    with TableWriter(folder, "parquet") as tables:
        for index, pair in enumerate(both(prices)):
            at = start + index * step
            key = {"run": run, "run_at_s": at - 450, "interval_start": at}
            tables.write(block("runs", **key, status="optimal", step_min=step // 60))
            tables.write(block("aggregate_prices", **key, location=hubs, lmp=pair))
            if mw:
                tables.write(block("awards", **key, resource=list(mw), mw=list(mw.values())))
            key["interval_start"] += step
            tables.write(block("aggregate_prices", **key, location=hubs, lmp=999, binding=False))
    return folder


def figure(score, subject="price", estimate="replay", **keys):
    keys = {"run": "FMM", "hub": None, "month": None, "hour": None} | keys
    rows = score.figures.filter(*(pl.col(key).eq_missing(value) for key, value in keys.items()))
    return rows.filter(subject=subject, estimate=estimate).row(named=True)


def estimates(score, name):
    return score.pairs.filter(subject="price", hub="NP15", estimate=name)["value"].to_list()


def test_error_bias_correlation_and_the_ratio(tmp_path, cli):
    ours = results(tmp_path / "day", [(12, 10), (18, 20), (32, 30), (38, 48)])
    files = real(tmp_path, "FMM", [10, 20, 30, 40]), real(tmp_path, "DAM", [25])
    score = flexreplay.score(ours, files)
    north = figure(score, hub="NP15")
    # Deviations are -13, -7, 7, 13 and -15, -5, 5, 15.
    assert (north["mae"], north["bias"], north["correlation"]) == near((2, 0, 460 / (436 * 500) ** 0.5))
    assert figure(score, hub="NP15+SP15", month="2024-03")["bias"] == near(1)
    assert figure(score, hub="SP15", hour=11)["mae"] == near(2)
    assert figure(score, hub="NP15", estimate="day_ahead")["correlation"] is None
    assert score.ratio == near(2 / 10)

    for words in ([ours, "--prices", *files], ["--prices", *files, ours], [ours, f"--prices={files[0]}", files[1]]):
        status, out, _ = cli("score", *words, "--out", "rows.csv", "--force")
        assert (status, out) == (0, f"{score}\n")
    assert "is $2.00/MWh, 0.20 times the day-ahead price's $10.00" in out
    with (tmp_path / "rows.csv").open() as file:
        first = next(csv.DictReader(file))
    assert (first["hub"], first["hour"], float(first["mae"])) == ("NP15+SP15", "", 2)


def test_a_baseline_is_compared_on_its_own_intervals_and_a_blank_is_not_zero(tmp_path):
    ours = results(tmp_path / "day", [31] * 4 + [35] * 4)
    files = real(tmp_path, "FMM", [30, None, *[30] * 6]), real(tmp_path, "DAM", [34, None])
    score = flexreplay.score(ours, files)
    assert figure(score, hub="NP15")["mae"] == near((3 * 1 + 4 * 5) / 7)
    assert figure(score, hub="NP15", estimate="day_ahead")["intervals"] == 3
    assert score.ratio == near(1 / 4)
    assert "FMM: 1 of 8 intervals lack a real price and are not scored (2024-03-05)." in score.notes


def test_the_smoothed_price_runs_between_the_middles_of_hours(tmp_path):
    files = real(tmp_path, "FMM", [0] * 8), real(tmp_path, "DAM", [0, 80])
    score = flexreplay.score(results(tmp_path / "day", [1] * 8), files)
    assert estimates(score, "day_ahead_smoothed") == near([0, 0, 10, 30, 50, 70, 80, 80])


@pytest.mark.parametrize(("day", "hours_ago"), [((2024, 3, 10, 17), 23), ((2024, 11, 3, 18), 25)])
def test_yesterday_is_by_the_clock(tmp_path, day, hours_ago):
    ten = int(datetime(*day, tzinfo=UTC).timestamp())
    prices = real(tmp_path, "FMM", [quarters / 4 for quarters in range(104, -1, -1)], ten - 26 * HOUR)
    score = flexreplay.score(results(tmp_path / "day", [1], ten), prices)
    assert estimates(score, "yesterday") == [hours_ago]
    assert figure(score, hub="NP15", hour=11)["real_mean"] == 0


def test_the_regression_finds_a_line_and_ignores_a_spike(tmp_path):
    line = [20 + quarter for quarter in range(20)]
    mix = fuel_mix(tmp_path, [(14_000 + index // 3 * 100, 2000, 1000, 0, 0, 0) for index in range(60)])
    (gas := tmp_path / "gas.csv").write_text("date,gas_price\n2024-03-05,4\n")
    prices = real(tmp_path, "FMM", [*line[:9], 1000, *line[10:]])
    score = flexreplay.score(results(tmp_path / "day", line), [gas, prices, mix])
    assert estimates(score, "regression") == near(line)
    assert "fitted on the scored days" in str(score)


def test_spread_negative_prices_and_spikes(tmp_path):
    ours = results(tmp_path / "day", [(300, 0), (10, -5), (10, -15), (250, 250)], TEN - 900)
    score = flexreplay.score(ours, real(tmp_path, "FMM", [(50, 0), (20, -10), (20, 20), (200, 200)], TEN - 900))
    found = [figure(score, "midday_spread"), figure(score, "negative", hub="SP15"), figure(score, "spike", hub="NP15")]
    assert [row["mean"] for row in found] == near([(15 + 25 + 0) / 3, 2 / 4, 2 / 4])
    assert [row["real_mean"] for row in found] == near([30 / 3, 1 / 4, 0])


def test_a_day_ahead_run_of_quarters_is_averaged_by_whole_hours(tmp_path):
    ours = results(tmp_path / "day", [10, 20, 30, 40, 50], run="DAM", step=900)
    score = flexreplay.score(ours, real(tmp_path, "DAM", [20, 20]))
    assert estimates(score, "replay") == [25]
    assert score.ratio is None


def test_output_by_the_technologies_of_the_log_or_else_of_the_ids(tmp_path):
    technologies = {"a": "gas_cc", "b": "gas_ct", "c": "battery", "d": "import", "e": "export", "f": "solar"}
    mw = dict(zip(technologies, [700, 200, -50, 400, -100, 5000], strict=True))
    log = write_jsonl(tmp_path / "log.jsonl", [resource(name, 1, technology=it) for name, it in technologies.items()])
    ours = results(tmp_path / "day", [1, 1, 1], mw=mw)
    ReplayRecord(logs=["../log.jsonl"], overrides={}).write(ours)
    mix = fuel_mix(tmp_path, [(9000, 0, 0, gas, -80, 250) for gas in (900, 1000, 1100, 5, None, 5)] + [(0,) * 6] * 3)
    files = real(tmp_path, "FMM", [1, 1]), mix

    def biases(folder, **options):
        score = flexreplay.score(folder, files, **options)
        return [figure(score, supply)["bias"] for supply in ("gas", "batteries", "imports")]

    assert biases(ours) == near([-100, 30, 50])
    moved = shutil.move(ours, tmp_path / "else" / "where")
    assert "Give the log that was replayed with --log" in str(score := flexreplay.score(moved, files))
    assert "gas" not in score.figures["subject"]
    assert biases(moved, logs=log) == near([-100, 30, 50])
    named = {f"SP15_{technologies[name].removeprefix('gas_').upper()}1": value for name, value in mw.items()}
    assert biases(results(tmp_path / "named", [1, 1], mw=named)) == near([-100, 30, 50])


def test_what_cannot_be_scored_is_refused(tmp_path, cli):
    prices, mix = real(tmp_path, "FMM", [1, 2]), fuel_mix(tmp_path, [(1,) * 6])
    one, two = results(tmp_path / "one", [1, 2]), results(tmp_path / "two", [1], TEN + 900)
    later, other = results(tmp_path / "later", [1], TEN + DAY), results(tmp_path / "other", [1], hubs=["A", "B"])
    for words, message in [
        ([one, two, "--prices", prices], "two overlap: both price FMM at 2024-03-05 10:15 PST"),
        ([other, "--prices", prices], "other: has no binding price of TH_NP15_GEN-APND"),
        ([later, "--prices", prices], "FMM prices for 2024-03-06, and the files have FMM prices for 2024-03-05"),
        ([one, "--prices", mix], "mix.csv: no price of NP15"),
    ]:
        status, _, err = cli("score", *words)
        assert status == 2
        assert message in err
    assert figure(flexreplay.score([one, later, one], prices), hub="NP15")["intervals"] == 2


def charts_of(path):
    found = re.findall(r'<script type="application/json">(.*?)</script>', path.read_text("utf-8"))
    charts = map(json.loads, found)
    return {chart["title"]: {series["name"]: series["values"] for series in chart["series"]} for chart in charts}


def test_pages_draw_ours_over_the_real_and_leave_gaps_blank(tmp_path, cli):
    one = results(tmp_path / "one", [11, 22], mw={"NP15_CC1": 500})
    two = results(tmp_path / "two", [44], TEN + 2700)
    files = real(tmp_path, "FMM", [10, None, 30, 40]), fuel_mix(tmp_path, [(600, 0, 0, 600, 0, 0)] * 6)
    assert cli("report", one, "--prices", *files, "-o", "one.html").status == 0
    charts = charts_of(tmp_path / "one.html")
    assert charts["NP15, FMM"] == {"real": [10, None], "ours": [11, 22]}
    assert charts["Gas"] == {"real": [600, 600], "ours": [500, 500]}
    assert cli("score", one, two, "--prices", *files, "--report", "all.html").status == 0
    assert charts_of(tmp_path / "all.html")["SP15, FMM"] == {"real": [10, None, None, 40], "ours": [11, 22, None, 44]}
    plain = flexreplay.report(one, tmp_path / "plain.html")
    assert charts_of(plain)["Binding price by aggregate"] == {hub: [11, 22] for hub in HUBS}
    with pytest.raises(flexreplay.InputError, match="no interval in common"):
        flexreplay.report(one, tmp_path / "none.html", prices=real(tmp_path, "FMM", [1], TEN + DAY))
