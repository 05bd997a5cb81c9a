"""Turn clicks on an answer into an edit."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial import KDTree

from napari_cgseg.analysis.edits import Edit, cell_rows
from napari_cgseg.analysis.results import members_of
from napari_cgseg.analysis.track_edits import along_track
from napari_cgseg.errors import InputError
from napari_cgseg.gui.model.overlay import Overlay

_TOUCHING = 3.0  # pixels
_SAME_SIZE = 1.35
"""A cut is carried along a track for as long as the cell's size stays within this factor."""


def interpret(
    kind: str,
    clicks: Sequence[np.ndarray],
    overlay: Overlay,
    reach: float,
    whole_track: bool = True,
) -> Edit:
    """Return the edit that ``clicks``, in the view's coordinates, ask for.

    For "split" they are the points of a line across a cell, and for "outline" those of a closed
    line around a new one. With ``whole_track``, a merge, split, lock or removal in a linked movie
    holds for the cell's other frames too.

    Raises
    ------
    InputError
        If they miss, with what to do instead.
    """
    frame, points = overlay.frame, np.array(clicks, float) + overlay.input.origin
    place, problem = tuple(points.mean(axis=0).tolist()), overlay.view.frame
    if not overlay.input.has_pixels:
        whole = kind in ("merge", "background", "lock")
        parts = _distinct([pick(overlay, click, reach, whole_group=whole) for click in clicks])
        return Edit(
            kind,
            frame,
            tuple(map(problem.mark, parts if kind == "apart" else [np.hstack(parts)])),
            place,
        )
    if kind == "cell":
        # There may be no superpixel here yet: the mark itself asks for one.
        return Edit(kind, frame, (np.rint(points).astype(int),), place)
    if kind == "outline":
        pixels = _enclosed(points, overlay)
        return Edit(kind, frame, (pixels,), place, cells=cell_rows([(frame, pixels)]))

    labels, along = overlay.result.labels, whole_track and overlay.analysis.is_linked
    ids = (
        [_crossed(points, overlay)]
        if kind == "split"
        else _distinct([_clicked(overlay, c) for c in clicks])
    )
    track = dict(along_track(overlay.analysis, *ids)) if along else {}
    track[frame] = list(map(labels.pixels, ids))
    if kind == "split":
        sides = sorted(
            _cut({at: cells[0] for at, cells in track.items()}, frame, points),
            key=lambda each: each[0],
        )
        return Edit(
            "cut",
            frame,
            tuple(pixels for at, pixels in sides if at == frame),
            place,
            cells=cell_rows(sides),
        )
    cells = [
        (at, np.concatenate(each))
        for at, each in sorted(track.items())
        if at == frame or _touch(each)
    ]
    members = members_of(overlay.groups)
    elements = np.hstack([members[np.argmax(overlay.result.ids == each)] for each in ids])
    return Edit(kind, frame, (problem.mark(elements),), place, cells=cell_rows(cells))


def pick(overlay: Overlay, point: np.ndarray, reach: float, *, whole_group: bool) -> np.ndarray:
    """The element under a click, or with ``whole_group`` all of its cell or individual."""
    if whole_group and overlay.input.has_pixels:
        return members_of(overlay.groups)[np.argmax(overlay.result.ids == _clicked(overlay, point))]
    element = overlay.view.element_at(point, reach)
    if element is None:
        target = "a cell" if overlay.input.has_pixels else "a point"
        raise InputError(f"There is nothing here. Click on {target}.")
    if whole_group:
        for members in members_of(overlay.groups):
            if element in members:
                return members
    return np.array([element])


def _clicked(overlay: Overlay, point: np.ndarray) -> int:
    pixel = np.rint(point + overlay.input.origin).astype(int)
    if not (label := int(overlay.result.labels.at(pixel[np.newaxis])[0])):
        raise InputError("There is nothing here. Click on a cell.")
    return label


def _distinct(picked: list) -> list:
    if len(picked) == 2 and np.array_equal(*picked):
        raise InputError("Both clicks fell on the same one. Click two different ones.")
    return picked


def _touch(cells: list[np.ndarray]) -> bool:
    return len(cells) == 1 or KDTree(cells[0]).query(cells[1])[0].min() <= _TOUCHING


def _plane(line: np.ndarray) -> list[int]:
    """The two axes that a line was drawn in."""
    return sorted(np.argsort(np.ptp(line, axis=0), kind="stable")[-2:].tolist())


def _crossed(line: np.ndarray, overlay: Overlay) -> int:
    """The id of the cell that a line crosses for longest."""
    steps = np.ceil(np.linalg.norm(np.diff(line, axis=0), axis=1)).astype(int)
    samples = np.concatenate([line[:0], *map(np.linspace, line[:-1], line[1:], steps)])
    crossed = overlay.result.labels.at(np.rint(samples).astype(int))
    if not crossed.any():
        raise InputError("The cut crosses no cell. Draw it from one side of the cell to the other.")
    return int(np.bincount(crossed[crossed > 0]).argmax())


def _cut(
    track: dict[int, np.ndarray], frame: int, line: np.ndarray
) -> Iterator[tuple[int, np.ndarray]]:
    """Yield both sides of a cell, the larger first, in its frame and those that look like it."""
    own = track[frame]
    for step in (1, -1):
        at = frame if step == 1 else frame - 1
        while at in track and 1 / _SAME_SIZE <= len(track[at]) / len(own) <= _SAME_SIZE:
            left = _left_of(track[at] - track[at].mean(axis=0) + own.mean(axis=0), line)
            if left.any() and not left.all():
                yield from (
                    (at, side)
                    for side in sorted((track[at][left], track[at][~left]), key=len, reverse=True)
                )
            elif at == frame:
                raise InputError(
                    "All of this cell lies on one side of the cut. Draw it right across."
                )
            at += step


def _left_of(pixels: np.ndarray, line: np.ndarray) -> np.ndarray:
    """Which pixels lie to the left of a line. In a volume, it runs through every plane."""
    axes = _plane(line)
    corners = line[np.append(True, np.diff(line, axis=0).any(axis=1))][:, axes]
    along, offsets = np.diff(corners, axis=0), pixels[:, None, axes] - corners[:-1]
    along_unit = along / np.linalg.norm(along, axis=1, keepdims=True)
    share = np.clip((offsets * along).sum(axis=2) / np.square(along).sum(axis=1), 0, 1)
    distance = np.linalg.norm(offsets - share[..., None] * along, axis=2)
    side = along_unit[:, 0] * offsets[..., 1] - along_unit[:, 1] * offsets[..., 0]
    # Beyond a corner, two stretches are equally near, and only their sum tells the side.
    return (side * (distance <= distance.min(axis=1, keepdims=True) + 1e-9)).sum(axis=1) > 0


def _enclosed(line: np.ndarray, overlay: Overlay) -> np.ndarray:
    """The pixels of the solved region within a closed line, in the plane that it was drawn in."""
    from skimage.draw import polygon

    axes, owners = _plane(line), overlay.result.owners
    rows, columns = (line - owners.origin)[:, axes].T
    inside = polygon(rows, columns, np.take(owners.shape, axes))
    if len(line) < 3 or not len(inside[0]):
        raise InputError("The outline encloses nothing. Draw all the way round the cell.")
    pixels = np.tile(np.rint(line[0]).astype(int), (len(inside[0]), 1))
    pixels[:, axes] = np.column_stack(inside) + np.take(owners.origin, axes)
    return pixels
