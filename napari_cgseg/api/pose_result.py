"""The individuals found in a file of detections, with the solves behind them."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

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
from napari_cgseg.solver.solver import final

KEPT_SOLVES = 500
"""A solve is ten times the size of its answer, so later ones are repeated when they are wanted."""


class PoseResult(Result):
    """The individuals that `group_poses` found. Its length is the number of frames.

    Attributes
    ----------
    poses
        ``poses.frames[i].points`` is (individuals, parts, 2) rows and columns, NaN where a
        part is absent. In a video, an individual keeps its number in ``ids``.
    notes : tuple of str
        What was assumed about the input.
    detections
        The input.
    scenes, solutions
        For each frame, its costs and the solver's last `Snapshot`. That holds the frame's own
        optimum, which the frames around it may overrule in ``poses``.
    """

    def __init__(
        self,
        analysis: Analysis,
        input: DetectionsInput,
        solves: Mapping[int, tuple[PoseScene, Snapshot]],
    ) -> None:
        self._analysis, self._path, self.detections = analysis, input.path, input.detections

        def scene(frame: int) -> PoseScene:
            return solves[frame][0] if frame in solves else analysis.prepare(frame).scene

        def solution(frame: int) -> Snapshot:
            if frame in solves:
                return solves[frame][1]
            return final(analysis.iterate(frame, analysis.prepare(frame)))

        self.scenes = _ByFrame(scene, input.frames)
        self.solutions = _ByFrame(solution, input.frames)  # type: ignore[assignment]
        self.poses, self.notes = PoseFiles(analysis, input).poses, tuple(analysis.about()["notes"])

    def __len__(self) -> int:
        return len(self.solutions)

    @property
    def table(self) -> pd.DataFrame:
        """The columns frame, person, part, x, y and score, for each global key-point.

        Track, category, video and picture follow where the input tells those apart.
        """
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
        points, edges = self.poses.frames[frame].points, self.poses.skeleton.edges
        return PoseView(self.solutions[frame], points, edges)


class _ByFrame(Sequence[Any]):
    """One item for each frame, which is fetched when it is asked for."""

    def __init__(self, fetch: Callable[[int], Any], frames: Sequence[int]) -> None:
        self._fetch, self._frames = fetch, frames

    def __len__(self) -> int:
        return len(self._frames)

    def __getitem__(self, index: Any) -> Any:
        chosen = self._frames[index]
        return tuple(map(self._fetch, chosen)) if isinstance(index, slice) else self._fetch(chosen)


def pose_view(scene: PoseScene, solution: Snapshot) -> PoseView:
    """Return what is drawn of one solution."""
    return PoseView(solution, scene.poses(solution.groups).points, scene.skeleton.edges)
