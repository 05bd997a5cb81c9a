"""YOLO's pose text: one file a picture, and one line an individual.

A line holds a class, a box, the key-points with or without a score each, and perhaps the box's
score and a track. Positions are fractions of the picture's width and height.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.text import read_text
from napari_cgseg.io.poses.checks import numbers, track_of, whole_number, within
from napari_cgseg.io.poses.naming import name_parts, number_pictures
from napari_cgseg.poses.bodies.detections import Detections, pooled_frame
from napari_cgseg.poses.bodies.individuals import Instance
from napari_cgseg.poses.bodies.skeleton import Skeleton

_BOX = 5
_LINE = re.compile(r"\s*[0-9]+(?: +-?[01]?\.?[0-9]+(?:e-[0-9]+)?){4}(?: +[-0-9.e]+){3,} *(\n|\Z)")
_PICTURES = (".jpg", ".jpeg", ".png", ".bmp", ".tif", ".tiff", ".webp", ".JPG", ".PNG")


def is_yolo(start: str) -> bool:
    """Tell from the start of a text whether it has such lines."""
    return bool(_LINE.match(start))


def read_yolo(files: Sequence[Path], given: Skeleton | None = None) -> Detections:
    """Read the files of one picture or many. Where all pictures are found, positions are pixels."""
    tables = list(map(_lines, files))
    widths = {len(line) for table in tables for line in table}
    if len(widths) != 1:
        raise InputError(f"its lines must all hold as many numbers, not {sorted(widths)[:4]}")
    count, step = _layout(np.array([line for table in tables for line in table]), given)
    skeleton, note = name_parts(count, given)
    found = list(map(_picture, files))
    is_sized = all(found)
    pictures = number_pictures([file.stem for file in files])
    frames = []
    for file, table, picture, number in zip(files, tables, found, pictures.numbers, strict=True):
        triples, instances = np.ones((len(table), count, 3)), []
        for row, line in zip(triples, table, strict=True):
            row[:, :step] = line[_BOX : _BOX + count * step].reshape(count, step)
            instances.append(_instance(line[0], line[_BOX + count * step :].tolist()))
        triples[..., 2] = np.minimum(triples[..., 2], 1)  # labels have 2 for visible
        if picture and is_sized:
            triples[..., :2] *= picture[1]
        name = picture[0] if picture else "" if pictures.is_sequence else file.stem
        frames.append(pooled_frame(triples, number, instances, name))
    unsized = (
        "YOLO gives positions as fractions of the picture's width and height, and they stay so. "
        "For pixels, put each picture beside its file or in ../images."
    )
    detections = Detections(skeleton, frames, pictures.is_sequence)
    return detections.noting(note, pictures.note, "" if is_sized else unsized)


def _lines(file: Path) -> list[np.ndarray]:
    lines = enumerate(read_text(file).split("\n"), start=1)
    with within(file):
        return [numbers(line.split(), f"line {n}") for n, line in lines if line.strip()]


def _layout(table: np.ndarray, given: Skeleton | None) -> tuple[int, int]:
    """Return the number of key-points, and whether each has 2 numbers or 3."""
    width = table.shape[1] - _BOX
    for step in (3, 2):
        if given is not None and 0 <= width - step * len(given.parts) <= 2:
            return len(given.parts), step
    if width < 3:
        raise InputError("its lines hold boxes but no key-points")

    def share_in_box(step: int) -> float:
        points = table[:, _BOX : _BOX + width // step * step].reshape(len(table), -1, step)[..., :2]
        inside = (np.abs(points - table[:, None, 1:3]) <= 0.6 * table[:, None, 3:5]).all(axis=2)
        return float((inside | ~points.any(axis=2)).mean())

    step = 2 if share_in_box(2) > max(0.9, share_in_box(3)) else 3
    return width // step, step


def _instance(category: float, rest: list[float]) -> Instance:
    """After the key-points come a score, a track, both or neither."""
    track = rest.pop() if len(rest) == 2 or (rest and rest[0] >= 1) else None
    return Instance(rest[0] if rest else np.nan, track_of(track), whole_number(category, "class"))


def _picture(file: Path) -> tuple[str, tuple[int, int]] | None:
    """Return the name, width and height of a file's picture, if that is in a usual place."""
    from PIL import Image

    folder = file.absolute().parent
    mirrored = Path(*("images" if part == "labels" else part for part in folder.parts))
    for place in (folder, mirrored, folder.parent / "images", folder.parent):
        for suffix in _PICTURES:
            try:
                with Image.open(place / (file.stem + suffix)) as image:
                    is_turned = image.getexif().get(0x0112) in (5, 6, 7, 8)
                    return file.stem + suffix, image.size[::-1] if is_turned else image.size
            except OSError:
                continue
    return None
