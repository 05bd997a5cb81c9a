"""The files of the individuals found in detections."""

from dataclasses import replace
from pathlib import Path

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.inputs.points import DetectionsInput
from napari_cgseg.io.poses.coco import write_coco
from napari_cgseg.io.poses.deeplabcut_tables import write_csv_table
from napari_cgseg.io.poses.sleap import write_sleap
from napari_cgseg.io.poses.table import write_table


class PoseFiles:
    """One method for each export, which writes it to a path. Files count individuals from 0."""

    def __init__(self, analysis: Analysis, input: DetectionsInput) -> None:
        results = (analysis.results[frame] for frame in input.frames)
        frames = tuple(replace(each.poses, ids=each.ids - 1) for each in results)
        skeleton = input.pipeline.skeleton(analysis.settings.poses)
        self.poses = input.pipeline.detections.poses(skeleton, frames)

    def csv(self, path: Path) -> None:
        write_table(self.poses, path)

    def coco(self, path: Path) -> None:
        write_coco(self.poses, path)

    def dlc(self, path: Path) -> None:
        write_csv_table(self.poses, path)

    def sleap(self, path: Path) -> None:
        write_sleap(self.poses, path)
