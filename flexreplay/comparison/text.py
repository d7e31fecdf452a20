"""Word a comparison for a person."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from rich.console import Console
from rich.table import Column, Table

from flexreplay.comparison.differences import change_of, changes_of
from flexreplay.comparison.figures import Row
from flexreplay.comparison.noise import ENOUGH_REPEATS, Change
from flexreplay.terminal import counted, one_line

_PIPE_WIDTH = 1000
# Label, scale and decimals.
FIGURE_LINES = {
    "intervals": ("intervals with a price", 1, 0),
    "failed_runs": ("failed runs", 1, 0),
    "bid_cost": ("bid cost, $", 1, 0),
    "bid_cost_recovery": ("bid cost recovery, $", 1, 0),
    "mean_price": ("mean price, $/MWh", 1, 2),
    "highest_price": ("highest price, $/MWh", 1, 2),
    "shortage_mwh": ("shortage, MWh", 1, 1),
    "up_procured_mw": ("ramp up procured, mean MW", 1, 1),
    "up_stranded_mw": ("ramp up stranded, mean MW", 1, 1),
    "up_priced_share": ("ramp up priced, % of intervals", 100, 0),
    "down_procured_mw": ("ramp down procured, mean MW", 1, 1),
    "down_stranded_mw": ("ramp down stranded, mean MW", 1, 1),
    "down_priced_share": ("ramp down priced, % of intervals", 100, 0),
}
# By figure and kind of part, the label and decimals.
_PART_LINES = {
    ("bid_cost", "hour"): ("bid cost by hour, $", 0),
    ("bid_cost", "resource"): ("bid cost by unit, $", 0),
    ("mean_price", "hour"): ("mean price by hour, $/MWh", 2),
    ("mean_lmp", "bus"): ("a bus's own price, $/MWh", 2),
    ("shortage_mwh", "hour"): ("shortage by hour, MWh", 1),
    ("online_hours", "resource"): ("hours online", 1),
    ("starts", "resource"): ("starts", 0),
}
_PARTS_SHOWN = 3
_NOISE_MARK = "~"


def print_comparison(rows: Sequence[Row], differences: Sequence[Row] = (), contributions: Sequence[Row] = ()) -> None:
    """Print a table for each market and kind of run, then where the changes come from, and what is known of noise."""
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = _PIPE_WIDTH
    for table in (*_figure_tables(rows, differences), *_part_tables(rows, contributions)):
        console.print(table)
        console.print()
    console.print(noise_note(differences))


def change_text(change: Change, scale: float = 1, decimals: int = 0) -> str:
    """Return a change with its noise, as in `+12 ±3`, or `~ +2 ±3` for one that is within it."""
    if change.noise is None:
        return _number(change.amount, scale, decimals, "+")
    return f"{_marked(change, scale, decimals)} ±{_number(change.noise, scale, decimals)}"


def _figure_tables(rows: Sequence[Row], differences: Sequence[Row]) -> Iterator[Table]:
    changes = changes_of(differences)
    first, *others = dict.fromkeys(row["case"] for row in rows)
    for market, run in sorted({(row["market"], row["run"]) for row in rows}):
        by_case = {row["case"]: row for row in rows if (row["market"], row["run"]) == (market, run)}
        headers = [first, *(header for case in others for header in (case, "change"))]
        columns = (Column(text, justify="right", overflow="fold") for text in headers)
        table = Table(_title(market, run), *columns, box=None)
        for figure, (label, scale, decimals) in FIGURE_LINES.items():
            base, *values = (by_case.get(case, {}).get(figure) for case in (first, *others))
            if figure == "failed_runs" and not any([base, *values]):
                continue
            if figure == "bid_cost_recovery" and all(value is None for value in (base, *values)):
                continue  # FMM's is counted under RTD
            cells = [_number(base, scale, decimals)]
            for case, value in zip(others, values, strict=True):
                if value is None or base is None:
                    cells += [_number(value, scale, decimals), "n/a"]
                else:
                    change = changes.get((case, market, run, figure), Change(value - base, None))
                    cells += [_number(value, scale, decimals), change_text(change, scale, decimals)]
            table.add_row(label, *cells)
        yield table


def _part_tables(rows: Sequence[Row], contributions: Sequence[Row]) -> Iterator[Table]:
    """Yield a table for each case and market, of the last kind of run that differs from the base's."""
    parts: dict[tuple[str, ...], list[Row]] = defaultdict(list)
    for part in contributions:
        parts[part["case"], part["market"], part["run"], part["figure"], part["by"]].append(part)
    differing = {key[:3] for key in parts}
    runs = ((row["case"], row["market"], row["run"]) for row in rows)
    last_runs = {(case, market): run for case, market, run in runs if (case, market, run) in differing}
    for (case, market), run in last_runs.items():
        table = Table(f"{case} in {_title(market, run)}", Column("largest changes", overflow="fold"), box=None)
        for (figure, by), (label, decimals) in _PART_LINES.items():
            if text := _largest(parts[case, market, run, figure, by], decimals, adds_up=figure != "mean_lmp"):
                table.add_row(label, text)
        if table.row_count:
            yield table


def _largest(parts: Sequence[Row], decimals: int, adds_up: bool) -> str:
    shown = [part for part in parts[:_PARTS_SHOWN] if round(part["change"], decimals)]
    texts = [f"{one_line(part['name'])} {_marked(change_of(part), 1, decimals)}" for part in shown]
    if shown and adds_up and (rest := parts[len(shown) :]):
        texts.append(f"{counted(len(rest), 'other')} {_number(sum(row['change'] for row in rest), 1, decimals, '+')}")
    return "; ".join(texts)


def noise_note(differences: Sequence[Row]) -> str:
    """Say how to read the changes, or that their noise is unknown."""
    repeats = differences[0]["repeats"] if differences else 0
    if not repeats:
        return (
            "The noise is unknown: a change may be chance, since 0.01% more load can alter which units start. "
            f"compare --repeats {ENOUGH_REPEATS} measures it."
        )
    note = (
        f"± is the noise, from {counted(repeats, 'repeat')} of each case with load nudged by about 0.01%. "
        f"A change marked {_NOISE_MARK} is within the noise, and is no finding."
    )
    return note if repeats >= ENOUGH_REPEATS else f"{note} So few repeats can miss noise; use {ENOUGH_REPEATS} or more."


def _title(market: str, run: str) -> str:
    return run if market == "main" else f"{one_line(market)}: {run}"


def _marked(change: Change, scale: float, decimals: int) -> str:
    mark = f"{_NOISE_MARK} " if change.verdict == "within noise" else ""
    return mark + _number(change.amount, scale, decimals, "+")


def _number(value: float | None, scale: float, decimals: int, sign: str = "") -> str:
    return "n/a" if value is None else f"{value * scale:{sign}z,.{decimals}f}"
