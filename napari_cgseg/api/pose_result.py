"""The individuals found in a file of detections, with the solves behind them."""

from collections.abc import Mapping, Sequence
from typing import Any

from napari_cgseg.api.display import Displayable, PoseView
from napari_cgseg.api.pose_output import PoseOutput
from napari_cgseg.errors import InputError
from napari_cgseg.poses.bodies.detections import Detections
from napari_cgseg.poses.scene import PoseScene
from napari_cgseg.solver.snapshot import Snapshot


class PoseResult(PoseOutput, Displayable):
    """The individuals that `group_poses` found. Its length is the number of frames.

    Attributes
    ----------
    poses
        ``poses.frames[i].points`` is (individuals, parts, 2) rows and columns, NaN where a
        part is absent. In a video, an individual keeps its number in ``ids`` while it stays
        near its last place.
    notes : tuple of str
        What was assumed about the input.
    detections
        The input.
    scenes, solutions
        For each frame, its costs and the solver's last `Snapshot`.
    """

    def __init__(
        self,
        detections: Detections,
        scenes: Sequence[PoseScene],
        solutions: Sequence[Snapshot],
        about: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(detections, zip(scenes, solutions, strict=True), about)
        self.scenes, self.solutions = tuple(scenes), tuple(solutions)

    def __repr__(self) -> str:
        if len(self) == 1:
            return f"<PoseResult: {self._view(0).summary()}>"
        count = sum(len(solution.groups) for solution in self.solutions)
        proved = sum(solution.status == "optimal" for solution in self.solutions)
        return f"<PoseResult: {count} individuals in {len(self)} frames, {proved} proved optimal>"

    @property
    def solution(self) -> Snapshot:
        """The bounds, status and groups of a single frame."""
        if len(self) > 1:
            raise InputError(f"There are {len(self)} frames: use solutions[frame].")
        return self.solutions[0]

    def _view(self, frame: int) -> PoseView:
        if not -len(self) <= frame < len(self):
            raise InputError(f"There is no frame {frame}; the last is {len(self) - 1}.")
        return pose_view(self.scenes[frame], self.solutions[frame])


def pose_view(scene: PoseScene, solution: Snapshot) -> PoseView:
    """Return what is drawn of one solution."""
    return PoseView(solution, scene.poses(solution.groups).points, scene.skeleton.edges)
