"""The report's page, and its file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from flexreplay.interval_option import moment_of, zone_of
from flexreplay.reporting.alert_section import alerts
from flexreplay.reporting.analysis_sections import AnalysisSections, require_resource
from flexreplay.reporting.case_changes import CaseChanges
from flexreplay.reporting.findings import findings
from flexreplay.reporting.headline import headline, side_by_side
from flexreplay.reporting.hub_sections import aggregate_sections, read_aggregates, real_sections, score_headline
from flexreplay.reporting.omissions import without_empty
from flexreplay.reporting.parts import Cell, Finding, Section
from flexreplay.reporting.price_sections import congestion, divergence, prices
from flexreplay.reporting.ramp_sections import ramp_sections, rows_at
from flexreplay.reporting.sources import find_cases, read_networks, recorded_logs
from flexreplay.reporting.timeline import Timeline
from flexreplay.reporting.totals import Totals, read_totals
from flexreplay.scoring import Score
from flexreplay.scoring.coverage import span_of
from flexreplay.scoring.ours import Ours, read_folder
from flexreplay.scoring.real import read_real
from flexreplay.scoring.score import score_of
from flexreplay.scoring.terms import STEP_S
from flexreplay.terminal import counted
from schemas.network import Network
from streams.errors import InputError
from streams.tables.results_reader import ResultsFolder

_SIGNATURE = b'<meta name="generator" content="flexreplay">'


@dataclass(frozen=True)
class View:
    """One kind of run, in one market and case."""

    title: str
    coverage: str
    figures: Mapping[str, float | None]
    sections: Sequence[Section]
    findings: Sequence[Finding] = ()


def build_report(
    folder: Path,
    out: Path,
    *,
    others: Sequence[Path] = (),
    logs: Sequence[Path] = (),
    interval: datetime | str | None = None,
    force: bool = False,
    real_files: Sequence[Path] = (),
    resource: str | None = None,
) -> Path:
    """Write the report on a replay's or a comparison's folder, and return its path.

    `others` are more folders to compare with. `logs` hold the network for the map, in place of those that the replay
    recorded. `interval` is a moment in the interval to tabulate. Only `force` replaces a file that is not a report.
    `real_files` hold CAISO's prices, and perhaps its fuel mix, to draw ours over. `resource` is the one whose
    charges are listed. Raises `InputError`.
    """
    cases = find_cases([folder, *others])
    moment = None if interval is None else moment_of(interval, lambda: zone_of(cases.values(), logs))
    return report_cases(cases, out, logs=logs, interval=moment, force=force, real_files=real_files, resource=resource)


def report_cases(
    folders: Mapping[str, Path],
    out: Path,
    *,
    logs: Sequence[Path] = (),
    interval: datetime | None = None,
    force: bool = False,
    real_files: Sequence[Path] = (),
    resource: str | None = None,
) -> Path:
    """The same, on results folders by the names to show. `interval` is in UTC."""
    _refuse_bad_target(out, force)
    overlays = _overlays(folders, real_files, logs) if real_files else {}
    case_logs = {name: tuple(logs) or recorded_logs(path) for name, path in folders.items()}
    networks = {paths: read_networks(paths) for paths in dict.fromkeys(case_logs.values())}
    cases = {name: read_totals(ResultsFolder(path)) for name, path in folders.items()}
    if interval and not any(len(rows_at(totals.prices, interval)) for totals in cases.values()):
        raise InputError(f"--interval: no binding interval of these results holds {interval:%Y-%m-%dT%H:%M:%SZ}")
    analysed = {name: AnalysisSections(path, resource) for name, path in folders.items()}
    require_resource(resource, analysed.values())

    views = []
    alike: dict[tuple[str, str], dict[str, Totals]] = {}
    for name, totals in cases.items():
        aggregates = read_aggregates(ResultsFolder(folders[name]))
        for market, run in totals.markets_and_runs():
            own, title = totals.of(market, run), f"{market} · {run}"
            alike.setdefault((market, run), {})[name] = own
            network = networks[case_logs[name]].get(market)
            hubs = overlays.get((name, market, run)) or aggregate_sections(aggregates.filter(market=market, run=run))
            is_first = run == next(first for other, first in totals.markets_and_runs() if other == market)
            analyses = analysed[name].of(market, run, with_money=is_first)
            view = _view(f"{name} · {title}" if len(cases) > 1 else title, own, network, interval, hubs)
            sections = [*view.sections, *analyses, alerts(own)]
            views.append(replace(view, sections=sections, findings=findings(own, folders[name])))
    overview = _overview({key: group for key, group in alike.items() if len(group) > 1}, folders)
    empty = [name for name, totals in cases.items() if not totals.markets_and_runs()]
    _write(out, _render(names=list(cases), empty=empty, overview=overview, views=views))
    return out


def report_score(score: Score, out: Path, *, force: bool = False) -> Path:
    """Write a page of only our prices and output over the real ones, with the days of many folders on one axis."""
    _refuse_bad_target(out, force)
    coverage = f"{span_of(score.days)}. Errors are mean absolute ones, at NP15 and SP15"
    views = [
        View(run, coverage, score_headline(score, run), sections)
        for run in STEP_S
        if (sections := real_sections(score, run))
    ]
    _write(out, _render(names=["our replay", "CAISO"], empty=[], overview=None, views=views))
    return out


def _overview(alike: Mapping[tuple[str, str], Mapping[str, Totals]], folders: Mapping[str, Path]) -> View | None:
    """Set the cases side by side. The findings are of each market's first kind of run, which is its last to clear."""
    sections, told = [], dict[str, tuple[str, CaseChanges]]()
    for (market, run), cases in alike.items():
        section, changes = side_by_side(f"{market} · {run}", cases), CaseChanges(market, run, cases, folders)
        sections.append(replace(section, tables=[*section.tables, changes.table()]))
        told.setdefault(market, (run, changes))
    found = [
        finding
        for market, (run, changes) in told.items()
        for finding in changes.findings(f"In {run} of {market}" if len(told) > 1 else f"In {run}")
    ]
    found += map(Finding, dict.fromkeys(note for _, changes in told.values() for note in changes.noise_notes()))
    return View("All cases", "", {}, sections, found) if sections else None


def _overlays(
    folders: Mapping[str, Path], real_files: Sequence[Path], logs: Sequence[Path]
) -> dict[tuple[str, str, str], list[Section]]:
    """By case, market and run, the sections that draw it over the real market. At least one must meet a real price."""
    of_files: list[str] = []
    overlays: dict[tuple[str, str, str], list[Section]] = {}
    real, refusal = read_real(real_files, of_files), None
    for name, path in folders.items():
        notes = list(of_files)
        whole = read_folder(path, logs, notes)
        for market in whole.prices["market"].unique().sort():
            ours = Ours(whole.prices.filter(market=market), whole.output.filter(market=market))
            try:
                score = score_of(ours, real, notes)
            except InputError as error:
                refusal = f"{path}: {error}"
                sections = [Section("Our prices over CAISO's", f"There is {error}.", is_notice=True)]
                overlays |= {(name, market, run): sections for run in STEP_S}
                continue
            overlays |= {(name, market, run): real_sections(score, run) for run in STEP_S}
    if not any(section.charts for sections in overlays.values() for section in sections):
        raise InputError(refusal or "--prices: these results have no binding price at CAISO's trading hubs")
    return overlays


def _view(
    title: str, totals: Totals, network: Network | None, interval: datetime | None, hubs: Sequence[Section] = ()
) -> View:
    coverage = counted(totals.prices["interval_start"].n_unique(), "binding interval")
    if len(totals.prices):
        timeline = Timeline(totals.prices)
        first, last = (timeline.clock.words(time_s) for time_s in (timeline.start_s, timeline.end_s))
        coverage += f", {first} to {last}, in the market's local time"
        if len(timeline.clock.offsets) == 1:
            coverage += f" ({timeline.clock.local(timeline.start_s).tzname()})"
    if failed := int(totals.runs.filter(status="failed")["count"].sum()):
        coverage += f". {counted(failed, 'run')} failed"
    sections = [prices(totals), *ramp_sections(totals, interval), congestion(totals, network), divergence(totals)]
    return View(title, coverage, headline(totals), [*hubs, *sections])


def _render(**content: object) -> str:
    environment = Environment(
        loader=PackageLoader("flexreplay.reporting"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters |= {"cell": _cell, "without_empty": without_empty}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "default": vars}
    return environment.get_template("report.html").render(plotly=get_plotlyjs(), **content)


def _cell(value: Cell) -> str:
    if value is None:
        return "\N{EN DASH}"
    if isinstance(value, str):
        return value
    return f"{value:,}" if isinstance(value, int) else f"{value:z,.2f}"


def _refuse_bad_target(out: Path, force: bool) -> None:
    if out.is_dir() or out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: --out should name a file that ends in .html")
    if out.exists() and not force:
        with out.open("rb") as file:
            if _SIGNATURE not in file.read(500):
                raise InputError(f"{out}: exists and is not a report; --force replaces it")


def _write(out: Path, page: str) -> None:
    """The file appears whole or not at all."""
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".partial-", dir=out.parent) as folder:
            partial = Path(folder, out.name)
            partial.write_bytes(page.encode(errors="backslashreplace"))
            partial.replace(out)
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror}") from None
