"""OpenPose's JSON: one file a frame, and a folder for a sequence."""

import re
from pathlib import Path

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.text import read_json
from napari_cgseg.io.poses.checks import field, numbers, whole_number, within
from napari_cgseg.poses.bodies.detections import Detections, Frame, pooled_frame
from napari_cgseg.poses.bodies.humans import OPENPOSE_15, OPENPOSE_18, OPENPOSE_25

SUFFIX = "_keypoints.json"
_SKELETONS = {len(each.parts): each for each in (OPENPOSE_15, OPENPOSE_18, OPENPOSE_25)}
_NUMBERED = re.compile(r"(.*)_([0-9]{12})" + re.escape(SUFFIX), re.IGNORECASE)


def frame_files(folder: Path) -> list[Path]:
    """List a folder's frames, in natural order."""
    files = [path for path in folder.iterdir() if path.name.lower().endswith(SUFFIX)]
    return sorted(
        (path for path in files if not path.name.startswith(".")),
        key=lambda path: re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), path.name),
    )


def read_openpose(path: Path) -> Detections:
    """Read one frame, or a folder of them."""
    files = frame_files(path) if path.is_dir() else [path]
    if not files:
        raise InputError(f"the folder holds no OpenPose frames (*{SUFFIX})")
    matches = [match for file in files if (match := _NUMBERED.fullmatch(file.name))]
    is_video = len(matches) == len(files) and len({match[1] for match in matches}) == 1
    frames, part_count = [], None
    for index, file in enumerate(files):
        number = int(matches[index][2]) if is_video else index
        with within(file):
            frame, count = _frame(read_json(file), number, file.name[: -len(SUFFIX)])
            if count is not None and count not in _SKELETONS:
                raise InputError(f"it has {count} parts; OpenPose's bodies have 15, 18 or 25")
            if count is not None and part_count not in (None, count):
                raise InputError(f"it has {count} parts, but the frames before have {part_count}")
        frames.append(frame)
        part_count = count or part_count
    notes: tuple[str, ...] = ()
    if matches and not is_video:
        notes = ("The folder mixes several names; its files are numbered from 0 in order.",)
    return Detections(_SKELETONS[part_count or 25], frames, is_sequence=is_video, notes=notes)


def _frame(content: object, number: int, name: str) -> tuple[Frame, int | None]:
    """Return a frame, and its part count if it shows one."""
    if isinstance(content, dict) and content.get("part_candidates"):
        by_part = field(content, "part_candidates", list)[0]
        if not isinstance(by_part, dict):
            raise InputError("'part_candidates' must be a list that holds one object")
        rows = [np.empty((0, 4))]
        for key, values in by_part.items():
            part = whole_number(key, "a key of part_candidates")
            triples = numbers(values, f"part_candidates[{key!r}] (x, y, score)", 3)
            rows.append(np.column_stack([triples, np.full(len(triples), part)]))
        table = np.concatenate(rows)
        count = max((whole_number(key, "") + 1 for key in by_part), default=None)
        return Frame(table[:, 1::-1], table[:, 3], table[:, 2], number, name), count
    people: list[np.ndarray] = []
    for index, person in enumerate(field(content, "people", list)):
        with within(f"people[{index}]"):
            is_old = isinstance(person, dict) and "pose_keypoints" in person
            key = "pose_keypoints" if is_old else "pose_keypoints_2d"
            triples = numbers(field(person, key), f"{key} (x, y, score)", 3)
            if people and len(triples) not in (0, len(people[0])):
                raise InputError(f"it has {len(triples)} parts, and the first {len(people[0])}")
        if len(triples):
            people.append(triples)
    table = np.array(people) if people else np.empty((0, 1, 3))
    table[table[..., 2] == 0] = np.nan
    frame = pooled_frame(table[..., 1::-1], table[..., 2], number, name)
    return frame, table.shape[1] if people else None
