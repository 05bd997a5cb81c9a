"""Write cells as a zip of ImageJ ROIs that follow the edges of their pixels."""

import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from roifile import ROI_TYPE, ImagejRoi
from scipy import ndimage
from skimage.measure import find_contours

from napari_cgseg.cells.labels.measurements import compact_labels
from napari_cgseg.errors import InputError
from napari_cgseg.io.files.atomic import atomic_path

MAX_SIDE = 60_535
"""The largest coordinate that ImageJ's ROI format holds."""

_MOVE_TO, _LINE_TO, _CLOSE = 0, 1, 4


def write_rois(path: str | Path, labels: np.ndarray, axes: str | None = None) -> None:
    """Replace ``path`` with the ROIs of a label image; its axes default to YX, TYX or TZYX."""
    leading = (axes or "TZ")[: labels.ndim - 2]
    if labels.ndim < 2 or len(leading) != labels.ndim - 2:
        raise InputError(f"ROIs need labels of 2 to 4 dimensions, not of shape {labels.shape}.")
    with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for index in np.ndindex(labels.shape[:-2]):
            add_rois(archive, np.asarray(labels[index]), dict(zip(leading, index, strict=True)))


def add_rois(archive: zipfile.ZipFile, labels: np.ndarray, position: Mapping[str, int]) -> None:
    """Add one ROI for each cell of a plane, or for each slice of each cell of a volume.

    A ROI is named after its cell's id and its place, as ImageJ counts it: ``cell-12_t3_z1``.
    """
    if labels.ndim == 3:
        for z, plane in enumerate(labels):
            add_rois(archive, plane, {**position, "Z": z})
        return
    if max(labels.shape) > MAX_SIDE:
        raise InputError(f"ImageJ ROIs cannot describe an image over {MAX_SIDE:,} pixels wide.")
    place = "".join(f"_{axis.lower()}{index + 1}" for axis, index in position.items())
    for label, roi in _plane_rois(labels):
        roi.name = f"cell-{label}{place}"
        roi.z_position = position.get("Z", -1) + 1
        if len(position) == 1:  # a plain stack, which has one kind of position
            roi.position = sum(position.values()) + 1
        else:
            # Never for a plain movie, in which ImageJ would find neither position.
            roi.t_position = position.get("T", -1) + 1
        # A fixed date keeps the zip the same from run to run.
        archive.writestr(zipfile.ZipInfo(f"{roi.name}.roi"), roi.tobytes())


def _plane_rois(labels: np.ndarray) -> Iterator[tuple[int, ImagejRoi]]:
    compact, ids = compact_labels(labels)
    for number, (rows, columns) in enumerate(ndimage.find_objects(compact), start=1):
        loops = _outlines(compact[rows, columns] == number)
        roi = ImagejRoi(top=rows.start, left=columns.start, bottom=rows.stop, right=columns.stop)
        if len(loops) == 1:
            roi.roitype = ROI_TYPE.TRACED
            roi.n_coordinates = len(loops[0])
            roi.integer_coordinates = loops[0]
        else:  # holes or several pieces: a composite shape, which ImageJ fills even-odd
            path = np.concatenate([_path(loop + (roi.left, roi.top)) for loop in loops])  # noqa: RUF005
            roi.roitype = ROI_TYPE.RECT
            roi.shape_roi_size = len(path)
            roi.multi_coordinates = path.astype(np.float32)
        yield int(ids[number - 1]), roi


def _outlines(mask: np.ndarray) -> list[np.ndarray]:
    """Return the (x, y) pixel corners at which each outline of a mask turns."""
    loops = []
    for contour in find_contours(np.pad(mask, 1), 0.5, fully_connected="high"):
        # A contour runs through the middles of pixel edges, so one coordinate of each point is
        # whole. Where the next point's whole coordinate is the other one, the two give a corner.
        points = contour[:, ::-1] - 0.5
        whole = points % 1 == 0
        turns = whole[:-1, 0] != whole[1:, 0]
        loops.append(np.where(whole[:-1], points[:-1], points[1:])[turns].astype(np.int32))
    return loops


def _path(loop: np.ndarray) -> np.ndarray:
    steps = np.column_stack([np.full(len(loop), _LINE_TO), loop])
    steps[0, 0] = _MOVE_TO
    return np.append(steps, _CLOSE)
