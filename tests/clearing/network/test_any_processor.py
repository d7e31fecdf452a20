"""What the network gives a run has the same bits whichever kernels OpenBLAS and NumPy pick for the processor."""

import hashlib
import os
import platform
import subprocess
import sys
from itertools import combinations

import numpy as np
import pytest
from scipy import sparse

from clearing.core.sparse_lu import SparseLu
from clearing.network.grid import Grid
from clearing.network.loss_factors import LossFlow, LossyNetwork
from tests.support import network, parse


def digest():
    """Hash the factors and flows of a mesh that is dense enough for SuperLU to form supernodes."""
    rng, buses = np.random.default_rng(0), [f"b{number}" for number in range(40)]
    branches = [
        {"id": one + other, "from": one, "to": other, "x": rng.uniform(0.01, 0.3), "r": 0.01}
        for one, other in combinations(buses, 2)
        if rng.random() < 0.3
    ]
    lost = {"id": "many", "branches": [branch["id"] for branch in branches[::20]]}
    grid = Grid(*parse(network(buses, *branches, contingencies=[lost])))
    topology, injection_mw = grid.topology(), rng.uniform(-50, 50, (len(buses), 3))
    flow_mw = topology.flows(injection_mw)
    lossy = LossFlow(LossyNetwork(grid, [topology] * 3, 0 * flow_mw), flow_mw)
    arrays = (
        flow_mw,
        topology.shift_factors(1),
        grid.outage_factors(topology, False).of(0, 1)[1],
        lossy.flows(injection_mw),
        lossy.sensitivity(lossy.slope[..., None]),
    )
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="the kernel is one for x86-64")
def test_an_old_processors_kernels_give_the_same_bits():
    environment = os.environ | {"OPENBLAS_CORETYPE": "Nehalem", "NPY_DISABLE_CPU_FEATURES": "X86_V3"}
    command = [sys.executable, "-c", "from tests.clearing.network.test_any_processor import digest; print(digest())"]
    assert subprocess.check_output(command, env=environment, text=True).strip() == digest()


@pytest.mark.parametrize("trans", ["N", "T"])
def test_the_factors_solve_what_lapack_solves(trans):
    rng = np.random.default_rng(1)
    matrix = rng.normal(size=(30, 30)) * (rng.random((30, 30)) < 0.2) + np.eye(30)[::-1]
    given = rng.normal(size=(30, 2))
    expected = np.linalg.solve(matrix if trans == "N" else matrix.T, given)
    assert SparseLu(sparse.csr_array(matrix)).solve(given, trans) == pytest.approx(expected)
