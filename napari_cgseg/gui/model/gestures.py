"""Turn clicks on an answer into a correction."""

from collections.abc import Sequence

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.gui.model.corrections import Correction
from napari_cgseg.gui.model.pictures import Overlay
from napari_cgseg.gui.model.view import members_of

TWO_CLICKS = frozenset({"merge", "split", "together", "apart"})
_SAMPLES_ALONG_CUT = 25


def interpret(
    kind: str, clicks: Sequence[np.ndarray], overlay: Overlay, reach: float
) -> Correction:
    """The correction that ``clicks``, in the view's coordinates, ask for.

    Raises
    ------
    InputError
        If they miss, with what to do instead.
    """
    view, subject = overlay.view, overlay.request.subject
    if kind == "cell" and subject.has_pixels:
        # There may be no superpixel here yet: the mark itself asks for one.
        marks = [np.round(clicks).astype(int) + subject.layout.origin]
    elif kind == "split":
        marks = [view.mark(side) for side in _cut(overlay, clicks[0], clicks[1], reach)]
    else:
        whole = kind in ("merge", "background", "lock")
        parts = [pick(overlay, click, reach, whole_group=whole) for click in clicks]
        if len(parts) == 2 and np.array_equal(parts[0], parts[1]):
            raise InputError("Both clicks fell on the same one. Click two different ones.")
        marks = [view.mark(part) for part in (parts if kind == "apart" else [np.hstack(parts)])]
    place = np.mean(clicks, axis=0) + subject.layout.origin
    return Correction(kind, overlay.request.frame, tuple(marks), tuple(place.tolist()))


def pick(overlay: Overlay, point: np.ndarray, reach: float, *, whole_group: bool) -> np.ndarray:
    """The element under a click, or with ``whole_group`` all of its cell or individual."""
    element = overlay.view.element_at(point, reach)
    if element is None:
        target = "a cell" if overlay.request.subject.has_pixels else "a point"
        raise InputError(f"There is nothing here. Click on {target}.")
    if whole_group:
        for members in members_of(overlay.outcome.groups):
            if element in members:
                return members
    return np.array([element])


def _cut(overlay: Overlay, start: np.ndarray, end: np.ndarray, reach: float) -> list[np.ndarray]:
    """The two sides of the cell that a line crosses for longest."""
    view = overlay.view
    line = np.linspace(start, end, _SAMPLES_ALONG_CUT)
    crossed = [element for point in line if (element := view.element_at(point, reach)) is not None]
    cells = members_of(overlay.outcome.groups)
    lengths = [np.isin(crossed, cell).sum() for cell in cells]
    if not any(lengths) or np.array_equal(start, end):
        raise InputError("The cut crosses no cell. Click on either side of the cell to split.")
    cell = cells[int(np.argmax(lengths))]
    # In a volume the cut runs through every plane, along the axis that the clicks share.
    depth = 0 if len(start) == 2 else int(np.argmin(np.abs(end - start)))
    a, b = (0, 1) if len(start) == 2 else (axis for axis in range(3) if axis != depth)
    along, offsets = end - start, view.centres[cell] - start
    left = along[a] * offsets[:, b] > along[b] * offsets[:, a]
    if left.all() or not left.any():
        raise InputError(
            "All of this cell's superpixels lie on one side of the cut. Move the cut, or lower "
            "the superpixel size under Tune > More settings."
        )
    return [cell[left], cell[~left]]
