"""Energy prices: over time, across the grid, and against published ones."""

import polars as pl
from polars import col

from flexreplay.reporting.parts import Map, Section, Series, Table
from flexreplay.reporting.timeline import Timeline
from flexreplay.reporting.totals import Totals, mean_price
from schemas.network import Network

_ROWS_SHOWN = 15


def prices(totals: Totals) -> Section:
    title, binding = "Prices", totals.prices
    if binding.is_empty():
        return Section(title, "No interval has a price.")
    timeline, keys = Timeline(binding), ["area", "interval_start"]
    advisory = totals.advisory.join(binding, keys, "semi")
    by_area, rows = [], []
    for colour, area in enumerate(binding["area"].unique().sort()):
        own = binding.filter(area=area)
        by_area.append(Series(area, timeline.values(own, mean_price()), colour))
        paired = own.join(advisory, keys, "semi"), advisory.filter(area=area)
        rows.append([area, *(each.select(mean_price()).item() for each in (own, *paired))])
    charts = [timeline.chart("Binding price by area", "$/MWh", by_area)]
    if len(advisory):
        both = [
            Series("binding", timeline.values(binding.join(advisory, keys, "semi"), mean_price()), 0),
            Series("advisory", timeline.values(advisory, mean_price()), 1, "dotted"),
        ]
        charts.append(timeline.chart("Advisory against binding, all areas", "$/MWh", both))
    note = (
        "Bus prices weighted by load. The advisory price is that of the last run to look ahead to the interval, "
        "and is set against the binding price only where an interval has both."
    )
    header = ["Area", "Binding, $/MWh", "Binding where both exist", "Advisory where both exist"]
    return Section(title, note, charts, [Table("", header, rows)])


def congestion(totals: Totals, network: Network | None) -> Section:
    note = "A constraint counts in each binding interval in which it is at or over its limit."
    if totals.constraints.is_empty():
        note = "No constraint was at its limit in a binding interval."
    ranked = (
        totals.constraints.group_by("constraint", "scenario")
        .agg(intervals=col("interval_start").n_unique(), mean=col("shadow_price").mean(), top=col("shadow_price").max())
        .sort("intervals", "constraint", "scenario", descending=[True, False, False])
    )
    header = ["Constraint", "Scenario", "Intervals", "Mean shadow price, $/MWh", "Highest"]
    table = Table(_first_of(ranked, "constraints and scenarios"), header, ranked.head(_ROWS_SHOWN).rows())
    if network is None:
        return Section("Congestion", f"{note} A map needs the network: give its log with --log.", [], [table])
    drawn = _map(totals, network)
    if unplaced := len(totals.buses) - len(drawn.buses):
        note += f" No coordinates are known for {unplaced:,} of {len(totals.buses):,} buses."
    return Section("Congestion", note, [drawn] if drawn.buses else [], [table])


def _map(totals: Totals, network: Network) -> Map:
    places = {bus.id: (bus.longitude, bus.latitude) for bus in network.buses if bus.latitude is not None}
    intervals = dict(totals.constraints.group_by("constraint").agg(col("interval_start").n_unique()).rows())
    buses = [
        {"name": bus, "at": places[bus], "price": round(price, 2) + 0.0}
        for bus, price in totals.buses.select("bus", col("congestion") / col("count")).rows()
        if bus in places
    ]
    lines = [
        {"name": name, "ends": [places[one], places[other]], "intervals": intervals.get(name, 0)}
        for links in (network.branches, network.dc_lines)
        for name, one, other in ((link.id, link.from_, link.to) for link in links)
        if one in places and other in places
    ]
    return Map("Mean congestion price by bus; dark lines reached a limit", buses, lines)


def divergence(totals: Totals) -> Section:
    title, matched = "Against published prices", totals.divergence
    if matched.is_empty():
        return Section(title, "No published price met one of these runs.")
    timeline, error = Timeline(matched), col("error")
    series = [
        Series("ours", timeline.values(matched, col("lmp").mean()), 0),
        Series("published", timeline.values(matched, col("published_lmp").mean()), 1, "dotted"),
    ]
    ranked = (
        matched.group_by("location")
        .agg(pl.len(), bias=error.mean(), size=error.abs().mean(), largest=error.abs().max())
        .sort("size", "location", descending=[True, False])
    )
    header = ["Location", "Prices", "Mean error, $/MWh", "Mean size", "Largest size"]
    return Section(
        title,
        "Plain means, with each published price at its last revision. The error is ours less the published price.",
        [timeline.chart("Mean of the matched prices", "$/MWh", series)],
        [Table(_first_of(ranked, "locations"), header, ranked.head(_ROWS_SHOWN).rows())],
    )


def _first_of(ranked: pl.DataFrame, what: str) -> str:
    return f"The first {_ROWS_SHOWN} of {len(ranked):,} {what}" if len(ranked) > _ROWS_SHOWN else ""
