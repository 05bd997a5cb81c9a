"""Turn any array of intensities into one that filters and networks can take."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from napari_cgseg.cells.pixels.annotations import find_annotations
from napari_cgseg.cells.pixels.limits import check_size
from napari_cgseg.cells.pixels.tiles import tiles
from napari_cgseg.errors import InputError

_SAMPLE_SIZE = 65_536
_MIRROR_DEPTH = {2: 64, 3: 12}
_CLIP = 1e4


@dataclass(frozen=True)
class CleanImage:
    """An image with its faults mended.

    Attributes
    ----------
    pixels
        Finite float32 intensities, with the median at 0 and a range near 1.
    outside
        Where there is no data, such as a border left by registration or a burned-in time stamp;
        ``None`` if nowhere.
    blank
        Whether the image holds nothing but a constant or white noise.
    """

    pixels: np.ndarray
    outside: np.ndarray | None
    blank: bool


def as_frame(array: object, name: str = "image") -> np.ndarray:
    """Return ``array`` as a 2D or 3D array of real numbers, or say why it is not one."""
    check_size(getattr(array, "shape", ()))
    frame = np.asarray(array)
    if frame.dtype.kind not in "biuf":
        raise InputError(f"The {name} must hold real numbers, not {frame.dtype}.")
    if frame.ndim not in (2, 3):
        raise InputError(f"The {name} must have 2 or 3 axes, but its shape is {frame.shape}.")
    if frame.size == 0:
        raise InputError(f"The {name} has no pixels: its shape is {frame.shape}.")
    return frame


def clean(image: np.ndarray) -> CleanImage:
    """Standardise the range, and mend non-finite pixels, hot pixels, a border and text."""
    missing = ~np.isfinite(image)
    border = _black_border(image, missing)
    if border is not None:
        missing |= border
    if (drawn := find_annotations(image, sample(image)[~sample(missing)])) is not None:
        missing |= drawn
    if (padding := _grey_padding(image, missing)) is not None:
        missing |= padding
    values = sample(image)[~sample(missing)].astype(np.float64) / 2  # halved against overflow
    if values.size == 0:
        return CleanImage(np.zeros(image.shape, np.float32), None, blank=True)
    low, middle, high = np.percentile(values, [1, 50, 99])
    spread = high - low or np.ptp(values) or 1.0

    pixels = np.empty(image.shape, np.float32)
    for tile in tiles(image.shape):
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = (image[tile.core].astype(np.float64) / 2 - middle) / spread
        pixels[tile.core] = np.where(missing[tile.core], 0, np.clip(scaled, -_CLIP, _CLIP))
    _mend_spikes(pixels, (low - middle) / spread, (high - middle) / spread)
    if not missing.any():
        return CleanImage(pixels, None, _is_blank(pixels))
    _fill_by_mirroring(pixels, missing)
    # A dead pixel inside a cell is still part of the cell; only whole areas are left out.
    outside = ndimage.maximum_filter(ndimage.minimum_filter(missing, 5), 5)
    return CleanImage(pixels, outside if outside.any() else None, _is_blank(pixels))


def sample(array: np.ndarray) -> np.ndarray:
    """Return a regular sample of an array that is large enough for its percentiles."""
    stride = max(1, int((array.size / _SAMPLE_SIZE) ** (1 / array.ndim)))
    return array[(slice(None, None, stride),) * array.ndim]


def _black_border(image: np.ndarray, missing: np.ndarray) -> np.ndarray | None:
    """Find the zeros that surround a shifted or rotated picture.

    A fluorescence image may have a true background of zeros. That differs in that zeros
    also lie between the cells, so the runs from the sides and from the ends disagree.
    """
    if not ((image[..., [0, -1], :] == 0).any() or (image[..., [0, -1]] == 0).any()):
        return None
    black = (image == 0) | missing
    across, down = (_runs_from_the_ends(black, axis) for axis in (-1, -2))
    border = across & down
    size = np.count_nonzero(border)
    picture = border.size - size
    convex = np.count_nonzero(across ^ down) <= 0.001 * picture
    solid = np.count_nonzero(black) - size <= 0.02 * picture
    wide = size >= min(image.shape[-2:]) and picture >= 0.25 * border.size
    if not (convex and solid and wide):
        return None
    # One bright object on black is convex too, but it has no darker parts of its own.
    inside = sample(image)[~sample(black)]
    fills_its_box = picture >= 0.95 * _box_size(~border)
    reaches_a_side = not (border[..., [0, -1], :].all() and border[..., [0, -1]].all())
    varies = inside.size > 0 and inside.min() < inside.max()
    return border if varies and (fills_its_box or reaches_a_side) else None


def _grey_padding(image: np.ndarray, missing: np.ndarray) -> np.ndarray | None:
    """Find a margin of one value around an upright picture, into which cut cells would leak."""
    for fill in {image.flat[0], image.flat[-1]} - {0} if image.ndim == 2 else ():
        if not any((side == fill).all() for side in (*image[[0, -1]], *image.T[[0, -1]])):
            continue
        shown = (image != fill) & ~missing
        for box in ndimage.find_objects(shown.view(np.uint8)):
            # Cells on an even ground only touch their box here and there.
            rim = np.concatenate([*shown[box][[0, -1]], *shown[box].T[[0, -1]]])
            if rim.mean() > 0.5 and shown[box].size >= 0.25 * shown.size:
                padding = np.ones_like(shown)
                padding[box] = False
                return padding
    return None


def _runs_from_the_ends(mask: np.ndarray, axis: int) -> np.ndarray:
    forward = np.logical_and.accumulate(mask, axis)
    return forward | np.flip(np.logical_and.accumulate(np.flip(mask, axis), axis), axis)


def _box_size(mask: np.ndarray) -> int:
    box = ndimage.find_objects(mask.view(np.uint8))[0]
    return mask[box].size


def _mend_spikes(pixels: np.ndarray, low: float, high: float) -> None:
    """Replace pixels that stand far out from a ring of similar neighbours by its median."""
    ring = np.array([(row, column) for row in (-1, 0, 1) for column in (-1, 0, 1) if row or column])
    if min(pixels.shape[-2:]) < 3:
        return
    for tile in tiles(pixels.shape, margin=1):
        part = pixels[tile.padded]
        *planes, rows, columns = np.nonzero((part < low) | (part > high))
        around = [
            last - np.abs(last - np.abs(indices + ring[:, [axis]]))  # reflected at the edges
            for axis, (indices, last) in enumerate(
                [(rows, part.shape[-2] - 1), (columns, part.shape[-1] - 1)]
            )
        ]
        neighbours = np.sort(part[(*planes, *around)], axis=0)
        values, median = part[(*planes, rows, columns)], neighbours[3:5].mean(axis=0)
        # The extremes are left out of the spread, since hot pixels also come in pairs.
        spiked = np.abs(values - median) > np.maximum(0.75, 4 * (neighbours[6] - neighbours[1]))
        part[(*planes, rows, columns)] = np.where(spiked, median, values)


def _fill_by_mirroring(pixels: np.ndarray, missing: np.ndarray) -> None:
    """Fill missing pixels with their mirror images, which leaves no edge to mistake for a wall."""
    for tile in tiles(pixels.shape, _MIRROR_DEPTH[pixels.ndim]):
        gaps, part = missing[tile.padded], pixels[tile.padded]
        if gaps.all() or not missing[tile.core].any():
            continue
        indices = ndimage.distance_transform_edt(gaps, return_distances=False, return_indices=True)
        here = np.argwhere(missing[tile.core]) + [span.start for span in tile.crop]
        nearest = indices[(slice(None), *here.T)].T
        mirrored = np.clip(2 * nearest - here, 0, np.array(gaps.shape) - 1)
        use_nearest = gaps[tuple(mirrored.T)] | (np.abs(nearest - here).max(axis=1) <= 1)
        part[tuple(here.T)] = part[tuple(np.where(use_nearest[:, None], nearest, mirrored).T)]


def _is_blank(pixels: np.ndarray) -> bool:
    """Tell whether no block of pixels differs from the next by more than noise would."""
    sides = [side for side in (3, 12) if 2 * side <= min(pixels.shape[-2:])]
    for tile in tiles(pixels.shape, margin=12) if sides else ():
        part = pixels[tile.padded]
        noise = np.diff(part, axis=-1).std()
        for side in sides:
            rows, columns = (length // side for length in part.shape[-2:])
            blocks = part[..., : rows * side, : columns * side].reshape(
                -1, rows, side, columns, side
            )
            steps = side * np.diff(blocks.mean(axis=(2, 4)), axis=-1)
            if np.abs(steps).max() > 7 * noise or steps.std() > 1.25 * noise:
                return False
    return True
