"""Let one slice stand for each focus stack."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy import ndimage

from napari_cgseg.errors import InputError
from napari_cgseg.io.images.axes import UNUSED, check_plane
from napari_cgseg.io.images.channels import choose_channel
from napari_cgseg.io.images.source import ImageSource

_WINDOW = 1024  # the side of the middle of a large field, on which sharpness is measured


def pick_plane(source: ImageSource, plane: int | str, channel: int | str | None) -> ImageSource:
    """Return the image with one slice in place of its Z axis.

    Parameters
    ----------
    plane
        A slice from 0, or ``"best"`` for the sharpest in each frame.
    channel
        The one that is segmented, whose sharpness counts. The other channels give the same slice,
        or the nearest in which they were acquired.
    """
    plane = check_plane(plane)
    if "Z" not in source.axes:
        if plane not in ("best", 0):
            raise InputError(
                f"{source.name} has no slices, so there is no plane {plane} (--plane)."
            )
        note = f"There is no Z axis (the axes are {source.label_axes}), so --plane does nothing."
        return replace(source, notes=(*source.notes, note))
    slices = replace(source, volume=False)
    depth = slices.frame_shape[-1]
    if isinstance(plane, int) and plane >= depth:
        raise InputError(
            f"{source.name} has slices 0 to {depth - 1}, and no plane {plane} (--plane)."
        )
    segmented = choose_channel(slices, channel) if plane == "best" else 0

    @cache
    def chosen(t: int) -> int:
        if isinstance(plane, int):
            return plane
        frames = range(t * depth, (t + 1) * depth)
        return int(np.argmax([sharpness(slices.read(frame, segmented)) for frame in frames]))

    z = source.axes.index("Z")
    absent = None if source.absent is None else np.min(source.absent, axis=z, keepdims=True)
    which = "The sharpest" if plane == "best" else f"Slice {plane}"
    return replace(
        slices,
        data=_OneSlice(slices, chosen),
        axes=source.axes.replace("Z", UNUSED),
        absent=absent,
        chosen_slice=chosen,
        notes=(*source.notes, f"{which} of {depth} slices is segmented in each frame (--plane)."),
    )


def sharpness(pixels: np.ndarray) -> float:
    """Return the energy of the edges a few pixels wide, which defocus removes and noise lacks."""
    middle = tuple(slice(max(n - _WINDOW, 0) // 2, (n + _WINDOW) // 2) for n in pixels.shape)
    part = pixels[middle].astype(float)
    finite = np.isfinite(part)
    if not finite.any():
        return -np.inf
    # The median removes hot pixels, each of which would outweigh many edges.
    part = ndimage.median_filter(np.where(finite, part, np.median(part[finite])), 3)
    return float(np.mean(ndimage.gaussian_gradient_magnitude(part, 1.0) ** 2))


class _OneSlice:
    """An image's data with a Z axis of length 1, for the indices that `ImageSource` uses."""

    def __init__(self, source: ImageSource, chosen: Callable[[int], int]) -> None:
        self._source, self._chosen, self._z = source, chosen, source.axes.index("Z")
        self.dtype = source.data.dtype
        self.shape = tuple(1 if i == self._z else n for i, n in enumerate(source.data.shape))

    def __getitem__(self, index: tuple[Any, ...]) -> np.ndarray:
        source, axes = self._source, self._source.axes
        for place, at in enumerate(index):
            if source.absent is not None and axes[place] == "C" and isinstance(at, slice):
                each = (
                    self[(*index[:place], c, *index[place + 1 :])] for c in range(self.shape[place])
                )
                return np.stack(list(each), sum(isinstance(a, slice) for a in index[:place]))
        z = self._chosen(index[axes.index("T")] if "T" in axes else 0)
        around = sorted(range(source.data.shape[self._z]), key=lambda other: abs(other - z))
        options = [(*index[: self._z], other, *index[self._z + 1 :]) for other in around]
        acquired = (option for option in options if not source.absent_at(option).all())
        return np.asarray(source.data[next(acquired, options[0])])
