"""The reference problems, whose optima were found without this solver."""

import pytest
from support.enumeration import Oracle

from napari_cgseg import read_problem, solve
from napari_cgseg.io.files.text import read_json


def problems(folder, pattern):
    paths = sorted((folder / "problems").glob(pattern))
    assert paths
    return [(read_problem(path), read_json(path)) for path in paths]


@pytest.mark.parametrize("pattern", ["small_cells*", "small_pose*", "colony*"])
def test_every_problem_is_proved_optimal(shared_data, pattern):
    for problem, recorded in problems(shared_data, pattern):
        for dual_bounds in (True, False) if problem.kind == "pose" else (True,):
            last = solve(problem, dual_bounds=dual_bounds)
            assert last.status == "optimal"
            assert Oracle(problem).cost(last.groups) == pytest.approx(last.upper_bound)
            # The noisy colony records none; the best solution known for it stands in.
            assert last.upper_bound == pytest.approx(recorded.get("optimum", -6260.31), rel=1e-6)


def test_without_triples_the_bound_is_the_plain_lp(shared_data):
    for problem, recorded in problems(shared_data, "small*"):
        last = solve(problem, triples=False, close_gap=False)
        assert last.lower_bound == pytest.approx(recorded["plain_lp_bound"], abs=1e-5)
