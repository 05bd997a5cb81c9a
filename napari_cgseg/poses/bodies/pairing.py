"""Find the frame that each labelled frame shows."""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import TypeVar

from napari_cgseg.errors import InputError
from napari_cgseg.poses.bodies.detections import Frame
from napari_cgseg.poses.bodies.individuals import PoseFrame

AnyFrame = TypeVar("AnyFrame", Frame, PoseFrame)


def pair_frames(
    frames: Sequence[AnyFrame], labels: Sequence[PoseFrame], name: str = ""
) -> list[tuple[AnyFrame | None, PoseFrame]]:
    """Return each labelled frame with its counterpart among ``frames``, or with None.

    Pictures are matched by name where both sides have names in common, and other frames by
    number. Where a side holds several videos, the video must be the same as well, and the labels
    of videos that ``frames`` does not cover are left out.

    Parameters
    ----------
    name
        That of the file of ``frames``, which stands in for the name of their video.
    """
    ours, theirs = ({_bare(frame.video) for frame in side} for side in (frames, labels))
    videos = dict.fromkeys(ours, next(iter(theirs), ""))
    if frames and max(len(ours), len(theirs)) > 1:
        videos = {own: match for own in ours if (match := _same_video(own or name, theirs))}
        if not videos:
            raise InputError(
                f"the labels are of the videos {_listed(theirs)}, and none of them is "
                f"{_listed({own or name for own in ours})}; name the file after its video"
            )
        labels = [label for label in labels if _bare(label.video) in videos.values()]
    keyed = [(videos.get(_bare(frame.video)), frame) for frame in frames]
    by_name = {(video, _bare(frame.name)): frame for video, frame in keyed if frame.name}
    named = [(by_name.get((_bare(label.video), _bare(label.name))), label) for label in labels]
    if len(by_name) == len(frames) and any(frame is not None for frame, _ in named):
        return named
    by_number = {(video, frame.number): frame for video, frame in keyed}
    return [(by_number.get((_bare(label.video), label.number)), label) for label in labels]


def _bare(path: str) -> str:
    """Drop the folders and the ending, which differ between machines and tools."""
    return re.sub(r"\.[A-Za-z]\w{1,3}$", "", PurePosixPath(path.replace("\\", "/")).name)


def _same_video(name: str, videos: set[str]) -> str:
    """Tools add to a video's name, as in ``cage1DLC_resnet50`` or ``cage1_poses``."""
    fits = [video for video in videos if re.match(rf"{re.escape(video)}($|DLC|[\W_])", name)]
    return max(fits, key=len, default="")


def _listed(names: set[str]) -> str:
    return ", ".join(repr(name) for name in sorted(names)[:5]) + ", …" * (len(names) > 5)
