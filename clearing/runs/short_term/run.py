"""Short-term unit commitment (STUC) is FMM's scheduling run over a longer horizon, made just before an FMM run.

    a start binds  <=>  no later run has   run + start-up time <= start < the end of its horizon

It sets no prices, and leaves nothing in the state but its orders, its needs and its warm start.

A gives 100 MW, and load rises to 130 MW after three hours. B takes two hours to start, which no FMM run looks ahead.
STUC orders it, so the price is B's bid and not the shortage price:

>>> from clearing.examples import clear, load, unit
>>> a, b = unit("A", 100, bid=20), unit("B", 50, bid=80, mw=0, pmin_mw=10, startup_min=120)
>>> result = clear(a, b, load(90, 90, 90, 130, step_min=60), rtd={"enabled": False})
>>> result("commitments", "action", "resource"), result("prices", "lmp")[11:13]
({'B': 'start'}, [20.0, 80.0])
"""

from dataclasses import replace

from clearing.book.book import Book
from clearing.core.alerts import Alert, RunFailedError
from clearing.core.blocks import Blocks
from clearing.formulation.model import Model
from clearing.hooks.feature import Feature
from clearing.hooks.passes import Run
from clearing.inputs.load import NoForecastError
from clearing.inputs.situation import Situation
from clearing.runs.features import FEATURES
from clearing.runs.scheduling import Scheduling
from clearing.runs.short_term.decisions import Decision, Plan, commitments_block
from clearing.runs.short_term.later_runs import LaterRuns
from clearing.runs.short_term.stakes import SlowUnits, Stakes
from clearing.runs.timetable import open_hour_s
from clearing.solver.warm_start import SavedBasis
from schemas.results import Block

STUC = "STUC"
_BIDS = ("bid", "capacity_bid")


def commit_short_term(situation: Situation, blocks: Blocks) -> list[Block]:
    """Run STUC if it is due before this run, and return what it publishes."""
    fmm, settings, state = situation.horizon, situation.settings, situation.state.short_term
    if fmm.run != "FMM" or not settings.runs_stuc or fmm.binding_start_s < state.due_s:
        return []
    later = LaterRuns.after(fmm, settings)
    try:
        decisions = _decide(situation, later)
    except NoForecastError:
        return []  # FMM reports it, and STUC stays due
    except RunFailedError as error:
        state.due_s = later.next_due_s
        message = f"{error}, so this short-term unit commitment orders nothing, and earlier orders stand"
        return [blocks.alerts([Alert(fmm.binding_start_s, "run_failed", "critical", STUC, message)])]
    state.due_s = later.next_due_s
    shown = [decision for decision in decisions if decision.binding or settings.output.advisory]
    return [commitments_block(blocks, shown)] if shown else []


class _FinalChanges(Feature):
    """Tells the search which changes of state STUC makes binding, so that it drops those that save nothing."""

    stakes: Stakes

    @staticmethod
    def applies(situation: Situation) -> bool:
        return True

    def extend(self, model: Model) -> None:
        model.commitment.is_final = self.stakes.start_binds | self.stakes.may_move[:, None]


_KINDS: tuple[type[Feature], ...] = (*FEATURES, _FinalChanges, Scheduling)


def _decide(situation: Situation, later: LaterRuns) -> list[Decision]:
    state, settings = situation.state, situation.settings
    if slow := SlowUnits.of(situation.roster, later, settings):
        run = Run(_apart(replace(situation, horizon=later.horizon(slow.slowest_s, settings))), _KINDS)
        if run.inputs.horizon.end_s > later.fmm.end_s and (stakes := Stakes.of(slow, run.inputs, later, situation)):
            _solve(run, stakes, situation)
            state.short_term.needs = {}
            return Plan(run, stakes, later).commit(state.short_term)
    state.short_term.needs = {}
    return []


def _solve(run: Run, stakes: Stakes, situation: Situation) -> None:
    """Make the scheduling pass, and keep what warm-starts the next."""
    run.feature(_FinalChanges).stakes = stakes
    run.make(Scheduling)
    state, model, schedule = situation.state, run.model, run.schedule
    state.watched_flows[STUC] = [limit for case in model.flow_cases for limit in case.binding(schedule.solution)]
    if schedule.relaxed_basis:
        state.bases[STUC] = SavedBasis.of(model.program, run.inputs.horizon, schedule.relaxed_basis)


def _apart(situation: Situation) -> Situation:
    """FMM's situation with STUC's own gap and warm start, and with copies of what gathering inputs may change."""
    state, settings = situation.state, situation.settings
    own_state = replace(
        state,
        bases={"FMM": state.bases[STUC]} if STUC in state.bases else {},
        watched_flows={"FMM": state.watched_flows.get(STUC, [])},
        obligations=replace(state.obligations, inserted=[]),
        short_term=replace(state.short_term, needs={}),
    )
    solver = settings.solver.model_copy(update={"mip_gap": settings.stuc.mip_gap})
    book = situation.book.with_copies_of(_BIDS)
    if settings.stuc.extend_bids:
        _extend_bids(book, open_hour_s(situation.horizon.run_at_s, settings), situation.horizon.end_s)
    return replace(situation, book=book, state=own_state, settings=settings.model_copy(update={"solver": solver}))


def _extend_bids(book: Book, open_s: float, until_s: float) -> None:
    """Bids for the hours from `open_s` may be yet to come, so a last bid that reaches those hours stands in."""
    for event_type in _BIDS:
        for key, spans in list(book.spans(event_type).items()):
            for _, end_s, bid in list(spans.after(open_s - 1))[-1:]:
                book.lay(bid, key, end_s, until_s)
