"""The files of the individuals found in detections."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.ids import inherit
from napari_cgseg.analysis.inputs.points import DetectionsInput
from napari_cgseg.io.poses.coco import write_coco
from napari_cgseg.io.poses.deeplabcut_tables import write_csv_table
from napari_cgseg.io.poses.sleap import write_sleap
from napari_cgseg.io.poses.table import write_table
from napari_cgseg.poses.bodies.individuals import Instance, PoseFrame


class PoseFiles:
    """One method for each export, which writes it to a path. Files count individuals from 0."""

    def __init__(self, analysis: Analysis, input: DetectionsInput) -> None:
        results = [analysis.results[frame] for frame in input.frames]
        frames = [replace(each.poses, ids=each.ids - 1) for each in results]
        if analysis.tracks:
            frames = _with_lasting_names(frames)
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


def _with_lasting_names(frames: list[PoseFrame]) -> list[PoseFrame]:
    """Name each individual, in all its frames, by the file's track that it mostly follows."""
    names: dict[str, int] = {}
    votes = Counter(
        (number, names.setdefault(each.track, len(names)))
        for frame in frames
        for number, each in zip(frame.ids.tolist(), frame.instances, strict=False)
        if each.track
    )
    if not votes:
        return frames
    spelt = list(names)
    named = {number: spelt[name] for number, name in inherit(votes).items()}

    def renamed(frame: PoseFrame) -> PoseFrame:
        pairs = zip(frame.ids.tolist(), frame.instances or [Instance()] * len(frame), strict=True)
        instances = tuple(each._replace(track=named.get(number, "")) for number, each in pairs)
        return frame if instances == frame.instances else replace(frame, instances=instances)

    return list(map(renamed, frames))
