"""JSON candidates with votes, as a PoseNet-style detector gives them."""

from typing import Any

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.poses.checks import field, indices, numbers, whole_number, within
from napari_cgseg.poses.bodies.detections import MAX_COORDINATE, Detections, Frame
from napari_cgseg.poses.bodies.humans import file_skeleton


def from_votes(content: Any) -> Detections:
    """Convert ``parts``, ``edges`` and ``images``, each with lists by candidate."""
    parts = field(content, "parts", list)
    edges = indices(content.get("edges", []), "edges", len(parts), 2)
    skeleton = file_skeleton(parts, edges.tolist())
    frames = []
    for index, image in enumerate(field(content, "images", list)):
        with within(f"images[{index}]"):
            frames.append(_frame(image, index, len(parts)))
    return Detections(skeleton, frames, is_sequence=False)


def _frame(image: Any, index: int, part_count: int) -> Frame:
    part = indices(field(image, "part"), "part", part_count)
    x, y, score = (numbers(field(image, name), name) for name in ("x", "y", "score"))
    listed = field(image, "votes", list)
    if not len(part) == len(x) == len(y) == len(score) == len(listed):
        raise InputError("part, x, y, score and votes differ in length")
    if not all(isinstance(cast, dict) for cast in listed):
        raise InputError("each entry of votes must map parts to [x, y]")
    voters = [voter for voter, cast in enumerate(listed) for _ in cast]
    targets = indices([target for cast in listed for target in cast], "votes", part_count)
    places = numbers([place for cast in listed for place in cast.values()], "votes", 2)
    if len(places) != len(voters) or not (np.abs(places) < MAX_COORDINATE).all():
        raise InputError("each vote must be a finite [x, y]")
    votes = np.full((len(part), part_count, 2), np.nan)
    votes[voters, targets] = places[:, ::-1]
    number = whole_number(image.get("image_id", index), "image_id")
    name = str(image.get("file_name", ""))
    zoom = image.get("scale", 1.0)
    if not isinstance(zoom, int | float) or not 0 < zoom < MAX_COORDINATE:
        raise InputError(f"scale must be a positive number, not {zoom!r:.40}")
    return Frame(np.column_stack([y, x]), part, score, number, name, votes=votes, zoom=zoom)
