"""The individuals found in a file of detections, with the solves behind them."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.exports.files import export
from napari_cgseg.analysis.exports.poses import PoseFiles
from napari_cgseg.analysis.inputs.points import DetectionsInput
from napari_cgseg.api.display import PoseView
from napari_cgseg.api.result import Result
from napari_cgseg.io.files.names import stem
from napari_cgseg.io.poses.table import poses_table
from napari_cgseg.poses.scene import PoseScene
from napari_cgseg.solver.snapshot import Snapshot


class PoseResult(Result):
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
        analysis: Analysis,
        input: DetectionsInput,
        solves: Sequence[tuple[PoseScene, Snapshot]],
    ) -> None:
        self._analysis, self._path, self.detections = analysis, input.path, input.detections
        self.frame_reports = list(analysis.frame_reports())
        self.scenes, self.solutions = zip(*solves, strict=True)
        self.poses, self.notes = PoseFiles(analysis, input).poses, tuple(analysis.about()["notes"])

    def __len__(self) -> int:
        return len(self.solutions)

    @property
    def table(self) -> pd.DataFrame:
        """The columns frame, person, part, x, y and score, for each global key-point."""
        return poses_table(self.poses)

    def save(
        self,
        directory: str | Path,
        name: str | None = None,
        exports: Sequence[str] = ("csv", "report"),
    ) -> list[Path]:
        """Write the files that ``cgseg pose`` writes, all or none, and return their paths.

        Parameters
        ----------
        directory
            Made if it does not exist.
        name
            What the files' names start with; the input file's name, or else ``detections``.
        exports
            Any of ``"csv"`` (NAME_poses.csv), ``"coco"`` (NAME_coco.json), ``"sleap"``
            (NAME_poses.slp), ``"dlc"`` (NAME_dlc.csv) and ``"report"`` (NAME_report.json).
        """
        name = name or stem(self._path or "detections.csv")
        return export(self._analysis, directory, name, exports)

    def _view(self, frame: int) -> PoseView:
        return pose_view(self.scenes[frame], self.solutions[frame])


def pose_view(scene: PoseScene, solution: Snapshot) -> PoseView:
    """Return what is drawn of one solution."""
    return PoseView(solution, scene.poses(solution.groups).points, scene.skeleton.edges)
