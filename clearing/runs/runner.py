"""Takes in facts, and clears a run from them when asked. `Market` decides when."""

from collections.abc import Callable, Collection, Mapping

from pydantic import TypeAdapter

from clearing.book.book import Book
from clearing.book.spans import bounds_s
from clearing.core.alerts import Alert, RunFailedError
from clearing.core.blocks import Blocks
from clearing.core.horizon import DAY_S, HOUR_S, Horizon
from clearing.formulation.loadings import Loading
from clearing.hooks.cleared import Cleared
from clearing.hooks.feature import Feature
from clearing.hooks.passes import Run, gather_inputs
from clearing.inputs.load import NoForecastError
from clearing.inputs.orders import is_scheduled_at
from clearing.inputs.roster import Roster
from clearing.inputs.situation import Situation
from clearing.inputs.start_tiers import Tiers
from clearing.network.grid import Grid
from clearing.products.capacity.tables import capacity_blocks
from clearing.products.frp.outages import OutageCheck, awards_at_risk, forget_plans
from clearing.products.frp.requirements import Forecaster
from clearing.products.frp.sufficiency.evaluation import HourTest
from clearing.products.frp.sufficiency.table import sufficiency_blocks, untested_alerts
from clearing.products.frp.uncertainty.estimates import days_kept
from clearing.results import tables
from clearing.results.conditions import run_alerts
from clearing.results.divergence.comparison import Comparison
from clearing.results.resources import note_definition, resources_blocks
from clearing.runs.features import FEATURES
from clearing.runs.passes import PASSES, clear
from clearing.runs.short_term.run import commit_short_term
from clearing.runs.state_update import update_state
from clearing.runs.timetable import open_hour_s
from clearing.settlement.settler import Settler
from clearing.state.error_history import ErrorHistory
from clearing.state.operating import OperatingState
from schemas import events
from schemas.base import RunKind
from schemas.capacity import DIRECTIONS
from schemas.results import Block
from schemas.settings import Settings

_STATE = TypeAdapter(OperatingState)
_FEATURES_AND_PASSES = tuple(dict.fromkeys((*FEATURES, *PASSES)))


class Runner:
    """Owns all of a market's state but its timetable and catalog, and takes one run from its inputs to its rows."""

    def __init__(self, market: str, parts: Mapping[str, bytes] | None = None) -> None:
        self._market = market
        self._book = Book.restore(parts) if parts else Book()
        self._history = ErrorHistory.restore(parts) if parts else ErrorHistory()
        self._state = _STATE.validate_json(parts["operations"]) if parts else OperatingState()
        self.comparison = Comparison(market, parts or {})
        self.settler = Settler(market, parts or {})
        self._forecaster = Forecaster.of(self._history)
        self._grid: Grid | None = None
        self._roster: Roster | None = None

    def save(self) -> dict[str, bytes]:
        operations = {"operations": _STATE.dump_json(self._state)}
        return self._book.save() | self._history.save() | operations | self.comparison.save() | self.settler.save()

    def take(self, event: events.Event, settings: Settings) -> list[tuple[RunKind, Alert]]:
        """Take in an event, and return the alerts that it raises at once, each with the kind of run it concerns."""
        book = self._book
        match event:
            case events.Forecast():
                book.add_forecast(event)
            case events.Rules():
                self._forecaster.forget()
            case events.Network():
                forget_plans(self._state.held_ramp, book.network, event)
                book.define(event)
                self._grid = self._roster = None
            case events.Resource():
                note_definition(event, book, self._state)
                book.define(event, event.id)
                self._roster = None
            case events.Outage():
                return self._take_outage(event, settings)
            case events.History():
                self._history.add(event)
                self._forecaster.note_errors_from(event.start.timestamp(), settings)
            case events.Telemetry():
                at_s = event.at.timestamp()
                restart_s = at_s + _restart_time_s(book.resources[event.resource], event)
                is_expected = is_scheduled_at(at_s, book, self._state, event.resource)
                self._state.observe(event, restart_s if is_expected else None)
            case events.Span():
                start_s, end_s = bounds_s(event)
                open_s = first_open_hour_s(event, settings) if event.closes_with_bids else start_s
                book.lay(event, event.key, max(start_s, open_s), end_s)
        if isinstance(event, events.Resource | events.Telemetry):
            for kind in FEATURES:
                kind.observe(event, book, self._state)
        return []

    def _take_outage(self, outage: events.Outage, settings: Settings) -> list[tuple[RunKind, Alert]]:
        check = None
        if self._book.network and (at_risk := awards_at_risk(self._state.held_ramp, outage)):
            self._grid = self._grid or Grid(self._book.network)
            check = OutageCheck(at_risk, self._book, self._grid, settings)
        self._book.define(outage, outage.id)
        return check.alerts(outage) if check else []

    def publish_resources_again(self) -> None:
        self._state.unpublished_resources = None

    def forget_past(self, now_s: float, settings: Settings) -> None:
        # A late day-ahead run still clears its day from the start.
        self._book.forget_before(now_s - 2 * DAY_S)
        self._state.forget_before(now_s - HOUR_S)
        self.settler.forget_past(now_s, settings)
        self._forecaster.forget_before(now_s - HOUR_S, settings)
        self._history.forget_before(now_s - days_kept(settings.frp) * DAY_S)

    def run(
        self, horizon: Horizon, settings: Settings, on_cleared: Callable[[Cleared], None] | None = None
    ) -> tuple[list[Block], bool]:
        """What the run publishes, and whether it cleared."""
        blocks = Blocks(self._market, horizon.run, horizon.run_at_s, settings)
        if horizon.is_test:
            try:
                return self._test(blocks, horizon, settings), False
            except RunFailedError as error:
                message = f"{error}, so this sufficiency test has no result, and any earlier one of the hour stands"
                failure = Alert(horizon.binding_start_s, "run_failed", "critical", "sufficiency test", message)
                return [blocks.alerts([failure])], False
        ordered = commit_short_term(self._situation(horizon, settings), blocks) if self._book.network else []
        published, is_cleared = self._clear(blocks, horizon, settings, on_cleared)
        if any(block.table == "runs" for block in published):
            published[-1:-1] = resources_blocks(blocks, horizon, self._book, self._state)
        return ordered + published, is_cleared

    def _clear(
        self, blocks: Blocks, horizon: Horizon, settings: Settings, on_cleared: Callable[[Cleared], None] | None
    ) -> tuple[list[Block], bool]:
        try:
            run = self._begin(horizon, settings)
            cleared = clear(run)
            loadings = tables.loadings_of(cleared)  # where no branch has a limit, the first need of a power flow
        except NoForecastError as error:
            message = f"{error}, so there is no run"
            failure = Alert(horizon.binding_start_s, "no_forecast", "critical", horizon.run, message)
            return [blocks.alerts([failure]), *self.settler.take_failed_run(horizon, settings)], False
        except RunFailedError as error:
            failure = Alert(horizon.binding_start_s, "run_failed", "critical", horizon.run, str(error))
            settled = self.settler.take_failed_run(horizon, settings)
            return [blocks.alerts([failure]), *settled, blocks.run(horizon, "failed")], False
        if on_cleared:
            on_cleared(cleared)
        published = self._publish(blocks, cleared, run.features, loadings)
        published += self.settler.take_run(run.situation, cleared)
        for feature in run.features:
            feature.carry(cleared)
        update_state(cleared, self._state)
        return [block for block in published if len(block)], True

    def _test(self, blocks: Blocks, horizon: Horizon, settings: Settings) -> list[Block]:
        """There is no test of a lone area, nor without load for the quarter before the hour and the hour's first."""
        if self._grid and len(self._grid.areas) == 1:
            return []
        try:
            inputs = gather_inputs(self._situation(horizon, settings), FEATURES)
        except NoForecastError:
            return []
        if len(inputs.grid.areas) == 1 or not inputs.horizon.buffer:
            return []
        test = HourTest(inputs, self._state)
        evaluations = {
            sign: test.evaluate(self._forecaster.requirements(self._book, inputs, sign)) for sign in DIRECTIONS
        }
        test.record(evaluations)
        published = sufficiency_blocks(blocks, inputs, evaluations, self._state.sufficiency)
        published.append(blocks.alerts(untested_alerts(inputs, test.is_tested, self._state)))
        return [block for block in published if len(block)]

    def _situation(self, horizon: Horizon, settings: Settings) -> Situation:
        if self._book.network is None:
            raise NoForecastError([])
        self._grid = self._grid or Grid(self._book.network)
        self._roster = self._roster or Roster(self._book.resources.values(), self._grid)
        return Situation(self._book, self._state, settings, self._grid, self._roster, horizon, self._history)

    def _begin(self, horizon: Horizon, settings: Settings) -> Run:
        """Gather a run's inputs, and note the forecast errors that they show."""
        run = Run(self._situation(horizon, settings), _FEATURES_AND_PASSES)
        if horizon.run != "DAM":
            self._history.observe(run.inputs)
        if horizon.run == "RTD":
            self._forecaster.note_errors_at(run.inputs.horizon.start_s, settings)
        return run

    def _publish(
        self, blocks: Blocks, cleared: Cleared, features: Collection[Feature], loadings: list[Loading]
    ) -> list[Block]:
        inputs, status = cleared.inputs, "optimal" if cleared.reached_gap else "feasible"
        compared, comparison_alerts = self.comparison.take_ours(cleared)
        published = [
            tables.prices_block(blocks, cleared),
            *tables.aggregate_prices_blocks(blocks, cleared),
            tables.awards_block(blocks, cleared, features),
            tables.constraints_block(blocks, inputs, loadings),
            *capacity_blocks(blocks, inputs, cleared.bought),
            *(block for feature in features for block in feature.blocks(blocks, cleared)),
            *compared,
        ]
        alerts = run_alerts(cleared, loadings, self._state)
        alerts += [alert for feature in features for alert in feature.alerts(cleared)]
        run = blocks.run(
            inputs.horizon, status, cleared.schedule.priced_cost_per_h * inputs.horizon.step_h, cleared.gap
        )
        return [*published, blocks.alerts(alerts + comparison_alerts), run]


def first_open_hour_s(bid: events.Span, settings: Settings) -> float:
    """The start of the first hour whose bids had not closed when this one came."""
    return open_hour_s(bid.at.timestamp(), settings)


def _restart_time_s(resource: events.Resource, telemetry: events.Telemetry) -> float:
    """The start-up time of a unit that is found offline. With no `since` it stopped long ago, and is cold."""
    if not resource.hot_startup_times or not telemetry.since:
        return resource.startup_min * 60
    off_s = (telemetry.at - telemetry.since).total_seconds()
    return float(Tiers.of([(resource.hot_startup_times, resource.startup_min)], scale=60)[0].after(off_s))
