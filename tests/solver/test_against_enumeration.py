"""Seeded random problems, checked against the listing of every column."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from support.enumeration import Oracle
from support.random_problems import (
    frustrated,
    oversized_cells,
    random_cells,
    random_constraints,
    random_problem,
)

from napari_cgseg import ContradictionError, WarmStart, iterate, solve

SLACK = 1e-6


def check_run(problem, constraints=(), **options):
    """Every snapshot is feasible, costs its upper bound, and brackets the optimum ever closer."""
    oracle = Oracle(problem, constraints)
    optimum = oracle.optimum()
    if optimum == math.inf:
        with pytest.raises(ContradictionError) as raised:
            solve(problem, constraints=constraints, **options)
        named = raised.value.constraints
        assert set(named) <= set(constraints)
        assert Oracle(problem, named).optimum() == math.inf
        return None
    snapshots = list(iterate(problem, constraints=constraints, **options))
    for snapshot in snapshots:
        assert oracle.cost(snapshot.groups) == pytest.approx(snapshot.upper_bound, abs=SLACK)
        assert snapshot.lower_bound <= optimum + SLACK
    for before, after in pairwise(snapshots):
        assert before.status == "running"
        assert after.lower_bound >= before.lower_bound - 1e-12
        assert after.upper_bound <= before.upper_bound
    last = snapshots[-1]
    assert last.status == "optimal" or not options.get("close_gap", True)
    if last.status == "optimal":
        assert last.upper_bound == pytest.approx(optimum, abs=SLACK)
    return last


@pytest.mark.parametrize("seed", range(40))
def test_the_optimum_is_proved_with_and_without_triples(seed):
    check_run(random_problem(seed), triples=seed % 4 < 2, dual_bounds=seed % 8 < 4)


@pytest.mark.parametrize("seed", range(100, 180))
def test_constraints_hold_or_their_contradiction_is_named(seed):
    problem = random_problem(seed)
    constraints = random_constraints(seed, problem.size)
    check_run(problem, constraints, triples=seed % 4 < 2, close_gap=seed % 5 > 0)


@pytest.fixture(scope="module")
def loose_problems():
    """Problems of both kinds whose plain LP is below the optimum."""
    problems = map(random_problem, range(200, 320))
    loose = [p for p in problems if solve(p, triples=False, close_gap=False).status != "optimal"]
    chosen = [[p for p in loose if p.kind == kind][:7] for kind in ("cells", "pose")]
    assert all(len(some) >= 4 for some in chosen)
    return chosen[0] + chosen[1]


@pytest.mark.parametrize("triples", [False, True])
def test_an_open_gap_ends_at_the_bound_of_the_full_lp(loose_problems, triples):
    for problem in loose_problems:
        bound = Oracle(problem).lp_bound(triples)
        for dual_bounds in (False, True):
            last = solve(problem, triples=triples, close_gap=False, dual_bounds=dual_bounds)
            assert last.lower_bound == pytest.approx(bound, abs=SLACK)


def test_a_gap_is_closed_without_triples(loose_problems, route):
    for problem in loose_problems:
        assert check_run(problem, triples=False).status == "optimal"


@pytest.mark.parametrize("seed", range(10))
def test_cells_that_the_limits_cut_through_are_proved(seed, route):
    constraints = random_constraints(seed, 11)[: seed % 3]
    check_run(oversized_cells(seed), constraints, triples=seed % 2 == 0)


@pytest.mark.parametrize("seed", range(400, 416))
def test_warm_solves_end_where_cold_ones_do(seed):
    random, warm = np.random.default_rng(seed), WarmStart()
    problem = random_problem(seed)
    for step in range(7):
        changes = [{"offset": random.uniform(-1, 3)}, {"theta": problem.theta + random.normal()}]
        changes += [{"phi": problem.phi + random.normal(0, 0.5)}]
        if problem.kind == "cells":
            changes += [{"max_radius": random.uniform(1, 4)}, {"max_area": random.integers(2, 12)}]
        else:
            changes += [{"global_parts": problem.parts[random.integers(len(problem.parts)) :]}]
        problem = replace(problem, **changes[random.integers(len(changes))])
        constraints = random_constraints(seed + step, problem.size)[: random.integers(3)]
        options = {"constraints": constraints, "triples": bool(random.integers(2))}
        try:
            cold = solve(problem, **options)
        except ContradictionError:
            with pytest.raises(ContradictionError):
                solve(problem, warm=warm, **options)
            continue
        again = solve(problem, warm=warm, **options)
        assert again.status == cold.status == "optimal"
        assert Oracle(problem, constraints).cost(again.groups) == pytest.approx(cold.upper_bound)


@pytest.mark.parametrize("seed", range(500, 520))
def test_bounds_stay_valid_when_every_search_is_cut_short(seed, monkeypatch):
    monkeypatch.setattr("napari_cgseg.solver.state.FIRST_EFFORT", 1)
    check_run(random_problem(seed))


@pytest.mark.parametrize("factor", [1e-7, 1e7])
def test_the_unit_of_cost_does_not_matter(loose_problems, factor):
    for problem in loose_problems[::3]:
        costs = {name: getattr(problem, name) * factor for name in ("theta", "phi", "offset")}
        scaled = solve(replace(problem, **costs))
        assert scaled.status == "optimal"
        assert scaled.upper_bound / factor == pytest.approx(Oracle(problem).optimum())


def test_the_output_is_the_same_at_any_thread_count():
    problem = frustrated(random_cells(4, size=400), 1)
    runs = [list(iterate(problem, threads=threads)) for threads in (1, 2, 5)]
    traces = [[(s.lower_bound, s.upper_bound, s.groups) for s in run] for run in runs]
    assert traces[0] == traces[1] == traces[2]
    assert runs[0][-1].status == "optimal"
