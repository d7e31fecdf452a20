"""The variables and rows of multi-stage generators (MSG). A move is a transition, a start or a stop.

    sum of running[c] = online                    running[c, t] - running[c, t-1] = moves into c - moves out of c
    moves into c within its minimum up time before t  <=  running[c, t]
    a transition from c at t  <=  running[c] throughout the transition time before t
    output = sum of (running[c] * lower limit[c] + steps[c])

A unit `leaps` where the ramp rate would not bring it into its configuration's range. It then lands on the nearer limit
of that range. The ramp rate holds everywhere else.
"""

import numpy as np

from clearing.core.arrays import Flags, Floats, Ints, sum_by
from clearing.core.tolerances import MW_TOLERANCE, THINNEST_STEP_MW
from clearing.formulation.attainable import starting_above_base_mw
from clearing.formulation.commitment import switching_tie
from clearing.formulation.hot_starts import credit_hot_starts
from clearing.formulation.model import Model
from clearing.resources.multi_stage.choices import Choices
from clearing.resources.multi_stage.plant import OFFLINE, Move, Plant
from clearing.resources.multi_stage.ranges import Ranges
from clearing.solver.idle_switches import States
from clearing.solver.linear import ABSENT, Linear, shifted


class StageModel:
    def __init__(self, model: Model, plant: Plant, ranges: Ranges, choices: Choices) -> None:
        self._model, self._plant, self._ranges, self._choices = model, plant, ranges, choices
        program, inputs, unit = model.program, model.inputs, plant.unit
        self.online = model.commitment.online
        """`[resource, interval]`."""
        self._is_live: Flags = inputs.roster.is_staged[:, None] & inputs.commitment.may_be_online
        options = sum_by(unit, choices.may_run.astype(float), len(inputs.roster)) + choices.may_be_offline
        self._is_open: Flags = choices.may_run & (options[unit] > 1)
        chosen = program.variables("configuration", self._is_open, upper=1, integer=True)
        self.running = chosen + (choices.may_run & ~self._is_open)
        """`[configuration, interval]`."""
        model.commitment.states.append(States(self.running, unit, choices.was_running))
        program.constrain("one configuration", options > 1, self._by_unit(self.running) == model.commitment.online)
        program.charge(self.running * ranges.bids.min_load_cost_per_h)

        listed = [plant.moves.get(ends, Move()) for ends in zip(choices.from_, choices.to, strict=True)]
        startup_cost = ranges.bids.startup_cost[choices.to] * (choices.from_ == OFFLINE)[:, None]
        self.move_cost: Floats = np.array([move.cost for move in listed])[:, None] + startup_cost
        cost_per_h = self.move_cost / inputs.horizon.step_h
        tie = switching_tie(inputs)[choices.mover]
        self.moves = program.variables("move", choices.may_move, upper=1, cost=cost_per_h, tie=tie)
        """`[move, interval]`."""
        if tiers := ranges.bids.startup_tiers:
            starts = np.flatnonzero(choices.from_ == OFFLINE)
            units, costs = choices.mover[starts], tiers[choices.to[starts]]
            stops = model.commitment.stop[units]
            credit_hot_starts(program, "configuration start", inputs, units, costs, self.moves[starts], stops)
        self._entered = _total(self.moves, choices.to, len(plant))
        self._link_moves()
        self._hold_minimum_up_time()
        self._take_transition_time(np.array([move.time_s for move in listed]))

        self.steps: list[Linear] = []
        self.output_rows = self._add_output()
        model.energy.configuration_rows.append(self.output_rows)
        for sign in (1, -1):
            self._limit(sign)

    def _link_moves(self) -> None:
        program, commitment, choices = self._model.program, self._model.commitment, self._choices
        unit, resources = self._plant.unit, len(self._is_live)
        has_move = np.zeros_like(self._is_live)
        np.logical_or.at(has_move, choices.mover, choices.may_move)
        has_choice = has_move[unit] | self._is_open | shifted(self._is_open, 1, False)
        has_choice[np.isnan(choices.was_running), 0] = False
        change = self.running - self._running_earlier(1)
        left = _total(self.moves, choices.from_, len(unit))
        program.constrain("changing configuration", has_choice, change == self._entered - left)
        # With the starts tied to the unit's, its stops follow.
        starts = _total(self.moves, np.where(choices.from_ == OFFLINE, choices.mover, ABSENT), resources)
        program.constrain("starting configuration", has_move, starts == commitment.start)

    def _hold_minimum_up_time(self) -> None:
        """A unit runs in a configuration that it entered within the minimum up time.

        The row starts with this interval's entries, which also keeps a unit from passing through in no time.
        """
        program, horizon, choices = self._model.program, self._model.inputs.horizon, self._choices
        may_enter = np.zeros_like(choices.may_run)
        np.logical_or.at(may_enter, choices.to[choices.to != OFFLINE], choices.may_move[choices.to != OFFLINE])
        may_bind = np.logical_or.accumulate(may_enter, axis=1)
        rows = program.constrain("configuration up time", may_bind, self._entered <= self.running)
        binds = may_bind.copy()
        for age in range(1, horizon.intervals):
            binds &= ~shifted(choices.is_released, age - 1, True)
            binds &= (age * horizon.step_s < self._plant.min_up_s)[:, None]
            if not binds.any():
                return
            program.add(np.where(binds, rows, ABSENT), self._entered.earlier(age))

    def _take_transition_time(self, time_s: Floats) -> None:
        program, horizon, choices = self._model.program, self._model.inputs.horizon, self._choices
        waits = choices.may_move & ~choices.is_released[choices.from_]
        for age in range(2, horizon.intervals + 1):
            waits = waits & ((age - 1) * horizon.step_s < time_s)[:, None]
            if not waits.any():
                return
            program.constrain("transition time", waits, self.moves <= self._running_earlier(age)[choices.from_])

    def _running_earlier(self, intervals: int) -> Linear:
        earlier = self.running.earlier(intervals)
        earlier.constant[:, :intervals] = np.nan_to_num(self._choices.was_running, nan=1.0)[:, None]
        return earlier

    def _add_output(self) -> Ints:
        program, plant, ranges, curves = self._model.program, self._plant, self._ranges, self._ranges.bids.curves
        pmin_mw = np.broadcast_to(plant.pmin_mw[:, None], ranges.lower_mw.shape)
        program.charge(self.running * curves.cost_per_h(pmin_mw, ranges.lower_mw))
        output = self.running * ranges.lower_mw
        widths_mw, rank = curves.widths_mw(ranges.lower_mw, ranges.upper_mw), (plant.unit + 1) / len(self._is_live)
        for index in range(widths_mw.shape[-1]):
            name, width_mw, price = f"configuration step {index}", widths_mw[..., index], curves.price[..., index]
            exists = self._choices.may_run & (width_mw > THINNEST_STEP_MW)
            step = program.variables(name, exists, upper=width_mw, cost=price, tie=rank[:, None])
            program.constrain(f"{name} if running", exists & self._is_open, step <= width_mw * self.running)
            self.steps.append(step)
            output += step
        unit_output = self._model.energy.output
        return program.constrain("configuration output", self._is_live, self._by_unit(output) == unit_output)

    def _limit(self, sign: int) -> None:
        """Hold the configuration's output limit and the ramp rate. The sign makes downward read as upward."""
        model, unit, program = self._model, self._plant.unit, self._model.program
        inputs, ramping, limit = model.inputs, model.ramping[sign], model.energy.limit[sign]
        base_mw = inputs.roster.base_mw[unit, None]
        floor_mw, ceiling_mw = (sign * (mw - base_mw) for mw in (self._ranges.lower_mw, self._ranges.upper_mw)[::sign])
        widest = model.commitment.online * (ramping.ceiling_mw * self._is_live)
        limit.draw(widest - self._by_unit(self.running * ceiling_mw))
        limit.require(self._is_live)

        start_mw = np.nan_to_num(sign * starting_above_base_mw(inputs, sign), nan=np.inf, posinf=np.inf)
        ramped_mw = ramping.reached_mw(np.column_stack((start_mw, ramping.least_mw[:, :-1])))
        own_mw = self._plant.ramp_mw_per_min(sign)[:, None] * (inputs.horizon.step_s / 60)
        lost_mw = np.maximum(ramping.ramp_mw[unit] - own_mw, 0)  # against the unit's fastest configuration
        gap_mw = np.maximum(floor_mw - (ramped_mw[unit] - lost_mw), 0)
        # Within one configuration only a limit that moves faster than the unit is a cause to leap.
        floor_before_mw = shifted(floor_mw, 1, -np.inf)
        ramp_mw = inputs.fleet.ramp.of(unit).distance_mw(sign, base_mw + sign * floor_before_mw) - lost_mw
        is_pushed = floor_mw - floor_before_mw > ramp_mw + MW_TOLERANCE
        may_leap = self._choices.may_run & (gap_mw > MW_TOLERANCE)
        leaps = program.variables(f"leap {sign:+}", may_leap, upper=1, tie=1, integer=True)
        cause = self.running * is_pushed + self._entered * ~is_pushed
        program.constrain(f"leap {sign:+} with cause", may_leap, leaps <= cause)
        limit.draw(self._by_unit(leaps * (ceiling_mw - floor_mw)))
        leap = self._by_unit(leaps * gap_mw)
        is_staged = inputs.roster.is_staged[:, None]
        leap += model.commitment.stop * (np.maximum(-ramped_mw, 0) * is_staged)
        ramping.limit.draw(-leap)

        # Bounds on output hold other units' ramp in the first interval. Here the bounds allow leaps, so a row must.
        is_first = np.zeros_like(self._is_live)
        is_first[:, 0] = self._is_live[:, 0] & (ramping.most_mw[:, 0] > ramped_mw[:, 0] + MW_TOLERANCE)
        if lost_mw.any():
            is_first &= ~self._ramp_by_configuration(sign, lost_mw, start_mw, floor_mw)
        program.constrain(f"first ramp {sign:+}", is_first, sign * model.energy.above_base - leap <= ramped_mw)

    def _ramp_by_configuration(self, sign: int, lost_mw: Floats, start_mw: Floats, floor_mw: Floats) -> Flags:
        """Hold each unit to the rate of the configuration that it is in, and mark the units whose rates differ."""
        model, unit, ramping = self._model, self._plant.unit, self._model.ramping[sign]
        varies = model.varying_rates.varies[sign] & ~model.inputs.roster.has_ramp_ranges[:, None]
        model.varying_rates.slow_configurations(sign, self._by_unit(self.running * lost_mw))
        interval, is_live = np.arange(model.inputs.horizon.intervals), varies & self._is_live
        is_first = is_live & (interval == 0) & np.isfinite(start_mw)[:, None]
        ramping.limit.draw(Linear.of(np.where(is_first, -start_mw[:, None], 0.0)))
        ramping.limit.require(is_first)
        if (last_mw := model.attainable.last_binding_mw) is not None:
            reached_mw = np.fmax((sign * last_mw[:, None] + ramping.ramp_mw)[unit] - lost_mw, floor_mw)
            within_reach = sign * model.energy.above_base <= self._by_unit(self.running * reached_mw)
            follows = is_live & (interval == 1) & ~np.isnan(last_mw)[:, None]
            model.program.constrain(f"ramp from the last binding output {sign:+}", follows, within_reach)
        return varies

    def _by_unit(self, expression: Linear) -> Linear:
        return _total(expression, self._plant.unit, len(self._is_live))


def _total(expression: Linear, group: Ints, groups: int) -> Linear:
    """Add up `[item, interval]` into `[group, interval]`, leaving out items of a negative group."""
    total = Linear.of(np.zeros((groups, expression.constant.shape[1])))
    items = np.flatnonzero(group >= 0)
    while len(items):
        present, first = np.unique(group[items], return_index=True)
        member, counts = np.zeros(groups, dtype=np.int64), np.zeros((groups, 1), dtype=bool)
        member[present], counts[present] = items[first], True
        part = expression[member] * counts
        total += Linear(tuple((np.where(counts, c, ABSENT), factor) for c, factor in part.terms), part.constant)
        items = np.delete(items, first)
    return total
