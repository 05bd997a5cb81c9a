"""The size, centre and spread of labelled regions, from sums that add up when regions merge."""

import numpy as np

from napari_cgseg.jit import kernel


def moment_sums(labels: np.ndarray, count: int) -> np.ndarray:
    """Return Σ p pᵀ over the pixels of labels 1 to ``count``, where p is (1, (z,) y, x)."""
    sums = np.zeros((count + 1, 4, 4))
    volume = np.ascontiguousarray(labels, np.uint32).reshape(-1, *labels.shape[-2:])
    _add_pixels(volume, sums)
    kept = [0, *range(4 - labels.ndim, 4)]
    return sums[1:, kept][:, :, kept]


def moments(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each region's number of pixels, its centroid and the covariance of its pixels."""
    size = sums[:, 0, 0]
    means = sums / np.maximum(size, 1)[:, None, None]
    centre = means[:, 0, 1:]
    return size, centre, means[:, 1:, 1:] - centre[:, :, None] * centre[:, None, :]


def interior_sums(labels: np.ndarray, count: int, image: np.ndarray | None, rim: int) -> np.ndarray:
    """Return Σ1, ΣI and ΣI² of an image over each label, less ``rim`` pixels; zeros without one."""
    sums = np.zeros((count + 1, 3))
    if image is not None:
        planes = (-1, *labels.shape[-2:])
        pixels = np.ascontiguousarray(image, np.float32).reshape(planes)
        _add_interiors(np.ascontiguousarray(labels, np.uint32).reshape(planes), pixels, rim, sums)
    return sums[1:]


@kernel
def _add_interiors(volume: np.ndarray, image: np.ndarray, rim: int, sums: np.ndarray) -> None:
    for z in range(volume.shape[0]):
        plane = volume[z]
        for y in range(rim, plane.shape[0] - rim):
            for x in range(rim, plane.shape[1] - rim):
                cell, value = plane[y, x], float(image[z, y, x])
                if cell == 0 or not np.isfinite(value):
                    continue
                if (
                    plane[y - rim, x]
                    == plane[y + rim, x]
                    == plane[y, x - rim]
                    == plane[y, x + rim]
                    == cell
                ):
                    sums[cell, 0] += 1
                    sums[cell, 1] += value
                    sums[cell, 2] += value * value


@kernel
def _add_pixels(volume: np.ndarray, sums: np.ndarray) -> None:
    for z in range(volume.shape[0]):
        for y in range(volume.shape[1]):
            row, start = volume[z, y], 0
            for stop in range(1, len(row) + 1):
                if stop < len(row) and row[stop] == row[start]:
                    continue
                length, middle = stop - start, (start + stop - 1) / 2
                point = (1.0, float(z), float(y), middle)
                for a in range(4):
                    for b in range(4):
                        sums[row[start], a, b] += length * point[a] * point[b]
                sums[row[start], 3, 3] += length * (length**2 - 1.0) / 12
                start = stop
