"""Load the heavy libraries and compiled code while the user is still choosing an input."""

import numpy as np

from napari_cgseg.gui.model.worker import Job


def _common() -> None:
    # napari imports pandas when the first Labels or Points layer is made, on the interface thread.
    import pandas  # noqa: F401

    import napari_cgseg.plots.colours  # noqa: F401


def warm_up_cells(job: Job) -> None:
    _common()
    from skimage.measure import find_contours

    from napari_cgseg.cells.pipeline import CellPipeline
    from napari_cgseg.cells.settings import CellSettings
    from napari_cgseg.solver.loop import Solver

    rows, columns = np.indices((48, 48)) - 24
    disc = (np.hypot(rows, columns) < 12).astype(np.float32)
    find_contours(disc)
    scene = CellPipeline(disc, foreground=disc).prepare(CellSettings(diameter=24), stop=job.stop)
    scene.labels(Solver().solve(scene.problem, stop=job.stop).groups)


def warm_up_poses(job: Job) -> None:
    _common()
    import napari_cgseg.poses.pipeline  # noqa: F401
    from napari_cgseg.poses.problem import PoseProblem
    from napari_cgseg.solver.loop import Solver

    one = np.zeros(1, int)
    problem = PoseProblem(np.zeros((1, 2)), one - 1.0, one[:0], np.zeros(0), one, ("a",), ("a",))
    Solver().solve(problem, stop=job.stop)
