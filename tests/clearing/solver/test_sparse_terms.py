"""An expression with many terms means the same once it is packed."""

import numpy as np
import pytest

from clearing.solver.linear import Linear
from clearing.solver.program import Program
from clearing.solver.solution import Solution

SHAPE = 5, 4
BY_ITEM = np.arange(1.0, 6.0)[:, None]
PICKED = np.array([4, 0, 0, 2])


def delayed(values):
    return np.column_stack((np.zeros(len(values)), values[:, :-1]))


@pytest.mark.parametrize(
    ("of_expression", "of_values"),
    [
        (lambda sum_: sum_ * BY_ITEM + 1, lambda values: values * BY_ITEM + 1),
        (lambda sum_: sum_.earlier() - sum_, lambda values: delayed(values) - values),
        (lambda sum_: sum_[PICKED], lambda values: values[PICKED]),
        (lambda sum_: sum_[:, np.array([3, 3, 1])], lambda values: values[:, [3, 3, 1]]),
        (lambda sum_: -sum_.total(), lambda values: -values.sum(axis=0)),
        (lambda sum_: Linear(sum_.terms, sum_.constant), lambda values: values),
    ],
)
def test_a_packed_sum_has_the_values_and_rows_of_its_terms(of_expression, of_values):
    random, program = np.random.default_rng(1), Program()
    masks = random.random((30, *SHAPE)) < 0.1
    amounts = random.integers(1, 9, masks.shape) * masks
    terms = [program.variables("step", mask) * (index + 1) for index, mask in enumerate(masks)]
    x, expected = amounts[masks].astype(float), of_values(np.tensordot(np.arange(1, 31), amounts, axes=1))
    packed = sum(terms).packed()
    assert len(packed.parts) == 1
    assert (packed.has_variables() == masks.any(axis=0)).all()

    expression = of_expression(packed)
    program.constrain("sum", np.ones(expected.shape, dtype=bool), expression <= 0)
    problem = program.problem()
    assert Solution(x).value(expression).tolist() == expected.tolist()
    assert (problem.matrix @ x - problem.row_upper).tolist() == expected.ravel().tolist()
