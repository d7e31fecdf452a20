"""One function for each command. Bad input raises `InputError`."""

import warnings
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import polars as pl

from flexreplay.api.explained import price_account
from flexreplay.api.frame_files import Sources, frame_files
from flexreplay.api.frames import Comparison, Findings, PriceAccount, Results, frame_of
from flexreplay.api.inputs import Events, Folder, Place, as_logs, checked_settings, plain_values
from flexreplay.auditing import audit_results
from flexreplay.commands.broker_options import DEFAULT_PREFIX
from flexreplay.comparison import compare_rules
from flexreplay.comparison.cases import require_good_names
from flexreplay.comparison.change_files import read_contributions, read_differences
from flexreplay.comparison.service import service_executor
from flexreplay.comparison.study_file import read_study
from flexreplay.explanation import explain_price
from flexreplay.replaying import write_results
from flexreplay.reporting import build_report
from flexreplay.scoring import SPIKE_PRICE, Score, score_results
from flexreplay.terminal import counted
from schemas.base import Direction, RunKind
from schemas.capacity import ReserveProduct
from schemas.settings import merged
from streams.errors import InputError
from streams.logs.renaming import checked_market

Format = Literal["parquet", "csv"]

_BREACHES = {
    **dict.fromkeys(("check", "table", "market", "run"), str),
    **dict.fromkeys(("run_at_s", "interval_start_s"), int),
    "subject": str,
    "size": float,
    "unit": str,
    "reason": str,
}


def replay(
    events: Events,
    out: Place | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    format: Format = "parquet",
    skip_invalid: bool = False,
    force: bool = False,
    jobs: int = 1,
    market: str | None = None,
    keep_states: bool = False,
    from_results: Results | Place | None = None,
) -> Results:
    """Clear the runs that the events call for. Without `out`, the tables last as long as the `Results`.

    With `from_results`, a replay that had `keep_states`, the settings `start` and `end` bound a window of it.
    """
    if jobs < 1:
        raise InputError(f"jobs is {jobs}, and must be 1 or more")
    overrides, folder = checked_settings(settings), Folder(out)
    markets = [] if market is None else [checked_market(market, "market")]
    with as_logs(events, folder.path) as logs:
        replayed = write_results(
            logs,
            folder.path,
            overrides,
            format=format,
            skip_invalid=skip_invalid,
            force=force,
            jobs=jobs,
            markets=markets,
            keep_states=keep_states,
            from_results=None if from_results is None else Path(from_results),
        )
    replayed.require_a_run()
    _warn_of_failures(replayed.summary.failed_count)
    return Results(folder)


def read_results(folder: Place) -> Results:
    """The tables that a replay or an export left, in Parquet or CSV."""
    return Results(Folder(folder))


def compare(
    events: Events,
    cases: Mapping[str, Mapping[str, Any]] | None = None,
    out: Place | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    format: Format = "parquet",
    force: bool = False,
    jobs: int | None = None,
    repeats: int = 0,
    broker: str | None = None,
    prefix: str = DEFAULT_PREFIX,
    kafka_config: Place | None = None,
    study: Place | Mapping[str, Any] | None = None,
    each_day: bool = False,
    from_results: Results | Place | None = None,
) -> Comparison:
    """Replay the events under each case's settings, which win over `settings`.

    `study` is a study file, or a dictionary of the same shape. Its cases come before `cases`.
    Processes are spawned, so a script must call this under `if __name__ == "__main__"`.
    """
    overrides, folder = checked_settings(settings), Folder(out)
    own = {name: checked_settings(merged(overrides, case)) for name, case in (cases or {}).items()}
    executor = service_executor(broker, prefix, kafka_config, jobs) if broker else None
    with as_logs(events, folder.path) as logs:
        studied = {} if study is None else read_study(_study_source(study), logs, overrides)
        require_good_names(names := [*studied, *own])
        rows = compare_rules(
            logs,
            folder.path,
            studied | own,
            each_day=each_day,
            from_results=None if from_results is None else Path(from_results),
            format=format,
            force=force,
            jobs=jobs,
            repeats=repeats,
            executor=executor,
        )
    _warn_of_failures(sum(row["failed_runs"] for row in rows))
    figures = pl.DataFrame(rows, infer_schema_length=None).cast({pl.Null: pl.Float64})
    results = {name: Results(folder, name) for name in names}
    return Comparison(figures, results, folder.path, read_differences(folder.path), read_contributions(folder.path))


def _study_source(study: Place | Mapping[str, Any]) -> Path | dict[str, Any]:
    return plain_values("study", study) if isinstance(study, Mapping) else Path(study)


def explain(
    source: Events,
    interval: datetime | str,
    *,
    run: RunKind = "RTD",
    bus: str | None = None,
    area: str | None = None,
    aggregate: str | None = None,
    ramp: Direction | None = None,
    reserve: ReserveProduct | None = None,
    ahead_min: float | None = None,
    run_at: datetime | str | None = None,
    market: str | None = None,
    settings: Mapping[str, Any] | None = None,
) -> PriceAccount:
    """Take apart the LMP of an interval, or its price of `ramp` or a `reserve`. `source` is results, or events."""
    scratch = Folder()
    with as_logs(source, scratch.path) as sources:
        found = explain_price(
            sources,
            interval,
            run=run,
            bus=bus,
            area=area,
            aggregate=aggregate,
            ramp=ramp,
            reserve=reserve,
            ahead_min=ahead_min,
            run_at=run_at,
            market=market,
            overrides=checked_settings(settings),
        )
    return price_account(found)


def audit(results: Place, events: Events | None = None, *, settings: Mapping[str, Any] | None = None) -> Findings:
    """Check results against their events and settings, which by default are those that the folder records."""
    scratch = Folder()
    with ExitStack() as inputs:
        logs = [] if events is None else inputs.enter_context(as_logs(events, scratch.path))
        found = audit_results(logs, Path(results), checked_settings(settings))
    times = {"run_at_s": "run_at", "interval_start_s": "interval_start"}
    breaches = frame_of(found.breaches, _BREACHES).rename(times)
    breaches = breaches.with_columns((pl.col(*times.values()) * 1_000_000).cast(pl.Datetime("us", "UTC")))
    return Findings(found.passed, breaches, dict(found.checked), dict(found.skipped))


def report(
    results: Place | Iterable[Place],
    out: Place = "report.html",
    *,
    interval: datetime | str | None = None,
    force: bool = False,
    prices: Sources = (),
    resource: str | None = None,
) -> Path:
    """Draw a replay, a comparison or several folders as one HTML file, and return its path.

    `prices` are as in `score`.
    """
    if not (folders := _paths(results)):
        raise InputError("results: empty, with no folder to report on")
    with frame_files() as files:
        return build_report(
            folders[0],
            Path(out),
            others=folders[1:],
            interval=interval,
            force=force,
            real_files=files.paths(prices),
            resource=resource,
        )


def score(
    results: Place | Iterable[Place],
    prices: Sources,
    *,
    logs: Place | Iterable[Place] = (),
    spike: float = SPIKE_PRICE,
    fuel_region: str | None = None,
) -> Score:
    """Score replayed days against CAISO's hub prices. A fuel mix and gas prices may be among the files of `prices`."""
    with frame_files() as files:
        return score_results(
            _paths(results), files.paths(prices), logs=_paths(logs), spike_price=spike, fuel_region=fuel_region
        )


def _paths(places: Place | Iterable[Place]) -> list[Path]:
    return [Path(places)] if isinstance(places, str | PathLike) else [Path(place) for place in places]


def _warn_of_failures(count: int) -> None:
    if count:
        warnings.warn(f"{counted(count, 'run')} failed; see `status` in the runs table", RuntimeWarning, stacklevel=3)
