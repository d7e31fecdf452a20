"""The Grafana dashboards. `make dashboards` writes them to the folder beside this file."""

import json
from pathlib import Path

from grafana_foundation_sdk.builders import common, dashboard, prometheus, stat, timeseries
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models import common as kinds
from grafana_foundation_sdk.models.dashboard import (
    DashboardCursorSync,
    DashboardLinkType,
    VariableOption,
    VariableRefresh,
    VariableSort,
)

FOLDER = Path(__file__).parent / "dashboards"
SOURCE = kinds.DataSourceRef(type_val="prometheus", uid="${source}")
PRICE, MW = "suffix: $/MWh", "suffix: MW"

# Users' names are matched with = and never as patterns.
MARKET = 'market="$market"'
RUN = f'{MARKET}, run="$run"'
RAMP = f'{RUN}, area="$area", direction="$direction"'

Panel = timeseries.Panel | stat.Panel


def gauge(name: str, where: str, by: str = "market") -> str:
    """One line, whichever worker has the market."""
    return f"max by ({by}) (flexreplay_{name}{{{where}}})"


def quantile(share: float, name: str, where: str, by: str) -> str:
    return f"histogram_quantile({share}, sum by (le, {by}) (rate(flexreplay_{name}_bucket{{{where}}}[30m])))"


def chart(title: str, description: str, unit: str, queries: dict[str, str], width: int = 12) -> timeseries.Panel:
    """`queries` are by legend. A value holds for its interval, so lines are steps."""
    legend = common.VizLegendOptions().show_legend(True).display_mode(kinds.LegendDisplayMode.LIST)
    panel = timeseries.Panel().title(title).description(description).datasource(SOURCE).unit(unit).span(width).height(9)
    panel.line_interpolation(kinds.LineInterpolation.STEP_AFTER).show_points(kinds.VisibilityMode.NEVER)
    panel.legend(legend.placement(kinds.LegendPlacement.BOTTOM))
    panel.tooltip(common.VizTooltipOptions().mode(kinds.TooltipDisplayMode.MULTI).sort(kinds.SortOrder.DESCENDING))
    for position, (name, query) in enumerate(queries.items()):
        panel.with_target(prometheus.Dataquery().expr(query).legend_format(name).ref_id(chr(ord("A") + position)))
    return panel


def figure(title: str, unit: str, query: str, width: int, legend: str = "") -> stat.Panel:
    """The value at the end of the time range."""
    panel = stat.Panel().title(title).datasource(SOURCE).unit(unit).span(width).height(4)
    panel.reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"])).color_mode(kinds.BigValueColorMode.NONE)
    return panel.with_target(prometheus.Dataquery().expr(query).legend_format(legend or title).instant().ref_id("A"))


def choice(label: str, series: str, default: str | None = None) -> dashboard.QueryVariable:
    variable = dashboard.QueryVariable(label).label(label.capitalize()).datasource(SOURCE)
    variable.query(f"label_values({series}, {label})").multi(False).include_all(False).allow_custom_value(False)
    variable.refresh(VariableRefresh.ON_TIME_RANGE_CHANGED).sort(VariableSort.ALPHABETICAL_ASC)
    if default:
        # Grafana drops a choice that is not among the options, as none is before the first price.
        option = VariableOption(text=default, value=default)
        variable.current(option).static_options([option]).static_options_order("before")
    return variable


def page(
    name: str, title: str, choices: list[dashboard.QueryVariable], panels: list[Panel], of_a_market: bool = True
) -> dashboard.Dashboard:
    board = dashboard.Dashboard(title).uid(f"flexreplay-{name}").tags(["flexreplay"]).readonly()
    board.time("now-30m", "now").refresh("5s").tooltip(DashboardCursorSync.CROSSHAIR)
    links = dashboard.DashboardLink("flexreplay").type(DashboardLinkType.DASHBOARDS).tags(["flexreplay"])
    link = links.keep_time(True).build()
    link.placement = None  # above the panels, not in a menu
    board.build().links = [link]
    board.with_variable(dashboard.DatasourceVariable("source").label("Source").type("prometheus"))
    for variable in [choice("market", "flexreplay_runs_total")] * of_a_market + choices:
        board.with_variable(variable)
    for number, panel in enumerate(panels, 1):
        board.with_panel(panel.id(number))
    return board


def priced_interval(width: int) -> stat.Panel:
    return figure("Interval priced", "dateTimeAsIso", f"1000 * {gauge('priced_interval_seconds', RUN)}", width)


def run_choice() -> dashboard.QueryVariable:
    return choice("run", f"flexreplay_lmp_dollars_per_mwh{{{MARKET}}}", "RTD")


def prices() -> dashboard.Dashboard:
    by_area = gauge("lmp_dollars_per_mwh", RUN, "area")
    by_run = gauge("lmp_dollars_per_mwh", f'{MARKET}, area="$area"', "run")
    by_bus = gauge("bus_lmp_dollars_per_mwh", RUN, "bus")
    spread = f"max({by_area}) - min({by_area})"
    alerts = f"sum by (kind, severity) (flexreplay_alerts_total{{{MARKET}}})"
    panels = [
        priced_interval(6),
        figure("Price by area", PRICE, by_area, 18, "{{area}}"),
        chart("Area prices", "Binding prices, weighted by load.", PRICE, {"{{area}}": by_area}, 24),
        chart("FMM and RTD in $area", "Live, FMM prices an interval before RTD does.", PRICE, {"{{run}}": by_run}),
        chart("Spread between areas", "The highest area price less the lowest.", PRICE, {"spread": spread}),
        chart("Watched buses", "Those named with --watch.", PRICE, {"{{bus}}": by_bus}),
        chart("Alerts", "Running totals.", "short", {"{{kind}} ({{severity}})": alerts}),
    ]
    return page("prices", "Prices", [run_choice(), choice("area", f"flexreplay_lmp_dollars_per_mwh{{{RUN}}}")], panels)


def hubs() -> dashboard.Dashboard:
    here = f'{RUN}, location="$location"'
    by_hub = gauge("aggregate_lmp_dollars_per_mwh", RUN, "location")
    pair = {"ours": gauge("compared_lmp_dollars_per_mwh", here), "CAISO": gauge("published_lmp_dollars_per_mwh", here)}
    ours, theirs = (gauge(f"{side}_lmp_dollars_per_mwh", RUN, "location") for side in ("compared", "published"))
    parts = {"{{component}}": gauge("aggregate_component_dollars_per_mwh", here, "component")}
    same = "Both are of the latest interval that has a published price."
    panels = [
        priced_interval(6),
        figure("Price by hub", PRICE, by_hub, 18, "{{location}}"),
        figure("Interval compared", "dateTimeAsIso", f"1000 * {gauge('compared_interval_seconds', here)}", 6),
        figure("Published price by hub", PRICE, theirs, 18, "{{location}}"),
        chart("Ours and CAISO's at $location", same, PRICE, pair, 24),
        chart("Ours less CAISO's", same, PRICE, {"{{location}}": f"{ours} - {theirs}"}),
        chart("Components at $location", "Of our binding price.", PRICE, parts),
        chart("Hub prices", "Our binding prices, as each run is published.", PRICE, {"{{location}}": by_hub}, 24),
        *outlook("aggregate_lmp_dollars_per_mwh", here, "$location"),
    ]
    location = choice("location", f"flexreplay_aggregate_lmp_dollars_per_mwh{{{RUN}}}")
    return page("hubs", "Hub prices beside CAISO's", [run_choice(), location], panels)


def outlook(name: str, where: str, place: str) -> list[Panel]:
    """A binding price beside its advisory ones: as they were made, and moved to the interval that they foresaw."""
    binding = {"binding": gauge(name, where)}
    ahead = {"{{ahead_min}} min ahead": gauge(f"advisory_{name}", where, "ahead_min")}
    foreseen = {
        f"{minutes} min before": f'max(flexreplay_advisory_{name}{{{where}, ahead_min="{minutes}"}} offset {minutes}m)'
        for minutes in (15, 30, 45)
    }
    return [
        chart(f"Advisory prices at {place}", "What each run saw beyond its binding interval.", PRICE, binding | ahead),
        chart(f"Foreseen and final at {place}", "For a live market or a backfill only.", PRICE, binding | foreseen),
    ]


def advisory() -> dashboard.Dashboard:
    here = f'{RUN}, area="$area"'
    ahead = gauge("advisory_lmp_dollars_per_mwh", here, "ahead_min")
    panels = [
        priced_interval(6),
        figure("Minutes ahead in $area", PRICE, ahead, 18, "{{ahead_min}}"),
        *outlook("lmp_dollars_per_mwh", here, "area $area"),
    ]
    area = choice("area", f"flexreplay_lmp_dollars_per_mwh{{{RUN}}}")
    return page("advisory", "Advisory prices", [run_choice(), area], panels)


def constraints() -> dashboard.Dashboard:
    each = "{{constraint}} ({{scenario}})"
    price, flow, limit = (
        gauge(f"constraint_{name}", RUN, "constraint, scenario")
        for name in ("shadow_price_dollars_per_mwh", "flow_mw", "limit_mw")
    )
    count = f"{gauge('binding_constraints', RUN)} or 0 * {gauge('priced_interval_seconds', RUN)}"
    alerts = " or ".join(
        f'sum by (kind) (flexreplay_alerts_total{{{MARKET}, kind="{kind}"}})'
        for kind in ("undeliverable_ramp", "ramp_behind_constraint", "undeliverable_capacity")
    )
    blocked = {"{{constraint}}: {{kind}}, {{run}}": gauge("blocked_mw", MARKET, "run, kind, constraint")}
    dearest = "Of the 20 binding constraints with the highest shadow prices."
    panels = [
        priced_interval(6),
        figure("Binding constraints", "short", count, 4),
        figure("Highest shadow prices", PRICE, f"topk(4, {price})", 14, each),
        chart("Shadow prices", dearest, PRICE, {each: price}, 24),
        chart("Flow and limit", dearest, MW, {f"flow: {each}": f"abs({flow})", f"limit: {each}": f"abs({limit})"}),
        chart("Loading", "Above 100% is a violation.", "percentunit", {each: f"abs({flow}) / (abs({limit}) > 0)"}),
        chart("Blocked ramp and capacity", "The largest alert of the last run of each kind.", MW, blocked),
        chart("Deliverability alerts", "Running totals.", "short", {"{{kind}}": alerts}),
    ]
    return page("constraints", "Constraints and deliverability alerts", [run_choice()], panels)


def ramp() -> dashboard.Dashboard:
    def lines(*names: str) -> dict[str, str]:
        return {name: gauge(f"ramp_{name}_mw", RAMP) for name in names}

    of_all_areas = f'{RUN}, direction="$direction"'
    price = {"{{area}}": gauge("ramp_price_dollars_per_mwh", of_all_areas, "area")}
    earned = {"{{area}}": gauge("ramp_earned_price_dollars_per_mwh", of_all_areas, "area")}
    earned["highest at a bus"] = gauge("ramp_highest_price_dollars_per_mwh", f'{of_all_areas}, area="SYSTEM"')
    stranded = {"{{area}}": gauge("ramp_stranded_mw", f'{of_all_areas}, area!="SYSTEM"', "area")}
    undelivered = {"undelivered: {{driver}}": gauge("ramp_undelivered_mw", RAMP, "driver")}
    fate = chart(
        "What became of the awards",
        "The parts add up to the award. Absent where none was held.",
        MW,
        lines("deployed", "unneeded") | undelivered,
    )
    bought = lines("requirement", "effective", "procured", "relaxed")
    panels = [
        priced_interval(6),
        *(figure(name.capitalize(), MW, query, 6) for name, query in lines("procured", "relaxed", "stranded").items()),
        chart("Requirement and procurement", "In the binding interval.", MW, bought),
        chart("Ramp price", "What each area's resources earn: bus prices, weighted by awards.", PRICE, earned),
        chart("Procured and stranded", "Stranded ramp is bought, but blocked.", MW, lines("procured", "stranded")),
        chart("Stranded ramp by area", "By where the awards are held.", MW, stranded),
        fate.fill_opacity(60).stacking(common.StackingConfig().mode(kinds.StackingMode.NORMAL)),
        chart("Undelivered ramp by driver", "Awarded and needed, but not dispatched.", MW, undelivered),
        chart("Price of each requirement", "Under nodal rules, areas that pass share SYSTEM's.", PRICE, price, 24),
    ]
    series = f"flexreplay_ramp_procured_mw{{{RUN}}}"
    choices = [run_choice(), choice("area", series, "SYSTEM"), choice("direction", series, "up")]
    return page("ramp", "Flexible ramp and deliverability", choices, panels)


def divergence() -> dashboard.Dashboard:
    def gain(name: str, window: str, where: str = RUN) -> str:
        return f"sum(increase(flexreplay_{name}_total{{{where}}}[{window}]))"

    def mean_error(sign: str, window: str) -> str:
        """Absent, and not 0, where nothing was compared."""
        above, below = (gain(f"divergence_{side}_dollars_per_mwh", window) for side in ("above", "below"))
        return f"({above} {sign} {below}) / ({gain('divergence_prices', window)} > 0)"

    def coverage(window: str) -> str:
        priced = gain("runs", window, f'{RUN}, status!="failed", run!="DAM"')
        return f"{gain('divergence_intervals', window)} / ({priced} > 0)"

    hourly = "Over the last hour."
    counts = {name: gain(f"divergence_{name}", "1h") for name in ("prices", "apart", "revisions")}
    covered = f"{hourly} Intervals compared, over those priced; FMM and RTD only. Above 100% while catching up."
    panels = [
        figure("Mean absolute error, last day", PRICE, mean_error("+", "1d"), 8),
        figure("Bias, last day", PRICE, mean_error("-", "1d"), 8),
        figure("Coverage, last day", "percentunit", coverage("1d"), 8),
        chart("Mean absolute error", f"{hourly} Of all locations.", PRICE, {"error": mean_error("+", "1h")}),
        chart("Bias", f"{hourly} Ours less published.", PRICE, {"bias": mean_error("-", "1h")}),
        chart("Coverage", covered, "percentunit", {"coverage": coverage("1h")}),
        chart("Published prices", f"{hourly} Matched, in a lasting divergence, and revised.", "short", counts),
    ]
    run = choice("run", f"flexreplay_divergence_prices_total{{{MARKET}}}", "RTD")
    return page("divergence", "Divergence from published prices", [run], panels).time("now-6h", "now")


def service() -> dashboard.Dashboard:
    solves = {
        "{{run}} median": quantile(0.5, "solve_seconds", MARKET, "run"),
        "{{run}} 95%": quantile(0.95, "solve_seconds", MARKET, "run"),
        "in progress": gauge("solve_running_seconds", MARKET),
    }
    lag = {"{{stage}}": gauge("lag_seconds", MARKET, "stage")}
    events = {"{{outcome}}": f"sum by (outcome) (rate(flexreplay_events_total{{{MARKET}}}[$__rate_interval]))"}
    runs = {
        "{{run}} {{status}}": f"sum by (run, status) (flexreplay_runs_total{{{MARKET}}}) > 0",
        "overruns": f"sum(flexreplay_overruns_total{{{MARKET}}})",
    }
    faults = {
        "rejects: {{topic}}": "sum by (topic) (flexreplay_rejects_total)",
        "restarts: {{stage}}": "sum by (stage) (flexreplay_restarts_total)",
    }
    commits = {"{{stage}} 95%": quantile(0.95, "commit_seconds", "", "stage")}
    cleared_to = gauge("event_time_seconds", f'{MARKET}, stage="engine"')
    panels = [
        figure("Workers up", "short", 'sum(up{job="flexreplay"})', 4),
        figure("Partitions held", "short", "sum(flexreplay_partitions)", 4),
        figure("Failed markets", "short", "sum(max by (market) (flexreplay_market_failed))", 4),
        figure("Silent topics", "short", f"sum({gauge('silent_topic', MARKET, 'topic')})", 4),
        figure("Cleared to", "dateTimeAsIso", f"1000 * {cleared_to}", 8),
        chart("Lag behind the clock", "The wall clock less event time: years, for a replay of the past.", "s", lag),
        chart("Solve time", "Over the last 30 minutes.", "s", solves),
        chart("Optimality gap", "Of the last run.", "percentunit", {"{{run}}": gauge("gap_ratio", MARKET, "run")}, 8),
        chart("Runs", "Running totals.", "short", runs, 8),
        chart("Commit time", "Over the last 30 minutes, of all markets.", "s", commits, 8),
        chart("Events", "As the sequencer decided.", "suffix: /s", events, 8),
        chart("Waiting events", "Held for a clock.", "short", {"waiting": gauge("waiting_events", MARKET)}, 8),
        chart("Rejects and restarts", "Running totals, of all markets.", "short", faults, 8),
    ]
    return page("service", "Service health", [], panels)


def shadow() -> dashboard.Dashboard:
    requests = {"{{feed}}": "sum by (feed) (increase(flexreplay_oasis_requests_total[1h]))"}
    age = f"time() - {gauge('oasis_polled_seconds', '', 'feed')}"
    behind = "time() - max(flexreplay_shadow_clock_seconds > 0)"
    errors = {"{{feed}}: {{outcome}}": 'sum by (feed, outcome) (flexreplay_oasis_requests_total{outcome!="ok"})'}
    revisions = {"{{feed}}": "sum by (feed) (flexreplay_oasis_revisions_total)"}
    panels = [
        figure("Shadows up", "short", 'sum(up{job="flexreplay-shadow"})', 8),
        figure("Event log behind by", "s", behind, 8),
        figure("Oldest feed", "s", f"max({age})", 8),
        chart("Age of each feed", "Since it was last read in full. Some are read hourly.", "s", {"{{feed}}": age}),
        chart("Requests", "Over the last hour.", "short", requests),
        chart("Errors", "Running totals. error_1000 is OASIS's reply that it has no data.", "short", errors),
        chart("Revisions", "Running totals of the values that changed after they were seen.", "short", revisions),
    ]
    return page("shadow", "The shadow's feeds", [], panels, of_a_market=False).time("now-6h", "now")


def dashboards() -> dict[str, str]:
    """JSON, by file name."""
    encoder = JSONEncoder(sort_keys=True)
    return {
        f"{make.__name__}.json": json.dumps(json.loads(encoder.encode(make().build())), indent=1) + "\n"
        for make in (prices, hubs, advisory, constraints, ramp, divergence, service, shadow)
    }


if __name__ == "__main__":
    for file_name, text in dashboards().items():
        (FOLDER / file_name).write_text(text, encoding="utf-8")
