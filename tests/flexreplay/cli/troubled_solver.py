"""The command line with a troublesome solver: `python troubled_solver.py TROUBLE replay ...`. Workers get it too.

With "endless", a market's third run meets a market split problem, which takes branch and bound many hours.
With "swallowing", it meets code that loses the exception of a signal. With "chatty", every solve prints from C.
"""

import ctypes
import os
import signal
import sys
from collections import Counter
from contextlib import suppress

import numpy as np
from ortools.math_opt import model_pb2, parameters_pb2
from ortools.math_opt.core.python import solver

from clearing.solver import or_tools
from flexreplay.cli import main
from streams import driving

if __name__ == "__main__":
    os.environ["TROUBLE"] = sys.argv.pop(1)
TROUBLE, solve, timed, results = os.environ["TROUBLE"], solver.solve, driving._timed, Counter()


def solve_market_split(rows=7, columns=60):
    weights, model = np.random.default_rng(1).integers(100, size=(rows, columns)), model_pb2.ModelProto()
    halves, matrix = weights.sum(axis=1) // 2, model.linear_constraint_matrix
    model.variables.MergeFrom(
        model_pb2.VariablesProto(
            ids=range(columns), lower_bounds=[0] * columns, upper_bounds=[1] * columns, integers=[True] * columns
        )
    )
    model.linear_constraints.MergeFrom(
        model_pb2.LinearConstraintsProto(ids=range(rows), lower_bounds=halves, upper_bounds=halves)
    )
    row_ids, column_ids = weights.nonzero()
    matrix.row_ids.extend(row_ids)
    matrix.column_ids.extend(column_ids)
    matrix.coefficients.extend(weights[row_ids, column_ids])
    or_tools._call(model, parameters_pb2.SOLVER_TYPE_HIGHS, parameters_pb2.SolveParametersProto(), None)


def troubled_solve(model, solver_type, *others):
    if TROUBLE == "chatty":
        ctypes.CDLL(None).puts(b"chatter")
    elif solver_type == parameters_pb2.SOLVER_TYPE_HIGHS:
        os.write(2, b"solving\n")
    return solve(model, solver_type, *others)


def troubled_timed(runs, timer):
    for published in timed(runs, timer):
        yield published
        results["runs"] += any(block.table == "runs" for block in published.result.blocks)
        if results["runs"] == 2 and TROUBLE == "endless":
            solve_market_split()
        elif results["runs"] == 2 and TROUBLE == "swallowing":
            with suppress(SystemExit):
                signal.raise_signal(signal.SIGTERM)


solver.solve, driving._timed = troubled_solve, troubled_timed
if __name__ == "__main__":
    main()
