"""Paint ImageJ's ROIs as labels."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np
from roifile import ROI_SUBTYPE, ROI_TYPE, ImagejRoi, roiread
from skimage.measure import points_in_poly

from napari_cgseg.errors import InputError
from napari_cgseg.io.images.raw_image import PlaneArray, RawImage, check_readable, reading
from napari_cgseg.io.images.source import ImageSource

_AREAS = (ROI_TYPE.POLYGON, ROI_TYPE.FREEHAND, ROI_TYPE.TRACED, ROI_TYPE.RECT, ROI_TYPE.OVAL)
_OUR_NAME = re.compile(r"cell-(\d{1,9})(?:_t(\d+))?(?:_z(\d+))?")
_MANAGER_NAME = re.compile(r"(\d{4,6})-\d{4,6}-\d{4,6}(-\d+)?")  # slice, row and column
_MOST_PLANES = 1_000_000


def read_rois(path: Path, image: ImageSource | None) -> RawImage:
    """Open a ROI, or a zip of them, on the frames and the field of ``image``.

    ROIs do not record those. Without an image, the field is the smallest that holds them all.
    """
    with reading(path):
        stored = roiread(path)
    every = stored if isinstance(stored, list) else [stored]
    rois = [
        r
        for r in every
        if r.roitype in _AREAS and r.subtype not in (ROI_SUBTYPE.TEXT, ROI_SUBTYPE.IMAGE)
    ]
    notes = []
    if every and not rois:
        raise InputError(f"{path} holds no outlines, only points, lines or text.")
    if len(rois) < len(every):
        notes.append(f"{len(every) - len(rois)} ROIs of {path} enclose nothing, and are left out.")
    places = [_place(roi, image, path) for roi in rois]
    needed = np.max([(0, 0), *places], axis=0) + 1
    if image is None:
        field = (max((r.bottom for r in rois), default=1), max((r.right for r in rois), default=1))
        lengths = dict(zip("TZYX", (*needed.tolist(), *field), strict=True))
        notes.append(f"ROIs have no image size, so the field of {path} ends at its last cell.")
    else:
        lengths = {"T": 1, "Z": 1} | dict(zip(image.label_axes, image.label_shape, strict=True))
    frames, plane = (lengths["T"], lengths["Z"]), (lengths["Y"], lengths["X"])
    check_readable(plane, path)
    if (needed > frames).any() or needed.prod() > _MOST_PLANES or min(plane) < 1:
        raise InputError(f"{path} has ROIs on frames or slices that its image does not have.")
    ours = [_OUR_NAME.fullmatch(roi.name) for roi in rois]
    ids = [int(name[1]) for name in ours if name] if all(ours) else range(1, len(rois) + 1)
    on_plane = defaultdict(list)
    for roi, label, (t, z) in zip(rois, ids, places, strict=True):
        on_plane[t * frames[1] + z].append((label, roi))

    def paint(index: int) -> np.ndarray:
        labels = np.zeros(plane, np.int32)
        for label, roi in on_plane.get(index, ()):
            top, left = max(roi.top - 1, 0), max(roi.left - 1, 0)
            box = labels[top : max(roi.bottom + 1, 0), left : max(roi.right + 1, 0)]
            rows, columns = np.indices(box.shape).reshape(2, -1)
            centres = np.column_stack([columns + left, rows + top]) + 0.5
            box[_inside(roi, centres).reshape(box.shape)] = label
        return labels

    planes = np.arange(frames[0] * frames[1]).reshape(frames)
    return RawImage(
        PlaneArray(planes, plane, np.dtype(np.int32), paint), "TZYX", notes=tuple(notes)
    )


def _place(roi: ImagejRoi, image: ImageSource | None, path: Path) -> tuple[int, int]:
    """Return a ROI's indices along T and Z."""
    if (ours := _OUR_NAME.fullmatch(roi.name)) and (ours[2] or ours[3]):
        return max(int(ours[2] or 1) - 1, 0), max(int(ours[3] or 1) - 1, 0)
    axes = "T" if image is None else image.label_axes[:-2]
    t, z = max(roi.t_position, 1) - 1, max(roi.z_position, 1) - 1
    if not (roi.t_position or roi.z_position):
        named = _MANAGER_NAME.fullmatch(roi.name)
        t = max(roi.position, int(named[1]) if named and not roi.position else 0) - 1
        if t < 0 and image is not None and axes:
            raise InputError(f"{path} does not say which frame or slice its ROI {roi.name} is on.")
        if axes == "TZ" and image is not None:
            return divmod(t, image.label_shape[1])
        t = max(t, 0) if axes else 0
    # ImageJ calls the one axis of a plain stack its slices, whatever it is.
    return {"T": (t, z) if image is None or (t and z) else (t + z, 0), "Z": (0, t + z)}.get(
        axes, (t, z)
    )


def _inside(roi: ImagejRoi, centres: np.ndarray) -> np.ndarray:
    """As in ImageJ, a pixel belongs to a ROI if its centre is in an odd number of outlines."""
    if roi.roitype in (ROI_TYPE.RECT, ROI_TYPE.OVAL) and not roi.composite:
        start, end = np.array([roi.left, roi.top]), np.array([roi.right, roi.bottom])
        offsets = np.abs(2 * centres - start - end) / np.maximum(end - start, 1e-9)
        return np.linalg.norm(offsets, 2 if roi.roitype == ROI_TYPE.OVAL else np.inf, axis=1) < 1
    inside = np.zeros(len(centres), bool)
    for loop in roi.coordinates(multi=True):
        inside ^= points_in_poly(centres, loop)
    return inside
