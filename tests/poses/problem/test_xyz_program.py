"""Columns and the paper's original x, y, z program describe the same problem."""

from dataclasses import replace

import pytest
from support.random_problems import random_poses
from support.xyz_program import solve_xyz

from napari_cgseg import solve


@pytest.mark.parametrize("seed", range(16))
def test_the_optima_agree(seed):
    problem = random_poses(seed, size=5 + seed % 3, tree=seed % 2 == 0)
    problem = replace(problem, offset=(problem.offset, 0.0, -0.5)[seed % 3])
    solution = solve(problem)
    assert solution.status == "optimal"
    assert solution.upper_bound == pytest.approx(solve_xyz(problem)[0], abs=1e-5)
