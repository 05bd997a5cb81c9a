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
def is_centroid(limits: Limits, element: int, members: Ints) -> bool:
    """Tell whether ``element`` is within m_R of all ``members``."""
    positions, most = limits.positions, limits.max_radius**2
    for member in members:
        squared = 0.0
        for axis in range(positions.shape[1]):
            squared += (positions[member, axis] - positions[element, axis]) ** 2
        if squared > most:
            return False
    return True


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
