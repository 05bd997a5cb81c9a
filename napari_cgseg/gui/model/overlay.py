"""A frame's result, made ready for the layers on a worker thread."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.edits import OF_TRACKS
from napari_cgseg.analysis.inputs.base import FrameProblem, Input
from napari_cgseg.analysis.results import FrameResult, Groups, members_of
from napari_cgseg.gui.model.colours import ColourMemory
from napari_cgseg.gui.model.image_view import ImageView
from napari_cgseg.gui.model.point_view import PointView
from napari_cgseg.gui.model.view import Drawing, View

if TYPE_CHECKING:
    from napari_cgseg.solver.snapshot import Snapshot

_NEIGHBOURHOOD = 1.5  # cell widths around an edit, within which other cells may adjust to it


@dataclass(frozen=True, eq=False)
class Overlay:
    """What is on show. ``groups`` and ``colours`` have one entry for each of the result's ids.

    A result that was kept or reopened has no ``snapshot``.
    """

    analysis: Analysis
    frame: int
    view: View
    result: FrameResult
    groups: Groups
    colours: np.ndarray
    memory: ColourMemory
    drawings: list[Drawing]
    snapshot: "Snapshot | None"

    @property
    def input(self) -> Input:
        return self.analysis.input

    def holds_near(self, points: np.ndarray, analysis: Analysis) -> bool:
        """Whether a later ``analysis`` differs only by edits of this frame, far from ``points``.

        A merge does not count, since it may yet be refused.
        """
        known, edits = self.analysis.edits.items, analysis.edits.items
        if not self.input.has_pixels or self.analysis.request(-1) != analysis.request(-1):
            return False
        if edits[: len(known)] != known or self.analysis.tracks != self.analysis.is_linked:
            return False
        for edit in edits[len(known) :]:
            if edit.frame != self.frame or edit.kind in ("merge", *OF_TRACKS):
                return False
            pixels = np.concatenate(edit.marks) - self.input.origin
            margin = _NEIGHBOURHOOD * self.view.size
            low, high = pixels.min(axis=0) - margin, pixels.max(axis=0) + margin
            if ((points.max(axis=0) >= low) & (points.min(axis=0) <= high)).all():
                return False
        return True


class Painter:
    """Draws the successive results of one frame in steady colours."""

    def __init__(
        self, analysis: Analysis, frame: int, problem: FrameProblem, memory: ColourMemory
    ) -> None:
        self._analysis, self._frame, self._memory = analysis, frame, memory
        self._view = (ImageView if analysis.input.has_pixels else PointView)(problem)

    def draw(self, result: FrameResult, snapshot: "Snapshot | None" = None) -> Overlay:
        analysis, view = self._analysis, self._view
        groups = view.frame.groups_of(result)
        members, positions = members_of(groups), view.centres + analysis.input.origin
        if analysis.is_linked or not all(map(len, members)):
            colours, self._memory = result.ids, self._memory.wearing(positions, members, result.ids)
        else:
            colours, self._memory = self._memory.follow(positions, members)
        drawings = view.drawings(groups, result.ids, colours)
        return Overlay(
            analysis, self._frame, view, result, groups, colours, self._memory, drawings, snapshot
        )

    def draw_snapshot(self, snapshot: "Snapshot") -> Overlay:
        result = self._analysis.result_of(self._frame, self._view.frame, snapshot.report())
        return self.draw(result, snapshot)
