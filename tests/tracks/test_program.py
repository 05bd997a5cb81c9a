"""The movie's program against an enumeration, at any scale of costs."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from napari_cgseg.tracks.confidence import link_chances
from napari_cgseg.tracks.program import MovieSolver, Step

SETS = ([0, 1], [1, 2], [0, 2])  # any two overlap, so the LP is often fractional


def random_steps(random, spread, frames=3):
    def costs(count, mean):
        return random.normal(mean, 2, count) * 10 ** random.choice(spread, count)

    steps = []
    for frame in range(frames):
        sets = [*SETS, [3]]
        links = [(b, s, t, -1) for b in (1, 2) if b <= frame for s in range(4) for t in range(4)]
        links += [(1, s, t, 3) for s in range(4) for t in range(3) if frame]
        links = np.array(links, int).reshape(-1, 4)[random.permutation(len(links))[:5]]
        uses = np.array([(n, element) for n, each in enumerate(sets) for element in each])
        usual = np.array([True, False, False, True])
        required = usual & (random.random(4) < 0.2)
        ends = np.abs(costs(4, 2)), np.abs(costs(4, 2))
        steps.append(Step(costs(4, -3), *ends, uses, usual, required, links, costs(len(links), 0)))
    return steps


def optimum(steps, most=None):
    last, best = len(steps) - 1, np.inf
    links = [
        (t, *row, c)
        for t, s in enumerate(steps)
        for row, c in zip(s.links.tolist(), s.link_cost, strict=True)
    ]
    packings = [[], [0], [1], [2], [3], [0, 3], [1, 3], [2, 3]]
    for picks in product(
        *([p for p in packings if {*np.flatnonzero(s.required)} <= {*p}] for s in steps)
    ):
        nodes = {(t, n) for t, pick in enumerate(picks) for n in pick}
        usable = [
            ((t - back, a), [(t, each) for each in (b, c) if each >= 0], cost)
            for t, back, a, b, c, cost in links
            if {(t - back, a), (t, b), (t, b if c < 0 else c)} <= nodes
        ]
        for taken in product((0, 1), repeat=len(usable)):
            chosen = [each for each, on in zip(usable, taken, strict=True) if on]
            outs, ins = [a for a, _, _ in chosen], [n for _, ends, _ in chosen for n in ends]
            alive = [
                len(p) + sum(a[0] < t < b[0][0] for a, b, _ in chosen) for t, p in enumerate(picks)
            ]
            allowed = [max(most or 9, step.required.sum()) for step in steps]
            if (
                len({*outs}) == len(outs)
                and len({*ins}) == len(ins)
                and np.less_equal(alive, allowed).all()
            ):
                total = sum(cost for _, _, cost in chosen) + sum(steps[t].cost[n] for t, n in nodes)
                total += sum(steps[t].appear[n] for t, n in nodes - {*ins} if t)
                best = min(
                    best, total + sum(steps[t].vanish[n] for t, n in nodes - {*outs} if t < last)
                )
    return best


@pytest.mark.parametrize("most", [None, 1])
@pytest.mark.parametrize("spread", [[0.0], [-6.0], [9.0], [-6.0, 0.0, 0.0, 0.0, 12.0]])
def test_the_bounds_hold_the_optimum_and_meet_at_ordinary_costs(spread, most):
    for seed in range(12):
        steps, solver = random_steps(np.random.default_rng(seed), spread), MovieSolver(most=most)
        choices = list(solver.solve(steps))
        report, truth = solver.report(), optimum(steps, most)
        rounding = 1e-13 * 10 ** max(spread)
        assert report["lower_bound"] - rounding <= truth <= report["upper_bound"] + rounding
        assert report["status"] == "optimal" or len(spread) > 1
        if report["status"] == "optimal":
            assert report["upper_bound"] == pytest.approx(truth, rel=2e-6, abs=rounding)
        for step, choice in zip(steps, choices, strict=True):
            assert {*np.flatnonzero(step.required)} <= {*choice.candidates}


def steady(frames, missing=()):
    """Two cells that swap their order in every frame."""
    seen = [frame for frame in range(frames) if frame not in missing]
    for frame in range(frames):
        count, back = (
            2 * (frame in seen),
            frame - max((f for f in seen if f < frame), default=frame),
        )
        links = np.array([(back, n, (n + back) % 2, -1) for n in range(count * (back > 0))], int)
        ones, uses = np.ones(count), np.column_stack([np.arange(count)] * 2)
        yield Step(
            -3 * ones,
            4 * ones,
            4 * ones,
            uses,
            ones > 0,
            ones < 0,
            links.reshape(-1, 4),
            np.zeros(len(links)),
        )


def test_windows_leave_no_seam_even_across_empty_frames():
    solver = MovieSolver(window=6, look_ahead=3)
    tracks = [choice.tracks.tolist() for choice in solver.solve(steady(20, missing=(2, 3, 9)))]
    assert tracks == [[] if t in (2, 3, 9) else [t % 2, 1 - t % 2] for t in range(20)]
    assert len(solver.windows) > 3
    assert "lower_bound" not in solver.report()  # the windows' bounds do not add up to one


def test_a_division_ends_one_track_and_starts_two():
    first, second = steady(2)
    first = replace(first, cost=np.array([-3.0, 9]))
    second = replace(second, links=np.array([[1, 0, 0, 1]]), link_cost=np.ones(1))
    _, choice = MovieSolver().solve([first, second])
    assert (choice.tracks.tolist(), choice.parents.tolist()) == ([1, 2], [0, 0])


def test_out_of_time_the_frames_own_cells_are_linked_and_that_is_said():
    steps = random_steps(np.random.default_rng(0), [0.0], frames=30)
    solver = MovieSolver(seconds=1e-9)
    assert len(list(solver.solve(steps))) == 30
    assert solver.report()["status"] == "time_limit"
    assert solver.report()["lower_bound"] < solver.report()["upper_bound"] < 0
    assert "ran out of time" in solver.notes()[0]


def test_two_equal_rivals_share_their_chance():
    chances = link_chances(
        np.array([0, 0, 1]), np.array([2, 3, 4]), np.full(3, -1), np.full(3, -9.0)
    )
    np.testing.assert_allclose(chances, [0.5, 0.5, 1], atol=0.001)
