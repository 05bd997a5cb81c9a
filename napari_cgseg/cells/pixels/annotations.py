"""Find the time stamps and scale bars that were burned into a picture.

They are drawn in the picture's brightest or darkest value, with hard edges. Saturated cells are
too, so shape decides: a bar is an exact, long rectangle, and text is a row of glyphs of one height
on one line.
"""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

Box = tuple[int, int, int, int]
"""Top, bottom, left and right; the ends are not included."""

_INK = 0.55  # of the way from the median to the extreme
_MARGIN = 3
_GLYPH_HEIGHTS = (6, 200)
_MOST_PIECES = 5000


def find_annotations(image: np.ndarray, sample: np.ndarray) -> np.ndarray | None:
    """Return a mask of the boxes around text and scale bars; ``None`` if a 2D image has none.

    ``sample`` holds enough of the image's finite values for their median.
    """
    if image.ndim != 2 or image.dtype.kind == "b" or sample.size == 0:
        return None
    boxes, median = [], float(np.percentile(sample, 50, method="lower"))
    low, high = float(np.fmin.reduce(image, None)), float(np.fmax.reduce(image, None))
    if not np.isfinite(high - low):
        return None
    steps = np.abs(np.diff(image[:: max(len(image) // 32, 1)].astype(float)))
    noise = np.median(steps[np.isfinite(steps)]) if np.isfinite(steps).any() else 0.0
    for extreme in (high, low):
        # Noise that reaches an extreme, as that of a dark background does, has every shape.
        if abs(extreme - median) > max(0.15 * (high - low), 4 * noise):
            boxes += _boxes(image, median, extreme)
    if not boxes:
        return None
    mask = np.zeros(image.shape, bool)
    for box in boxes:
        mask[_window(_with_backing(image, box), _MARGIN)] = True
    # In a drawing that holds nothing else, these are the cells.
    rest = image[~mask]
    return mask if rest.size and rest.min() != rest.max() else None


def _boxes(image: np.ndarray, median: float, extreme: float) -> list[Box]:
    if np.count_nonzero(image == extreme) < 5:
        return []
    level = median + _INK * (extreme - median)
    pieces, count = ndimage.label(
        image > level if extreme > median else image < level, np.ones((3, 3))
    )
    if count > _MOST_PIECES:
        return []
    bars: list[Box] = []
    strokes: list[tuple[Box, float]] = []
    for number, (rows, columns) in enumerate(ndimage.find_objects(pieces), start=1):
        box = (rows.start, rows.stop, columns.start, columns.stop)
        short, long = sorted((box[1] - box[0], box[3] - box[2]))
        if long < _GLYPH_HEIGHTS[0] or short > _GLYPH_HEIGHTS[1]:
            continue
        around = _window(box, _MARGIN)
        piece = pieces[around] == number
        ink = (image[around].astype(float) - median) / (extreme - median)
        fill = piece.sum() / (short * long)
        if np.percentile(ink[piece], 90) < 0.85 or not _has_hard_edge(piece, ink):
            continue
        spans_the_field = long >= 0.9 * image.shape[box[3] - box[2] == long]
        if fill > 0.97 and long >= max(5 * short, 16) and short > 1 and not spans_the_field:
            if np.percentile(ink[piece], 25) > 0.9:
                bars.append(box)
        elif _GLYPH_HEIGHTS[0] <= box[1] - box[0] <= _GLYPH_HEIGHTS[1]:
            strokes.append((box, _stroke_share(piece)))
    return bars + [_widened(line, pieces) for line in _lines(strokes, bars)]


def _has_hard_edge(piece: np.ndarray, ink: np.ndarray) -> bool:
    """Optics blur every edge; a font's smoothing is over within a pixel."""
    near = ndimage.binary_dilation(piece, np.ones((3, 3)))
    ring = ndimage.binary_dilation(near) & ~near
    return bool(ring.any() and np.median(ink[ring]) < 0.25)


def _stroke_share(piece: np.ndarray) -> float:
    """Return the share of rows or columns that cross a piece twice, as none cross a cell."""
    crossings = (
        np.diff(piece, axis=axis, prepend=False, append=False).sum(axis) for axis in (0, 1)
    )
    return max(float((each[each > 0] > 2).mean()) for each in crossings)


def _lines(strokes: list[tuple[Box, float]], bars: list[Box]) -> Iterator[Box]:
    """Yield the box of each line of text."""
    waiting = sorted(strokes, key=lambda stroke: stroke[0][2])
    while waiting:
        line, rest = [waiting[0]], []
        top, bottom, left, right = waiting[0][0]
        for box, share in waiting[1:]:
            height = max(bottom - top, box[1] - box[0])
            shared_rows = min(bottom, box[1]) - max(top, box[0])
            if box[2] - right <= 1.2 * height and shared_rows >= 0.5 * height:
                line.append((box, share))
                top, bottom, right = min(top, box[0]), max(bottom, box[1]), max(right, box[3])
            else:
                rest.append((box, share))
        waiting = rest
        bases = np.array([box[1] for box, _ in line])
        on_the_line = max(np.count_nonzero(np.abs(bases - base) <= 1) for base in bases)
        height = bottom - top
        by_a_bar = any(
            max(bar[0] - bottom, top - bar[1], bar[2] - right, left - bar[3]) <= 2 * height
            for bar in bars
        )
        glyphs = sum(share > 0.3 for _, share in line)
        if on_the_line >= max(3 - by_a_bar, 0.7 * len(line)) and glyphs >= max(2, 0.4 * len(line)):
            yield top, bottom, left, right


def _widened(line: Box, pieces: np.ndarray) -> Box:
    """Take in the signs and thin letters at the ends of a line, as the start of ``t = 45``."""
    top, bottom, left, right = line
    height = bottom - top
    inked = np.flatnonzero(pieces[top:bottom].any(axis=0))
    words = np.split(inked, np.flatnonzero(np.diff(inked) > height) + 1)
    own = np.concatenate([word for word in words if word[0] < right and word[-1] >= left])
    own = own[(own >= left - 3 * height) & (own < right + 3 * height)]
    return top, bottom, int(own[0]), int(own[-1]) + 1


def _with_backing(image: np.ndarray, box: Box) -> Box:
    """Grow a box over the plain rectangle that it was drawn on, if there is one."""
    height = box[1] - box[0]
    window = _window(box, 2 * height + 10)
    part, top, left = image[window], window[0].start, window[1].start
    values, counts = np.unique(image[_window(box, 1)], return_counts=True)
    for value in values[np.argsort(-counts)[:2]]:
        plain = part == value
        plain[box[0] - top : box[1] - top, box[2] - left : box[3] - left] = True
        pieces = ndimage.label(plain)[0]
        own = pieces == pieces[box[0] - top, box[2] - left]
        ((rows, columns),) = ndimage.find_objects(own.view(np.uint8))
        if (
            own[rows, columns].mean() > 0.9
            and 1.1 * height * (box[3] - box[2]) < own.sum() < 0.7 * own.size
        ):
            return top + rows.start, top + rows.stop, left + columns.start, left + columns.stop
    return box


def _window(box: Box, margin: int) -> tuple[slice, slice]:
    top, bottom, left, right = box
    return slice(max(top - margin, 0), bottom + margin), slice(
        max(left - margin, 0), right + margin
    )
