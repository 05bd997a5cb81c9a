"""The limits on the size of a group: m_R and m_V."""

from typing import NamedTuple

import numpy as np

from napari_cgseg.jit import kernel, leaf_kernel
from napari_cgseg.solver.arrays import Bools, Floats, Ints


class Limits(NamedTuple):
    """A group has a member within ``max_radius`` of all others, and fits into ``max_area``."""

    positions: Floats
    max_radius: float
    areas: Floats
    max_area: float


def no_limits(size: int) -> Limits:
    """Return limits that allow any group."""
    positions, areas = np.zeros((size, 1)), np.zeros(size)
    # Like a problem's own arrays, so that the kernels are compiled only once.
    positions.flags.writeable = areas.flags.writeable = False
    return Limits(positions, 0.0, areas, 0.0)


@leaf_kernel
def squared_distance(limits: Limits, a: int, b: int) -> float:
    """Return the square of the distance between two elements."""
    positions, squared = limits.positions, 0.0
    for axis in range(min(positions.shape[1], 3)):  # with a known limit the loop is unrolled
        squared += (positions[a, axis] - positions[b, axis]) ** 2
    return squared


@leaf_kernel
def is_centroid(limits: Limits, element: int, members: Ints) -> bool:
    """Tell whether ``element`` is within m_R of all ``members``."""
    at, most = 0, limits.max_radius**2
    while at < len(members) and squared_distance(limits, element, members[at]) <= most:
        at += 1
    return at == len(members)


@leaf_kernel
def has_centroid(limits: Limits, members: Ints) -> bool:
    """Tell whether one of ``members`` is within m_R of all the others."""
    at = 0
    while at < len(members) and not is_centroid(limits, members[at], members):
        at += 1
    return at < len(members)


@kernel
def within_limits(limits: Limits, starts: Ints, members: Ints) -> Bools:
    """Tell which columns keep to m_R and m_V."""
    valid = np.zeros(len(starts) - 1, np.bool_)
    for column in range(len(valid)):
        group, area = members[starts[column] : starts[column + 1]], 0.0
        for member in group:
            area += limits.areas[member]
        valid[column] = area <= limits.max_area and has_centroid(limits, group)
    return valid


@kernel
def possible_pairs(limits: Limits, pairs: Ints) -> Ints:
    """Return the indices of the pairs that are near and small enough to be in one group."""
    span, areas = (2 * limits.max_radius) ** 2 * (1 + 1e-12), limits.areas
    possible, count = np.empty(len(pairs), np.int64), 0
    for pair in range(len(pairs)):
        a, b, possible[count] = pairs[pair, 0], pairs[pair, 1], pair
        count += (squared_distance(limits, a, b) <= span) & (areas[a] + areas[b] <= limits.max_area)
    return possible[:count]
