"""What files leave unsaid: which frame a picture is, and what its parts are called."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np

from napari_cgseg.poses.bodies.humans import COCO_17, HALPE_26, file_skeleton
from napari_cgseg.poses.bodies.skeleton import Skeleton

_FEET = tuple(
    f"{side}_{part}" for side in ("left", "right") for part in ("big_toe", "small_toe", "heel")
)
_FACE_AND_HANDS = (
    *(f"face_{n}" for n in range(68)),
    *(f"{side}_hand_{n}" for side in ("left", "right") for n in range(21)),
)
USUAL_PARTS = {
    14: ("CrowdPose's", (*COCO_17.parts[5:], "head", "neck")),
    17: ("", COCO_17.parts),
    26: ("Halpe's", HALPE_26.parts),
    133: ("COCO-WholeBody's", (*COCO_17.parts, *_FEET, *_FACE_AND_HANDS)),
    136: ("Halpe's", (*HALPE_26.parts, *_FACE_AND_HANDS)),
}
"""By their number: whose parts they are taken for, if that needs saying, and their names."""


class Pictures(NamedTuple):
    """The video and the frame number of each picture, and a note if they had to be counted."""

    videos: list[str]
    numbers: list[int]
    note: str = ""

    @property
    def is_sequence(self) -> bool:
        """Whether they are mostly consecutive frames."""
        return not self.note and are_consecutive(self.numbers)


def are_consecutive(numbers: Sequence[int]) -> bool:
    """Whether pictures with these numbers are probably the frames of a video."""
    return len(set(numbers)) > 2 and bool(np.median(np.diff(np.unique(numbers))) == 1)


def number_pictures(names: Sequence[str]) -> Pictures:
    """Take ``labeled-data/cage/img0020.png`` for frame 20 of the video ``cage``.

    In a folder whose names differ in more than one number, the pictures are counted instead.
    """
    paths = [PurePosixPath(name.replace("\\", "/")) for name in names]
    videos = [path.parent.name for path in paths]
    folders: dict[str, list[int]] = {}
    for index, video in enumerate(videos):
        folders.setdefault(video, []).append(index)
    numbers, note = [0] * len(names), ""
    for rows in folders.values():
        stems = (re.sub(r"\.[A-Za-z]\w*$", "", paths[row].name) for row in rows)
        found = [m for stem in stems if (m := re.fullmatch(r"(.*?)([0-9]{1,15})(\D*)", stem))]
        own = [int(match[2]) for match in found]
        if len({match.group(1, 3) for match in found}) != 1 or len(set(own)) < len(rows):
            own = list(range(len(rows)))
            if len(names) > 1:
                note = "The pictures' names give no frame numbers, so they are counted from 0."
        for row, number in zip(rows, own, strict=True):
            numbers[row] = number
    return Pictures(videos, numbers, note)


def video_of(path: Path) -> str:
    """Return the video in a name such as ``cageDLC_resnet50_...``, or nothing."""
    return match[1] if (match := re.match(r"(.+?)(DLC|DeepCut)_", path.name)) else ""


def name_parts(
    count: int,
    given: Skeleton | None,
    usual: Mapping[int, tuple[str, tuple[str, ...]]] = USUAL_PARTS,
) -> tuple[Skeleton, str]:
    """Return the skeleton of a file that lists ``count`` parts without names, and a note.

    A ``given`` skeleton of as many parts names them in its order, unless it only puts the usual
    names in another.
    """
    whose, parts = usual.get(count, ("", ()))
    if given is not None and len(given.parts) == count:
        if not parts or any(given.find(name) is None for name in parts):
            return given, ""
        whose = ""
    advice = "; a skeleton file can name them in order."
    if not parts:
        numbered = Skeleton(tuple(f"part_{n}" for n in range(count)))
        return numbered, f"The file does not name its {count} parts, so they are numbered{advice}"
    return file_skeleton(parts, ()), whose and f"The {count} parts are taken for {whose}{advice}"
