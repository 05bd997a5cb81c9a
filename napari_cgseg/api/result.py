"""What the results of cells and of poses have in common."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.api.display import View
from napari_cgseg.errors import InputError
from napari_cgseg.io.results.reports import combine_reports
from napari_cgseg.solver.snapshot import Snapshot

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Result:
    """A finished analysis with its plots. Jupyter shows its first frame."""

    _analysis: Analysis
    solutions: tuple[Snapshot, ...]

    @property
    def solution(self) -> Snapshot:
        """The bounds, status and groups of a single frame."""
        if len(self._solved()) > 1:
            raise InputError(f"There are {len(self.solutions)} frames: use solutions[frame].")
        return self.solutions[0]

    def report(self) -> dict[str, Any]:
        """Return the content of ``NAME_report.json``."""
        return combine_reports(self._analysis.frame_reports(), self._analysis.about())

    def __repr__(self) -> str:
        results, noun = self._analysis.results.values(), self._analysis.input.noun
        warning = "".join(
            f"{each} " for each in self._analysis.input.warnings(self._analysis.results)
        )
        if len(results) == 1:
            return f"<{type(self).__name__}: {warning}{self._view(0).summary()}>"
        found = f"{sum(each.count for each in results)} {noun}s in {len(results)} frames"
        if tracks := self._analysis.count_tracks():
            found += f", as {tracks} tracks"
        proved = sum(each.status == "optimal" for each in results)
        found += f", {proved} proved optimal" * bool(self.solutions)
        return f"<{type(self).__name__}: {warning}{found}>"

    def _view(self, frame: int) -> View:
        raise NotImplementedError

    def plot_overlay(self, frame: int = 0, *, ax: Axes | None = None) -> Axes:
        """Draw one frame's answer on ``ax`` or a new figure, and return the axes."""
        return self._checked(frame).draw(ax)

    def plot_bounds(self, frame: int = 0, *, ax: Axes | None = None) -> Axes:
        """Draw one frame's bounds by iteration on ``ax`` or a new figure, and return the axes."""
        from napari_cgseg.plots.bounds import plot_bounds

        self._solved()
        return plot_bounds(self._checked(frame).solution.history, ax=ax)

    def plot_fractional(self, frame: int = 0, *, ax: Axes | None = None) -> Axes:
        """Mark one frame's fractional elements and active triples, and return the axes."""
        self._solved()
        return self._checked(frame).draw_fractional(ax)

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> dict[str, Any]:
        return self._view(0).bundle() if self.solutions else {"text/plain": repr(self)}

    def _solved(self) -> tuple[Snapshot, ...]:
        if not self.solutions:
            raise InputError(
                "These cells were given, so no frame was solved: see report()['movie']."
            )
        return self.solutions

    def _checked(self, frame: int) -> View:
        count = len(self._analysis.results)
        if not -count <= frame < count:
            raise InputError(f"There is no frame {frame}; the last is {count - 1}.")
        return self._view(frame)
