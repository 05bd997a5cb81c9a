"""The independent blocks of a program: rows that no column connects."""

import numpy as np
from scipy.sparse import csc_array

from napari_cgseg.jit import kernel
from napari_cgseg.solver.arrays import Bools, Ints


def blocks_of(matrix: csc_array, used: Bools) -> tuple[Ints, Ints]:
    """Label each row, and each column, with the first row of its block of ``used`` columns."""
    rows = _label(matrix.shape[0], matrix.indptr, matrix.indices, used)
    return rows, rows[matrix.indices[matrix.indptr[:-1]]]


@kernel
def _label(size: int, starts: Ints, rows: Ints, used: Bools) -> Ints:
    """Union-find; unlike scipy's components it needs no graph to be built first."""
    parent = np.arange(size)
    for column in range(len(used)):
        if not used[column]:
            continue
        root = -1
        for at in range(starts[column], starts[column + 1]):
            row = int(rows[at])
            while parent[row] != row:
                parent[row] = parent[parent[row]]
                row = int(parent[row])
            if root < 0:
                root = row
            parent[max(root, row)] = min(root, row)
            root = min(root, row)
    for row in range(size):
        parent[row] = parent[parent[row]]
    return parent
