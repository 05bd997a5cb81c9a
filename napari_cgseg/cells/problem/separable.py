"""Leave out of a centroid's reach what is always better off as a cell of its own.

Join two superpixels in a centroid's reach if their φ is below the offset, or below 0. Splitting a
cell along the resulting islands saves at least one such φ for each extra offset, so it costs
nothing, provided that each piece is a cell. The centroid's piece is, and so is any piece of an
island no wider than m_R. Some optimal solution therefore has no cell that holds such an island's
superpixel with this centroid.
"""

import numpy as np

from napari_cgseg.jit import kernel
from napari_cgseg.solver.arrays import Bools, Floats, Ints
from napari_cgseg.solver.problem.neighbours import Graph


@kernel
def inseparable(
    reach: Graph, phi: Graph, positions: Floats, radius: float, offset: float, tied: Bools
) -> Bools:
    """Tell which entries of ``reach`` to keep; islands with a ``tied`` superpixel stay."""
    kept = np.ones(len(reach.neighbours), np.bool_)
    row = np.zeros(len(positions))
    for anchor in range(len(positions)):
        first = reach.starts[anchor]
        count = reach.starts[anchor + 1] - first + 1
        # Breadth-first search reorders `entries`, so that each island is one stretch of it.
        entries, members = np.empty((2, count), np.int64)
        members[0] = anchor
        for at in range(1, count):
            entries[at], members[at] = first + at - 1, reach.neighbours[first + at - 1]
        begin, end = 0, 1
        for at in range(count):
            member = members[at]
            for entry in range(phi.starts[member], phi.starts[member + 1]):
                row[phi.neighbours[entry]] = phi.weights[entry]
            for other in range(end, count):
                if row[members[other]] < max(offset, 0.0):
                    members[end], members[other] = members[other], members[end]
                    entries[end], entries[other] = entries[other], entries[end]
                    end += 1
            for entry in range(phi.starts[member], phi.starts[member + 1]):
                row[phi.neighbours[entry]] = 0.0
            if at + 1 == end:
                if begin and _splits_off(members[begin:end], positions, radius, tied):
                    for other in range(begin, end):
                        kept[entries[other]] = False
                begin, end = end, end + 1
    return kept


@kernel
def _splits_off(island: Ints, positions: Floats, radius: float, tied: Bools) -> bool:
    for member in island:
        for other in island:
            squared = 0.0
            for axis in range(positions.shape[1]):
                squared += (positions[member, axis] - positions[other, axis]) ** 2
            if squared > radius**2 or tied[member]:
                return False
    return True
