"""Word a replay's totals for a person."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, tzinfo

from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from clearing.core.alerts import listed
from flexreplay.figures.ramp_outcomes import PARTS
from flexreplay.figures.tally import OFFSET, Extreme, MarketTally, Occurrences, RunTally, Summary
from flexreplay.terminal import counted, one_line
from schemas.base import SYSTEM
from schemas.divergence import COMPONENTS
from schemas.settings import time_zone
from streams.logs.survey import Outline
from streams.tables.writer import TableWriter

_BAR_CELLS = 24
_PLACES_SHOWN = 5
_AGGREGATES_SHOWN = 12
_PIPE_WIDTH = 120
_CAUSES = ("no_requirement", "import_capability", "stranded_capacity", "no_opportunity_cost", OFFSET)
_PERIOD_NAMES = {4: "hour ending", 3: "trade date", 2: "month", 1: "year"}


def print_summary(summary: Summary, outlines: Mapping[str, Outline], tables: TableWriter) -> None:
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = _PIPE_WIDTH
    for name, outline in sorted(outlines.items()):
        market = summary.markets[name]
        title = f"Market {one_line(name)}: " if len(outlines) > 1 or name != "main" else ""
        if market.run_count:
            for part in _MarketText(market, outline, console.options.ascii_only).parts(title):
                console.print(part)
            console.print()
        elif summary.run_count or outline.stops:  # otherwise the closing error says it
            console.print(f"{title}No run was cleared: {outline.why_no_run()}.\n")
    console.print(f"Tables are in {one_line(str(tables.folder))} ({tables.format})", style="bold", soft_wrap=True)
    console.print(_note("rows: " + ", ".join(f"{name} {rows:,}" for name, rows in tables.row_counts.items() if rows)))


class _MarketText:
    def __init__(self, market: MarketTally, outline: Outline, ascii_only: bool) -> None:
        self._market, self._settings, self._ascii_only = market, outline.settings, ascii_only
        self._published_prices = outline.event_counts["published_price"]
        self._zone: tzinfo = time_zone(outline.settings.timezone)
        self._runs = {name: run for name, run in market.runs.items() if run.statuses}
        self._priced = {name: run for name, run in self._runs.items() if run.priced_intervals}
        shown = [run for name, run in self._runs.items() if name != "DAM"] or list(self._runs.values())
        self._start_s, self._end_s = min(run.start_s for run in shown), max(run.end_s for run in shown)

    def parts(self, title: str) -> Iterator[RenderableType]:
        yield from self._opening(title)
        if self._priced:
            yield from self._prices()
            yield from self._extremes()
            yield from self._aggregates()
            yield from self._ramp()
            yield from self._stranded_capacity()
        yield from self._sufficiency()
        yield from self._divergence()
        yield from self._alerts()

    def _opening(self, title: str) -> Iterator[RenderableType]:
        *others, last = [f"{run.statuses.total():,} {name}" for name, run in self._runs.items()]
        runs = f"{', '.join(others)} and {last}" if others else last
        yield Text(f"{title}Cleared {runs} run{'' if self._market.run_count == 1 else 's'}", "bold")
        span = f"{self._time(self._start_s)} to {self._time(self._end_s)}"
        yield _note(f"{span}; times are in {self._zone}")
        for name, run in self._runs.items():
            if failed := run.statuses["failed"]:
                yield _note(f"{counted(failed, f'{name} run')} failed", "red")
            if unproven := run.statuses["feasible"]:
                yield _note(f"{counted(unproven, f'{name} run')} not proven optimal; see `gap` in the runs table")
            if run.priced_intervals < run.intervals:
                coverage = f"{run.priced_intervals:,} of {run.intervals:,} intervals"
                yield _note(f"{name} has prices for {coverage}; means leave out the rest", "yellow")

    def _prices(self) -> Iterator[RenderableType]:
        periods = sorted(self._market.periods.items(), key=lambda item: item[1].start_s)
        charted = next(iter(self._priced))
        scale = max(abs(period.prices[charted].value) for _, period in periods if charted in period.prices)
        rows, last_day = [], None
        for key, period in periods:
            label = "-".join(f"{part:02}" for part in key[:3])
            if len(key) == 4:
                label, last_day = f"{label if label != last_day else ''} {key[3]:>2}", label
            means = [_money(period.prices[name].value) if name in period.prices else "-" for name in self._priced]
            bar = self._bar(period.prices[charted].value, scale) if charted in period.prices else ""
            rows.append([label, *means, bar])
        if len(rows) > 1:
            rows.append(["all", *(_money(run.price.value) for run in self._priced.values()), ""])
        yield _heading("Prices, $/MWh, weighted by load")
        header = [_PERIOD_NAMES[self._market.period_length], *self._priced, charted]
        yield _table(header, rows, ">" * (len(header) - 1) + "<")

    def _bar(self, value: float, scale: float) -> str:
        """A negative price has a lighter bar."""
        eighths = round(8 * _BAR_CELLS * abs(value) / scale) if round(scale, 2) else 0
        if self._ascii_only:
            return ("-" if value < 0 else "#") * round(eighths / 8)
        if value < 0:
            return "░" * round(eighths / 8)
        return "█" * (eighths // 8) + " ▏▎▍▌▋▊▉"[eighths % 8].strip()

    def _aggregates(self) -> Iterator[RenderableType]:
        by_run = [run.aggregate_prices for run in self._priced.values()]
        if not (locations := list(dict.fromkeys(location for means in by_run for location in means))):
            return
        rows = [
            [one_line(location), *(_money(means[location].value) if location in means else "-" for means in by_run)]
            for location in locations[:_AGGREGATES_SHOWN]
        ]
        yield _heading("Hubs and load aggregation points, mean $/MWh")
        yield _table(["", *self._priced], rows, "<" + ">" * len(by_run))
        if len(locations) > len(rows):
            yield _note(f"and {len(locations) - len(rows):,} more in the aggregate_prices table")

    def _extremes(self) -> Iterator[RenderableType]:
        rows = [
            [f"{name} {word}", _money(extreme.value), f"at bus {self._place(extreme)}"]
            for name, run in self._priced.items()
            for word, extreme in (("highest", run.highest), ("lowest", run.lowest))
            if extreme
        ]
        yield ""
        yield _table(None, rows, "<><")

    def _ramp(self) -> Iterator[RenderableType]:
        yield _heading("Flexible ramp (FRP)")
        runs = {name: run for name, run in self._priced.items() if any(ramp.is_required for ramp in run.ramp.values())}
        if not runs:
            is_off = self._settings.frp.design == "none"
            yield _note("none was required" + (": frp.design is none" if is_off else ""))
            return
        rows = [
            [f"{name} {direction}", *_price_cells(ramp.price, run.priced_intervals)]
            for name, run in runs.items()
            for direction, ramp in run.ramp.items()
        ]
        yield _table(["", "intervals with a price", "mean then, $/MWh", "highest"], rows, "<>>>")
        yield _note("ramp has a price if any bus has one, and is otherwise free; prices are the highest bus's")
        yield from self._zero_prices(runs)
        yield from self._stranded(runs)
        yield from self._deployment(runs)

    def _zero_prices(self, runs: Mapping[str, RunTally]) -> Iterator[RenderableType]:
        counts = {
            f"{name} {way}": ramp.zero_price_causes for name, run in runs.items() for way, ramp in run.ramp.items()
        }
        if causes := [cause for cause in _CAUSES if any(count[cause] for count in counts.values())]:
            rows = [[label, *(f"{count[cause]:,}" for cause in causes)] for label, count in counts.items()]
            yield _heading("Why ramp was free, in intervals")
            yield _table(["", *(cause.replace("_", " ") for cause in causes)], rows, "<" + ">" * len(causes))
            if "import_capability" in causes and len(causes) > 1:
                yield _note("import capability is an area's cause, so its intervals also count under the system's")

    def _deployment(self, runs: Mapping[str, RunTally]) -> Iterator[RenderableType]:
        rows = []
        for name, run in runs.items():
            for direction in run.ramp:
                for index, (label, mw) in enumerate(self._market.deployment.by(name, direction).items()):
                    shares = (_share(part_mw, mw.sum()) for part_mw in mw)
                    awarded_mwh = mw.sum() * run.interval_s / 3600
                    rows.append(["" if index else f"{name} {direction}", label, f"{awarded_mwh:,.1f}", *shares])
        if rows:
            yield _heading("What became of the awards")
            yield _table(["", "", "MWh held", *PARTS], rows, "<<>" + ">" * len(PARTS))
            yield _note("the last three were called for, and did not come")

    def _sufficiency(self) -> Iterator[RenderableType]:
        tally = self._market.sufficiency
        if not tally.tested:
            return
        rows = [
            [f"area {key[0]} {key[1]}", f"failed {count:,} of {tally.tested[key]:,} quarters"]
            for key, count in tally.failed.most_common()
            if count
        ]
        yield _heading("Sufficiency test")
        yield _table(None, rows, "<<") if rows else _note("every area passed")

    def _divergence(self) -> Iterator[RenderableType]:
        if not self._published_prices:
            return
        tally, rows = self._market.divergence, []
        for name, errors in sorted(tally.by_run.items(), reverse=True):
            of_ours = f" of {self._priced[name].priced_intervals:,}" if name in self._priced else ""
            means = (_money(total / errors.prices) for total in (errors.absolute_total, errors.total))
            rows.append([name, f"{errors.intervals:,}{of_ours}", f"{errors.prices:,}", *means])
            for component in COMPONENTS:
                if part := tally.by_component.get((name, component)):
                    means = (_money(total / part.prices) for total in (part.absolute_total, part.total))
                    rows.append([f"{name} {component}", "", f"{part.prices:,}", *means])
        yield _heading("Against published prices, $/MWh")
        if rows:
            yield _table(["", "intervals", "prices", "mean absolute error", "bias, ours less published"], rows, "<>>>>")
        if tally.revisions:
            components = ", and each component as first matched" if tally.by_component else ""
            yield _note(f"{counted(tally.revisions, 'revision')}; each price counts at its last{components}")
        if tally.stood_in_for:
            yield _note(f"the model has one price, which stands for {listed(sorted(tally.stood_in_for))}")
        if left := self._published_prices - tally.rows:
            why = "repeated, replaced before our run, or without a price of ours"
            yield _note(f"{left:,} of {self._published_prices:,} published prices gave no row: {why}", "yellow")

    def _stranded_capacity(self) -> Iterator[RenderableType]:
        if not self._market.capacity:
            return
        yield _heading("Stranded day-ahead capacity: bought, but not deliverable")
        rows = [
            [
                product,
                f"{mw.stranded.count:,} of {self._market.runs['DAM'].priced_intervals:,}",
                _share(mw.stranded.total, mw.procured.total),
                *_mw_cells(mw.stranded),
            ]
            for product, mw in self._market.capacity.items()
            if mw.stranded.count
        ]
        header = ["", "intervals", "of all bought", "mean MW then", "most MW"]
        yield _table(header, rows, "<>>>>") if rows else _note("none")

    def _stranded(self, runs: Mapping[str, RunTally]) -> Iterator[RenderableType]:
        rows = []
        for name, run in runs.items():
            for direction, ramp in run.ramp.items():
                areas = [(area, mw) for area, mw in _largest_first(ramp.stranded) if area != SYSTEM]
                stranded, bought = ramp.stranded[SYSTEM], ramp.procured[SYSTEM]
                if stranded.count:
                    where = ", ".join(f"{area} ({_share(mw.total, stranded.total)})" for area, mw in areas[:3])
                    often = f"{stranded.count:,} of {run.priced_intervals:,}"
                    share = _share(stranded.total, bought.total)
                    rows.append([f"{name} {direction}", often, share, *_mw_cells(stranded), where])
        yield _heading("Stranded ramp: bought, but not deliverable")
        if rows:
            yield _table(["", "intervals", "of all bought", "mean MW then", "most MW", "in areas"], rows, "<>>>><")
        else:
            yield _note("none")
        if constraints := _largest_first(self._market.stranding_constraints):
            rows = [[name, f"{mw.count:,}", *_mw_cells(mw)] for name, mw in constraints[:_PLACES_SHOWN]]
            yield ""
            yield _table(["behind constraint", "alerts", "mean MW", "most MW"], rows, "<>>>")
            if len(constraints) > _PLACES_SHOWN:
                yield _note(f"and {len(constraints) - _PLACES_SHOWN:,} more, in the alerts table")

    def _alerts(self) -> Iterator[RenderableType]:
        yield _heading("Alerts")
        rows = [
            [
                kind,
                f"{tally.count:,}",
                f"up to {tally.largest.value:,.1f} MW: {self._place(tally.largest)}"
                if tally.largest
                else f"first: {self._place(tally.first)}",
            ]
            for kind, tally in sorted(self._market.alerts.items(), key=lambda item: (item[0] != "shortage", item[0]))
        ]
        if rows:
            yield _table(None, rows, "<><")
        if "shortage" not in self._market.alerts:
            yield _note("no shortage" if rows else "none")

    def _place(self, extreme: Extreme) -> str:
        return ", ".join(filter(None, (extreme.where, self._time(extreme.interval_start_s))))

    def _time(self, time_s: float) -> str:
        local = datetime.fromtimestamp(time_s, self._zone)
        is_repeated = local.replace(fold=1 - local.fold).utcoffset() != local.utcoffset()
        return local.strftime("%Y-%m-%d %H:%M %Z" if is_repeated else "%Y-%m-%d %H:%M")


def _largest_first(amounts: Mapping[str, Occurrences]) -> list[tuple[str, Occurrences]]:
    return sorted(((name, mw) for name, mw in amounts.items() if mw.count), key=lambda item: -item[1].total)


def _price_cells(price: Occurrences, intervals: int) -> list[str]:
    often = f"{price.count:,} of {intervals:,} ({_share(price.count, intervals)})"
    return [often, _money(price.total / price.count), _money(price.peak)] if price.count else [often, "-", "-"]


def _mw_cells(mw: Occurrences) -> list[str]:
    return [f"{mw.total / mw.count:,.1f}", f"{mw.peak:,.1f}"]


def _money(value: float) -> str:
    return f"{value:z,.2f}"


def _share(part: float, whole: float) -> str:
    """Never rounds some to none, or most to all."""
    if not whole:
        return "-"
    share = round(part / whole, 6)
    return "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def _heading(text: str) -> Text:
    return Text(f"\n{text}", "bold")


def _note(text: str, style: str = "") -> RenderableType:
    return Padding.indent(Text(one_line(text), style), 2)


def _table(header: Sequence[str] | None, rows: Sequence[Sequence[str]], alignments: str) -> RenderableType:
    table = Table(box=None, show_header=header is not None, header_style="dim", pad_edge=False)
    for index, alignment in enumerate(alignments):
        title = header[index] if header else ""
        table.add_column(Text(title), justify="right" if alignment == ">" else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(one_line(cell)) for cell in row))
    return Padding.indent(table, 2)
