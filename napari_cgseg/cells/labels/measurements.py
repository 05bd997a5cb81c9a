"""One row of measurements for each cell of a frame."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from napari_cgseg.cells.labels.moments import moment_sums, moments

_BACKGROUND_PIXELS = 2**16
_BLOCK_PIXELS = 2**21  # sums are taken block by block, so that a large field needs little memory


def compact_labels(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the labels numbered 1, 2, ... without gaps, and the id of each of those numbers."""
    flat = labels.ravel()
    ids = np.unique(flat[np.append(True, flat[1:] != flat[:-1])])
    if ids[0] >= 0 and ids[-1] == np.count_nonzero(ids) and labels.dtype.kind in "iu":
        return labels, ids[ids > 0]
    ids = ids[ids > 0]
    return np.searchsorted(ids, labels, side="right").astype(np.int32), ids


def measure_cells(
    labels: np.ndarray,
    channels: np.ndarray | None = None,
    channel_names: Sequence[str] = (),
    spacing: Sequence[float] | None = None,
    confidence: Mapping[int, float] | None = None,
) -> pd.DataFrame:
    """Measure the cells of a plane or a volume.

    The figures are those of scikit-image's ``regionprops``, summed for all cells at once
    because that takes longer than the segmentation does.

    Parameters
    ----------
    labels
        0 for background, and any positive id for each cell.
    channels
        Intensities, with the channels first. Pixels that are not finite are left out.
    channel_names
        Ends the names of the intensity columns, where there are several channels.
    spacing
        Micrometres a pixel along each axis; adds the columns in µm.
    confidence
        By id. A cell that has none, as one painted by hand, gets NaN.
    """
    compact, ids = compact_labels(labels)
    size, centre, covariance = moments(moment_sums(compact, len(ids)))
    letters = "zyx"[-labels.ndim :]
    extent = "area" if labels.ndim == 2 else "volume"
    table: dict[str, np.ndarray] = {"label": ids.astype(np.int64)}
    table |= dict(zip(letters, centre.T, strict=True))
    table[extent] = size.astype(np.int64)
    table["major_axis"], table["minor_axis"] = _axis_lengths(covariance)
    if spacing is not None:
        scale = np.asarray(spacing, float)
        table |= {
            f"{letter}_um": table[letter] * s for letter, s in zip(letters, scale, strict=True)
        }
        table[f"{extent}_um{labels.ndim}"] = size * scale.prod()
        lengths = _axis_lengths(covariance * np.outer(scale, scale))
        table["major_axis_um"], table["minor_axis_um"] = lengths
    table["confidence"] = np.array([(confidence or {}).get(i, np.nan) for i in ids.tolist()], float)
    faces = [labels.take([0, -1], axis).ravel() for axis in range(labels.ndim)]
    table["touches_border"] = np.isin(ids, np.concatenate(faces))
    extra = {}
    if labels.ndim == 2:
        # Of the body that the outline sweeps out around its long axis: exact for an ellipse.
        extra["est_volume"] = 2 / 3 * size * table["minor_axis"]
        if spacing is not None:
            extra["est_volume_um3"] = 2 / 3 * table["area_um2"] * table["minor_axis_um"]
    for index, channel in enumerate(() if channels is None else channels):
        name = channel_names[index] if index < len(channel_names) else index
        ending = f"_{name}" if channels is not None and len(channels) > 1 else ""
        mean, total, pixels = _intensity(compact, len(ids), channel)
        table[f"mean_intensity{ending}"], table[f"total_intensity{ending}"] = mean, total
        background = _background(compact, channel)
        extra[f"background_intensity{ending}"] = np.full(len(ids), background)
        extra[f"corrected_mean_intensity{ending}"] = mean - background
        extra[f"corrected_total_intensity{ending}"] = total - background * pixels
    return pd.DataFrame(table | extra)


def _background(compact: np.ndarray, image: np.ndarray) -> float:
    """The median outside the cells, from an even sample of a large field."""
    step = compact.size // _BACKGROUND_PIXELS | 1
    values = image.ravel()[::step][compact.ravel()[::step] == 0]
    values = values[np.isfinite(values)]
    return float(np.median(values)) if len(values) else np.nan


def _blocks(compact: np.ndarray) -> Iterator[tuple[tuple[np.ndarray, ...], np.ndarray]]:
    """Yield the coordinates of the pixels in cells, and their cells counted from 0."""
    step = max(_BLOCK_PIXELS // compact[0].size, 1)
    for start in range(0, len(compact), step):
        first, *others = np.nonzero(compact[start : start + step])
        where = (first + start, *others)
        yield where, compact[where].astype(np.intp) - 1


def _axis_lengths(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the longest and shortest axes of the ellipse or ellipsoid of equal moments."""
    variances = np.linalg.eigvalsh(covariance).clip(0)
    lengths = 2 * np.sqrt((covariance.shape[-1] + 2) * variances)
    return lengths[:, -1], lengths[:, 0]


def _intensity(compact: np.ndarray, count: int, image: np.ndarray) -> tuple[np.ndarray, ...]:
    total, pixels = np.zeros(count), np.zeros(count)
    for where, cell in _blocks(compact):
        values = image[where].astype(float)
        finite = np.isfinite(values)
        total += np.bincount(cell[finite], values[finite], count)
        pixels += np.bincount(cell[finite], minlength=count)
    total[pixels == 0] = np.nan  # a channel that was not acquired is not a dark one
    return np.divide(total, pixels, out=np.full(count, np.nan), where=pixels > 0), total, pixels
