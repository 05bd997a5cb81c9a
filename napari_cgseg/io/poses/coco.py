"""COCO key-points: an annotation file, or a list of results such as AlphaPose writes."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.text import to_json
from napari_cgseg.io.poses.checks import field, numbers, score_of, track_of, whole_number, within
from napari_cgseg.io.poses.naming import name_parts, number_pictures
from napari_cgseg.poses.bodies.detections import Detections, pooled_frame
from napari_cgseg.poses.bodies.humans import COCO_17, file_skeleton
from napari_cgseg.poses.bodies.individuals import Instance, Poses
from napari_cgseg.poses.bodies.skeleton import Skeleton

_Parts = dict[int, tuple[str, ...]]
_Found = dict[int | str, list[tuple[np.ndarray, Instance]]]


def from_coco(content: Any, given: Skeleton | None = None) -> Detections:
    """Pool the individuals of a parsed file; frames are numbered by image id.

    Categories with different parts share one skeleton that has them all. ``given`` names the
    parts of a file that does not.
    """
    is_results = isinstance(content, list)
    entries = content if is_results else field(content, "annotations", list)
    names = {} if is_results else _image_names(content)
    categories, limbs, note = ({}, [], "") if is_results else _categories(content)
    notes, skipped, is_listed = [note], 0, bool(categories)
    found: _Found = {image: [] for image in names}
    unnamed = None
    for index, entry in enumerate(entries):
        with within(f"{'result' if is_results else 'annotation'} {index}"):
            image = _image_id(field(entry, "image_id"))
            people = found.setdefault(image, [])
            if "file_name" in entry:
                names.setdefault(image, str(entry["file_name"]))
            usual = next(iter(categories), 1)
            category = whole_number(entry.get("category_id", usual), "category_id")
            if is_listed and (category not in categories or "keypoints" not in entry):
                skipped += 1
                continue
            triples = numbers(field(entry, "keypoints"), "keypoints (x, y, v)", 3)
            if not len(triples):
                continue
            if "parts" in entry and category not in categories:
                categories[category] = Skeleton(tuple(field(entry, "parts", list))).parts
            elif category not in categories:
                unnamed, note = name_parts(len(triples), given)
                categories[category] = unnamed.parts
                notes.append(note)
            if len(triples) != (count := len(categories[category])):
                raise InputError(f"it has {len(triples)} key-points, and its category {count}")
            track = track_of(entry.get("track_id", entry.get("idx")))
            people.append((triples, Instance(score_of(entry, "score"), track, category)))
    parts = tuple(dict.fromkeys(name for each in categories.values() for name in each))
    skeleton = (unnamed or given or COCO_17) if not parts else None
    if skeleton is None:
        skeleton = file_skeleton(parts, [(parts.index(a), parts.index(b)) for a, b in limbs])
    if skipped:
        notes.append(f"Annotations without key-points are left out: {skipped}.")
    if skeleton.is_drawable:  # a known skeleton brings its own limbs
        notes[0] = ""
    return _pooled(found or {0: []}, names, skeleton, categories).noting(*dict.fromkeys(notes))


def coco_results(poses: Poses) -> list[dict[str, Any]]:
    """Return COCO results, with each frame's number as its ``image_id``.

    Individuals that came from COCO keep their category and its parts. Otherwise a skeleton that
    has COCO's 17 parts is cut to them. Any other parts are named under ``parts``. An absent part
    has score 0, and lies where the detector's votes expect it, or else at (0, 0).
    """
    return list(_results(poses))


def write_coco(poses: Poses, path: Path) -> None:
    """Write `coco_results`, one a line."""
    with path.open("w", encoding="utf-8") as file:
        file.write("[")
        for index, result in enumerate(_results(poses)):
            file.write(("," if index else "") + to_json(result, indent=None))
        file.write("]\n")


def _results(poses: Poses) -> Iterator[dict[str, Any]]:
    skeleton = poses.skeleton
    is_person = all(skeleton.find(name) is not None for name in COCO_17.parts)
    usual = COCO_17.parts if is_person else skeleton.parts
    is_one_video = len({frame.video for frame in poses.frames}) <= 1
    for index, frame in enumerate(poses.frames):
        points = frame.points
        if frame.expected is not None:
            points = np.where(np.isnan(points), frame.expected, points)
        table = np.nan_to_num(np.dstack([points[..., ::-1], np.maximum(frame.scores, 1e-4)]))
        source: dict[str, Any] = {"file_name": frame.name} if frame.name else {}
        if not is_one_video:
            source |= {"video": frame.video, "frame": frame.number}
        for triples, each, number in zip(table, frame.described(), frame.ids, strict=True):
            category = next(iter(poses.categories), 1) if each.category is None else each.category
            parts = poses.categories.get(category, usual)
            rows = [np.zeros(3) if n is None else triples[n] for n in map(skeleton.find, parts)]
            yield {
                "image_id": frame.number if is_one_video else index,
                "category_id": category,
                "keypoints": np.round(rows, 4).ravel().tolist(),
                "score": round(each.score, 6),
                **({} if parts == COCO_17.parts else {"parts": parts}),
                **({"track_id": int(number)} if poses.is_sequence else {}),
                **({"track": each.track} if each.track else {}),
                **source,
            }


def _pooled(
    found: _Found, names: dict[int | str, str], skeleton: Skeleton, categories: _Parts
) -> Detections:
    pictures = number_pictures(list(map(str, found)))
    is_named = any(isinstance(image, str) for image in found)
    columns = {key: list(map(skeleton.index, parts)) for key, parts in categories.items()}
    frames = []
    for (image, people), video, number in zip(found.items(), *pictures[:2], strict=True):
        table = np.zeros((len(people), len(skeleton.parts), 3))
        for row, (triples, instance) in zip(table, people, strict=True):
            row[columns[instance.category or 0]] = triples
        # Annotations, and some results, have a flag here: 0 absent, 1 hidden, 2 visible.
        table[..., 2][table[..., 2] == 2] = 1
        # AlphaPose calls the frames of a video 0.jpg, 1.jpg and so on.
        name = names.get(image, "" if image in (number, f"{number}.jpg") else str(image))
        frames.append(pooled_frame(table, number, [each for _, each in people], name, video))
    is_sequence = is_named and pictures.is_sequence
    return Detections(skeleton, frames, is_sequence, categories=categories).noting(pictures.note)


def _image_id(value: object) -> int | str:
    """AlphaPose gives the name of a picture, such as ``12.jpg``, in place of a number."""
    is_name = isinstance(value, str) and not value.replace(".", "").isdecimal()
    return str(value) if is_name else whole_number(value, "image_id")


def _image_names(content: dict[str, Any]) -> dict[int | str, str]:
    names = {}
    for index, image in enumerate(field(content, "images", list) if "images" in content else []):
        with within(f"image {index}"):
            key = _image_id(field(image, "id"))
        names[key] = str(image.get("file_name", ""))
    return names


def _categories(content: dict[str, Any]) -> tuple[_Parts, list[tuple[str, str]], str]:
    """Return the parts of each category that has any, the limbs of all, and a note."""
    listed = field(content, "categories", list) if "categories" in content else []
    categories, limbs, note = {}, [], ""
    for each in listed:
        if not isinstance(each, dict) or not each.get("keypoints"):
            continue
        with within("categories"):
            parts = Skeleton(tuple(field(each, "keypoints", list))).parts
            categories[whole_number(each.get("id", 1), "id")] = parts
            # COCO counts from 1, but a 0 shows that the file's author did not.
            ends = numbers(each.get("skeleton") or [], "skeleton", 2)
            ends -= ends.all()
        if np.isin(ends, np.arange(len(parts))).all():
            limbs += [(parts[first], parts[second]) for first, second in ends.astype(int)]
        else:
            note = "The file's limbs join parts that it does not have, so others are inferred."
    return categories, limbs, note
