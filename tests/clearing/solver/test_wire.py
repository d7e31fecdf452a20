"""Protocol Buffers' own parser reads what we write."""

import pytest
from ortools.math_opt import model_pb2

from clearing.solver import wire


@pytest.mark.parametrize("count", [0, 129, 16_384, 16_385])
def test_ids_of_either_width_count_from_zero(count):
    variables = model_pb2.VariablesProto.FromString(wire.message(wire.ids(count).tobytes()))
    assert list(variables.ids) == list(range(count))


def test_a_double_keeps_its_value():
    assert model_pb2.ObjectiveProto.FromString(wire.double_field(2, -12.5)).offset == -12.5
