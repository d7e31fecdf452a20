"""Any input gives events that parse back, or an error that names its place. `benchmarks/fuzz.py` tries many more."""

import pytest

from tests.fuzz.targets import TARGETS
from tests.fuzz.trial import encoded, numbered_input, refusal

INPUTS = dict.fromkeys(TARGETS, 100) | {"outlook": 15, "rts-gmlc": 20, "caiso-model": 40, "logs": 50, "tables": 60}


@pytest.mark.parametrize("target", TARGETS)
def test_the_seeds_are_valid(target, tmp_path):
    for seed in TARGETS[target].seeds:
        assert refusal(target, encoded(seed), tmp_path) is None


@pytest.mark.parametrize("target", TARGETS)
def test_spoilt_files_are_read_or_refused_by_name(target, tmp_path):
    was_read = set()
    for number in range(INPUTS[target]):
        print(f"python -m benchmarks.fuzz {target} --first {number} --inputs 1")  # a failure shows the last
        was_read.add(refusal(target, numbered_input(target, number), tmp_path) is None)
    assert was_read == {True, False}
