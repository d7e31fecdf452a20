"""Compare day-ahead prices with NREL's PLEXOS solution of RTS-GMLC, under its commitment.

    python benchmarks/plexos_prices.py FOLDER

FOLDER holds PLEXOS_DA_solution_commitment.csv, _price.csv and _generation.csv (DOE/NREL/Alliance). Each experiment
changes one thing in the imported log, to show what the difference depends on. docs/guide/rts-gmlc.md has the results.
"""

import argparse
import sys
from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path

import numpy as np

from clearing.market import Market
from schemas.events import Bid, Event, Forecast, Network, Resource
from schemas.results import Block
from streams.errors import InputError
from streams.sources.notes import Notes
from streams.sources.reading.table import Table
from streams.sources.rts_gmlc import Options, import_events
from streams.sources.rts_gmlc.timeline import ZONE

SAME_PRICE = 0.01  # $/MWh
Change = Callable[[Event], Event]


def changing(kind: type[Event], **fields: object) -> Change:
    return lambda event: event.model_copy(update=fields) if isinstance(event, kind) else event


def without_branch_limits(event: Event) -> Event:
    if not isinstance(event, Network):
        return event
    branches = tuple(branch.model_copy(update={"limit_mw": None}) for branch in event.branches)
    return event.model_copy(update={"branches": branches, "transfers": ()})


def without_storage(events: list[Event]) -> list[Event]:
    """PLEXOS's solution has neither the battery nor the solar-thermal unit."""
    stores = {event.id for event in events if isinstance(event, Resource) and event.kind == "storage"}
    return [e for e in events if (e.id if isinstance(e, Resource) else getattr(e, "resource", None)) not in stores]


EXPERIMENTS: dict[str, Change] = {
    "as imported": lambda event: event,
    "no ramp rates": changing(Resource, ramp_mw_per_min=None),
    "no transfer limits": changing(Network, transfers=()),
    "no DC line": changing(Network, dc_lines=()),
    "no branch or transfer limits": without_branch_limits,
}


def read_solution(folder: Path, name: str) -> tuple[list[datetime], list[str], np.ndarray]:
    table = Table(folder / f"PLEXOS_DA_solution_{name}.csv", ["time"], Notes())
    hours = [time.replace(tzinfo=ZONE) for time in table.times("time")]
    return hours, table.columns[1:], table.numbers(table.columns[1:])[1]


def day_ahead_blocks(events: list[Event], change: Change) -> Iterator[Block]:
    market = Market(overrides={"fmm.enabled": False, "rtd.enabled": False})
    for event in events:
        for result in market.apply(change(event)):
            yield from result.blocks
    for result in market.finish():
        yield from result.blocks


def binding(
    blocks: list[Block], table: str, key: str, value: str, hours: list[datetime], names: list[str]
) -> np.ndarray:
    """A table's binding values, by hour and name."""
    found: dict[tuple[float, str], float] = {}
    for block in blocks:
        if block.table == table:
            rows = zip(*(block.columns[name] for name in ("binding", "interval_start", key, value)), strict=True)
            found |= {(start_s, name): number for is_binding, start_s, name, number in rows if is_binding}
    return np.array([[found[hour.timestamp(), name] for name in names] for hour in hours])


def energy_cost(events: list[Event], units: list[str], mw: np.ndarray) -> np.ndarray:
    """Each hour's dollars for output above minimum, at the imported bids."""
    pmin_mw = {event.id: event.pmin_mw for event in events if isinstance(event, Resource)}
    cost = np.zeros(len(mw))
    for bid in (event for event in events if isinstance(event, Bid)):
        from_mw = pmin_mw[bid.resource]
        for to_mw, price in bid.energy:
            cost += price * (mw[:, units.index(bid.resource)].clip(from_mw, to_mw) - from_mw)
            from_mw = to_mw
    return cost


def agreement(errors: np.ndarray) -> str:
    same_hours = (np.abs(errors).max(axis=1) <= SAME_PRICE).sum()
    return f"{same_hours} of {len(errors)} | {np.abs(errors).mean():.3f} | {np.abs(errors).max():.2f}"


def compare(folder: Path) -> None:
    hours, buses, their_prices = read_solution(folder, "price")
    _, all_units, all_mw = read_solution(folder, "generation")
    commitment = folder / "PLEXOS_DA_solution_commitment.csv"
    options = Options(hours[0].date(), len(hours) // 24, commitment=commitment, outages=False, history_days=0)
    events = [e for e in import_events(options, Notes()) if not (isinstance(e, Forecast) and e.step_min < 60)]
    events = without_storage(events)
    units = [event.id for event in events if isinstance(event, Resource)]
    their_cost = energy_cost(events, all_units, all_mw)
    congested = np.ptp(their_prices, axis=1) > SAME_PRICE
    worst_day = 24 * int(congested.reshape(-1, 24).sum(axis=1).argmax())
    print(f"PLEXOS: mean price {their_prices.mean():.2f} $/MWh, {congested.sum()} congested hours of {len(hours)}\n")
    figures = "hours within a cent | mean absolute error | largest"
    print(f"| experiment | all days: {figures} | {hours[worst_day].date()}: {figures} |")
    details = []
    for name, change in EXPERIMENTS.items():
        blocks = list(day_ahead_blocks(events, change))
        prices = binding(blocks, "prices", "bus", "lmp", hours, buses)
        errors = prices - their_prices
        print(f"| {name} | {agreement(errors)} | {agreement(errors[worst_day : worst_day + 24])} |", flush=True)
        if name == "as imported":
            cost = energy_cost(events, units, binding(blocks, "awards", "resource", "mw", hours, units))
            details.append(f"Largest price error: {np.abs(errors).max():.5f} $/MWh")
            details.append(f"Cost above minimum output: ours ${cost.sum():,.0f}, PLEXOS's ${their_cost.sum():,.0f}")
            details += [
                f"{hours[n]:%Y-%m-%d %H:%M}: mean price {prices[n].mean():.2f} against {their_prices[n].mean():.2f}, "
                f"largest error {np.abs(errors[n]).max():.2f}, our cost less theirs ${cost[n] - their_cost[n]:,.2f}"
                for n in np.flatnonzero(np.abs(errors).max(axis=1) > SAME_PRICE)
            ]
    print("", *details, sep="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    try:
        compare(parser.parse_args().folder)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
