"""Small line drawings, as (k, 2, dimensions) arrays of segments."""

from collections.abc import Sequence

import numpy as np

from napari_cgseg.gui.model.view import Drawing

_SIDES = 32


def circles(centres: np.ndarray, radii: np.ndarray | float) -> np.ndarray:
    """Circles in the plane of the last two axes."""
    centres = np.atleast_2d(centres)
    angles = np.linspace(0, 2 * np.pi, _SIDES + 1)
    ring = np.zeros((len(angles), centres.shape[1]))
    ring[:, -2:] = np.column_stack([np.sin(angles), np.cos(angles)])
    corners = centres[:, None] + np.reshape(radii, (-1, 1, 1)) * ring
    return np.stack([corners[:, :-1], corners[:, 1:]], axis=2).reshape(-1, 2, centres.shape[1])


def contours(mask: np.ndarray, corner: np.ndarray) -> np.ndarray:
    """The outline of a mask whose first pixel is at ``corner``; of a volume, in each plane."""
    from skimage.measure import approximate_polygon, find_contours

    lines = [np.empty((0, 2, mask.ndim))]
    for plane in np.ndindex(mask.shape[:-2]):
        for path in find_contours(np.pad(mask[plane], 1), 0.5):
            # napari takes a tenth of a millisecond for each line, so straight runs are joined.
            corners = approximate_polygon(path, 0.5) - 1
            points = np.column_stack([np.tile(plane, (len(corners), 1)), corners]) + corner
            lines.append(np.stack([points[:-1], points[1:]], axis=1))
    return np.concatenate(lines)


def line_drawing(role: str, segments: np.ndarray, colours: object, width: float) -> Drawing:
    style = {"edge_color": colours, "edge_width": width}
    return Drawing(role, "vectors", segments, style, {"vector_style": "line", "opacity": 1.0})


def text_drawing(role: str, places: np.ndarray, words: Sequence[object], colour: str) -> Drawing:
    """Words or numbers, on points that are themselves unseen."""
    text = {"string": [str(each) for each in words], "color": colour, "size": 9}
    look = {"size": 1, "face_color": "transparent", "border_width": 0}
    return Drawing(role, "points", places, {"text": text}, look)
