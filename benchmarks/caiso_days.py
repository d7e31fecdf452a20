"""Replay real CAISO days, from fundamentals and anchored, and print the validation page's tables.

    python -m benchmarks.caiso_days DATA_FOLDER [--out DIR] [--weeks MONDAY...] [--days DAY...] [--every N]

DATA_FOLDER holds the fuel mix in supply/, hub prices in prices/, daily gas prices in fuel/gas*, and optionally outage
reports in outages/ and fleet files in fleet/. The default days are those of the held-out weeks that have all their
data. Each day is imported and replayed with the plain commands. A finished day is never run again, so delete DIR after
a change to the model. The commands' output is kept beside each day's results.
"""

import argparse
import json
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from datetime import date, timedelta
from pathlib import Path
from statistics import median

import numpy as np
import polars as pl
from polars import col

import flexreplay
from benchmarks.measure import command, machine
from flexreplay.reporting import report_score
from flexreplay.scoring import Score, tables
from flexreplay.scoring.ours import read_ours
from flexreplay.scoring.real import real_of
from flexreplay.scoring.score import score_of
from flexreplay.scoring.text import headline
from flexreplay.terminal import counted
from schemas.fast_start import ORDINARY
from streams.sources.caiso.files import Records, read_files
from streams.sources.caiso.series import day_starts_s, spans
from streams.sources.notes import Notes
from streams.tables.replay_record import RECORD_NAME

HELD_OUT_WEEKS = ("2023-07-10", "2024-01-22", "2024-03-04", "2024-10-14", "2024-11-11", "2024-12-02")
MODES = {"fundamentals": [], "anchored": ["--anchor"]}
LEAST_COVERAGE = 0.95


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, metavar="DATA_FOLDER")
    parser.add_argument("--out", type=Path, default=Path("out/caiso-days"), metavar="DIR")
    parser.add_argument("--weeks", nargs="+", type=date.fromisoformat, default=[], metavar="MONDAY")
    parser.add_argument("--days", nargs="+", type=date.fromisoformat, default=[], metavar="DAY")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every N-th of the days")
    parser.add_argument("--modes", nargs="+", choices=list(MODES), default=list(MODES))
    parser.add_argument("--jobs", type=int, default=2, metavar="N")
    parser.add_argument("--model", type=Path, help="a model file, in place of the built-in one")
    parser.add_argument("--no-fast-start", action="store_true", help="time the replay without that comparison")
    parser.add_argument("--finished", action="store_true", help="run nothing, and score the days that are finished")
    given = parser.parse_args()
    if min(given.every, given.jobs) < 1:
        parser.error("--every and --jobs must be 1 or more")
    return given


def main() -> None:
    given = arguments()
    records = read_files([*files(given, "supply/*", "prices/*", "fuel/gas*")], Notes())
    days = chosen_days(given, records)
    if not given.finished:
        with ThreadPoolExecutor(given.jobs) as pool:
            list(pool.map(lambda job: run_day(given, *job), [(mode, day) for day in days for mode in given.modes]))
    finished = [day for day in days if all(usage_path(given, mode, day).exists() for mode in given.modes)]
    if unfinished := sorted(set(days) - set(finished)):
        print(f"Not finished, and left out of every table: {spans(unfinished, 50)}.\n")
    if not finished:
        raise SystemExit("No day is finished.")
    real = real_of(records)
    for mode in given.modes:
        folders, notes = {day: given.out / mode / str(day) for day in finished}, []
        score = score_of(read_ours(list(folders.values()), [], notes), real, notes)
        print_score(mode, score)
        print_fast_start(list(folders.values()))
        print_usage([json.loads(usage_path(given, mode, day).read_text()) for day in finished])
        score.figures.write_csv(given.out / f"{mode}.csv")
        for monday in sorted({monday_of(day) for day in finished}):
            week = [folder for day, folder in folders.items() if monday_of(day) == monday]
            report_score(score_of(read_ours(week, [], []), real), given.out / f"{mode}-{monday}.html")
    print(f"Every figure, and a page for each week, are in {given.out}. {machine()}.")


def files(given: argparse.Namespace, *patterns: str) -> list[Path]:
    return [path for pattern in patterns for path in sorted(given.data.glob(pattern))]


def monday_of(day: date) -> date:
    return day - timedelta(days=day.weekday())


def chosen_days(given: argparse.Namespace, records: Records) -> list[date]:
    weeks = given.weeks if given.weeks or given.days else map(date.fromisoformat, HELD_OUT_WEEKS)
    asked = sorted({*given.days, *(monday + timedelta(days=count) for monday in weeks for count in range(7))})
    whole = [day for day in asked if has_its_data(records, day)]
    if lacking := sorted(set(asked) - set(whole)):
        print(f"Left out for lack of data: {spans(lacking, 50)}.\n")
    return whole[:: given.every]


def has_its_data(records: Records, day: date) -> bool:
    nearly_whole = (records.fuel_mix.at("total", day_starts_s(day)), records.hub_prices("FMM", day))
    return (
        day in records.gas_prices
        and bool(np.isfinite(records.hub_prices("DAM", day)).all())
        and all(np.isfinite(values).mean() >= LEAST_COVERAGE for values in nearly_whole)
    )


def usage_path(given: argparse.Namespace, mode: str, day: date) -> Path:
    """This file is written last, and so marks a finished day."""
    return given.out / mode / f"{day}.usage.json"


def run_day(given: argparse.Namespace, mode: str, day: date) -> None:
    if usage_path(given, mode, day).exists():
        return
    results = given.out / mode / str(day)
    results.parent.mkdir(parents=True, exist_ok=True)
    log, transcript = results.with_suffix(".jsonl.zst"), results.with_suffix(".txt")
    transcript.unlink(missing_ok=True)
    inputs = files(
        given, "supply/*", "outages/*", "fleet/*battery*", "fleet/nqc*", *(["prices/*_da_*"] * (mode == "anchored"))
    )
    options = ["--gas", *files(given, "fuel/gas*")[:1], "--day", day, *MODES[mode]]
    options += ["--model", given.model] if given.model else []
    settings = [] if given.no_fast_start else ["--set", "fast_start.compare=true"]
    imported = command("import", "caiso", *inputs, *options, "-o", log, transcript=transcript)
    if imported.value == 0:
        was_interrupted = (results / ".resume").exists()  # and then its time is only that of the last part
        replayed = command("replay", log, "--out", results, "--force", "--jobs", 1, *settings, transcript=transcript)
        if (results / RECORD_NAME).exists():  # even if a run failed, since to drop a hard day would flatter the score
            usage = {} if was_interrupted else {"import": asdict(imported), "replay": asdict(replayed)}
            usage_path(given, mode, day).write_text(json.dumps(usage))
    outcome = "done" if usage_path(given, mode, day).exists() else f"failed; see {transcript}"
    print(f"{day} {mode}: {outcome}", file=sys.stderr, flush=True)


def print_table(title: str, header: list[str], rows: list[list[str]]) -> None:
    print(f"{title}:\n")
    for cells in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(cells)} |")
    print()


def print_score(mode: str, score: Score) -> None:
    print(f"## {mode.capitalize()}\n")
    print(f"{counted(len(score.days), 'day')}: {spans(score.days, 50)}. {headline(score.figures)}\n")
    for table in tables.all_tables(score.figures, score.spike_price):
        print_table(table.title, table.header, table.rows)
    print("\n".join(["The regressions are fitted on the scored days.", *score.notes]), end="\n\n")


def print_fast_start(folders: list[Path]) -> None:
    """The ordinary price and each variant's change to it, weighted by load over buses and binding intervals."""
    rows = pl.concat(flexreplay.read_results(folder)["fast_start_prices"] for folder in folders)
    variants = sorted(set(rows["variant"]) - {ORDINARY})
    price = (col("lmp") * col("load_mw")).sum() / col("load_mw").sum()
    for run in sorted(set(rows["run"])):
        own, lines = rows.filter(run=run), []
        for hour in [*sorted(set(own["hour_ending"])), "all"]:
            chosen = own if hour == "all" else own.filter(hour_ending=hour)
            prices = dict(chosen.group_by("variant").agg(price).rows())
            changes = [f"{prices[variant] - prices[ORDINARY]:+z.2f}" for variant in variants]
            lines.append([str(hour), f"{prices[ORDINARY]:.2f}", *changes])
        title = f"Fast-start pricing's change to the load-weighted {run} price, $/MWh"
        print_table(title, ["hour ending", "ordinary price", *variants], lines)


def print_usage(usages: list[dict[str, dict[str, float]]]) -> None:
    lines = []
    for name in ("import", "replay"):
        if used := [usage[name] for usage in usages if usage]:
            by_figure = ([one[figure] for one in used] for figure in ("cpu_s", "wall_s", "peak_mib"))
            lines.append([name, *(f"{median(values):,.0f} ({max(values):,.0f})" for values in by_figure)])
    print_table("One day: the median (and the most)", ["command", "CPU, s", "elapsed, s", "peak memory, MiB"], lines)


if __name__ == "__main__":
    main()
