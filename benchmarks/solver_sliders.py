"""The solver wherever the widget's sliders go, on five frames of yeast and five images of rods.

usage: python benchmarks/solver_sliders.py DATA [grid enumeration dragging early]
"""

import argparse
import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import product
from pathlib import Path

import numpy as np
from cells_baselines import greedy_groups
from solver_enumeration import enumerated_optimum

from napari_cgseg import CellProblem, WarmStart, iterate, read_problem, segment, solve
from napari_cgseg.cells.settings import Proportions

YEAST = ("set1/frame59", "set3/frame19", "set4/frame10", "set4/frame19", "set6/frame09")
RODS = ("Sample000193", "Sample000252", "e1t1_crop", "ec_5I_t141xy5c1")
IMAGES = (
    *(f"cells/yit/{name}.png" for name in YEAST),
    *(f"cells/bacteria/{name}.png" for name in RODS),
    "movies/ecoli_supersegger/frame059.png",
)
CROWDED = IMAGES[3]
# From one end of each slider to the other; the sizes are multiples of the automatic value.
RADII, AREAS, OFFSETS = (0.1, 0.5, 1, 2), (0.03, 0.1, 0.2, 0.4, 1, 2), (-5, 1, 15, 35, 60)
LIMIT = 3.0  # seconds for a point of the grid
PATIENCE = 5.0
"""Seconds after which enumeration counts as unfinished."""


@cache
def problem_of(image: Path, radius: float = 1) -> CellProblem:
    """Return the problem that the widget would solve; its pairs depend on m_R."""
    model = "yeast" if "yit" in image.parts else "rods"
    max_radius = None if radius == 1 else radius * problem_of(image).max_radius
    return segment(image, model=model, max_radius=max_radius).solution.problem


def settings_grid(data: Path) -> Iterator[tuple[str, CellProblem]]:
    for image, radius, area, offset in product(IMAGES, RADII, AREAS, OFFSETS):
        problem = problem_of(data / image, radius)
        name = f"{image}, m_R × {radius}, m_V × {area}, offset {offset}"
        yield name, problem.with_settings(max_area=area * problem.max_area, offset=offset)


def least_time(work: Callable[[], object], repeats: int) -> tuple[float, object]:
    """Return the least of several times, but of one only if it is long, and the result."""
    times: list[float] = []
    while len(times) < repeats and sum(times) < 0.02 * repeats:
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def grid(data: Path) -> None:
    runs = []
    for (name, problem), triples in product(settings_grid(data), (True, False)):
        seconds, last = least_time(partial(solve, problem, triples=triples, time_limit=LIMIT), 1)
        runs.append((seconds, last.status == "optimal", f"{name}, triples {triples}"))
    seconds, proved, _ = zip(*runs, strict=True)
    print(f"{sum(proved)} of {len(runs)} proved")
    print("median {:.3f} s, 95% within {:.3f} s".format(*np.percentile(seconds, [50, 95])))
    print("worst {0:.3f} s: {2}".format(*max(runs)))
    print(*(f"not proved: {name}" for _, is_proved, name in runs if not is_proved), sep="\n")


def enumeration(data: Path) -> None:
    """Every seventh point of the grid, the default settings, and the reference problems."""
    families = {
        "grid": [problem for _, problem in settings_grid(data)][::7],
        "default settings": [problem_of(data / image) for image in IMAGES],
        "small_cells": map(read_problem, sorted(data.glob("problems/small_cells*"))),
        **{path.name: [read_problem(path)] for path in sorted(data.glob("problems/colony*"))},
    }
    enumerated_optimum(problem_of(data / CROWDED), PATIENCE)  # compiles
    for family, problems in families.items():
        times, unfinished = [], 0
        for problem in problems:
            theirs, optimum = least_time(partial(enumerated_optimum, problem, PATIENCE), 5)
            if optimum is None:
                unfinished += 1
                continue
            ours, last = least_time(partial(solve, problem, threads=1), 5)
            assert last.status == "optimal"
            assert np.isclose(last.upper_bound, optimum, rtol=1e-6)
            times.append((1e3 * ours, 1e3 * theirs))
        print(f"{family}: enumeration finishes {len(times)} of {len(times) + unfinished}")
        if times:
            ours, theirs = np.transpose(times)
            ratios, lost = theirs / ours, ours > theirs
            print(f"  in all, ours {ours.sum():.0f} ms and enumeration {theirs.sum():.0f} ms")
            print("  times faster: least {:.2f}, median {:.2f}, most {:.1f}".format(
                *np.percentile(ratios, [0, 50, 100])
            ))  # fmt: skip
            print(
                f"  slower on {lost.sum()}, by at most {(ours - theirs)[lost].max(initial=0):.1f} "
                f"ms; enumeration takes at most {theirs[lost].max(initial=0):.1f} ms on those"
            )


def dragging(data: Path) -> None:
    """Time a small change of the offset, before and after 200 random moves and the way back."""
    first = []
    for image in IMAGES:
        problem, random = problem_of(data / image), np.random.default_rng(0)
        fresh, dragged, values = WarmStart(), WarmStart(), {}
        for _ in range(200):
            moves = {
                "max_radius": random.uniform(RADII[0], RADII[-1]) * problem.max_radius,
                "max_area": random.uniform(AREAS[0], AREAS[-1]) * problem.max_area,
                "offset": random.uniform(OFFSETS[0], OFFSETS[-1]),
            }
            slider = random.choice(list(moves))
            values[slider] = moves[slider]
            moved = solve(problem_of(data / image, 2), warm=dragged, time_limit=LIMIT, **values)
            if moved.status != "optimal":
                print(f"not proved: {image},", *(f"{k} {v:.0f}" for k, v in values.items()))
        times = []
        for _, warm in product(range(5), (fresh, dragged)):
            solve(problem, warm=warm)
            times.append(least_time(partial(solve, problem, offset=1.2, warm=warm), 1)[0])
        before, after = 1e3 * np.median(np.reshape(times, (-1, 2)), axis=0)
        print(f"{image}: {before:.1f} ms before, {after:.1f} ms after, {after / before:.2f} times")
        first += times[:2]
    print(f"the very first re-solve, in all: {sum(first[1::2]) / sum(first[::2]):.2f} times")


def early(data: Path) -> None:
    """Superpixels at a third of their size: the first answer, and the proof."""
    usual = segment(data / CROWDED)
    size = Proportions().superpixel_size * usual.solution.problem.max_radius  # m_R is a diameter
    problem = segment(data / CROWDED, superpixel_size=size / 3).solution.problem
    cells, cost = greedy_groups(problem)
    print(f"{problem}; {len(usual.solution.groups)} cells at the usual size")
    print(f"greedy merging: {len(cells)} cells, cost {cost:.1f}")
    for snapshot in iterate(problem):
        print(f"{snapshot.seconds:.2f} s: {snapshot}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (grid, enumeration, dragging, early)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of reference data")
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    arguments = parser.parse_args()
    for name in arguments.parts:
        print(f"== {name}", flush=True)
        parts[name](arguments.data)
