"""Costs of any mixture of sizes give the optimum or an honest gap, judged in exact arithmetic."""

import math
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import pytest
from support.enumeration import Oracle
from support.random_problems import (
    frustrated,
    random_cells,
    random_constraints,
    random_poses,
    rescaled,
)

from napari_cgseg import CellProblem, ContradictionError, Include, WarmStart, iterate, solve

SEEDS = range(72)


def mixed_problem(seed):
    problem = (random_poses if seed % 2 else random_cells)(seed, size=6 + seed % 3)
    return rescaled(frustrated(problem, seed) if seed % 5 < 2 else problem, seed)


def check_exactly(problem, constraints=(), **options):
    """No bound is ever wrong by any amount, but for the last digit of the upper one."""
    oracle = Oracle(problem, constraints, Fraction)
    optimum = oracle.optimum()
    try:
        snapshots = list(iterate(problem, constraints=constraints, time_limit=20, **options))
    except ContradictionError:
        assert optimum == math.inf
        return "contradiction"
    for snapshot in snapshots:
        assert snapshot.lower_bound <= max(optimum, float(optimum))
        if snapshot.upper_bound < math.inf:
            cost = float(oracle.cost(snapshot.groups))
            assert snapshot.upper_bound == pytest.approx(cost, rel=1e-15, abs=1e-15)
    last = snapshots[-1]
    assert last.status in ("optimal", "precision_limit")
    if last.status == "optimal":
        assert last.upper_bound == pytest.approx(float(optimum), rel=1e-6, abs=1e-12)
    return last.status


def test_mixed_scales_are_proved_or_left_open(route):
    statuses = Counter()
    for seed in SEEDS:
        problem = mixed_problem(seed)
        constraints = random_constraints(seed, problem.size) if seed % 24 >= 12 else ()
        statuses[check_exactly(problem, constraints, triples=seed % 7 < 4)] += 1
    assert statuses["precision_limit"] <= 0.1 * len(SEEDS)


@pytest.mark.parametrize("seed", range(8))
def test_a_warm_solve_forgets_the_scale_of_the_one_before(seed):
    problem, warm = mixed_problem(seed), WarmStart()
    ordinary = (random_poses if seed % 2 else random_cells)(seed, size=problem.size)
    for step in range(3):
        check_exactly(rescaled(ordinary, seed + 4 * step), warm=warm)
        assert check_exactly(ordinary, warm=warm) == "optimal"


PAIR = CellProblem([[0, 0], [0, 1], [0, 50]], [-1, -1, 1], [[0, 1]], [-3], [1, 1, 1], 5, 10, 1)


@pytest.mark.parametrize("huge", [-1e10, -1e15, 1e15])
def test_a_huge_cost_out_of_reach_changes_nothing(huge):
    last = solve(replace(PAIR, pairs=[[0, 1], [0, 2]], phi=[-3, huge]))
    assert (last.status, last.upper_bound, last.groups) == ("optimal", -4, ((0, 1),))


def test_huge_costs_that_cancel_leave_an_open_gap_and_say_why():
    problem = replace(PAIR, theta=[-1e15, -1, 1e15])
    last = solve(problem, constraints=[Include(2)])
    assert (last.status, last.upper_bound) == ("precision_limit", -2)
    assert last.lower_bound < -2
    assert "differ too much in size" in last.reason
