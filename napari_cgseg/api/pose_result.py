"""The individuals found in a file of detections, and their export."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_cgseg.api.display import Displayable, PoseView
from napari_cgseg.errors import InputError
from napari_cgseg.io.atomic import atomic_files
from napari_cgseg.io.names import POSE_OUTPUTS, stem
from napari_cgseg.io.poses.coco import write_coco
from napari_cgseg.io.poses.sleap import write_sleap
from napari_cgseg.io.poses.table import poses_table, write_table
from napari_cgseg.io.reports import combine_reports, report_lines
from napari_cgseg.poses.detections import Detections
from napari_cgseg.poses.individuals import Poses
from napari_cgseg.poses.scene import PoseScene
from napari_cgseg.poses.tracking import PoseTracker
from napari_cgseg.solver.snapshot import Snapshot

if TYPE_CHECKING:
    import pandas as pd

EXPORTS = ("csv", "report")
_WRITERS: dict[str, Callable[[Poses, Path], None]] = {
    "csv": write_table,
    "coco": write_coco,
    "sleap": write_sleap,
}


@dataclass(frozen=True, eq=False, repr=False)
class PoseResult(Displayable):
    """What `group_poses` returns. Its length is the number of frames.

    Attributes
    ----------
    detections : Detections
        The input.
    scenes, solutions
        For each frame, its costs and the solver's last `Snapshot`.
    about
        Fields for the top of the report.
    """

    detections: Detections
    scenes: Sequence[PoseScene]
    solutions: Sequence[Snapshot]
    about: Mapping[str, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.scenes)

    def __repr__(self) -> str:
        count = sum(len(solution.groups) for solution in self.solutions)
        proved = sum(solution.status == "optimal" for solution in self.solutions)
        if len(self) == 1:
            return f"<PoseResult: {self._view(0).summary()}>"
        return f"<PoseResult: {count} individuals in {len(self)} frames, {proved} proved optimal>"

    @property
    def solution(self) -> Snapshot:
        """The bounds, status and groups of a single frame."""
        if len(self) > 1:
            raise InputError(f"There are {len(self)} frames: use solutions[frame].")
        return self.solutions[0]

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed about the input, and why nobody could be found if that is plain."""
        skeleton = self.scenes[0].skeleton
        parts = np.concatenate([scene.part for scene in self.scenes])
        if not len(parts) or np.isin(parts, list(map(skeleton.index, skeleton.global_parts))).any():
            return self.detections.notes
        return (
            *self.detections.notes,
            f"Every individual needs a global part ({', '.join(skeleton.global_parts)}), and no "
            "key-point is one: choose other global parts.",
        )

    @cached_property
    def poses(self) -> Poses:
        """The individuals; ``poses.frames[i].points`` is (k, parts, 2) rows and columns.

        In a video, an individual keeps its number while it stays near its last place.
        """
        pairs = zip(self.scenes, self.solutions, strict=True)
        frames = [scene.poses(solution.groups) for scene, solution in pairs]
        if self.detections.is_sequence:
            frames = list(map(PoseTracker().follow, frames))
        return Poses(self.scenes[0].skeleton, tuple(frames), self.detections.video)

    @property
    def table(self) -> pd.DataFrame:
        """The columns frame, person, part, x, y and score, for each global key-point."""
        return poses_table(self.poses)

    def report(self) -> dict[str, Any]:
        """Return the bounds, groups and settings, as JSON data."""
        reports = []
        for scene, solution, poses in zip(
            self.scenes, self.solutions, self.poses.frames, strict=True
        ):
            report = {"frame": poses.number, **solution.report(), "persons": poses.ids.tolist()}
            report["settings"] |= asdict(scene.settings)
            report["settings"]["global_parts"] = list(scene.skeleton.global_parts)
            if not np.array_equal(scene.source, np.arange(len(scene.source))):
                report["key_points"] = scene.source.tolist()
            reports.append(report)
        skeleton, notes = self.poses.skeleton, list(self.notes)
        described = {"name": skeleton.name, **skeleton.to_dict()}
        return combine_reports(reports, **{"skeleton": described, "notes": notes, **self.about})

    def save(
        self, directory: str | Path, name: str | None = None, exports: Sequence[str] = EXPORTS
    ) -> list[Path]:
        """Write files in ``directory``, all or none, and return their paths.

        Parameters
        ----------
        name
            What the files' names start with; the input file's name, or else ``detections``.
        exports
            Any of ``csv`` (NAME_poses.csv), ``coco`` (NAME_coco.json), ``sleap``
            (NAME_poses.slp) and ``report`` (NAME_report.json).
        """
        name = name or stem(self.about.get("input", {}).get("path") or "detections.csv")
        exports = [exports] if isinstance(exports, str) else exports
        for kind in exports:
            if kind not in POSE_OUTPUTS:
                raise InputError(f"unknown export {kind!r}; choose from {', '.join(POSE_OUTPUTS)}")
        # The report comes last, so that its presence shows that the others are there.
        with atomic_files() as staging:
            for kind in (kind for kind in POSE_OUTPUTS if kind in exports):
                path = staging.path_for(Path(directory) / f"{name}{POSE_OUTPUTS[kind]}")
                if kind == "report":
                    path.write_text("".join(report_lines(self.report())), encoding="utf-8")
                else:
                    _WRITERS[kind](self.poses, path)
        return list(staging.files)

    def _view(self, frame: int) -> PoseView:
        if not -len(self) <= frame < len(self):
            raise InputError(f"there is no frame {frame} among these {len(self)}")
        return pose_view(self.scenes[frame], self.solutions[frame])


def pose_view(scene: PoseScene, solution: Snapshot) -> PoseView:
    """Return what is drawn of one solution."""
    return PoseView(solution, scene.poses(solution.groups).points, scene.skeleton.edges)
