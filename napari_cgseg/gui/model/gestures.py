"""Turn clicks on an answer into a correction."""

from collections.abc import Sequence

import numpy as np

from napari_cgseg.analysis.edits import Edit
from napari_cgseg.analysis.results import members_of
from napari_cgseg.errors import InputError
from napari_cgseg.gui.model.overlay import Overlay

TWO_CLICKS = frozenset({"merge", "split", "together", "apart"})
_SAMPLES_ALONG_CUT = 25


def interpret(kind: str, clicks: Sequence[np.ndarray], overlay: Overlay, reach: float) -> Edit:
    """The correction that ``clicks``, in the view's coordinates, ask for.

    Raises
    ------
    InputError
        If they miss, with what to do instead.
    """
    frame, origin = overlay.view.frame, overlay.input.origin
    place = np.mean(clicks, axis=0) + origin
    if kind == "cell" and overlay.input.has_pixels:
        # There may be no superpixel here yet: the mark itself asks for one.
        marks = [np.round(clicks).astype(int) + origin]
    elif kind == "split":
        index = _crossed(overlay, clicks[0], clicks[1], reach)
        cell = members_of(overlay.groups)[index]
        if frame.painted.keys() & set(cell.tolist()):
            return _split_painted(overlay, index, clicks, place)
        left = _left_of(frame.centres[cell], *clicks)
        marks = [frame.mark(cell[left]), frame.mark(cell[~left])]
    else:
        whole = kind in ("merge", "background", "lock")
        parts = [pick(overlay, click, reach, whole_group=whole) for click in clicks]
        if len(parts) == 2 and np.array_equal(parts[0], parts[1]):
            raise InputError("Both clicks fell on the same one. Click two different ones.")
        marks = [frame.mark(part) for part in (parts if kind == "apart" else [np.hstack(parts)])]
    return Edit(kind, overlay.frame, tuple(marks), tuple(place.tolist()))


def pick(overlay: Overlay, point: np.ndarray, reach: float, *, whole_group: bool) -> np.ndarray:
    """The element under a click, or with ``whole_group`` all of its cell or individual."""
    element = overlay.view.element_at(point, reach)
    if element is None:
        target = "a cell" if overlay.input.has_pixels else "a point"
        raise InputError(f"There is nothing here. Click on {target}.")
    if whole_group:
        for members in members_of(overlay.groups):
            if element in members:
                return members
    return np.array([element])


def _crossed(overlay: Overlay, start: np.ndarray, end: np.ndarray, reach: float) -> int:
    """The index of the cell that a line crosses for longest."""
    view = overlay.view
    line = np.linspace(start, end, _SAMPLES_ALONG_CUT)
    crossed = [element for point in line if (element := view.element_at(point, reach)) is not None]
    cells = members_of(overlay.groups)
    lengths = [np.isin(crossed, cell).sum() for cell in cells]
    if not any(lengths) or np.array_equal(start, end):
        raise InputError("The cut crosses no cell. Click on either side of the cell to split.")
    return int(np.argmax(lengths))


def _split_painted(
    overlay: Overlay, index: int, clicks: Sequence[np.ndarray], place: np.ndarray
) -> Edit:
    """An outline is a single superpixel, so its smaller side is painted with a new id."""
    pixels = np.argwhere(overlay.result.owners.array() == index + 1)
    left = _left_of(pixels, *clicks)
    last = max(
        each.ids.max(initial=0) for each in (overlay.result, *overlay.analysis.results.values())
    )
    labels = np.where(left == (left.mean() >= 0.5), overlay.result.ids[index], last + 1)
    return Edit.painting(overlay.frame, pixels + overlay.input.origin, labels, place)


def _left_of(points: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    # In a volume the cut runs through every plane, along the axis that the clicks share.
    depth = 0 if len(start) == 2 else int(np.argmin(np.abs(end - start)))
    a, b = (0, 1) if len(start) == 2 else (axis for axis in range(3) if axis != depth)
    along, offsets = end - start, points - start
    left = along[a] * offsets[:, b] > along[b] * offsets[:, a]
    if left.all() or not left.any():
        raise InputError(
            "All of this cell's superpixels lie on one side of the cut. Move the cut, or lower "
            "the superpixel size under Tune > More settings."
        )
    return left
