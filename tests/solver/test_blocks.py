"""Frames with many hard spots, which are proved block by block."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support.enumeration import Oracle
from support.random_problems import crowded_cells, oversized_cells, random_constraints

from napari_cgseg import ContradictionError, iterate, solve
from napari_cgseg.cells.problem.dominance import CellLister
from napari_cgseg.solver.closing.listing import Effort


@cache
def crowded(seed):
    problem = crowded_cells(seed)
    oracle = Oracle(problem, random_constraints(seed, problem.size)[: seed % 3])
    return oracle, oracle.optimum_of_small_cells(3)


def check_crowded(seed):
    oracle, optimum = crowded(seed)
    run = iterate(oracle.problem, constraints=oracle.constraints, triples=seed % 2 == 0)
    if optimum == math.inf:
        with pytest.raises(ContradictionError):
            list(run)
        return
    snapshots = list(run)
    assert max(snapshot.lower_bound for snapshot in snapshots) <= optimum + 1e-6
    assert snapshots[-1].status == "optimal"
    assert oracle.cost(snapshots[-1].groups) == pytest.approx(optimum, abs=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_a_crowd_of_cut_cells_is_proved(seed, route):
    check_crowded(seed)


def test_a_list_has_each_cell_once_and_none_that_gains_nothing(monkeypatch):
    lists, touching = [], CellLister.touching

    def recorded(*arguments):
        lists.append(touching(*arguments))
        return lists[-1]

    monkeypatch.setattr(CellLister, "touching", recorded)
    count = 0
    for problem in map(crowded_cells, range(5)):
        lists.clear()
        solve(problem)
        for columns in (listed.columns for listed in lists):
            cells = [
                tuple(sorted(cell)) for cell in np.split(columns.members, columns.starts[1:-1])
            ]
            assert len(set(cells)) == len(cells)
            assert all(Oracle(problem).cost([cell]) < 1e-6 for cell in cells if cell)
            count += len(columns)
    assert count > 50


def test_the_searches_of_hard_spots_add_up_and_do_not_multiply(monkeypatch):
    for effort in ("AT_FIRST", "AT_LAST"):  # every spot is too hard to pack
        monkeypatch.setattr(f"napari_cgseg.solver.algorithm.{effort}", Effort(10**8, 0, 0))
    spots = map(oversized_cells, range(50))
    spot = next(p for p in spots if solve(p, triples=False, close_gap=False).status != "optimal")
    copies = np.arange(12)[:, None, None]
    frame = replace(
        spot,
        positions=np.concatenate(spot.positions + 100 * copies),
        pairs=np.concatenate(spot.pairs + spot.size * copies),
        **{name: np.tile(getattr(spot, name), 12) for name in ("theta", "phi", "areas")},
    )
    one, all_of_them = solve(spot, triples=False), solve(frame, triples=False)
    assert all_of_them.status == "optimal"
    assert all_of_them.upper_bound == pytest.approx(12 * one.upper_bound)
    assert all_of_them.iteration <= 12 * one.iteration
