"""MMPose's JSON, as its inferencer and its demos save it."""

from typing import Any

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.poses.checks import (
    field,
    indices,
    numbers,
    score_of,
    track_of,
    whole_number,
    within,
)
from napari_cgseg.io.poses.naming import name_parts
from napari_cgseg.poses.bodies.detections import Detections, pooled_frame
from napari_cgseg.poses.bodies.humans import file_skeleton
from napari_cgseg.poses.bodies.individuals import Instance
from napari_cgseg.poses.bodies.skeleton import Skeleton


def is_mmpose(content: Any) -> bool:
    """Tell a parsed file of MMPose from a list of COCO results."""
    first = content[0] if isinstance(content, list) and content else content
    marks = ("instance_info", "instances", "keypoint_scores")
    return isinstance(first, dict) and "image_id" not in first and any(m in first for m in marks)


def from_mmpose(content: Any, given: Skeleton | None = None) -> Detections:
    """Convert a list of frames, or the instances of one picture, with or without ``meta_info``."""
    entries = content if isinstance(content, list) else field(content, "instance_info", list)
    if not (entries and isinstance(entries[0], dict) and "instances" in entries[0]):
        entries = [{"frame_id": 0, "instances": entries}]
    skeleton = None if isinstance(content, list) else _skeleton(content.get("meta_info"))
    frames, notes = [], []
    for index, entry in enumerate(entries):
        with within(f"frame {index}"):
            people = field(entry, "instances", list)
            tables = list(map(_triples, people))
            number = whole_number(entry.get("frame_id", index), "frame_id")
            if tables and skeleton is None:
                skeleton, note = name_parts(len(tables[0]), given)
                notes.append(note)
            count = len(skeleton.parts) if skeleton else 1
            if any(len(table) != count for table in tables):
                raise InputError(f"an instance does not have {count} key-points")
            instances = [
                Instance(score_of(each, "bbox_score"), track_of(each.get("track_id")))
                for each in people
            ]
            if any(table.shape[1] > 3 for table in tables):
                notes.append("The key-points are in 3D; only x and y are used.")
            table = np.reshape([each[:, [0, 1, -1]] for each in tables], (-1, count, 3))
            frames.append(pooled_frame(table, number, instances))
    return Detections(skeleton or name_parts(17, given)[0], frames).noting(*dict.fromkeys(notes))


def _triples(instance: object) -> np.ndarray:
    """Return each key-point's coordinates, and then its score."""
    places = numbers(field(instance, "keypoints", list), "keypoints")
    scores = numbers(field(instance, "keypoint_scores", list), "keypoint_scores")
    if not len(scores) or len(places) not in (2 * len(scores), 3 * len(scores)):
        raise InputError("keypoints and keypoint_scores differ in length")
    return np.column_stack([places.reshape(len(scores), -1), scores])


def _skeleton(about: object) -> Skeleton | None:
    if not isinstance(about, dict) or "keypoint_id2name" not in about:
        return None
    with within("meta_info"):
        named = field(about, "keypoint_id2name", dict)
        parts = [named[key] for key in sorted(named, key=lambda key: whole_number(key, "an id"))]
        limbs = indices(about.get("skeleton_links") or [], "skeleton_links", len(parts), 2)
        return file_skeleton(parts, limbs.tolist())
