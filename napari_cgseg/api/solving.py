"""Solve a problem whose costs are given."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from threading import Event
from typing import Any

from napari_cgseg.api.display import show_snapshots_in_notebooks
from napari_cgseg.cells.problem.cell_problem import CellProblem
from napari_cgseg.errors import InputError
from napari_cgseg.io.formats.problems import problem_from, read_problem
from napari_cgseg.poses.problem.pose_problem import PoseProblem
from napari_cgseg.solver import solver
from napari_cgseg.solver.constraints.kinds import Constraint
from napari_cgseg.solver.options import SolverOptions
from napari_cgseg.solver.snapshot import Snapshot

show_snapshots_in_notebooks()


class WarmStart:
    """Remembers the columns of one solve for the next.

    Pass the same object as ``warm`` to `solve` or `iterate` while you change the settings, costs
    or constraints of one problem. The optimum is that of a cold solve.
    """

    def __init__(self) -> None:
        self._solver = solver.Solver()


def iterate(
    problem: CellProblem | PoseProblem | str | Path | Mapping[str, Any],
    *,
    max_radius: float | None = None,
    max_area: float | None = None,
    offset: float | None = None,
    constraints: Iterable[Constraint] = (),
    triples: bool = True,
    close_gap: bool = True,
    dual_bounds: bool = True,
    time_limit: float | None = None,
    threads: int | None = None,
    stop: Event | None = None,
    warm: WarmStart | None = None,
) -> Iterator[Snapshot]:
    """Solve a problem, yielding the bounds and the best answer after each iteration.

    Parameters
    ----------
    problem : CellProblem, PoseProblem, path or dict
        The problem, a problem file, or the fields of one.
    max_radius, max_area, offset : float, optional
        Replace the problem's m_R, m_V (cells only) or Γ offset.
    constraints : iterable of Together, Apart, Include, Exclude or Lock
        The bounds then refer to the constrained problem.
    triples : bool
        Tighten the LP with triples.
    close_gap : bool
        Go on to a proof when the LP is fractional. Switch it off to study that LP.
    dual_bounds : bool
        Cap the prices of a pose problem at Ω. This never changes the optimum.
    time_limit : float, optional
        Seconds after which to end with the best answer so far; by default 30 plus 0.001 an element.
    threads : int, optional
        Threads for pricing; all cores by default. The answer does not depend on it.
    stop : threading.Event, optional
        Set it, from any thread, to end with the best answer so far.
    warm : WarmStart, optional
        Start from the columns of earlier solves.

    Yields
    ------
    Snapshot
        Only the last one has a status other than ``running``.

    Raises
    ------
    InputError
        If the file or a setting cannot be used.
    ContradictionError
        If no solution satisfies the constraints.
    """
    options = SolverOptions(triples, close_gap, dual_bounds, time_limit, threads)
    if isinstance(problem, str | Path):
        problem = read_problem(problem)
    elif isinstance(problem, Mapping):
        problem = problem_from(problem)
    if not isinstance(problem, CellProblem | PoseProblem):
        raise InputError(f"expected a problem or its file, not {type(problem).__name__}")
    problem = problem.with_settings(max_radius=max_radius, max_area=max_area, offset=offset)
    return (warm or WarmStart())._solver.iterate(problem, options, constraints, stop)


def solve(
    problem: CellProblem | PoseProblem | str | Path | Mapping[str, Any],
    *,
    max_radius: float | None = None,
    max_area: float | None = None,
    offset: float | None = None,
    constraints: Iterable[Constraint] = (),
    triples: bool = True,
    close_gap: bool = True,
    dual_bounds: bool = True,
    time_limit: float | None = None,
    threads: int | None = None,
    stop: Event | None = None,
    warm: WarmStart | None = None,
) -> Snapshot:
    """Solve a problem, and return the last snapshot of `iterate`, which explains the arguments."""
    return solver.final(iterate(**locals()))
