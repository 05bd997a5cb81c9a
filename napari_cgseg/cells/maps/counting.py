"""Count cells in a network's maps, quickly and with no solve."""

import numpy as np
from scipy import ndimage

from napari_cgseg.cells.maps.network import WORKING_DIAMETER, NetworkOutput


def count_whole_cells(maps: NetworkOutput) -> float:
    """Count the groups of pixels that agree on a centre, each by how far it is trusted.

    A group is trusted if the network is sure of it, and if its area is the one that the network
    predicts for it. Parts of larger cells and clumps of smaller ones fail the second test.
    Specks count for little.
    """
    shape, inside = maps.foreground.shape, maps.foreground > 0.5
    aims = np.rint(np.array(np.nonzero(inside)) + maps.to_centre[:, inside]).astype(np.intp)
    aims = np.ravel_multi_index(tuple(aims), shape, mode="clip")
    # Each pixel casts its share of its cell's area, so that every cell gathers one vote.
    shares = 4 / np.pi * np.exp(-2 * maps.log_diameter[inside])
    votes = np.bincount(aims, shares, inside.size).reshape(shape)
    centres, count = ndimage.label(ndimage.uniform_filter(votes, 3) > 0.1 / 9)
    owners = centres.ravel()[aims]
    areas = np.maximum(np.bincount(owners, minlength=count + 1), 1)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(owners, values[inside], count + 1) / areas

    diameters = 2 * np.sqrt(areas / np.pi)
    mismatch = np.log(diameters) - mean(maps.log_diameter)
    trust = np.clip((mean(maps.foreground) - 0.75) / 0.2, 0, 1) * np.exp(-((mismatch / 0.15) ** 2))
    return float(trust[1:] @ np.minimum(diameters[1:] / (0.8 * WORKING_DIAMETER), 1) ** 2)
