"""The one boundary with OR-Tools: GLOP for linear programmes and HiGHS for integers, through MathOpt's protos.

One thread, fixed seeds and limits on work, never on time, make every answer repeatable.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from ortools.math_opt import callback_pb2, model_parameters_pb2, model_pb2, parameters_pb2, result_pb2

from clearing.core.alerts import RunFailedError
from clearing.core.arrays import Floats
from clearing.core.sparse_lu import SparseLu
from clearing.solver import wire
from clearing.solver.condensed import condensed, is_dense
from clearing.solver.highspy_clash import importing_or_tools
from clearing.solver.interruptible import interruptibly
from clearing.solver.program import Problem
from clearing.solver.shared_replies import reply_to
from clearing.solver.sifting import is_worth_sifting, solve_sifted, with_firm_columns
from clearing.solver.solution import AT_LOWER, BASIC, Basis, Solution, fault_in
from clearing.solver.tolerances import STRICT_DUAL_FEASIBILITY, STRICT_PRIMAL_FEASIBILITY
from clearing.solver.tricks import uses

with importing_or_tools():
    from ortools.math_opt.core.python import solver as mathopt
    from pybind11_abseil.status import StatusNotOk

_BRIEF_LP_BYTES = 700_000  # about 30,000 nonzeros
"""GLOP ends a smaller LP too soon for a signal to wait long, so it is spared the cost of a thread."""


class InfeasibleError(RunFailedError):
    """The solver found that there is no solution."""


@dataclass(frozen=True)
class IntegerAnswer:
    solution: Solution
    bound: float
    """No solution costs less."""
    reached_gap: bool


def solve_linear(problem: Problem, basis: Basis | None = None, tries: int | None = None) -> Solution:
    """Solve with integers relaxed, from a basis of this problem or of one that it extends."""
    if not (is_worth_sifting(problem) and uses("sifting")):
        return _solve_whole(problem, basis, tries)
    if basis and basis.is_firm is not None:
        with suppress(RunFailedError):
            solution = solve_sifted(problem, padded_basis(problem, basis), partial(_solve_whole, tries=1))
            if fault_in(problem, solution) is None:
                return with_firm_columns(problem, solution)
    return with_firm_columns(problem, _solve_whole(problem, basis, tries))


def _solve_whole(problem: Problem, basis: Basis | None, tries: int | None) -> Solution:
    if is_dense(problem) and uses("condensed_rows"):
        with suppress(RunFailedError):
            return _solve_condensed(problem, basis)
    model, fault = _model(problem, integers=False), None
    failure = RunFailedError
    for solver_type, parameters, start in _linear_attempts(problem, basis)[:tries]:
        try:
            solution = _linear_solution(problem, _call(model, solver_type, parameters, start))
        except RunFailedError as error:
            fault, failure = str(error), type(error)
            continue
        if (fault := fault_in(problem, solution)) is None:
            return solution
        failure = RunFailedError
    raise failure(f"no solver's answer passed the check: {fault}")


def reprice(problem: Problem, solution: Solution) -> Solution:
    """Solve a problem that differs from a solved one only in its costs. Mostly the basis holds, and gives the duals."""
    if solution.basis and uses("repricing"):
        is_basic, is_tight = solution.basis.columns == BASIC, solution.basis.rows != BASIC
        cost, duals = problem.cost + problem.tie_cost, np.zeros(len(is_tight))
        with suppress(RuntimeError, ValueError):  # a singular basis
            if is_tight.any():
                duals[is_tight] = SparseLu(problem.matrix[is_tight][:, is_basic].T).solve(cost[is_basic])
            repriced = replace(solution, duals=duals, reduced_costs=cost - duals @ problem.matrix)
            if fault_in(problem, repriced, dual_tolerance=STRICT_DUAL_FEASIBILITY) is None:
                return repriced
    return solve_linear(problem, solution.basis)


def resolve_eased(problem: Problem, solution: Solution) -> Solution:
    """Solve a problem whose rows' bounds are a little off a solved one's. Where the basis holds, so do the duals."""
    if solution.basis and uses("repricing") and (is_tight := solution.basis.rows != BASIC).any():
        is_basic, x, tight = solution.basis.columns == BASIC, solution.x.copy(), problem.matrix[is_tight]
        below, above = (bound[is_tight] - tight @ x for bound in (problem.row_lower, problem.row_upper))
        with suppress(RuntimeError, ValueError):  # a singular basis
            move = np.where(np.abs(below) < np.abs(above), below, above)
            x[is_basic] += SparseLu(tight[:, is_basic].T).solve(move, trans="T")
            if fault_in(problem, moved := replace(solution, x=x), primal_tolerance=STRICT_PRIMAL_FEASIBILITY) is None:
                return moved
    return solve_linear(problem, solution.basis)


def solve_integer(
    problem: Problem,
    relative_gap: float,
    node_limit: int,
    known: Solution | None = None,
    good_enough: float | None = None,
    only_branches: bool = False,
) -> IntegerAnswer:
    """Search from a `known` solution until one costs `good_enough`. The node limit waits for a first solution.

    `only_branches` is for a search of a few nodes, in which HiGHS's heuristics and restarts take most of the time.
    """
    parameters = parameters_pb2.SolveParametersProto(
        relative_gap_tolerance=relative_gap, node_limit=node_limit, random_seed=1
    )
    parameters.highs.int_options["threads"] = 1
    if only_branches:
        parameters.highs.bool_options["mip_allow_restart"] = False
        for heuristic in ("rins", "rens", "feasibility_jump", "root_reduced_cost"):
            parameters.highs.bool_options[f"mip_heuristic_run_{heuristic}"] = False
    if good_enough is not None:
        parameters.highs.double_options["objective_target"] = good_enough
    model, start = _model(problem, integers=True), model_parameters_pb2.ModelSolveParametersProto()
    if known:
        hint = wire.message(wire.ids(len(known.x)).tobytes(), wire.doubles(known.x))
        start.solution_hints.add().variable_values.ParseFromString(hint)
    result = _call(model, parameters_pb2.SOLVER_TYPE_HIGHS, parameters, start)
    if result.termination.reason == result_pb2.TERMINATION_REASON_NO_SOLUTION_FOUND:
        parameters.ClearField("node_limit")
        parameters.solution_limit = 1
        result = _call(model, parameters_pb2.SOLVER_TYPE_HIGHS, parameters, start)
    reason = result.termination.reason
    if reason not in (result_pb2.TERMINATION_REASON_OPTIMAL, result_pb2.TERMINATION_REASON_FEASIBLE):
        raise RunFailedError(f"the search for a commitment ended as {_ending(result)}")
    solution = Solution(_floats(result.solutions[0].primal_solution.variable_values))
    bound = result.termination.objective_bounds.dual_bound
    return IntegerAnswer(solution, bound, reason == result_pb2.TERMINATION_REASON_OPTIMAL)


def with_integers_fixed(problem: Problem, x: Floats) -> Problem:
    """Fix the integer variables at their values in `x`. Those that were added after `x` was found stay free."""
    columns, lower, upper = np.flatnonzero(problem.is_integer[: len(x)]), problem.lower.copy(), problem.upper.copy()
    lower[columns] = upper[columns] = np.round(x[columns])
    return replace(problem, lower=lower, upper=upper)


def _solve_condensed(problem: Problem, basis: Basis | None) -> Solution:
    (row_count, column_count), short = problem.matrix.shape, condensed(problem)
    sums = len(short.cost) - column_count
    known = padded_basis(problem, basis or Basis(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64)))
    start = Basis(np.append(known.columns, np.full(sums, BASIC)), np.append(known.rows, np.full(sums, AT_LOWER)))
    solver_type, parameters, start_proto = _linear_attempts(short, start)[0]
    parameters.glop.use_scaling = False  # tiny shift factors mislead it
    found = _linear_solution(short, _call(_model(short, integers=False), solver_type, parameters, start_proto))
    duals, basis = found.duals[:row_count], None
    if (
        found.basis
        and (found.basis.columns[column_count:] == BASIC).all()
        and BASIC not in found.basis.rows[row_count:]
    ):
        basis = Basis(found.basis.columns[:column_count], found.basis.rows[:row_count])
    solution = Solution(found.x[:column_count], duals, problem.reduced_costs(duals), basis)
    if fault := fault_in(problem, solution):
        raise RunFailedError(fault)
    return solution


def _linear_attempts(problem: Problem, basis: Basis | None) -> list[tuple[int, Any, Any]]:
    """The ways to solve an LP, in order: the quickest, then two fallbacks that share less and less with it."""
    quick = parameters_pb2.SolveParametersProto()
    quick.iteration_limit = 1000 + 20 * sum(problem.matrix.shape)
    quick.glop.use_dual_simplex = True
    quick.glop.use_preprocessing = False
    careful = parameters_pb2.SolveParametersProto(iteration_limit=quick.iteration_limit)
    other = parameters_pb2.SolveParametersProto(lp_algorithm=parameters_pb2.LP_ALGORITHM_DUAL_SIMPLEX)
    other.highs.int_options["threads"] = 1
    return [
        (parameters_pb2.SOLVER_TYPE_GLOP, quick, _start(problem, basis) if basis else None),
        (parameters_pb2.SOLVER_TYPE_GLOP, careful, None),
        (parameters_pb2.SOLVER_TYPE_HIGHS, other, None),
    ]


def _model(problem: Problem, integers: bool) -> wire.Serialized:
    matrix, cost = problem.matrix, problem.cost + problem.tie_cost
    rows, columns = map(wire.ids, matrix.shape)
    is_integer = wire.small_integers(problem.is_integer & integers)
    variables = wire.message(columns.tobytes(), wire.doubles(problem.lower), wire.doubles(problem.upper), is_integer)
    costs = wire.message(columns.tobytes(), wire.doubles(cost))
    objective = wire.double_field(2, problem.offset) + wire.message(None, None, costs)
    constraints = wire.message(rows.tobytes(), wire.doubles(problem.row_lower), wire.doubles(problem.row_upper))
    entries = wire.message(
        rows.repeat(np.diff(matrix.indptr)).tobytes(), columns.take(matrix.indices).tobytes(), wire.doubles(matrix.data)
    )
    return wire.Serialized(
        model_pb2.ModelProto.DESCRIPTOR, wire.message(None, variables, objective, constraints, entries)
    )


def padded_basis(problem: Problem, basis: Basis) -> Basis:
    """Extend a basis with statuses for the columns and rows that were added after it was found."""
    row_count, column_count = problem.matrix.shape
    return Basis(
        np.append(basis.columns, np.full(column_count - len(basis.columns), AT_LOWER)),
        np.append(basis.rows, np.full(row_count - len(basis.rows), BASIC)),
        None if basis.is_firm is None else np.pad(basis.is_firm, (0, column_count - len(basis.is_firm))),
    )


def _start(problem: Problem, basis: Basis) -> wire.Serialized:
    basis = padded_basis(problem, basis)
    statuses = (
        wire.message(wire.ids(len(codes)).tobytes(), wire.small_integers(codes))
        for codes in (basis.rows, basis.columns)
    )
    initial_basis = wire.message(None, None, None, wire.message(*statuses))
    return wire.Serialized(model_parameters_pb2.ModelSolveParametersProto.DESCRIPTOR, initial_basis)


def _call(model: Any, solver_type: int, parameters: Any, start: Any) -> Any:
    start = start or model_parameters_pb2.ModelSolveParametersProto()
    solve = partial(
        mathopt.solve,
        model,
        solver_type,
        parameters_pb2.SolverInitializerProto(),
        parameters,
        start,
        None,
        callback_pb2.CallbackRegistrationProto(),
        None,
        None,
    )
    is_brief = solver_type == parameters_pb2.SOLVER_TYPE_GLOP and len(model.content) < _BRIEF_LP_BYTES
    try:
        return reply_to(solver_type, (model, parameters, start), solve if is_brief else partial(interruptibly, solve))
    except StatusNotOk as error:
        raise RunFailedError(f"the solver refused the model: {error}") from error


def _linear_solution(problem: Problem, result: Any) -> Solution:
    if result.termination.reason == result_pb2.TERMINATION_REASON_INFEASIBLE:
        raise InfeasibleError("the solver ended as infeasible")
    if result.termination.reason != result_pb2.TERMINATION_REASON_OPTIMAL or not result.solutions:
        raise RunFailedError(f"the solver ended as {_ending(result)}")
    answer = result.solutions[0]
    x, duals = _floats(answer.primal_solution.variable_values), _floats(answer.dual_solution.dual_values)
    if (len(duals), len(x)) != problem.matrix.shape:
        raise RunFailedError("the solver's answer is incomplete")
    basis = None
    if answer.HasField("basis"):
        statuses = answer.basis.variable_status, answer.basis.constraint_status
        columns, rows = (np.frombuffer(_values(vector), np.uint8).astype(np.int64) for vector in statuses)
        basis = Basis(columns, rows)
    return Solution(x, duals, problem.reduced_costs(duals), basis)


def _values(sparse_vector: Any) -> bytes:
    return wire.packed_field(sparse_vector.SerializeToString(), 2)


def _floats(sparse_vector: Any) -> Floats:
    return np.frombuffer(_values(sparse_vector), "<f8")


def _ending(result: Any) -> str:
    name = result_pb2.TerminationReasonProto.Name(result.termination.reason)
    return name.removeprefix("TERMINATION_REASON_").lower().replace("_", " ")
