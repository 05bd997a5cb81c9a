"""What the maps say about two superpixels lying in one cell."""

import numpy as np
from scipy.spatial import KDTree

from napari_cgseg.cells.costs.element_features import Elements
from napari_cgseg.cells.maps.cell_maps import CellMaps
from napari_cgseg.cells.pixels.limits import check_pair_count
from napari_cgseg.cells.pixels.tiles import tiles
from napari_cgseg.jit import kernel

PAIR_SIGNS = (-1, -1, -1, -1, -1, -1, -1, -1, -1, 1, 1, -1, 1, 0, 0, 1, 0, 0)
"""Whether each feature can only raise (1) or lower (-1) the odds of sharing a cell."""


def near_pairs(positions: np.ndarray, reach: float) -> np.ndarray:
    """Return the pairs of positions within ``reach``, each with its lower index first."""
    tree = KDTree(positions)
    probes = positions[:: max(1, len(positions) // 256)]
    if len(probes):
        neighbours = tree.query_ball_point(probes, reach, return_length=True).mean()
        check_pair_count(int(neighbours * len(positions) / 2))
    return tree.query_pairs(reach, output_type="ndarray")


class PairFeatures:
    """Computes the features from which φ is found, for any pairs of these superpixels."""

    def __init__(self, superpixels: np.ndarray, maps: CellMaps, elements: Elements) -> None:
        self._maps, self._elements = maps, elements
        self._contacts = _measure_contacts(superpixels, maps.boundary, len(elements))

    def __call__(self, pairs: np.ndarray) -> np.ndarray:
        """Return one row of features for each pair; the lower index comes first."""
        elements, step = self._elements, self._maps.grid.step
        first, second = np.ascontiguousarray(pairs.T)
        distance = _distances(elements.anchors * step, first, second)
        disagreement = _distances(elements.votes, first, second)
        relative = disagreement / (elements.reach[first] + elements.reach[second] + 0.05)
        highest, crossed, emptiest = self._along_lines(first, second)
        touching, wall, contact = self._contact(first, second)
        smaller = np.minimum(elements.sizes[first], elements.sizes[second])
        weaker = np.minimum(elements.support[first], elements.support[second])
        width = (smaller / elements.sizes[first] * elements.voxels[first]) ** (1 - 1 / len(step))
        columns = [
            np.minimum(distance, 3),
            np.minimum(disagreement, 2),
            np.minimum(disagreement, 0.15),
            np.minimum(disagreement, 0.4),
            np.minimum(relative, 1.5),
            np.minimum(relative, 0.5),
            highest,
            np.square(highest),
            np.minimum(crossed * step.mean(), 0.5),
            emptiest,
            touching,
            wall,
            np.minimum(contact / width, 2),
            np.log(smaller + 0.005),
            np.log(weaker + 0.005),
            np.minimum(elements.foreground[first], elements.foreground[second]),
            np.maximum(elements.boundary[first], elements.boundary[second]),
            np.minimum(np.maximum(elements.scatter[first], elements.scatter[second]), 0.4),
        ]
        return np.array(columns, np.float32).T

    def _along_lines(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        anchors, maps = self._elements.anchors, self._maps
        strides = np.cumprod((1, *maps.grid.shape[:0:-1]))[::-1].astype(np.int64)
        found = np.empty((3, len(first)), np.float32)
        _walk_lines(
            maps.foreground.ravel(), maps.boundary.ravel(), strides, anchors, first, second, found
        )
        return found

    def _contact(
        self, first: np.ndarray, second: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return whether pairs touch, the mean boundary where they do, and over how many faces."""
        keys, faces, walls = self._contacts
        wanted = first * len(self._elements) + second
        at = np.searchsorted(keys, wanted)
        touching = keys[at] == wanted
        return touching, touching * walls[at], touching * faces[at]


def _distances(points: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.sqrt(sum(np.square(axis[first] - axis[second]) for axis in points.T))


def _measure_contacts(
    superpixels: np.ndarray, boundary: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return sorted keys of the touching pairs, their shared faces and their mean boundary."""
    keys = [np.array([count * count])]  # beyond every pair, so that each search lands somewhere
    walls = [np.zeros(1, np.float32)]
    for tile in tiles(superpixels.shape):
        for axis, span in enumerate(tile.core):
            end = min(span.stop, superpixels.shape[axis] - 1)
            here, there = (
                (*tile.core[:axis], slice(span.start + by, end + by), *tile.core[axis + 1 :])
                for by in (0, 1)
            )
            one, other = superpixels[here], superpixels[there]
            meet = (one != other) & (one > 0) & (other > 0)
            one, other = one[meet].astype(np.int64) - 1, other[meet].astype(np.int64) - 1
            keys.append(np.minimum(one, other) * count + np.maximum(one, other))
            walls.append(np.maximum(boundary[here][meet], boundary[there][meet]))
    unique, which, faces = np.unique(np.concatenate(keys), return_inverse=True, return_counts=True)
    return unique, faces, np.bincount(which, np.concatenate(walls)) / faces


@kernel
def _walk_lines(
    foreground: np.ndarray,
    boundary: np.ndarray,
    strides: np.ndarray,
    anchors: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    found: np.ndarray,
) -> None:
    """Find the highest and the summed boundary, and the lowest foreground, between anchors."""
    for pair in range(len(first)):
        start, end = first[pair], second[pair]
        length = 0.0
        for axis in range(len(strides)):
            length += (anchors[end, axis] - anchors[start, axis]) ** 2
        length = np.sqrt(length)
        steps = int(length / 1.2) + 1
        highest, total, lowest = 0.0, 0.0, 1.0
        for taken in range(steps + 1):
            share = taken / steps
            voxel = 0
            for axis in range(len(strides)):
                place = anchors[start, axis] + share * (anchors[end, axis] - anchors[start, axis])
                voxel += int(place + 0.5) * strides[axis]
            highest = max(highest, boundary[voxel])
            total += boundary[voxel]
            lowest = min(lowest, foreground[voxel])
        found[0, pair] = highest
        found[1, pair] = total * length / (steps + 1)
        found[2, pair] = lowest
