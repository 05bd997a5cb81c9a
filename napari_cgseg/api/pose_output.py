"""The individuals and reports of solved frames, and their export."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.atomic import atomic_files
from napari_cgseg.io.files.names import POSE_OUTPUTS, stem
from napari_cgseg.io.poses.coco import write_coco
from napari_cgseg.io.poses.sleap import write_sleap
from napari_cgseg.io.poses.table import poses_table, write_table
from napari_cgseg.io.results.reports import combine_reports, report_lines
from napari_cgseg.poses.bodies.detections import Detections
from napari_cgseg.poses.bodies.individuals import PoseFrame, Poses
from napari_cgseg.poses.scene import PoseScene
from napari_cgseg.solver.snapshot import Snapshot
from napari_cgseg.tracks.nearness import PoseTracker

if TYPE_CHECKING:
    import pandas as pd

EXPORTS = ("csv", "report")
_WRITERS: dict[str, Callable[[Poses, Path], None]] = {
    "csv": write_table,
    "coco": write_coco,
    "sleap": write_sleap,
}


class PoseOutput:
    """What is written of a file's frames. It keeps no costs or columns, so a long video fits.

    Parameters
    ----------
    detections
        The input.
    frames
        The scene and last snapshot of at least one frame, in order; consumed at once.
    about
        Fields for the top of the report.
    """

    def __init__(
        self,
        detections: Detections,
        frames: Iterable[tuple[PoseScene, Snapshot]],
        about: Mapping[str, Any] | None = None,
    ) -> None:
        self.detections, self._about = detections, dict(about or {})
        self.frame_reports: list[dict[str, Any]] = []
        tracker, skeleton = PoseTracker(), detections.skeleton
        found: list[PoseFrame] = []
        seen: set[str] = set()
        for scene, solution in frames:
            skeleton, poses = scene.skeleton, scene.poses(solution.groups)
            found.append(tracker.follow(poses) if detections.is_sequence else poses)
            self.frame_reports.append(_frame_report(scene, solution, found[-1]))
            seen.update(skeleton.parts[part] for part in np.unique(scene.part))
        self.poses = Poses(skeleton, tuple(found), detections.video)
        self.notes = detections.notes
        if seen and seen.isdisjoint(skeleton.global_parts):
            self.notes += (
                f"Every individual needs a global part ({', '.join(skeleton.global_parts)}), "
                "and no key-point is one: choose other global parts.",
            )

    def __len__(self) -> int:
        return len(self.frame_reports)

    @property
    def table(self) -> pd.DataFrame:
        """The columns frame, person, part, x, y and score, for each global key-point."""
        return poses_table(self.poses)

    def report(self) -> dict[str, Any]:
        """Return the content of ``NAME_report.json``."""
        skeleton = {"name": self.poses.skeleton.name, **self.poses.skeleton.to_dict()}
        about = {"skeleton": skeleton, "notes": list(self.notes), **self._about}
        return combine_reports(self.frame_reports, **about)

    def save(
        self, directory: str | Path, name: str | None = None, exports: Sequence[str] = EXPORTS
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
            (NAME_poses.slp) and ``"report"`` (NAME_report.json).
        """
        name = name or stem(self._about.get("input", {}).get("path") or "detections.csv")
        exports = [exports] if isinstance(exports, str) else exports
        for kind in exports:
            if kind not in POSE_OUTPUTS:
                raise InputError(f"unknown export {kind!r}; choose from {', '.join(POSE_OUTPUTS)}")
        # The report comes last, so that its presence shows that the others are there.
        with atomic_files() as staging:
            for kind in (kind for kind in POSE_OUTPUTS if kind in exports):
                path = staging.path_for(Path(directory) / f"{name}{POSE_OUTPUTS[kind]}")
                if kind == "report":
                    with path.open("w", encoding="utf-8") as file:
                        file.writelines(report_lines(self.report()))
                else:
                    _WRITERS[kind](self.poses, path)
        return list(staging.files)


def _frame_report(scene: PoseScene, solution: Snapshot, poses: PoseFrame) -> dict[str, Any]:
    report = {"frame": poses.number, **solution.report(), "persons": poses.ids.tolist()}
    report["settings"] |= asdict(scene.settings)
    report["settings"]["global_parts"] = list(scene.skeleton.global_parts)
    if not np.array_equal(scene.source, np.arange(len(scene.source))):
        report["key_points"] = scene.source.tolist()
    return report
