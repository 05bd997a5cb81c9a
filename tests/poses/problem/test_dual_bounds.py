"""Ω caps the prices, but moves no optimum and leaves no row exceeded."""

from dataclasses import replace

import numpy as np
import pytest
from support.enumeration import Oracle
from support.random_problems import frustrated, random_poses

from napari_cgseg import solve
from napari_cgseg.solver.threads import Workers


def test_in_the_lp_of_all_columns_and_triples_no_slack_pays():
    too_low_a_cap_pays = 0
    for seed in range(30):
        problem = random_poses(seed, size=8)
        problem = frustrated(problem, seed) if seed % 2 else problem
        problem = replace(problem, global_parts=problem.parts[: 1 + seed % 3 // 2])
        oracle = Oracle(problem)
        caps = problem._formulate(None).price_caps(np.array(oracle.all_triples()), Workers(1))
        bound = oracle.lp_bound(triples=True)
        assert oracle.full_lp(True, caps) == pytest.approx((bound, 0), abs=1e-7)
        too_low_a_cap_pays += oracle.full_lp(True, caps / 8)[0] < bound - 1e-3
    assert too_low_a_cap_pays


@pytest.mark.parametrize("seed", range(6))
def test_the_solver_ends_with_no_row_exceeded(seed):
    problem = frustrated(random_poses(seed, size=15), seed)
    last = solve(problem, close_gap=False)
    lp = last._relaxation
    assert (lp.program.load(lp.weights) <= lp.program.limits + 1e-4).all()
    assert (lp.prices <= lp.program.caps + 1e-9).all()
    without = solve(problem, close_gap=False, dual_bounds=False)
    assert last.lower_bound == pytest.approx(without.lower_bound)
