"""What a solve shows, on the paper's example: any two of three gain 4, and all three gain 5."""

from dataclasses import FrozenInstanceError
from pathlib import Path

import numpy as np
import pytest

from napari_cgseg import (
    Apart,
    CellProblem,
    ContradictionError,
    Exclude,
    Include,
    InputError,
    Lock,
    Together,
    WarmStart,
    read_problem,
    solve,
)

EXAMPLE = Path(__file__).parents[1] / "fixtures" / "problem-cells-v1.json"


def test_without_triples_the_lp_takes_half_of_each_pair():
    last = solve(EXAMPLE, triples=False, close_gap=False)
    assert (last.status, last.lower_bound) == ("fractional", pytest.approx(-6))
    assert [spot.tolist() for spot in last.fractional_spots()] == [[0, 1, 2]]
    assert last.fractionality == pytest.approx([1, 1, 1])
    assert last.prices == pytest.approx([2, 2, 2])
    pairs = last.competing(0)[:2]
    assert sorted(sorted(column.members) for column in pairs) == [[0, 1], [0, 2]]
    assert [column[2:] for column in pairs] == [pytest.approx((0.5, -4, 0))] * 2


def test_one_triple_makes_the_lp_whole():
    last = solve(EXAMPLE, close_gap=False)
    assert (last.status, last.lower_bound) == ("optimal", pytest.approx(-5))
    assert last.triples.tolist() == [[0, 1, 2]]
    assert last.fractional_spots() == []
    assert last.assignment.tolist() == [0, 0, 0]


def test_switching_triples_off_warm_gives_the_plain_bound_again():
    warm = WarmStart()
    bounds = [
        solve(EXAMPLE, triples=on, close_gap=False, warm=warm).lower_bound for on in (1, 0, 1)
    ]
    assert bounds == pytest.approx([-5, -6, -5])


def test_a_warm_solve_keeps_the_columns_that_are_still_valid():
    warm = WarmStart()
    known = {column.members for column in solve(EXAMPLE, warm=warm).competing(0)}
    kept = {column.members for column in solve(EXAMPLE, max_area=2, warm=warm).competing(0)}
    assert kept >= {members for members in known if len(members) < 3} != known
    assert max(map(len, kept)) == 2


def test_a_snapshot_cannot_be_changed_and_outlives_later_solves():
    warm = WarmStart()
    first = solve(EXAMPLE, triples=False, close_gap=False, warm=warm)
    solve(EXAMPLE, offset=0, warm=warm)
    assert first.prices == pytest.approx([2, 2, 2])
    with pytest.raises(FrozenInstanceError):
        first.status = "optimal"
    with pytest.raises(ValueError, match="read-only"):
        first.prices[0] = 1


def test_a_distance_of_exactly_the_radius_is_allowed():
    problem = CellProblem([[0.1, 0.2], [3.1, 4.2]], [0, 0], [[0, 1]], [-1], [1, 1], 5, 2)
    assert solve(problem).groups == ((0, 1),)
    assert solve(problem, max_radius=4.999).groups == ()


def test_two_far_superpixels_are_joined_through_a_centroid_that_costs():
    problem = CellProblem([[0, 0], [0, 1], [0, 2]], [0, 5, 0], [], [], [1, 1, 1], 1, 3)
    assert solve(problem, constraints=[Together(0, 2)]).groups == ((0, 1, 2),)
    with pytest.raises(ContradictionError, match=r"Together\(0, 2\), Exclude\(1\)"):
        solve(problem, constraints=[Together(0, 2), Exclude(1)])


@pytest.mark.parametrize(
    ("culprits", "settings", "reason"),
    [
        ([Together(0, 1), Apart(1, 0)], {}, "together and apart"),
        ([Include(1), Exclude(1)], {}, "used and unused"),
        ([Lock([0]), Together(0, 1)], {}, "locked"),
        ([Together(0, 1)], {"max_area": 1}, "m_V"),
        ([Lock([0, 1])], {"max_radius": 0.5}, "m_R"),
    ],
)
def test_only_the_constraints_at_fault_are_named(culprits, settings, reason):
    with pytest.raises(ContradictionError, match=reason) as raised:
        solve(EXAMPLE, constraints=[Include(2), *culprits], **settings)
    assert set(raised.value.constraints) == set(culprits)


def test_the_report_holds_the_constraints_by_type_and_elements():
    constraints = [Lock([1, 0]), Apart(0, 2), Together(0, 1), Include(0), Exclude(2)]
    stored = solve(EXAMPLE, constraints=constraints).report()["settings"]["constraints"]
    assert [(each["type"], tuple(each["elements"])) for each in stored] == [
        (type(c).__name__.lower(), c.elements) for c in constraints
    ]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"time_limit": 0}, "time_limit"),
        ({"threads": 0}, "threads"),
        ({"offset": np.nan}, "offset"),
        ({"constraints": [Include(3)]}, "beyond"),
        ({"constraints": [(0, 1)]}, "not a constraint"),
    ],
)
def test_an_impossible_setting_is_named(arguments, named):
    with pytest.raises(InputError, match=named):
        solve(EXAMPLE, **arguments)


def test_a_subproblem_keeps_the_costs_of_its_elements():
    assert solve(read_problem(EXAMPLE).subproblem([2, 0])).upper_bound == -4
