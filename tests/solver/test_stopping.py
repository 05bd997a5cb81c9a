"""A run that cannot finish still ends, with a feasible answer and honest bounds."""

from itertools import combinations
from threading import Event

import pytest
from support.enumeration import Oracle
from support.random_problems import attractive_cells, frustrated, random_cells

from napari_cgseg import Together, WarmStart, iterate, solve


def assert_honest(last):
    assert Oracle(last.problem).cost(last.groups) == pytest.approx(last.upper_bound)
    assert last.lower_bound < last.upper_bound < 0


def test_a_time_limit_ends_exponential_pricing():
    last = solve(attractive_cells(120, max_radius=50), time_limit=0.7)
    assert last.status == "time_limit"
    assert Oracle(last.problem).cost(last.groups) == pytest.approx(last.upper_bound)
    assert last.gap > 0


def test_exponential_pricing_gives_good_columns_and_says_why_the_gap_is_open():
    snapshots = iterate(attractive_cells(120, max_radius=50))
    last = next(each for each in snapshots if each.groups and "m_R" in each.reason)
    assert_honest(last)


def test_without_a_time_limit_it_still_gives_up(monkeypatch):
    monkeypatch.setattr("napari_cgseg.solver.solver.PATIENCE", 0.2)
    last = solve(attractive_cells(120, max_radius=50))
    assert last.status == "time_limit"
    assert "set a time limit" in last.reason


def test_a_neighbourhood_too_wide_to_search_gives_no_false_proof(monkeypatch):
    monkeypatch.setattr("napari_cgseg.cells.problem.reach.WIDEST", 4)
    monkeypatch.setattr("napari_cgseg.cells.problem.reach.NEAREST", 3)
    problem = attractive_cells(9, max_radius=50)
    last = solve(problem)
    assert last.status == "pricing_limit"
    assert last.lower_bound <= Oracle(problem).optimum() < last.upper_bound
    assert_honest(last)


def test_a_wide_neighbourhood_is_searched_whole_after_its_nearest_part(monkeypatch):
    monkeypatch.setattr("napari_cgseg.cells.problem.reach.NEAREST", 3)
    problem = attractive_cells(9, max_radius=50)
    last = solve(problem)
    assert (last.status, last.upper_bound) == ("optimal", pytest.approx(Oracle(problem).optimum()))


def test_a_stop_at_any_iteration_keeps_the_best_answer_and_the_solver_usable():
    problem = frustrated(random_cells(4, size=60), 1)
    whole = list(iterate(problem))
    assert "Closing the gap" in {snapshot.phase for snapshot in whole}
    for stop_at in range(2, len(whole) - 1):
        stop, warm, seen = Event(), WarmStart(), []
        for snapshot in iterate(problem, stop=stop, warm=warm):
            seen.append(snapshot)
            if snapshot.iteration == stop_at:
                stop.set()
        assert len(seen) == stop_at + 1
        assert (seen[-1].status, seen[-1].groups) == ("stopped", seen[-2].groups)
        assert_honest(seen[-1])
        assert solve(problem, warm=warm).upper_bound == pytest.approx(whole[-1].upper_bound)


def test_the_first_answer_is_no_worse_than_greedy_merging():
    problem = attractive_cells(30, max_radius=50)
    oracle, groups = Oracle(problem), [(d,) for d in range(problem.size)]

    def gain(*cells):
        return sum(min(oracle.cost([cell]), 0) for cell in cells)

    while True:
        pulls = {
            (a, b): oracle.cost([a + b]) - oracle.cost([a, b])
            for a, b in combinations(groups, 2)
            if gain(a + b) <= gain(a, b)
        }
        if min(pulls.values(), default=0) >= 0:
            break
        a, b = min(pulls, key=pulls.get)
        groups = [a + b, *(group for group in groups if group not in (a, b))]
    first = next(iterate(problem))
    assert first.status == "running"
    assert first.upper_bound <= gain(*groups) + 1e-9 < 0
    assert solve(problem, time_limit=1e-9).upper_bound <= gain(*groups) + 1e-9


def test_a_run_stopped_before_it_met_its_constraints_claims_no_upper_bound():
    stop = Event()
    stop.set()
    problem = attractive_cells(9, max_radius=50)
    report = solve(problem, constraints=[Together(0, 1)], stop=stop).report()
    assert (report["status"], report["upper_bound"], report["groups"]) == ("stopped", None, [])


def test_starting_a_second_run_ends_the_first():
    problem, warm = frustrated(random_cells(4, size=60), 1), WarmStart()
    first = iterate(problem, warm=warm)
    next(first)
    assert solve(problem, offset=6, warm=warm).status == "optimal"
    assert [snapshot.status for snapshot in first] == ["stopped"]
