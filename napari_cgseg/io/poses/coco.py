"""COCO key-points: an annotation file, or a bare list of results."""

from pathlib import Path
from typing import Any

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.text import to_json
from napari_cgseg.io.poses.checks import field, indices, numbers, whole_number, within
from napari_cgseg.poses.bodies.detections import Detections, pooled_frame
from napari_cgseg.poses.bodies.humans import COCO_17, file_skeleton
from napari_cgseg.poses.bodies.individuals import Poses
from napari_cgseg.poses.bodies.skeleton import Skeleton


def from_coco(content: Any, skeleton: Skeleton | None = None) -> Detections:
    """Pool the individuals of a parsed file; frames are numbered by image id.

    ``skeleton`` names the parts, in order, of results that are not COCO's 17.
    """
    is_results = isinstance(content, list)
    entries = content if is_results else field(content, "annotations", list)
    names = {} if is_results else _image_names(content)
    own, category, notes = (None, None, ()) if is_results else _category(content)
    if is_results and entries and isinstance(entries[0], dict) and "parts" in entries[0]:
        own = file_skeleton(field(entries[0], "parts", list), ())
    people: dict[int, list[np.ndarray]] = {number: [] for number in names}
    for index, entry in enumerate(entries):
        with within(f"{'result' if is_results else 'annotation'} {index}"):
            number = whole_number(field(entry, "image_id"), "image_id")
            found = people.setdefault(number, [])
            if category is not None and entry.get("category_id", category) != category:
                continue
            triples = numbers(field(entry, "keypoints"), "keypoints (x, y, v)", 3)
            if own is None:
                own = skeleton if skeleton and len(triples) != len(COCO_17.parts) else COCO_17
            if len(triples) not in (0, len(own.parts)):
                raise InputError(
                    f"it has {len(triples)} key-points, not {len(own.parts)}; "
                    "a skeleton file can name other parts"
                )
            if len(triples):
                found.append(triples)
    own = own or skeleton or COCO_17
    frames = []
    for number, found in (people or {0: []}).items():
        table = np.array(found).reshape(-1, len(own.parts), 3)
        # Annotations, and some results, have a flag here: 0 absent, 1 hidden, 2 visible.
        table[..., 2][table[..., 2] == 2] = 1
        table[table[..., 2] == 0] = np.nan
        frames.append(pooled_frame(table[..., 1::-1], table[..., 2], number, names.get(number, "")))
    return Detections(own, frames, is_sequence=False, notes=notes)


def coco_results(poses: Poses) -> list[dict[str, Any]]:
    """Return COCO results, with each frame's number as its ``image_id``.

    A skeleton that has COCO's 17 parts is cut to them. Any other keeps its own, and
    names them under ``parts``. An absent part has score 0, and lies where the
    detector's votes expect it, or else at (0, 0).
    """
    order = [index for name in COCO_17.parts if (index := poses.skeleton.find(name)) is not None]
    extra = {}
    if len(order) < len(COCO_17.parts):
        order, extra = list(range(len(poses.skeleton.parts))), {"parts": poses.skeleton.parts}
    results = []
    for frame in poses.frames:
        points = frame.points
        if frame.expected is not None:
            points = np.where(np.isnan(points), frame.expected, points)
        table = np.dstack([points[..., ::-1], np.maximum(frame.scores, 1e-4)])[:, order]
        for triples, confidence in zip(np.nan_to_num(table), frame.confidence, strict=True):
            results.append(
                {
                    "image_id": frame.number,
                    "category_id": 1,
                    "keypoints": triples.round(4).ravel().tolist(),
                    "score": round(float(confidence), 6),
                    **extra,
                }
            )
    return results


def write_coco(poses: Poses, path: Path) -> None:
    """Write `coco_results`."""
    path.write_text(to_json(coco_results(poses), indent=None), encoding="utf-8")


def _image_names(content: dict[str, Any]) -> dict[int, str]:
    names = {}
    for index, image in enumerate(field(content, "images", list) if "images" in content else []):
        with within(f"image {index}"):
            number = whole_number(field(image, "id"), "id")
        names[number] = str(image.get("file_name", ""))
    return names


def _category(content: dict[str, Any]) -> tuple[Skeleton | None, object, tuple[str, ...]]:
    """Return the skeleton and id of the first category with key-points, and a note."""
    listed = field(content, "categories", list) if "categories" in content else []
    posed = [each for each in listed if isinstance(each, dict) and each.get("keypoints")]
    if not posed:
        return None, None, ()
    with within("categories"):
        parts = field(posed[0], "keypoints", list)
        limbs = indices(posed[0].get("skeleton") or [], "skeleton", len(parts) + 1, 2)
        # COCO counts from 1, but a 0 shows that the file's author did not.
        skeleton = file_skeleton(parts, (limbs - int(limbs.all())).tolist())
    note = f"Only the first of {len(posed)} categories with key-points is read."
    return skeleton, posed[0].get("id"), (note,) if len(posed) > 1 else ()
