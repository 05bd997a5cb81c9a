"""OpenPose's JSON, which Pose2Sim writes too: one file a frame."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.text import read_json
from napari_cgseg.io.poses.checks import field, numbers, track_of, whole_number, within
from napari_cgseg.io.poses.naming import USUAL_PARTS, Pictures, name_parts, number_pictures
from napari_cgseg.poses.bodies.detections import Detections, Frame, pooled_frame
from napari_cgseg.poses.bodies.humans import OPENPOSE_15, OPENPOSE_18, OPENPOSE_25, OPENPOSE_25B
from napari_cgseg.poses.bodies.individuals import Instance
from napari_cgseg.poses.bodies.skeleton import MAX_PARTS, Skeleton

SUFFIX = "_keypoints.json"
_USUAL = USUAL_PARTS | {
    len(each.parts): ("", each.parts) for each in (OPENPOSE_15, OPENPOSE_18, OPENPOSE_25)
}
_OF_VIDEO = re.compile(r"(.*)_([0-9]{12})")
_BODY = ("pose_keypoints_2d", "pose_keypoints")


def read_openpose(files: Sequence[Path], given: Skeleton | None = None) -> Detections:
    """Read the files of one frame or many."""
    names = [re.sub(r"(_keypoints)?\.json(\.gz)?$", "", file.name, flags=re.I) for file in files]
    pictures, is_video = _numbered(names)
    frames, part_count = [], None
    unused: set[str] = set()
    for file, name, video, number in zip(files, names, *pictures[:2], strict=True):
        with within(file):
            frame, count = _frame(read_json(file), number, unused)
            if count is not None and part_count not in (None, count):
                raise InputError(f"it has {count} parts, but the frames before have {part_count}")
        frames.append(replace(frame, name="" if is_video else name, video=video))
        part_count = count or part_count
    usual = _USUAL
    if part_count == 25 and _is_body_25b(frames):
        usual = {25: ("those of OpenPose's BODY_25B, from where they lie", OPENPOSE_25B.parts)}
    skeleton, note = name_parts(part_count or len((given or OPENPOSE_25).parts), given, usual)
    left_out = f"Only bodies in 2D are read, and not {', '.join(sorted(unused))}." if unused else ""
    return Detections(skeleton, frames, is_video).noting(note, pictures.note, left_out)


def _numbered(names: list[str]) -> tuple[Pictures, bool]:
    """Return each file's video and number, and whether they are of videos at all."""
    matches = [match for name in names if (match := _OF_VIDEO.fullmatch(name))]
    # COCO's pictures are named as OpenPose names frames: COCO_val2014_000000000192.
    if len(matches) == len(names) and not names[0].startswith("COCO_"):
        return Pictures([m[1] for m in matches], [int(m[2]) for m in matches]), True
    pictures = number_pictures(names)
    return pictures, pictures.is_sequence


def _frame(content: object, number: int, unused: set[str]) -> tuple[Frame, int | None]:
    """Return a frame, and its part count if it shows one. Fields left out go into ``unused``."""
    has_candidates = isinstance(content, dict) and content.get("part_candidates")
    is_bare = has_candidates and "people" not in content  # type: ignore[operator]
    people: list[np.ndarray] = []
    instances = []
    for index, person in enumerate([] if is_bare else field(content, "people", list)):
        with within(f"people[{index}]"):
            key = _BODY[isinstance(person, dict) and _BODY[1] in person]
            triples = numbers(field(person, key), f"{key} (x, y, score)", 3)
            if people and len(triples) not in (0, len(people[0])):
                raise InputError(f"it has {len(triples)} parts, and the first {len(people[0])}")
        unused.update(name for name in person if "_keypoints" in name != key and person[name])
        if len(triples):
            people.append(triples)
            track = person.get("person_id")
            instances.append(
                Instance(track=track_of(track[0] if track and isinstance(track, list) else track))
            )
    if has_candidates:
        return _candidates(field(content, "part_candidates", list)[0], number)
    table = np.array(people) if people else np.empty((0, 1, 3))
    return pooled_frame(table, number, instances), table.shape[1] if people else None


def _candidates(by_part: object, number: int) -> tuple[Frame, int | None]:
    if not isinstance(by_part, dict):
        raise InputError("'part_candidates' must be a list that holds one object")
    rows, count = [np.empty((0, 4))], 0
    for key, values in by_part.items():
        part = whole_number(key, "a key of part_candidates")
        if part >= MAX_PARTS:
            raise InputError(f"part_candidates has the part {part}; the limit is {MAX_PARTS}")
        triples = numbers(values, f"part_candidates[{key!r}] (x, y, score)", 3)
        rows.append(np.column_stack([triples, np.full(len(triples), part)]))
        count = max(count, part + 1)
    table = np.concatenate(rows)
    return Frame(table[:, 1::-1], table[:, 3], table[:, 2], number), count or None


def _is_body_25b(frames: Sequence[Frame]) -> bool:
    """Tell OpenPose's two models of 25 parts apart by what lies beside the nose.

    Both have the nose at 0 and the left shoulder at 5. The eyes are 15 and 16 in BODY_25, and
    1 and 2 in BODY_25B.
    """
    votes = 0
    for frame in frames[:: max(len(frames) // 100, 1)]:
        noses = frame.positions[frame.part == 0]
        away = [
            cdist(noses, frame.positions[frame.part == part]).min(axis=1, initial=np.inf)
            for part in (5, 1, 2, 15, 16)
        ]
        near = [(each < 0.4 * away[0]) & np.isfinite(away[0]) for each in away[1:]]
        votes += int((near[0] & near[1]).sum()) - int((near[2] | near[3]).sum())
    return votes > 0
