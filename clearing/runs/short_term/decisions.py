"""Read a short-term unit commitment's (STUC) orders and needs from its solution."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from clearing.core.arrays import texts
from clearing.core.blocks import Blocks
from clearing.hooks.passes import Run
from clearing.resources.multi_stage.multi_stage import MultiStage
from clearing.resources.multi_stage.plant import Move
from clearing.runs.short_term.later_runs import LaterRuns
from clearing.runs.short_term.stakes import Stakes
from clearing.state.short_term import OnlineSpan, ShortTermState
from schemas.results import Block


@dataclass(frozen=True)
class Decision:
    """A row of the `commitments` table."""

    interval_start_s: int
    resource: str
    action: str
    configuration: str | None
    binding: bool


class Plan:
    """The commitment that a STUC found."""

    def __init__(self, run: Run, stakes: Stakes, later: LaterRuns) -> None:
        self._stakes, self._later, self._inputs, self._horizon = stakes, later, run.inputs, run.inputs.horizon
        solution, commitment = run.schedule.solution, run.model.commitment
        self._online = solution.value(commitment.online) > 0.5
        self._starts = (solution.value(commitment.start) > 0.5) & stakes.may_start & commitment.is_open
        self._configuration = np.full(self._online.shape, None)
        self._move_s = np.zeros(self._online.shape)
        """The time that the transition into each interval takes, where there is one."""
        for stages in (feature for feature in run.features if isinstance(feature, MultiStage)):
            in_use, plant = stages.configurations(solution), stages.plant
            self._configuration = texts([*plant.ids, None])[in_use]
            for unit in np.flatnonzero(stakes.may_move).tolist():
                moves = pairwise(in_use[unit].tolist())
                self._move_s[unit, 1:] = [plant.moves.get(move, Move()).time_s for move in moves]
                self._move_s[unit, 1:] *= [stages.is_chosen(unit, t) for t in range(1, self._horizon.intervals)]

    def commit(self, state: ShortTermState) -> list[Decision]:
        """Add the binding orders to the state, and put this plan's needs in place of the last one's."""
        stakes, decisions = self._stakes, list[Decision]()
        for unit in np.flatnonzero(stakes.may_start.any(axis=1) | stakes.is_guarded | stakes.may_move).tolist():
            name = self._inputs.roster.names[unit]
            transitions = list(self._transitions(unit, state))
            firm = self._spans_to_last(unit, transitions)
            starts = list(self._slow_starts(unit, firm))
            orders = [self._interval(one.interval_start_s) for one in starts if one.binding]
            if stakes.is_guarded[unit] or stakes.may_move[unit]:
                state.needs[name] = self._spans(unit, self._horizon.intervals)
            if stakes.is_guarded[unit] and self._runs_beyond_fmm(unit):
                decisions.append(self._decision(unit, self._horizon.buffer, "keep_online", True))
                if np.isnan(self._inputs.commitment.was_online[unit]):  # else FMM could take it to have been offline
                    orders.append(self._interval(self._horizon.start_s))
            if orders or firm:
                state.orders.setdefault(name, []).extend(orders + firm)
            decisions += starts + transitions
        return sorted(decisions, key=lambda decision: decision.interval_start_s)

    def _slow_starts(self, unit: int, firm: list[OnlineSpan]) -> Iterator[Decision]:
        """A start that a binding transition builds on is binding too."""
        for t in np.flatnonzero(self._starts[unit]).tolist():
            is_built_on = any(span.start_s == self._horizon.starts_s[t] for span in firm)
            yield self._decision(unit, t, "start", bool(self._stakes.start_binds[unit, t]) or is_built_on)

    def _transitions(self, unit: int, state: ShortTermState) -> Iterator[Decision]:
        name, horizon = self._inputs.roster.names[unit], self._horizon
        for t in np.flatnonzero(self._move_s[unit] > self._later.shortest_reach_s).tolist():
            if state.configuration_at(name, horizon.starts_s[t]) is None:
                binds = self._later.are_too_late(self._move_s[unit, t].reshape(1, 1), horizon)[0, t]
                yield self._decision(unit, t, "transition", bool(binds))

    def _spans_to_last(self, unit: int, transitions: list[Decision]) -> list[OnlineSpan]:
        """The plan up to its last binding transition, whose time passes in the configuration before it."""
        last_s = max((one.interval_start_s for one in transitions if one.binding), default=None)
        return [] if last_s is None else self._spans(unit, self._horizon.starts_s.index(last_s) + 1)

    def _spans(self, unit: int, intervals: int) -> list[OnlineSpan]:
        edges_s, first, spans = self._horizon.edges_s.tolist(), 0, []
        states = zip(self._online[unit, :intervals].tolist(), self._configuration[unit].tolist(), strict=False)
        for (online, configuration), stay in groupby(states):
            stop = first + len(list(stay))
            if online:
                spans.append(OnlineSpan(edges_s[first], edges_s[stop], configuration))
            first = stop
        return spans

    def _runs_beyond_fmm(self, unit: int) -> bool:
        beyond = self._later.fmm.intervals
        return beyond < self._horizon.intervals and bool(self._online[unit, : beyond + 1].all())

    def _interval(self, start_s: int) -> OnlineSpan:
        return OnlineSpan(start_s, start_s + self._horizon.step_s)

    def _decision(self, unit: int, t: int, action: str, binding: bool) -> Decision:
        name = self._inputs.roster.names[unit]
        return Decision(self._horizon.starts_s[t], name, action, self._configuration[unit, t], binding)


def commitments_block(blocks: Blocks, decisions: list[Decision]) -> Block:
    words = {name: texts(getattr(one, name) for one in decisions) for name in ("resource", "action", "configuration")}
    binding = np.array([one.binding for one in decisions], dtype=bool)
    return blocks.at("commitments", [one.interval_start_s for one in decisions], binding=binding, **words)
