"""Results and snapshots as figures, in Jupyter and without Qt.

matplotlib is imported late: a batch that draws nothing should not wait for it.
"""

from __future__ import annotations

import io
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from napari_cgseg.errors import InputError

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

    from napari_cgseg.solver.snapshot import Snapshot

_SECONDS_BETWEEN_DRAWINGS = 0.25


@dataclass(frozen=True, eq=False)
class View:
    """A solution, drawn from its problem alone."""

    solution: Snapshot

    def draw(self, ax: Axes | None) -> Axes:
        from napari_cgseg.plots.groups import plot_groups

        return plot_groups(self.solution.problem.positions, self.solution.assignment, ax=ax)

    def draw_fractional(self, ax: Axes | None) -> Axes:
        from napari_cgseg.plots.fractional import plot_fractional

        solution = self.solution
        return plot_fractional(
            solution.problem.positions,
            solution.fractionality,
            solution.triples,
            ax=ax,
            **self._backdrop(),
        )

    def summary(self) -> str:
        """One line such as "214 cells, proved optimal in 0.3 s"."""
        solution = self.solution
        count = len(solution.groups)
        noun = "individual" if hasattr(solution.problem, "parts") else "cell"
        found = f"{count} {noun}{'' if count == 1 else 's'}"
        if solution.status == "optimal":
            return f"{found}, proved optimal in {solution.seconds:.2g} s"
        state = solution.status.replace("_", " ")
        return f"{found}, gap {100 * solution.gap:.3g}% at iteration {solution.iteration} ({state})"

    def bundle(self) -> dict[str, Any]:
        """The answer beside its bounds, by MIME type."""
        from matplotlib.figure import Figure

        from napari_cgseg.plots.bounds import plot_bounds

        figure = Figure(figsize=(9, 4.6), layout="constrained")
        picture, chart = figure.subplots(1, 2, width_ratios=(3, 2))
        self.draw(picture)
        plot_bounds(self.solution.history, ax=chart).set_box_aspect(0.9)
        figure.suptitle(self.summary())
        png = io.BytesIO()
        figure.savefig(png, format="png", dpi=90)
        return {"text/plain": self.summary(), "image/png": png.getvalue()}

    def _backdrop(self) -> dict[str, Any]:
        return {}


@dataclass(frozen=True, eq=False)
class CellView(View):
    """Cells on their image; all three arrays have one 2D or 3D shape."""

    image: np.ndarray
    labels: np.ndarray
    superpixels: np.ndarray | None = None

    def draw(self, ax: Axes | None) -> Axes:
        from napari_cgseg.plots.overlay import plot_overlay

        return plot_overlay(self.image, self.labels, ax=ax)

    def _backdrop(self) -> dict[str, Any]:
        from napari_cgseg.plots.grey import middle_plane

        return {"image": middle_plane(self.image), "superpixels": self.superpixels}


@dataclass(frozen=True, eq=False)
class PoseView(View):
    """Skeletons over their candidates; the arrays are those of `plot_skeletons`."""

    poses: np.ndarray
    edges: ArrayLike
    image: np.ndarray | None = None

    def draw(self, ax: Axes | None) -> Axes:
        from napari_cgseg.plots.skeletons import plot_skeletons

        candidates = self.solution.problem.positions
        return plot_skeletons(
            self.poses, self.edges, candidates=candidates, image=self.image, ax=ax
        )

    def _backdrop(self) -> dict[str, Any]:
        return {"image": self.image}


def watch(snapshots: Iterable[Snapshot]) -> Snapshot:
    """Draw a solve in the notebook cell while it runs.

    Outside Jupyter, the same progress is printed as lines of text.

    Parameters
    ----------
    snapshots : iterable of Snapshot
        What `iterate` returns.

    Returns
    -------
    Snapshot
        The last one.
    """
    return draw_live(snapshots, View)


def draw_live(snapshots: Iterable[Snapshot], view: Callable[[Snapshot], View]) -> Snapshot:
    """Show ``view`` of the first snapshot, the last, and those between that there is time for."""
    show = _notebook_output() or (lambda drawn: print(drawn.summary()))
    last = shown = None
    due = 0.0
    for last in snapshots:
        if time.monotonic() >= due:
            show(view(last))
            shown, due = last, time.monotonic() + _SECONDS_BETWEEN_DRAWINGS
    if last is None:
        raise InputError("there are no snapshots to watch: this solve has already been run through")
    if last is not shown:
        show(view(last))
    return last


def show_snapshots_in_notebooks() -> None:
    """Teach Jupyter to draw snapshots, which cannot import the plots themselves."""
    if (shell := _notebook_shell()) is not None:
        shell.display_formatter.mimebundle_formatter.for_type_by_name(
            "napari_cgseg.solver.snapshot", "Snapshot", lambda snapshot: View(snapshot).bundle()
        )


def _notebook_shell() -> Any:
    """The running IPython shell, if it is a kernel's and so can show pictures."""
    ipython = sys.modules.get("IPython")
    shell = ipython.get_ipython() if ipython else None
    return shell if hasattr(shell, "kernel") else None


def _notebook_output() -> Callable[[View], None] | None:
    """A function that redraws one output area of the running cell."""
    if _notebook_shell() is None:
        return None
    from IPython.display import display

    handle = display({"text/plain": "Solving..."}, raw=True, display_id=True)
    return lambda view: handle.update(view.bundle(), raw=True)
