"""From labelled superpixels to connected cells with smooth outlines at full resolution."""

import numpy as np
from scipy import ndimage

from napari_cgseg.cells.pixels.resampling import Grid
from napari_cgseg.cells.pixels.tiles import widen
from napari_cgseg.jit import kernel

SMOOTHING = 0.9
"""Width (σ) of the vote that rounds outlines, in voxels of the working grid."""

_TAPS = 4
_WIDEST_GAP = 2
"""Half the width, in working voxels, of a gap that is closed between the parts of one cell."""


def draw_cells(coarse: np.ndarray, count: int, grid: Grid, smoothing: float) -> np.ndarray:
    """Return the cells 1 to ``count`` of ``coarse``, each in one piece, on the input's grid.

    Parts of a cell that nearly touch are joined; of parts further apart, the largest stays.
    ``coarse`` is overwritten.
    """
    _, _, parts = _survey(coarse, count)
    if (parts > 1).any():
        boxes = ndimage.find_objects(coarse, count)
        for cell in np.flatnonzero(parts > 1).tolist():
            _close_gaps(coarse[widen(boxes[cell - 1], 1, coarse.shape)], cell)
    fine = upsample(coarse, grid, smoothing)
    starts, seen, parts = _survey(fine, count)
    lost = np.flatnonzero(parts[1:] == 0) + 1
    if (parts > 1).any():
        seen[:] = False
        _keep_only(_as_volume(fine), starts, seen)
    if len(lost):
        _restore(fine, coarse, lost, grid)
    return fine


def upsample(coarse: np.ndarray, grid: Grid, smoothing: float) -> np.ndarray:
    """Give each pixel of the input the label that wins a Gaussian vote among its neighbours."""
    if smoothing == 0:
        return coarse
    fine = np.empty(grid.input_shape, np.int32)
    source, target = _as_volume(coarse), _as_volume(fine)
    taps = [_taps(old, new, smoothing) for old, new in zip(source.shape, target.shape, strict=True)]
    (planes, by_plane), (rows, by_row), (columns, by_column) = taps
    _vote(source, planes, by_plane, rows, by_row, columns, by_column, target)
    return fine


def _as_volume(array: np.ndarray) -> np.ndarray:
    return array[None] if array.ndim == 2 else array


def _taps(old: int, new: int, smoothing: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the coarse indices around each fine index of one axis, and their weights."""
    places = (np.arange(new) + 0.5) * old / new - 0.5
    count = 1 if old == 1 else _TAPS + (old == new)  # centred on the voxel when the grids agree
    indices = np.floor(places - count / 2 + 1)[:, None] + np.arange(count)
    weights = np.exp(-0.5 * np.square((indices - places[:, None]) / smoothing))
    return np.clip(indices, 0, old - 1).astype(np.int64), weights


def _close_gaps(window: np.ndarray, cell: int) -> None:
    mask = np.pad(window == cell, _WIDEST_GAP)
    side = 2 * _WIDEST_GAP + 1
    closed = ndimage.minimum_filter(ndimage.maximum_filter(mask, side), side)
    window[closed[(slice(_WIDEST_GAP, -_WIDEST_GAP),) * window.ndim] & (window == 0)] = cell


def _restore(fine: np.ndarray, coarse: np.ndarray, lost: np.ndarray, grid: Grid) -> None:
    """Give back the core of each cell so small that the vote erased it."""
    boxes = ndimage.find_objects(coarse, int(lost.max()))
    for cell in lost:
        if (box := boxes[cell - 1]) is not None:
            voxels = np.argwhere(coarse[box] == cell) + [span.start for span in box]
            middle = np.rint(grid.to_input(voxels[len(voxels) // 2])).astype(int)
            fine[tuple(np.clip(middle, 0, np.array(fine.shape) - 1))] = cell


def _survey(labels: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a voxel of each cell's largest part, the voxels visited, and the count of parts."""
    starts, largest, parts = np.zeros((3, count + 1), np.int64)
    seen = np.zeros(labels.size, np.bool_)
    _find_parts(_as_volume(labels), seen, starts, largest, parts)
    return starts[parts > 0], seen, parts


@kernel
def _vote(
    coarse: np.ndarray,
    planes: np.ndarray,
    by_plane: np.ndarray,
    rows: np.ndarray,
    by_row: np.ndarray,
    columns: np.ndarray,
    by_column: np.ndarray,
    fine: np.ndarray,
) -> None:
    room = planes.shape[1] * rows.shape[1] * columns.shape[1]
    names, totals = np.empty(room, np.int32), np.empty(room, np.float64)
    agreed = np.empty(coarse.shape[2], np.int32)
    for z in range(fine.shape[0]):
        for y in range(fine.shape[1]):
            # Most pixels lie deep inside a cell or the background, and need no count.
            for x in range(coarse.shape[2]):
                agreed[x] = coarse[planes[z, 0], rows[y, 0], x]
            for i in range(planes.shape[1]):
                for j in range(rows.shape[1]):
                    for x in range(coarse.shape[2]):
                        if coarse[planes[z, i], rows[y, j], x] != agreed[x]:
                            agreed[x] = -1
            for x in range(fine.shape[2]):
                winner = agreed[columns[x, 0]]
                for k in range(1, columns.shape[1]):
                    if agreed[columns[x, k]] != winner:
                        winner = -1
                if winner < 0:
                    found, most = 0, 0.0
                    for i in range(planes.shape[1]):
                        for j in range(rows.shape[1]):
                            for k in range(columns.shape[1]):
                                name = coarse[planes[z, i], rows[y, j], columns[x, k]]
                                slot = 0
                                while slot < found and names[slot] != name:
                                    slot += 1
                                if slot == found:
                                    names[slot], totals[slot] = name, 0.0
                                    found += 1
                                totals[slot] += by_plane[z, i] * by_row[y, j] * by_column[x, k]
                                if totals[slot] > most:
                                    winner, most = name, totals[slot]
                fine[z, y, x] = winner


@kernel
def _flood(labels: np.ndarray, start: int, seen: np.ndarray, stack: list[int]) -> int:
    """Mark the part that holds the voxel ``start``, a run at a time, and return its size."""
    depth, height, width = labels.shape
    flat = labels.reshape(labels.size)
    cell, size = flat[start], 0
    stack.append(start)
    while len(stack):
        left = right = stack.pop()
        if seen[left]:
            continue
        line = left // width
        while left > line * width and flat[left - 1] == cell:
            left -= 1
        while right + 1 < (line + 1) * width and flat[right + 1] == cell:
            right += 1
        seen[left : right + 1] = True
        size += right + 1 - left
        z, y = line // height, line % height
        for jump, exists in (
            (-width, y > 0),
            (width, y + 1 < height),
            (-width * height, z > 0),
            (width * height, z + 1 < depth),
        ):
            if exists:
                for voxel in range(left + jump, right + jump + 1):
                    opens_run = voxel == left + jump or flat[voxel - 1] != cell
                    if flat[voxel] == cell and opens_run and not seen[voxel]:
                        stack.append(voxel)
    return size


@kernel
def _find_parts(
    labels: np.ndarray, seen: np.ndarray, starts: np.ndarray, largest: np.ndarray, parts: np.ndarray
) -> None:
    flat = labels.reshape(labels.size)
    stack = [0 for _ in range(0)]  # empty, but of a type that numba can infer
    for voxel in range(len(flat)):
        cell = flat[voxel]
        if cell > 0 and not seen[voxel]:
            size = _flood(labels, voxel, seen, stack)
            parts[cell] += 1
            if size > largest[cell]:
                starts[cell], largest[cell] = voxel, size


@kernel
def _keep_only(labels: np.ndarray, starts: np.ndarray, seen: np.ndarray) -> None:
    flat = labels.reshape(labels.size)
    stack = [0 for _ in range(0)]
    for start in starts:
        _flood(labels, start, seen, stack)
    for voxel in range(len(flat)):
        if not seen[voxel]:
            flat[voxel] = 0
