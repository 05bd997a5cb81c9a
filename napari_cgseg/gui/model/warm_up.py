"""Load the heavy libraries and compiled code while the user is still choosing an input."""

from importlib import import_module
from threading import Event

import numpy as np

from napari_cgseg.gui.model.responsiveness import thaw, uncollected
from napari_cgseg.gui.model.worker import Job
from napari_cgseg.progress import checkpoint

# napari would import pandas on the interface thread, as the first result layer is made.
_LIBRARIES = ("pandas", "scipy.spatial", "matplotlib.figure", "matplotlib.backends.backend_agg")


def warm_up(kind: str, job: Job) -> None:
    """Solve a tiny problem of ``"cells"`` or ``"poses"``."""
    try:
        with uncollected():
            for name in _LIBRARIES:
                checkpoint(None, job.stop, name, 0)
                import_module(name)
            (_solve_a_cell if kind == "cells" else _solve_a_pose)(job.stop)
    finally:
        if job.stale:
            thaw()


def _solve_a_cell(stop: Event) -> None:
    from napari_cgseg.cells.pipeline import CellPipeline
    from napari_cgseg.cells.settings import CellSettings
    from napari_cgseg.gui.model.figures import contours
    from napari_cgseg.solver.solver import Solver

    disc = np.hypot(*np.indices((48, 48)) - 24) < 12
    contours(disc, np.zeros(2))
    image = np.hstack([disc, disc]).astype(np.float32)
    scene = CellPipeline(image, foreground=image).prepare(CellSettings(diameter=24), stop=stop)
    Solver().solve(scene.problem, stop=stop)
    scene.labels([range(scene.problem.size)])  # a cell in two pieces needs every kernel


def _solve_a_pose(stop: Event) -> None:
    from napari_cgseg.poses.problem.pose_problem import PoseProblem
    from napari_cgseg.solver.solver import Solver

    import_module("napari_cgseg.poses.pipeline")
    one = np.zeros(1, int)
    problem = PoseProblem(np.zeros((1, 2)), one - 1.0, one[:0], np.zeros(0), one, ("a",), ("a",))
    Solver().solve(problem, stop=stop)
