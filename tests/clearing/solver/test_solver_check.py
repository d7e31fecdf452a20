"""A solver's word is not enough to publish on."""

import pytest
from ortools.math_opt import result_pb2

from clearing.solver import or_tools
from tests.support import load, network, replay, rtd_only, unit

LOG = (rtd_only(), network(), unit("A", 100, 20), unit("B", 500, 50), load([120]))


def too_much_output(result):
    result.solutions[0].primal_solution.variable_values.values[:2] = [120, 0]


def dearer_dispatch(result):
    result.solutions[0].primal_solution.variable_values.values[:2] = [0, 120]


def wrong_price(result):
    result.solutions[0].dual_solution.dual_values.values[0] = 35


def unknown_status(result):
    result.termination.reason = result_pb2.TERMINATION_REASON_OTHER_ERROR


def spoil_answers(monkeypatch, spoil, count):
    honest, calls = or_tools._call, []

    def call(*arguments):
        result = honest(*arguments)
        calls.append(result)
        if len(calls) <= count:
            spoil(result)
        return result

    monkeypatch.setattr(or_tools, "_call", call)


@pytest.mark.parametrize("spoil", [too_much_output, dearer_dispatch, wrong_price, unknown_status])
def test_a_bad_answer_is_not_published(monkeypatch, spoil):
    spoil_answers(monkeypatch, spoil, count=99)
    out = replay(LOG)
    assert out.column("runs", "status") == ["failed"]
    assert out.column("alerts", "kind") == ["run_failed"]
    assert out.rows("prices") == out.rows("awards") == []


@pytest.mark.parametrize("count", [1, 2])
def test_another_solver_is_tried_first(monkeypatch, count):
    spoil_answers(monkeypatch, too_much_output, count)
    out = replay(LOG)
    assert (out.mw("A"), out.mw("B"), out.lmp()) == ([100], [20], [50])
